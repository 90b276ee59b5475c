"""The parts of libjxl's C interface that imagecodecs links but does not offer: colour, orientation and their writing.

The structs follow jxl/codestream_header.h, jxl/color_encoding.h and jxl/types.h of libjxl 0.10 and later.
"""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager
from ctypes import POINTER, byref, c_double, c_float, c_int32, c_size_t, c_uint8, c_uint32, c_void_p
from ctypes.util import find_library
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

from gpucat.arrays.types import Pixels

_VERSIONS = range(10_000, 2_000_000)  # 0.10 to 1.x
_SUCCESS = 0
_NEED_MORE_OUTPUT = 2
_BASIC_INFO = 0x40
_COLOR_ENCODING = 0x100
_FULL_IMAGE = 0x1000
_NEED_IMAGE_OUT_BUFFER = 5
_TARGET_ORIGINAL = 0
_TARGET_DATA = 1  # the profile of the decoded pixels, which for a lossy file may not be the original's
_TYPES = {"float32": 0, "uint8": 2, "uint16": 3}
_EFFORT = 0
_PREDICTOR = 27
_USUAL = {_EFFORT: 3}
# libjxl 0.13 fails when it predicts across a change of sign, and below this effort it always predicts.
_FOR_SIGNED_FLOATS = {_EFFORT: 4, _PREDICTOR: 0}


def _fields(kind: Any, names: str) -> list[tuple[str, Any]]:
    return [(name, kind) for name in names.split()]


class BasicInfo(ctypes.Structure):
    _fields_ = [
        *_fields(c_uint32, "have_container xsize ysize bits_per_sample exponent_bits_per_sample"),
        *_fields(c_float, "intensity_target min_nits"),
        ("relative_to_max_display", c_int32),
        ("linear_below", c_float),
        *_fields(c_uint32, "uses_original_profile have_preview have_animation orientation num_color_channels"),
        *_fields(c_uint32, "num_extra_channels alpha_bits alpha_exponent_bits alpha_premultiplied"),
        ("rest", c_uint8 * 132),
    ]


class ColorEncoding(ctypes.Structure):
    _fields_ = [
        *_fields(c_uint32, "color_space white_point"),
        ("white_point_xy", c_double * 2),
        ("primaries", c_uint32),
        ("primaries_xy", c_double * 2 * 3),
        ("transfer_function", c_uint32),
        ("gamma", c_double),
        ("rendering_intent", c_uint32),
    ]


class _JxlPixelFormat(ctypes.Structure):
    _fields_ = [*_fields(c_uint32, "num_channels data_type endianness"), ("align", c_size_t)]


def _candidates() -> Iterator[str]:
    """imagecodecs' own copy comes first. Its Windows wheel keeps that copy's functions to itself."""
    yield str(import_module("imagecodecs._jpegxl").__file__)
    yield from filter(None, map(find_library, ("jxl", "libjxl")))


def _is_suitable(library: ctypes.CDLL) -> bool:
    return hasattr(library, "JxlDecoderVersion") and library.JxlDecoderVersion() in _VERSIONS


@cache
def _library() -> Any:
    library = next(filter(_is_suitable, map(ctypes.CDLL, _candidates())), None)
    if library is None:
        raise ValueError(
            "JPEG XL needs libjxl 0.10 or later as a shared library, and none was found; on Windows, put jxl.dll on "
            "the PATH, as `conda install -c conda-forge libjxl` does"
        )
    for name in ("JxlDecoderCreate", "JxlEncoderCreate", "JxlEncoderFrameSettingsCreate"):
        getattr(library, name).restype = POINTER(c_uint8)
    library.JxlEncoderDistanceFromQuality.restype = c_float
    return library


def _call(name: str, *arguments: Any, expect: int = _SUCCESS) -> None:
    if getattr(_library(), name)(*arguments) != expect:
        raise ValueError("the JPEG XL data is truncated or corrupt" if "Decoder" in name else f"{name} failed")


@contextmanager
def _created(kind: str) -> Iterator[Any]:
    handle = getattr(_library(), f"Jxl{kind}Create")(None)
    if not handle:
        raise MemoryError
    try:
        yield handle
    finally:
        getattr(_library(), f"Jxl{kind}Destroy")(handle)


def _read_header(decoder: Any, data: bytes, events: int = 0) -> BasicInfo:
    info = BasicInfo()
    _call("JxlDecoderSetKeepOrientation", decoder, 1)
    _call("JxlDecoderSubscribeEvents", decoder, _BASIC_INFO | _COLOR_ENCODING | events)
    _call("JxlDecoderSetInput", decoder, data, c_size_t(len(data)))
    _call("JxlDecoderProcessInput", decoder, expect=_BASIC_INFO)
    _call("JxlDecoderGetBasicInfo", decoder, byref(info))
    _call("JxlDecoderProcessInput", decoder, expect=_COLOR_ENCODING)
    return info


