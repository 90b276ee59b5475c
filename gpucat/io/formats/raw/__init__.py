"""Camera raw files, by LibRaw: demosaiced, but linear, unscaled and without white balance."""

import io
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gpucat.arrays.types import Pixels
from gpucat.colorimetry import spaces
from gpucat.colorimetry.matrices import Array, inverse
from gpucat.colorimetry.spaces import SRGB, Space
from gpucat.colorimetry.whites import White
from gpucat.io.formats.raw import opcodes, tags
from gpucat.io.formats.raw.calibration import Calibration
from gpucat.io.formats.rules import Rules
from gpucat.io.frame import Depth, Frame, Source, Storage, at_once
from gpucat.io.tags.ifd import Directory
from gpucat.io.tags.tiff_tags import Tag
from gpucat.system import extras

RULES = Rules(for_sensor_data=True, copies=6, records_white=True, output_space=SRGB)


_MOST_STOPS = 10
_FLOATS = 3  # as a SampleFormat
_JPEG_XL = 52546  # as a Compression
_ORIENTATIONS = (1, 2, 4, 3, 5, 8, 6, 7)  # by LibRaw's `flip`


def _to_xyz(raw: Any, source: Source) -> Array:
    """From the camera's own RGB. LibRaw has a DNG's matrix to sRGB, and for other cameras one from XYZ."""
    daylight = np.array(raw.daylight_whitebalance[:3])
    if raw.color_matrix[:, :3].any() and daylight.all():
        return np.asarray(SRGB.matrix @ raw.color_matrix[:, :3] * daylight)
    if raw.rgb_xyz_matrix[:3].any():
        return inverse(raw.rgb_xyz_matrix[:3].astype(np.float64))
    if not source.space:
        source.warn("no colour matrix is known for this camera, so its primaries were taken to be sRGB's")
    return SRGB.matrix


@dataclass(frozen=True, eq=False)
class RawStorage(Storage):
    calibration: Calibration | None = None
    gain: float = 1.0

    def space_under(self, white: White) -> Space | None:
        if self.calibration is None:
            return None
        return _camera_space(self.calibration.to_xyz(white), self.calibration.neutral_of(white), self.gain)

    def white_seen_as(self, neutral: Array) -> White | None:
        return self.calibration.white_of(neutral) if self.calibration else None


def _camera_space(matrix: Array, neutral: Array, gain: float = 1.0) -> Space:
    """A neutral whose strongest channel is just clipping has a luminance of `gain`."""
    return Space.from_matrix(gain * matrix / (matrix @ neutral / neutral.max())[1], name="camera")


def _neutral_by_libraw(raw: Any, source: Source) -> Array:
    balance = np.array(raw.camera_whitebalance[:3])
    if not balance.all():
        source.warn("it records no white balance, so daylight stands for as-shot")
        balance = np.array(raw.daylight_whitebalance[:3])
    return np.asarray(balance.min() / balance)


def _color(raw: Any, dng: Directory, source: Source) -> tuple[Space, White, RawStorage]:
    """The camera's space, and the as-shot white."""
    calibration = None if source.space else Calibration.of(dng, source.warn)
    if calibration is None:
        neutral = _neutral_by_libraw(raw, source)
        space = source.space or _camera_space(_to_xyz(raw, source), neutral)
        return space, White.from_xyz(*spaces.to_xyz(space) @ neutral), RawStorage()
    if len(xy := dng.reals(Tag.AS_SHOT_WHITE_XY)) == 2:
        white = White.from_xy(*xy)
    else:
        recorded = dng.reals(Tag.AS_SHOT_NEUTRAL)
        white = calibration.white_of(np.array(recorded) if len(recorded) == 3 else _neutral_by_libraw(raw, source))
    stops = sum((*dng.reals(Tag.BASELINE_EXPOSURE), *dng.reals(Tag.BASELINE_EXPOSURE_OFFSET)))
    gain = 2 ** min(max(stops, -_MOST_STOPS), _MOST_STOPS)
    space = _camera_space(calibration.to_xyz(white), calibration.neutral_of(white), gain)
    return space, white, RawStorage(calibration, gain)


