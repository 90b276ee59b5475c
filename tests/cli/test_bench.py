from pathlib import Path

import pytest

from gpucat.backends.cpu import CpuBackend
from tests.pictures import folder_of

QUICK = "bench --size 0.001 --repeats 1"


def flags(*names):
    return pytest.mark.flags("bench", *names)


@flags("--json", "--plot", "--size")
def test_the_defaults_on_ones_own_files(cli, tmp_path):
    folder_of(tmp_path / "in", 2)
    results = cli.json(f"{QUICK} in --plot b.png")["results"]
    assert {row["work"] for row in results} == {"bradford", "bradford-nonlinear", "CIEDE2000", "2 files"}
    assert {row["dtype"] for row in results} == {"uint8", "uint16", "float32", ""}
    assert results[0]["megapixels"] == pytest.approx(0.001, rel=0.01)
    assert all(row["megapixels_per_second"] > 0 for row in results)
    assert Path("b.png").stat().st_size > 5000


@flags("--backend", "--method", "--dtype", "--no-files")
def test_what_is_timed(cli):
    lines = cli(f"{QUICK} --backend numpy --method cat16 --dtype float16 --no-files").out.strip().splitlines()
    assert [line.split()[:3] for line in lines[-3:]] == [
        ["backend", "work", "type"],
        ["numpy", "cat16", "float16"],
        ["numpy", "CIEDE2000", "float16"],
    ]


@flags("--threads", "--repeats")
def test_threads_and_repeats(cli, monkeypatch):
    threads = []
    monkeypatch.setattr(CpuBackend, "adapt", lambda *arguments: threads.append(arguments[4]) or 0)
    cli("bench --size 0.001 --backend cpu --method cat16 --dtype uint8 --no-files --threads 3 --repeats 4")
    assert threads == [3] * 5  # one run warms up
