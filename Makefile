# Each target sets up what it needs in .venv.
PYTHON ?= python3
BIN := .venv/bin
BUILT_FROM := pyproject.toml setup.py $(wildcard kernels/*.h kernels/*/*.h kernels/*/*.cpp)

# Only what is imported gets compiled to bytecode, which must then be kept.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-gpu check lint docs fuzz bench kernel-counts

demo: .venv/.product
	$(BIN)/python examples/demo.py

test: .venv/.dev
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal

# Everything that a change must pass, but for the checks on public data.
check: lint docs test

# On a machine with an NVIDIA GPU. It writes gpu-report.txt, to attach to a bug.
test-gpu: .venv/.dev
	-nvidia-smi >/dev/null 2>&1 && $(BIN)/pip install -q --no-compile -e '.[gpu-codecs13]'
	$(BIN)/python tools/gpu_report.py gpu-report.txt

lint: .venv/.dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# The manual and the API reference, as pages in site/.
docs: .venv/.dev
	$(BIN)/mkdocs build --strict

# SECONDS is for each group of parsers. GROUPS picks some of them.
SECONDS ?= 300
fuzz: .venv/.dev
	$(BIN)/pip install -q atheris
	$(BIN)/python -m tests.fuzz $(SECONDS) $(GROUPS)

# PICTURES names a folder of photographs from which the inputs are cut.
bench: .venv/.peers
	$(BIN)/python -m benchmarks.kernels $(PICTURES)
	$(BIN)/python -m benchmarks.frames
	$(BIN)/python -m benchmarks.video $(PICTURES)
	$(BIN)/python -m benchmarks.clips $(PICTURES)
	$(BIN)/python -m benchmarks.augmentation
	$(BIN)/python -m benchmarks.files $(PICTURES)
	$(BIN)/python -m benchmarks.scale

kernel-counts: .venv/.dev
	PYTHONPATH=tests/cuda_sim/site:. $(BIN)/python tools/kernel_counts.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.product: $(BUILT_FROM) | $(BIN)/python
	$(BIN)/pip install -q -e .
	touch $@

.venv/.dev .venv/.peers: .venv/.%: $(BUILT_FROM) | $(BIN)/python
	$(BIN)/pip install -q --no-compile -e '.[$*]'
	touch $@ .venv/.product
