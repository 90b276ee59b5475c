# This workflow has not run yet. It has only been checked with actionlint.
name: Tests
on:
  push:
    branches: [main]
  pull_request:
permissions:
  contents: read
jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
        python: ["3.11", "3.14"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - if: runner.os == 'Linux'
        run: sudo apt-get update && sudo apt-get install -y ffmpeg libimage-exiftool-perl
      - run: python -m pip install -e ".[dev]"
      - name: Check that the extension was built
        run: python -c "import gpucat.kernels._baseline"
      - if: runner.os == 'Linux'
        run: ruff check && ruff format --check && mypy && lint-imports && mkdocs build --strict
      - run: python -m pytest -q -n auto
