"""What a run meant in releases 0.1 and 0.2, so that one which they began goes on as it began.

Their journals hold only a digest of the settings. So the options at hand are read as each release read them, and that
digest is looked for. Both clipped the highlights of a measured white, and in 0.1 `auto` was shades of grey. What 0.2's
learned estimator began is converted again, as its estimates have changed.
"""

import warnings
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from gpucat.batch.convert.recipe import Recipe, digest
from gpucat.colorimetry import spaces
from gpucat.correction.options import ColorOptions, settings_for
from gpucat.correction.settings import Opener
from gpucat.correction.sources import DEFAULTS, Defaults, Estimated, FixedWhite, SavedTransform
from gpucat.estimation.estimators import as_estimator
from gpucat.io.output import Output
from gpucat.system.documents import Fields

_OF_0_1 = Defaults(1, Estimated(as_estimator("shades-of-gray"), "auto:"), highlights=None)
_OF_0_2 = Defaults(2, DEFAULTS.auto, highlights=None)
_OUTPUT_FIELDS = ("format", "depth", "quality", "space", "strip")


class EarlierRun(NamedTuple):
    recipe: Recipe
    fingerprint: str


def _fingerprint(recipe: Recipe) -> str:
    settings, output = recipe.settings, recipe.output
    source = settings.source
    highlights = settings.highlights
    if isinstance(source, SavedTransform):
        highlights = highlights or source.highlights
    white = str(source.white if isinstance(source, FixedWhite) else source)
    conversion = settings.sample_conversion().to_json()
    conversion.pop("measured_on", None)
    both_spaces = [
        space and (spaces.to_json(space), (spaces.embedded_profile(space) or b"").hex())
        for space in (settings.decoding.space, output.space)
    ]
    written = {name: vars(output)[name] for name in _OUTPUT_FIELDS} | {"space": None}
    of_0_1 = [white, conversion, highlights, both_spaces, written]
    added_by_0_2 = [settings.tone_curve, settings.decoding.bits, settings.brightens, output.background]
    return digest([*of_0_1, added_by_0_2] if any(added_by_0_2) else of_0_1)


def _revisions(heading: Fields) -> list[Defaults]:
    """Those that the run with this heading may have followed, the likelier first."""
    if "settings" in heading:
        return [each for each in (_OF_0_1, _OF_0_2) if each.revision == heading["settings"].get("defaults")]
    return [_OF_0_1] if str(heading.get("gpucat")).startswith("0.1") else [_OF_0_2, _OF_0_1]


def _readings(heading: Fields, options: ColorOptions, output: Output, open_file: Opener) -> Iterator[EarlierRun]:
    for defaults in _revisions(heading):
        with warnings.catch_warnings(action="ignore"):  # today's reading has given them
            recipe = Recipe(settings_for(options, open_file, defaults), output)
        yield EarlierRun(recipe, _fingerprint(recipe))


def resumed(lines: Iterable[Fields], options: ColorOptions, output: Output, open_file: Opener) -> EarlierRun | None:
    """How to go on, if the journal's last finished file was made from these options as an earlier release read them."""
    heading: Fields = {}
    last: tuple[Fields, Fields] | None = None
    has_row_of_0_1 = False  # a table's `auto`, as 0.1 named it
    for line in lines:
        if "format" in line:
            heading = line
        elif line.get("status") == "done":
            last = heading, line
            has_row_of_0_1 |= str(line.get("state")).endswith(":auto:")
    if last is None:
        return None
    heading, record = last
    if has_row_of_0_1 and "settings" not in heading:
        heading = {"gpucat": "0.1"}
    for run in _readings(heading, options, output, open_file):
        if run.fingerprint in str(record.get("state")).split(":"):
            return run
        # 0.1's digest holds a reference's white to more digits than a later estimate repeats. So the finished files
        # are converted again, by 0.1's estimator.
        was_measured = str(record.get("white", "xy:")).startswith("xy:")
        if options.reference and was_measured and _revisions(heading) == [_OF_0_1]:
            return run
    return None
