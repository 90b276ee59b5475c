"""Help and usage lines in the form that other programs have."""

import copy
from typing import Any

import typer
from typer.core import TyperArgument, TyperCommand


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


class App(typer.Typer):
    def add(self, *functions: Any, needs_arguments: bool = True) -> None:
        """A command that `needs_arguments` shows its help when it gets none."""
        for function in functions:
            self.command(cls=_Command, no_args_is_help=needs_arguments)(function)
