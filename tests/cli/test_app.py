"""What holds for the command line as a whole."""

import importlib
import os
import pkgutil
import subprocess
import sys
from unittest import mock

import pytest
import typer

import gpucat
import tests.cli
from gpucat.cli import app, output
from tests import command
from tests.pictures import contents, write_png


def options_of(command, name=""):
    """Each option of the command and of those below it, as its command's name and its spellings."""
    for parameter in command.params:
        if parameter.param_type_name == "option":
            yield name, parameter.opts + parameter.secondary_opts
    for word, below in getattr(command, "commands", {}).items():
        yield from options_of(below, f"{name} {word}".strip())


def marks_of(test):
    for mark in getattr(test, "pytestmark", ()):
        yield mark
        if mark.name == "parametrize":
            yield from (inner for case in mark.args[1] for inner in getattr(case, "marks", ()))


def test_every_flag_has_a_test_of_its_effect():
    tested = set()
    for module in pkgutil.iter_modules(tests.cli.__path__, "tests.cli."):
        for name, test in vars(importlib.import_module(module.name)).items():
            marks = marks_of(test) if name.startswith("test_") else ()
            tested |= {(mark.args[0], flag) for mark in marks if mark.name == "flags" for flag in mark.args[1:]}
    untested = [
        f"{command} {spellings[0]}"
        for command, spellings in options_of(typer.main.get_command(app))
        if not any((command, flag) in tested for flag in spellings)
    ]
    assert not untested


@pytest.mark.flags("", "--version")
def test_version(cli):
    assert cli("--version").out == f"gpucat {gpucat.__version__}\n"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("convert a.png -o out --from D56", "did you mean"),
        ("convert a.png -o out", "--from"),
        ("convert -o out --from A", "name the files"),
        ("convert a.png --from A", "Missing option"),
        ("convert a.png -o out --transform none.json", "none.json: No such file"),
        ("convert a.png -o out --from A --device first", "numbers of GPUs"),
        ("convert - -o out --from A", "has no name"),
        ("convert a.png -o - --from A --json", "goes without --json"),
        ("convert . -o - --from A", "must be one file"),
        ("fit pca --plot p.doc", "cannot be written as doc"),
        ("compare a.png .", "two files or two folders"),
        ("compare a.png a.png --statistic mode", "--statistic one of"),
        ("compare a.png a.png --fail-above -1", "0 or more"),
        ("compare a.png a.png --json --csv -", "would both print"),
        ("compare a.png a.png --csv a.png", "would be overwritten"),
        ("white a.png --card 0,0,2,2 --method gray-world", "not both"),
        ("export --from A -o a.xyz", "unknown export format"),
        ("export --to D50", "give --from"),
        ("export --from A --transform t.json", "give it or --from, not both"),
        ("export --from A --format transform", "needs -o"),
        ("bench --repeats 0", "above 0"),
        ("bench --size 0", "above 0"),
        ("fit sharpen a.png", "a.png: this is not a text file"),
        ("fit sharpen a.png -o a.png", "would be overwritten"),
        ("fit sensors --grid 700:400:10", "FIRST:LAST:STEP"),
        ("fit sensors --interval red", "as an interval"),
        ("fit sensors a.png -o m.json", "only sensors made from the CIE observer"),
        ("fit intervals --method pca", "has no sensors"),
        ("fit camera --light A", "or else --patches"),
        ("evaluate chart a.png --to A", "--to needs --from"),
    ],
)
def test_wrong_usage(cli, tmp_path, line, message):
    write_png(tmp_path / "a.png")
    printed = cli(line, status=2)
    assert message in printed.err
    assert (printed.out, list(contents(tmp_path))) == ("", ["a.png"])


def test_help_needs_no_numpy():
    script = "import sys; sys.modules['numpy'] = None; from gpucat.cli import main; main()"
    for arguments in ([], ["convert"], ["fit", "camera"]):
        result = subprocess.run([sys.executable, "-c", script, *arguments, "--help"], capture_output=True, text=True)
        assert (result.returncode, result.stderr) == (0, "")


@pytest.mark.parametrize("stand_in", [None, mock.MagicMock()], ids=["missing", "colour-science's mock"])
def test_a_plot_without_matplotlib_fails_before_the_work(cli, tmp_path, monkeypatch, stand_in):
    monkeypatch.setitem(sys.modules, "matplotlib", stand_in)
    printed = cli("fit sensors -o m.json --plot p.png", status=1)
    assert "--plot needs the plot extra" in printed.err
    assert (printed.out, contents(tmp_path)) == ("", {})


def test_tables_are_aligned(capsys):
    output.table(("name", "value"), [("a", 1.234), ("long name", None), ("\x1b", float("nan"))])
    assert capsys.readouterr().out == "name       value\na           1.23\nlong name      -\n\\x1b           -\n\n"


@pytest.mark.flags("", "--show-completion", "--install-completion")
def test_completion(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setattr("shellingham.detect_shell", lambda: ("bash", "/bin/bash"))
    assert "_GPUCAT_COMPLETE" in cli("--show-completion").out
    cli("--install-completion")
    assert "gpucat.sh" in (tmp_path / ".bashrc").read_text()
    typed = {"_GPUCAT_COMPLETE": "complete_bash", "COMP_WORDS": "gpucat convert --ton", "COMP_CWORD": "2"}
    assert command.gpucat(env=os.environ | typed).stdout.split() == ["--tone-curve"]
