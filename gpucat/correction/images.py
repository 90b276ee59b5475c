"""`correct`: what `convert` does to a file, for an image in memory."""

import io
import warnings
from dataclasses import replace
from pathlib import Path

from numpy.typing import ArrayLike

from gpucat.backends.runner import Call
from gpucat.colorimetry import spaces
from gpucat.colorimetry.resolve import MethodLike, SpaceLike, WhiteLike
from gpucat.colorimetry.whites import White
from gpucat.correction.applying import FileStatistics, corrected, decide
from gpucat.correction.options import ColorOptions, settings_for
from gpucat.correction.settings import DecodeOptions
from gpucat.correction.tables import WhiteTable
from gpucat.io import color
from gpucat.io.frame import Frame, Source, Storage, Warn
from gpucat.io.image import Image, frame_of, holds_data, image_of, path_of
from gpucat.io.output import Output
from gpucat.system.files import PathLike
from gpucat.transform import Transform


def _frame(image: Image, decoding: DecodeOptions, warn: Warn) -> Frame:
    """As the image's file would have been read, with its own copy of the pixels."""
    if not isinstance(image, Image):
        raise TypeError(f"correct takes an Image, as io.read gives it, not {type(image).__name__}; adapt takes arrays")
    frame = replace(frame_of(image), is_data=holds_data(image)).mapped(lambda pixels: pixels.copy())
    if decoding.space and frame.as_shot:  # the white is the same RGB, seen through another matrix
        neutral = spaces.from_xyz(frame.space) @ frame.as_shot.xyz
        frame = replace(frame, as_shot=White.from_xyz(*spaces.to_xyz(decoding.space) @ neutral), storage=Storage())
    if decoding.space:
        frame = color.as_rgb(frame, Source(io.BytesIO(), warn, decoding.space, decoding.bits))
    elif decoding.bits:
        frame = color.with_bits(frame, decoding.bits, warn)
    return decoding.with_space(frame)


def correct(
    image: Image,
    source: WhiteLike | None = None,
    target: WhiteLike | None = None,
    method: MethodLike | None = None,
    *,
    transform: Transform | PathLike | None = None,
    reference: PathLike | None = None,
    whites: PathLike | None = None,
    card: tuple[int | str, ...] | str | None = None,
    chart: PathLike | None = None,
    corners: ArrayLike | None = None,
    chart_values: PathLike | None = None,
    grid: tuple[int, int] | None = None,
    force: bool = False,
    tone_curve: str | None = None,
    highlights: str | None = None,
    exposure: float | str = 0.0,
    degree: float = 1.0,
    luminance: float | tuple[float, float] | None = None,
    surround: str = "average",
    absolute: bool = False,
    space: SpaceLike | None = None,
    bits: int | None = None,
    output_space: SpaceLike | None = None,
    format: str | None = None,
    depth: int | str | None = None,
    backend: str = "auto",
) -> Image:
    """The picture that `convert` would write, with the same options and defaults.

    Args:
        image: as `io.read` gives it. It is not changed.
        source: the light that it shows: any form that `parse_white` takes, "auto", "auto:METHOD", or "as-shot",
            which is the default for raw files.
        target: the light to show instead. By default it is "D65".
        method: as for `Transform`. By default it is "bradford".
        transform: a Transform or its file, in place of the whites, the method and its options.
        reference: another picture's file, or a folder of them, which gives the white.
        whites: a table of whites, in which the image's file is looked up.
        card: (x, y) or (x, y, width, height), in pixels or as "54%", of a grey card in the upright picture,
            or in `reference`. It gives the white.
        chart: a picture of a ColorChecker in the same light, which gives the whole correction.
        corners: the four (x, y) of that chart's patches. By default they are searched for.
        chart_values: what its patches should look like: a table's file, "spydercheckr24" or "spydercheckr48".
        grid: the (columns, rows) in which those values lie.
        force: correct in full, even a picture that "auto" would leave alone.
        tone_curve: "camera" or "none". By default it is "camera" for "auto" alone on a finished picture.
        highlights: "clip" or "neutral". By default they are neutral for a measured white, and in raw files.
        exposure: a gain on linear light, in stops; "auto" to brighten a raw file as it needs; or "chart".
        degree: 1 for full adaptation, 0 for none.
        luminance: of the adapting field in cd/m², from which some methods set the degree.
        surround: "average", "dim" or "dark", together with `luminance`.
        absolute: leave each space's own white as it is, where by default it is taken to D65.
        space: overrides what the image, and any reference or chart, say that they are in.
        bits: how many of 16-bit samples' low bits are in use.
        output_space: the result's. By default it is the image's, or sRGB for a raw file.
        format: the one that it will be written in, such as "png", which may limit the depth and the space.
        depth: 8, 10, 12, 16, "half", "float" or "double". By default it is the image's.
        backend: "auto", "cuda", "cpu" or "numpy".

    Returns:
        A new Image with the same metadata, for `io.write`.

    Raises:
        ValueError: if an option is wrong, or no white can be had.
        TypeError: if `image` is no Image.

    Examples:
        >>> import numpy as np
        >>> from gpucat.colorimetry.spaces import SRGB
        >>> correct(Image(np.array([[[200, 160, 110]]], np.uint8), SRGB), "rgb:200,160,110").pixels.tolist()
        [[[167, 167, 167]]]
    """
    options = ColorOptions.among(locals())
    settings = settings_for(options)
    statistics = FileStatistics()
    frame = _frame(image, settings.decoding, statistics.warn)
    path = path_of(image)
    own = WhiteTable(whites, force).find(str(Path(path).absolute()), Path(path).name) if whites and path else None
    if whites and not (own or settings.source):
        raise ValueError(f"{whites} does not list {path or 'this image'}; add it, or give a source")
    frames, correction = decide([frame], settings, own, statistics)
    output = Output.parse(format, depth, None, settings.output_space, strip=False)
    (result,) = corrected(frames, correction, output, Call(backend), statistics)
    metadata = replace(result.metadata, dropped=())  # which is warned of here
    new = image_of(replace(result, as_shot=None, default_output_space=result.space, metadata=metadata), path)
    for note in statistics.warnings:
        warnings.warn(note, stacklevel=2)
    return new
