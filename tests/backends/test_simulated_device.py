"""Runs the `cuda` tests on the simulated device, and shows that it catches mistakes."""

import os
import platform
import re
import subprocess
import sys
from pathlib import Path

import pytest

import gpucat
from tests import command, cuda_sim
from tests.pictures import smooth

pytest.importorskip("cupy")
# A busy machine may take any time for a whole file of tests. Each test within it has its own limit.
pytestmark = [
    pytest.mark.no_gpu,
    pytest.mark.timeout(0),
    pytest.mark.skipif(platform.machine() != "x86_64", reason="tried on x86-64 alone"),
]
TESTS = Path(__file__).parents[1]


def run(*arguments, prelude=""):
    script = f"import sys, pytest\n{prelude}\nsys.exit(pytest.main(sys.argv[1:]))"
    environment = {name: value for name, value in cuda_sim.environment().items() if not name.startswith("PYTEST_")}
    words = [sys.executable, "-c", script, "-q", "-p", "no:cacheprovider", "-m", "cuda", *arguments]
    return subprocess.run(words, env=environment, cwd=Path(__file__).parents[2], capture_output=True, text=True)


def needs_a_gpu(path):
    return re.search(r"^def test_\w+\(backend|pytest\.mark\.cuda", path.read_text(), re.M)


@pytest.mark.parametrize("path", sorted(filter(needs_a_gpu, TESTS.rglob("test_*.py"))), ids=lambda path: path.stem)
def test_cuda_suite(path):
    result = run(str(path))
    assert result.returncode == 0, result.stdout[-6000:] + result.stderr[-2000:]


def mutation(module, old, new):
    return (
        f"import inspect, gpucat.backends.cuda.{module} as m\n"
        f"source = inspect.getsource(m)\nassert {old!r} in source\nexec(source.replace({old!r}, {new!r}), vars(m))"
    )


def test_a_removed_stream_wait_is_caught():
    prelude = mutation("streaming", "self.stream.synchronize()", "pass")
    result = run("tests/backends/test_cuda.py", "-k", "stream_in_chunks", prelude=prelude)
    assert "1 failed" in result.stdout
    assert "AssertionError" in result.stdout or "assert " in result.stdout


def test_an_index_that_is_off_by_one_is_caught():
    prelude = mutation("source", "runs * {path.run - 1} + i", "runs * {path.run - 1} + i + 1")
    result = run("tests/backends/test_cuda.py", "-k", "leaves_its_array", prelude=prelude)
    assert "1 failed" in result.stdout
    assert "cudaErrorIllegalAddress" in result.stdout


def test_a_misaligned_vector_access_is_caught():
    prelude = mutation("source", "array.data.ptr % _VECTOR or ", "")
    result = run("tests/backends/test_cuda.py", "-k", "any_offset", prelude=prelude)
    assert "1 failed" in result.stdout
    assert "cudaErrorIllegalAddress" in result.stdout


@pytest.mark.parametrize(("flaw", "reason"), [("old", "too old"), ("full", "memory is exhausted")])
def test_auto_passes_over_a_gpu_that_fails_its_self_check(tmp_path, flaw, reason):
    environment = cuda_sim.environment() | {"GPUCAT_SIMULATED_FLAW": flaw}
    for name in "ab":
        gpucat.io.write(tmp_path / f"in/{name}.jpg", smooth())
    convert = "convert", tmp_path / "in", "-o", tmp_path / "out", "--from", "A"
    printed = command.gpucat(*convert, env=environment).stdout
    assert re.search(f"2 files converted.*backend cpu.*cuda:0 failed its self-check: .*{reason}", printed, re.S)
    assert reason in command.gpucat(*convert, "--backend", "cuda", env=environment, status=1).stderr
    assert re.search(f"cuda:0 +FAILED .*{reason}", command.gpucat("doctor", env=environment, status=1).stdout)


def test_what_is_not_modelled_raises():
    from tests.cuda_sim.instructions import Instruction

    for opcode in ("shfl.sync.down.b32", "add.cc.u32", "atom.global.min.u32"):
        with pytest.raises(NotImplementedError, match=opcode):
            Instruction(opcode, ["%r1", "[%r2]", "%r3"], {}).translate()
    script = "import cupy; cupy.cuda.memory.malloc_managed(8)"
    result = subprocess.run([sys.executable, "-c", script], env=cuda_sim.environment(), capture_output=True, text=True)
    assert "does not model mallocManaged" in result.stderr
    assert cuda_sim.VARIABLE not in os.environ


def test_the_gpu_report(tmp_path):
    words = [sys.executable, TESTS.parent / "tools/gpu_report.py", tmp_path / "report.txt", "--quick"]
    environment = {name: value for name, value in cuda_sim.environment().items() if not name.startswith("PYTEST_")}
    ran = subprocess.run(words, env=environment | {"GPUCAT_GPU_CODECS": "cpu"}, capture_output=True, text=True)
    report = (tmp_path / "report.txt").read_text()
    assert (ran.returncode, report.count("Exit status 0")) == (0, 6), report
    assert re.search("Simulated GPU.*passed.*backend cuda.*with GPU codecs", report, re.S)
    ran = subprocess.run(words, env=os.environ | {"CUDA_VISIBLE_DEVICES": ""}, capture_output=True, text=True)
    assert (ran.returncode, "There is no GPU" in ran.stderr) == (1, True)
