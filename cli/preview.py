"""gpucat preview"""

import inspect
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import gpucat

from . import convert, output
from . import options as shared
from .options import option

if TYPE_CHECKING:
    from gpucat.batch.inputs import Found
    from gpucat.system.files import PathLike

_OWN = {
    "output_dir": (
        Annotated[Path, option("-o", "--output", metavar="FILE", help="The sheet.", default=True)],
        Path("preview.jpg"),
    ),
    "count": (Annotated[int, option(metavar="N", help="How many pictures to show.", default=True)], 12),
}


def _sheet_path(given: Path) -> Path:
    """A folder, as `convert` would take, gets the sheet beside it."""
    from gpucat.io import formats

    return given if formats.by_suffix(given.name) else given.with_name(f"{given.absolute().name}-preview.jpg")


def _without_the_sheet(found: list["Found"], path: Path, named: list["PathLike"], overwrite: bool) -> list["Found"]:
    """An earlier sheet that lies among the pictures is none of them, unless it was named."""
    from gpucat.plots.sheet import is_contact_sheet
    from gpucat.system import guard

    if is_sheet := path.is_file() and is_contact_sheet(path):
        own = guard.identities([path])
        found = [each for each in found if each.entry.identity not in own]
    guard.check(path, [*named, *(each.entry.path for each in found)], is_own=lambda path: True)
    if path.exists() and not (is_sheet or overwrite):
        raise ValueError(f"{path} exists and is no contact sheet; pass --overwrite to replace it")
    return found


def preview(**given: Any) -> None:
    """Show a sample of a batch before and after, on one contact sheet. It takes the options of convert.

    Those that do not change how a picture looks, such as --resume, are accepted and ignored.

    A single picture is shown large, with rulers from which to read a card's or a chart's place.

    For example: gpucat preview photos/ --from auto -o sheet.jpg
    """
    from gpucat.batch import inputs, workers
    from gpucat.batch.preview import views
    from gpucat.io.output import Output
    from gpucat.plots.sheet import contact_sheet

    if given["count"] < 1:
        raise ValueError("--count must be at least 1")
    colors = shared.color_options(given)
    written = Output.parse(given["format"], given["depth"], None, None, False, given["background"])
    listed = convert.listed(given["files_from"]) if given["files_from"] else ()
    found = list(inputs.find(given["inputs"] or (), listed, "-", {}, given["exclude"] or ()))
    found = list(inputs.with_videos(found)) if given["videos"] else found
    path = _sheet_path(given["output_dir"])
    named = [*(given["inputs"] or ()), given["files_from"], *colors.files()]
    found = _without_the_sheet(found, path, named, given["overwrite"])
    resources = workers.Resources(["auto"], workers.job_count(given["jobs"]))
    shown = list(views(found, given["count"], colors, written, resources))
    for each in shown:
        for warning in each.warnings:
            output.note(f"warning: {each.name}: {warning}")
        if each.error:
            output.note(f"error: {each.name}: {each.error}")
    pairs = [each.pair for each in shown if each.pair]
    if pairs:
        gpucat.io.write(path, contact_sheet(pairs))
    if given["json"]:
        output.print_json({"sheet": str(path) if pairs else None, "pictures": [pair.captions for pair in pairs]})
    elif pairs:
        output.table((), [pair.captions for pair in pairs], left=2)
        output.say(output.safe(f"Wrote {path}."))
    raise typer.Exit(len(pairs) < len(shown))


def _parameters() -> list[inspect.Parameter]:
    """Those of `convert`, with ours in place of its output."""
    keyword = inspect.Parameter.KEYWORD_ONLY
    own = [inspect.Parameter(name, keyword, default=value, annotation=kind) for name, (kind, value) in _OWN.items()]
    theirs = inspect.signature(convert.convert).parameters.values()
    return own + [parameter.replace(kind=keyword) for parameter in theirs if parameter.name not in _OWN]


preview.__signature__ = inspect.Signature(_parameters())  # type: ignore[attr-defined]
preview.__annotations__ = {parameter.name: parameter.annotation for parameter in _parameters()}