def header(data: bytes) -> tuple[BasicInfo, ColorEncoding | bytes]:
    """The size as stored, and the colour of the original as code points or as a profile."""
    encoding = ColorEncoding()
    size = c_size_t()
    with _created("Decoder") as decoder:
        info = _read_header(decoder, data)
        if _library().JxlDecoderGetColorAsEncodedProfile(decoder, _TARGET_ORIGINAL, byref(encoding)) == _SUCCESS:
            _call("JxlDecoderGetColorAsEncodedProfile", decoder, _TARGET_DATA, byref(encoding))
            return info, encoding
        _call("JxlDecoderGetICCProfileSize", decoder, _TARGET_ORIGINAL, byref(size))
        profile = ctypes.create_string_buffer(size.value)
        _call("JxlDecoderGetColorAsICCProfile", decoder, _TARGET_ORIGINAL, profile, size)
        return info, profile.raw


def decode_to_floats(data: bytes, color: ColorEncoding) -> Pixels:
    """A lossy file's first frame in that space, with nothing clipped."""
    with _created("Decoder") as decoder:
        info = _read_header(decoder, data, _FULL_IMAGE)
        _call("JxlDecoderSetPreferredColorProfile", decoder, byref(color))
        _call("JxlDecoderProcessInput", decoder, expect=_NEED_IMAGE_OUT_BUFFER)
        pixels = np.empty((info.ysize, info.xsize, 4 if info.alpha_bits else 3), np.float32)
        layout = _JxlPixelFormat(pixels.shape[2], _TYPES["float32"], 0, 0)
        _call(
            "JxlDecoderSetImageOutBuffer", decoder, byref(layout), c_void_p(pixels.ctypes.data), c_size_t(pixels.nbytes)
        )
        _call("JxlDecoderProcessInput", decoder, expect=_FULL_IMAGE)
    return pixels


def encode(pixels: Pixels, bits: int, color: ColorEncoding | bytes, orientation: int, quality: int | None) -> bytes:
    """A bare codestream, or a container where its level needs one. Integers span their type's range."""
    library = _library()
    info = BasicInfo()
    (height, width, channels) = pixels.shape
    library.JxlEncoderInitBasicInfo(byref(info))
    info.xsize = width
    info.ysize = height
    info.orientation = orientation
    info.bits_per_sample = bits
    info.exponent_bits_per_sample = np.finfo(pixels.dtype).nexp if pixels.dtype.kind == "f" else 0
    # Without this, a lossy file with a profile decodes to another space than it was written in.
    info.uses_original_profile = quality is None or isinstance(color, bytes)
    if channels == 4:
        info.num_extra_channels = 1
        info.alpha_bits = bits
        info.alpha_exponent_bits = info.exponent_bits_per_sample
    with _created("Encoder") as encoder:
        _call("JxlEncoderSetBasicInfo", encoder, byref(info))
        if isinstance(color, bytes):
            _call("JxlEncoderSetICCProfile", encoder, color, c_size_t(len(color)))
        else:
            _call("JxlEncoderSetColorEncoding", encoder, byref(color))
        settings = library.JxlEncoderFrameSettingsCreate(encoder, None)
        signed = quality is None and pixels.dtype.kind == "f" and np.signbit(pixels).any()
        for option, value in (_FOR_SIGNED_FLOATS if signed else _USUAL).items():
            _call("JxlEncoderFrameSettingsSetOption", settings, option, ctypes.c_int64(value))
        if quality is None:
            _call("JxlEncoderSetFrameLossless", settings, 1)
        else:
            distance = max(library.JxlEncoderDistanceFromQuality(c_float(quality)), 0.05)
            _call("JxlEncoderSetFrameDistance", settings, c_float(distance))
        layout = _JxlPixelFormat(channels, _TYPES[pixels.dtype.name], 0, 0)
        _call("JxlEncoderAddImageFrame", settings, byref(layout), c_void_p(pixels.ctypes.data), c_size_t(pixels.nbytes))
        library.JxlEncoderCloseInput(encoder)
        buffer = ctypes.create_string_buffer(1 << 20)
        parts = []
        status = _NEED_MORE_OUTPUT
        while status == _NEED_MORE_OUTPUT:
            at = c_void_p(ctypes.addressof(buffer))
            free = c_size_t(len(buffer))
            status = library.JxlEncoderProcessOutput(encoder, byref(at), byref(free))
            parts.append(ctypes.string_at(buffer, len(buffer) - free.value))
    if status != _SUCCESS:
        raise ValueError("libjxl could not encode the image")
    return b"".join(parts)
