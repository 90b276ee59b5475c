"""From whatever a file holds to RGB in a known space."""

import os
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import imagecodecs
import numpy as np

from gpucat.arrays.types import Pixels
from gpucat.colorimetry import cielab, spaces
from gpucat.colorimetry.matrices import Triple
from gpucat.colorimetry.methods import bradford
from gpucat.colorimetry.resolve import SpaceLike, as_space
from gpucat.colorimetry.spaces import LINEAR_SRGB, SRGB, Space
from gpucat.colorimetry.whites import D65, ICC_D50
from gpucat.io import formats
from gpucat.io.frame import D16, Frame, Source, Warn, stretched
from gpucat.io.tags import exif, icc
from gpucat.io.tags.icc_writer import profile_of
from gpucat.transform import Transform

_ACESCCT_NAME = "acescct".encode("utf-16-be")
_RELATIVE = 1
_BLACK_POINT_COMPENSATION = 0x2000


def unit(pixels: Pixels) -> Pixels:
    """As floats with white at 1."""
    if pixels.dtype.kind == "f":
        return pixels.astype(np.promote_types(pixels.dtype, np.float32))
    return np.asarray(pixels / np.float32(np.iinfo(pixels.dtype).max))


def unpremultiplied(pixels: Pixels) -> Pixels:
    values = unit(pixels)
    np.divide(values[..., :-1], values[..., -1:], out=values[..., :-1], where=values[..., -1:] > 0)
    return values


def premultiplied(pixels: Pixels) -> Pixels:
    color = pixels[..., :3] * unit(pixels[..., 3:])
    pixels[..., :3] = color if pixels.dtype.kind == "f" else color.round()
    return pixels


def composited(pixels: Pixels, background: Triple, space: Space) -> Pixels:
    """Over a colour of sRGB. Encoded values are mixed, as browsers and editors show a picture."""
    top = 1 if pixels.dtype.kind == "f" else np.iinfo(pixels.dtype).max
    behind = top * Transform(D65, output_space=space)(np.array(background), clip=top > 1).astype(np.float32)
    alpha = unit(pixels[..., 3:]).clip(0, 1)
    mixed = pixels[..., :3] * alpha + behind * (1 - alpha)
    return np.asarray(mixed if top == 1 else mixed.round()).astype(pixels.dtype)


def _from_gray(pixels: Pixels) -> Pixels:
    return pixels if pixels.shape[2] > 2 else pixels.take([0, 0, 0, 1][: 2 + pixels.shape[2]], axis=2)


def _from_inks(cmyk: Pixels) -> Pixels:
    return np.asarray((1 - cmyk[..., :3]) * (1 - cmyk[..., 3:]))


def _from_lab(lab: Pixels) -> Pixels:
    matrix = spaces.from_xyz(LINEAR_SRGB) @ bradford(ICC_D50, D65) * ICC_D50.xyz
    return np.asarray(np.moveaxis(cielab.from_lab(np.moveaxis(lab, -1, 0)), 0, -1) @ matrix.T, np.float32)


def _through_lcms(values: Pixels, profile: bytes) -> Pixels:
    """To linear sRGB in floats, which lcms2 leaves unclipped."""
    model = icc.model(profile)
    if model == "gray":
        values = values[..., 0]
    try:
        result: Pixels = imagecodecs.cms_transform(
            np.ascontiguousarray(values * 100 if model == "cmyk" else values, np.float32),
            profile,
            profile_of(LINEAR_SRGB),
            colorspace=model,
            outcolorspace="rgb",
            intent=_RELATIVE,
            flags=_BLACK_POINT_COMPENSATION if model == "cmyk" else 0,
        )
    except imagecodecs.CmsError as error:
        raise icc.BrokenProfileError(error) from None
    return result


def _converted(frame: Frame, source: Source) -> Frame:
    """For CMYK, Lab and profiles made of look-up tables."""
    profile = None if frame.model == "lab" else frame.profile
    what = {"cmyk": "CMYK", "lab": "Lab"}.get(frame.model, "a look-up table profile's colour")
    plain_inks = frame.model == "cmyk" and not profile
    how = " by a plain formula, as it has no profile" if plain_inks else ""
    source.warn(f"{what} was converted to RGB{how}")

    def convert(pixels: Pixels) -> Pixels:
        values = unpremultiplied(pixels) if frame.premultiplied else unit(pixels)
        color = values[..., : 4 if frame.model == "cmyk" else 3]
        if profile:
            rgb = _through_lcms(color, profile)
        elif plain_inks:
            rgb = _from_inks(color)
        else:
            rgb = _from_lab(color)
        return np.concatenate([rgb, values[..., -1:]], axis=2) if frame.alpha else rgb

    space = SRGB if plain_inks else LINEAR_SRGB
    return frame.mapped(
        convert, model="rgb", premultiplied=False, space=space, default_output_space=SRGB, assumed=plain_inks
    )


