"""Tests marked `cuda` run here if there is a GPU. Otherwise test_simulated_device.py runs them in another process."""

import json
import os
import shlex
import signal
import sys
import warnings
from pathlib import Path

import hypothesis
import pytest

from gpucat.backends import cpu
from gpucat.system import devices
from tests import cuda_sim

# Property tests are seeded and quick.
hypothesis.settings.register_profile(
    "gpucat",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(hypothesis.HealthCheck),
)
hypothesis.settings.load_profile("gpucat")

BACKENDS = [*(f"cpu:{name}" for name in cpu.instruction_sets()), "numpy", pytest.param("cuda", marks=pytest.mark.cuda)]


@pytest.fixture(params=BACKENDS)
def backend(request):
    return request.param


@pytest.fixture(scope="session")
def corpus():
    if not os.environ.get("GPUCAT_CORPUS"):
        pytest.skip("GPUCAT_CORPUS is not set")
    return Path(os.environ["GPUCAT_CORPUS"]).resolve()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    for item in items:
        if "corpus" in item.fixturenames:
            item.add_marker("corpus")
    runs = {"cuda": devices.usable(), "simulated": cuda_sim.active(), "no_gpu": not cuda_sim.active()}
    left_out = {item for item in items if any(item.get_closest_marker(name) and not ok for name, ok in runs.items())}
    config.hook.pytest_deselected(items=list(left_out))
    items[:] = sorted(
        (item for item in items if item not in left_out), key=lambda item: not item.get_closest_marker("no_gpu")
    )


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("GPUCAT_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"skipped under GPUCAT_NO_SKIPS: {report.longrepr}"
    return report


class CommandLine:
    """The command line, run in this process and in an empty folder."""

    def __init__(self, monkeypatch, capsys):
        self.monkeypatch = monkeypatch
        self.capsys = capsys
        self.lines = []

    def __call__(self, line, status=0):
        """What was printed, as `out` and `err`."""
        from gpucat.cli import main  # the kernels' tests also run where the command line is not installed

        words = shlex.split(line)
        self.lines.append(words)
        self.monkeypatch.setattr(sys, "argv", ["gpucat", *words])
        handler = signal.getsignal(signal.SIGTERM)
        with warnings.catch_warnings(action="always"), pytest.raises(SystemExit) as stop:
            main()
        signal.signal(signal.SIGTERM, handler)
        printed = self.capsys.readouterr()
        assert int(stop.value.code or 0) == status, printed
        return printed

    def json(self, line, status=0):
        return json.loads(self(f"{line} --json", status).out)


@pytest.fixture
def cli(request, tmp_path, monkeypatch, capsys):
    """A test that is marked for a flag must really pass that flag to that command."""
    monkeypatch.chdir(tmp_path)
    command_line = CommandLine(monkeypatch, capsys)
    yield command_line
    for mark in request.node.iter_markers("flags"):
        command, *flags = mark.args
        given = [words for words in command_line.lines if words[: len(command.split())] == command.split()]
        assert set(flags) <= {word for words in given for word in words}


@pytest.fixture
def stream(cli, monkeypatch):
    def run(options, data, status=0):
        Path("stdin").write_bytes(data)
        with Path("stdin").open() as source, Path("stdout").open("w") as sink, monkeypatch.context() as patch:
            patch.setattr(sys, "stdin", source)
            patch.setattr(sys, "stdout", sink)
            run.err = cli(f"stream {options}", status).err
        return Path("stdout").read_bytes()

    return run
