"""Help and usage lines in the form that other programs have."""

import copy
import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer
from typer.core import TyperArgument, TyperCommand

from . import output


class _Command(TyperCommand):
    """Typer would put braces round an argument, and its Python type beside it."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return [piece.strip("{}") for piece in super().collect_usage_pieces(ctx)]

    def format_help(self, ctx: Any, formatter: Any) -> None:
        for parameter in self.params:
            if isinstance(parameter, TyperArgument):
                parameter.type = copy.copy(parameter.type)
                vars(parameter.type)["get_metavar"] = lambda *_, **__: ""
        super().format_help(ctx, formatter)


def _with_quiet(command: Callable[..., None]) -> Callable[..., None]:
    @wraps(command)
    def run(*, quiet: bool = False, **arguments: object) -> None:
        before = output.quiet.set(quiet)
        try:
            command(**arguments)
        finally:
            output.quiet.reset(before)

    kind = Annotated[bool, typer.Option("--quiet", "-q", help="Print only warnings and errors.")]
    option = inspect.Parameter("quiet", inspect.Parameter.KEYWORD_ONLY, default=False, annotation=kind)
    run.__signature__ = inspect.Signature([*inspect.signature(command).parameters.values(), option])  # type: ignore[attr-defined]
    run.__annotations__ = command.__annotations__ | {"quiet": kind}
    return run


class App(typer.Typer):
    def add(self, *functions: Any, needs_arguments: bool = True, writes: bool = True) -> None:
        """A command that `needs_arguments` shows its help when it gets none. One that `writes` takes --quiet."""
        for function in functions:
            self.command(cls=_Command, no_args_is_help=needs_arguments)(_with_quiet(function) if writes else function)
