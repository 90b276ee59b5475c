"""Usage: python -m tests.fuzz SECONDS [GROUP...]. Corpora, and any input that fails, are kept in build/fuzz/."""

import importlib
import pkgutil
import subprocess
import sys
from pathlib import Path

import atheris

LIMITS = ["-timeout=10", "-rss_limit_mb=2048", "-max_len=8192"]


def fuzz(group, seconds):
    with atheris.instrument_imports(include=["gpucat"]):
        import gpucat.correction.tables
        import gpucat.io
        import gpucat.video.y4m

        for module in pkgutil.walk_packages(gpucat.io.__path__, "gpucat.io."):
            importlib.import_module(module.name)
        from tests.fuzz.targets import TARGETS

    corpus = Path("build/fuzz", group)
    corpus.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(TARGETS[group].seeds()):
        (corpus / f"seed-{number}").write_bytes(seed)
    options = [f"-max_total_time={seconds}", f"-artifact_prefix={corpus}-", *LIMITS]
    atheris.Setup([sys.argv[0], str(corpus), *options], lambda data: TARGETS[group](data))
    atheris.Fuzz()


if __name__ == "__main__":
    seconds, *groups = sys.argv[1:]
    if len(groups) == 1:
        fuzz(groups[0], seconds)
    else:  # libFuzzer ends its process
        from tests.fuzz.targets import TARGETS

        runs = {
            group: subprocess.run([sys.executable, "-m", "tests.fuzz", seconds, group]) for group in groups or TARGETS
        }
        sys.exit(" ".join(f"{group} failed." for group, run in runs.items() if run.returncode) or 0)
