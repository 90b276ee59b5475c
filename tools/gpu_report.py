"""Runs the CUDA tests, the batch route and the benchmark on this machine's GPU, and writes one report of them.

Usage: python tools/gpu_report.py REPORT [--quick]. `make test-gpu` runs it. With --quick it does a little of each.
"""

import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

from gpucat import BackendError, io
from gpucat.diagnostics.bench import picture
from gpucat.system import devices

ROOT = Path(__file__).parents[1]
GPUCAT = [sys.executable, "-m", "gpucat"]


def steps(scratch: Path, quick: bool) -> list[list[str]]:
    for seed in range(2 if quick else 32):
        io.write(scratch / f"in/{seed}.jpg", picture(3000 if quick else 2_000_000, seed=seed), quality=95)
    tests = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", "-m", "cuda and not simulated"]
    convert = [*GPUCAT, "convert", f"{scratch}/in", "--from", "4500K", "-o"]
    small = ["--megapixels", "0.001", "--dtype", "uint8", "--method", "bradford", "--repeats", "1"]
    return [
        [*GPUCAT, "doctor"],
        [*tests, *(["tests/backends/test_cuda.py", "-k", "stay_on_their_device"] if quick else ["tests"])],
        [*convert, f"{scratch}/gpu", "--backend", "cuda"],
        [*convert, f"{scratch}/cpu", "--backend", "cpu"],
        [*GPUCAT, "compare", f"{scratch}/cpu", f"{scratch}/gpu", "--fail-above", "1.5"],
        [*GPUCAT, "bench", f"{scratch}/in", "--backend", "cuda:0,cpu", *(small if quick else ())],
    ]


def main(path: str, quick: bool) -> int:
    try:
        devices.count()
    except BackendError as error:
        sys.exit(f"There is no GPU to test: {error}")
    failed = 0
    with tempfile.TemporaryDirectory() as scratch, Path(path).open("w", encoding="utf-8") as report:
        for words in steps(Path(scratch), quick):
            line = shlex.join(["python", *words[1:]])
            print(line, flush=True)
            ran = subprocess.run(words, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
            print(f"$ {line}\n{ran.stdout}Exit status {ran.returncode}\n", file=report, flush=True)
            failed += bool(ran.returncode)
    print(f"{failed} of the steps failed." if failed else "All steps passed.", f"The report is {path}.")
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1], "--quick" in sys.argv))
