"""The command line, run in this process and in an empty folder."""

import json
import shlex
import signal
import sys
import warnings

import numpy as np
import pytest

from gpucat.cli import main
from gpucat.fit import pca
from tests.measurements import chart_under, write_spectra


class CommandLine:
    def __init__(self, monkeypatch, capsys):
        self.monkeypatch = monkeypatch
        self.capsys = capsys
        self.lines = []

    def __call__(self, line, status=0):
        """What was printed, as `out` and `err`."""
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
def measurements(tmp_path):
    """chart.csv, camera.csv, lights.csv, pairs.csv (from A to D65) and patches.csv."""
    write_spectra(tmp_path, lights=pca.standard_lights()[::10])
    warm, daylight = chart_under("A"), chart_under("D65")
    np.savetxt(tmp_path / "pairs.csv", np.c_[warm, daylight] * 100, delimiter=",")
    camera = daylight**1.1 * (0.8, 0.9, 0.7)
    np.savetxt(tmp_path / "patches.csv", np.c_[camera, daylight], delimiter=",", header="R,G,B,X,Y,Z", comments="")