def _shown(sizes: Any, sensor: Directory) -> tuple[slice, slice]:
    """The rows and columns of the default crop, after LibRaw has stretched the pixels to be square."""
    origin = sensor.reals(Tag.DEFAULT_CROP_ORIGIN)
    size = sensor.reals(Tag.DEFAULT_CROP_SIZE)
    left, top = origin if len(origin) == 2 else (0, 0)
    width, height = size if len(size) == 2 and min(size) >= 1 else (sizes.width, sizes.height)

    def span(start: float, length: float, whole: int, stretch: float) -> slice:
        first, last = (int(min(max(edge, 0), whole) * stretch + 0.5) for edge in (start, start + length))
        return slice(first, last)

    aspect = sizes.pixel_aspect
    return span(top, height, sizes.height, max(1 / aspect, 1)), span(left, width, sizes.width, max(aspect, 1))


def _undo_shading(raw: Any, maps: list[opcodes.LensGains]) -> None:
    """On the mosaic, before LibRaw interpolates it."""
    image = np.atleast_3d(raw.raw_image_visible)
    levels = np.array(raw.black_level_per_channel, np.uint16)
    black = levels[raw.raw_colors_visible][..., None] if image.shape[2] == 1 else levels[: image.shape[2]]
    for gain_map in maps:
        gain_map.apply(image, black, raw.white_level)


def _check_samples(sensor: Directory) -> None:
    """LibRaw rounds floats to 14 bits or to black, and decodes JPEG XL only where it was built with Adobe's SDK."""
    advice = "which gpucat cannot develop; export it from a raw converter as a 16-bit or float TIFF"
    if _FLOATS in sensor.numbers(Tag.SAMPLE_FORMAT):
        raise ValueError(f"it is a DNG of floating-point samples, as HDR merges are, {advice}")
    if _JPEG_XL in sensor.numbers(Tag.COMPRESSION):
        raise ValueError(f"it is a DNG that is compressed as JPEG XL, {advice}")


def read(source: Source) -> list[Frame]:
    rawpy = extras.require("raw", "reading raw files")
    data = source.read()
    root = tags.root_of(data)
    dng = root if root and Tag.DNG_VERSION in root.entries else Directory()
    sensor = tags.sensor_directory(data, dng)
    _check_samples(sensor)
    raw = rawpy.RawPy()
    try:
        raw.open_buffer(io.BytesIO(data))
    except rawpy.LibRawError:
        raise ValueError("LibRaw does not know this raw format, or the file is truncated") from None
    sizes = raw.sizes
    if raw.num_colors != 3:
        raise ValueError(f"raw files with {raw.num_colors} colours are not supported")
    space, as_shot, storage = _color(raw, dng, source)
    stored, linear, demosaiced = (sensor.data(tag) for tag in (Tag.OPCODE_LIST_1, Tag.OPCODE_LIST_2, Tag.OPCODE_LIST_3))
    left_out = opcodes.names(stored, with_gain_maps=True)
    left_out += opcodes.names(linear, with_gain_maps=False) + opcodes.names(demosaiced, with_gain_maps=False)
    if left_out:
        source.warn(f"these of its DNG opcodes were not applied: {', '.join(dict.fromkeys(left_out))}")
    rows, columns = _shown(sizes, sensor)

    def decode() -> Pixels:
        if maps := opcodes.gain_maps(linear):
            _undo_shading(raw, maps)
        pixels: Pixels = raw.postprocess(
            output_color=rawpy.ColorSpace.raw,
            output_bps=16,
            gamma=(1, 1),
            user_wb=[1, 1, 1, 1],
            user_flip=0,
            no_auto_bright=True,
            adjust_maximum_thr=0,
        )
        for gain_map in opcodes.gain_maps(demosaiced):
            gain_map.apply(pixels, np.zeros(1, np.uint16), np.iinfo(np.uint16).max)
        return pixels[rows, columns]

    frame = Frame(
        "raw",
        rows.stop - rows.start,
        columns.stop - columns.start,
        Depth(16),
        at_once(decode),
        metadata=replace(tags.metadata_of(root, source.warn), orientation=_ORIENTATIONS[sizes.flip & 7]),
        storage=storage,
        declared=space,
        as_shot=as_shot,
    )
    return [frame]
