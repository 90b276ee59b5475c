"""The command line. Each command's module parses, calls the library and prints.

They import the library inside their functions, so that `--help` does not wait for NumPy.
"""

import os
import signal
import sys
import warnings
from typing import Annotated, Any

import typer

import gpucat

from . import bench, compare, convert, doctor, evaluate, export, fit, output, preview, stream, white
from .usage import App

app = App(
    name="gpucat",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.add(convert.convert, preview.preview, white.white, compare.compare, export.export)
app.add(stream.stream, needs_arguments=False)
app.add(bench.bench, doctor.doctor, needs_arguments=False, writes=False)
app.add_typer(fit.app, name="fit")
app.add_typer(evaluate.app, name="evaluate")


def _version(wanted: bool) -> None:
    if wanted:
        print(f"gpucat {gpucat.__version__}")
        raise typer.Exit


@app.callback(epilog="Exit status: 0 all done, 1 a file failed or a threshold was passed, 2 wrong usage.")
def _root(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Print the version.")] = False,
) -> None:
    """Fast, exact chromatic adaptation: convert images from one illuminant to another."""


def _wrong_usage(error: Any) -> int:
    """Typer's errors, in the style of ours. A command with no arguments has printed its help, and has no message."""
    if message := error.format_message().strip():
        command = error.ctx.command_path if getattr(error, "ctx", None) else "gpucat"
        output.note(f"error: {message.rstrip('.')}; see {command} --help")
    return 2


def _run() -> int:
    try:
        return int(app(prog_name="gpucat", standalone_mode=False) or 0)
    except typer.TyperException as error:
        return _wrong_usage(error)
    except BrokenPipeError:  # as under `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (ValueError, TypeError, OSError, ImportError, RuntimeError, MemoryError) as error:
        from gpucat.system.errors import cause, redacted

        name = getattr(error, "filename", None)
        output.note(f"error: {redacted(str(name)) + ': ' if name else ''}{cause(error)}")
        return 2 if isinstance(error, ValueError | TypeError | FileNotFoundError | IsADirectoryError) else 1


def _replace_closed_streams() -> None:
    """A file that is opened later would take a closed stream's number, and get whatever is printed."""
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:
            file = open(os.devnull, mode)  # noqa: PTH123, SIM115 (it lasts as long as the process)
            os.set_inheritable(file.fileno(), True)
            setattr(sys, name, file)


def main() -> None:
    _replace_closed_streams()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # 3×3 matrices gain nothing, and its threads slow the start
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # a preempted machine stops as for Ctrl-C
    for file in (sys.stdout, sys.stderr):
        if hasattr(file, "reconfigure"):
            file.reconfigure(errors="backslashreplace")
    warnings.showwarning = lambda message, *_, **__: output.note(f"warning: {message}")
    sys.exit(_run())