def _described(frame: Frame) -> Space | None:
    """By tags, which keep a profile that stands beside them; by a profile; or by EXIF."""
    profile = frame.profile
    if frame.declared:
        return spaces.with_profile(frame.declared, profile) if profile and profile[16:20] == b"RGB " else frame.declared
    if not profile:
        return None if frame.depth.floating else exif.space(frame.metadata.exif)
    if _ACESCCT_NAME in profile and profile == profile_of(spaces.NAMED["acescct"]):  # a table cannot hold its range
        return spaces.NAMED["acescct"]
    return icc.space_of(profile)


def _warn_of_camera_fit(frame: Frame, source: Source) -> None:
    space = source.space
    if not space or space.white or space == spaces.XYZ or not spaces.is_linear(space) or frame.depth.floating:
        return
    if frame.depth.bits <= 8 or not formats.rules_of(frame).for_sensor_data:
        source.warn(
            "a camera fit takes the samples for linear sensor data, but such a file usually has a curve, which is "
            "then ignored; to correct finished pictures from a chart, use --chart or `gpucat fit chart`"
        )


def _suits(profile: bytes, model: str) -> bool:
    """A profile without a header passes, to be refused as broken."""
    wanted = {"cmyk": (b"CMYK",), "lab": (profile[16:20],)}.get(model, (b"RGB ", b"GRAY"))
    return profile[16:20] in wanted or not icc.is_profile(profile)


def override(spec: SpaceLike | None) -> Space | None:
    """The space that files are to be read in. Unlike a Transform's, it may be a profile made of look-up tables."""
    if isinstance(spec, os.PathLike) or (isinstance(spec, str) and spec not in spaces.NAMED and Path(spec).is_file()):
        data = Path(spec).read_bytes()
    else:
        data = spec if isinstance(spec, bytes) else b""
    with suppress(icc.BrokenProfileError):  # which as_space reports with the file's name
        if icc.is_profile(data) and icc.space_of(data) is None:
            return spaces.with_profile(LINEAR_SRGB, data)  # which is what lcms2 will give
    return None if spec is None else as_space(spec)


def _table_profile(space: Space | None) -> bytes | None:
    profile = space and spaces.embedded_profile(space)
    return profile if profile and space == LINEAR_SRGB and icc.space_of(profile) is None else None


def with_bits(frame: Frame, bits: int, warn: Warn) -> Frame:
    """The frame at full range, if its 16-bit samples use only their low `bits`."""
    if frame.depth != D16 or frame.as_shot:
        return frame
    return frame.mapped(partial(stretched, bits=bits, warn=warn))


def as_rgb(frame: Frame, source: Source) -> Frame:
    """The frame as RGB or RGBA, with its spaces settled."""
    frame = replace(frame, levels=tuple(as_rgb(level, source) for level in frame.levels))
    if source.bits:
        frame = with_bits(frame, source.bits, source.warn)
    if frame.preferred_space:  # the decoder has settled the colours
        source = replace(source, space=None)
    if table := _table_profile(source.space):
        frame = replace(frame, profile=table, declared=None)
        source = replace(source, space=None)
    if frame.profile and (frame.model == "cmyk" or not source.space) and not _suits(frame.profile, frame.model):
        source.warn(f"its ICC profile is not for {'CMYK' if frame.model == 'cmyk' else 'RGB'}, and was ignored")
        frame = replace(frame, profile=None)
    if frame.model in ("cmyk", "lab"):
        return _converted(frame, source)
    if frame.model == "gray":
        frame = frame.mapped(_from_gray, model="rgb")
    try:
        space = source.declared(_described, frame)
    except icc.BrokenProfileError as error:
        raise ValueError(f"{error}; name the space with --space to ignore it") from None
    _warn_of_camera_fit(frame, source)
    if space is None and frame.profile:
        return _converted(frame, source)
    settled = space or (LINEAR_SRGB if frame.depth.floating else SRGB)
    return replace(
        frame,
        space=settled,
        default_output_space=frame.preferred_space or formats.rules_of(frame).output_space or settled,
        assumed=space is None,
    )
