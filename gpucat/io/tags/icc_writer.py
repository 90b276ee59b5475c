"""Describing a Space as an ICC v4 profile. The bytes depend on the space alone."""

import struct
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from gpucat.colorimetry import curves, spaces
from gpucat.colorimetry.curves import Curve
from gpucat.colorimetry.methods import bradford
from gpucat.colorimetry.spaces import Space
from gpucat.colorimetry.whites import D65, ICC_D50
from gpucat.io.tags import cicp
from gpucat.io.tags.icc import PARAMETERS_OF_FORM


def _fixed(values: ArrayLike) -> bytes:
    return bytes(np.rint(np.ravel(values) * 65536.0).astype(">i4").tobytes())


def _tag(kind: bytes, data: bytes) -> bytes:
    return kind + bytes(4) + data


def _text(text: str) -> bytes:
    data = text.encode("utf-16-be", "replace")
    return _tag(b"mluc", struct.pack(">II4sII", 1, 12, b"enUS", len(data), 28) + data)


def _curve(curve: Curve) -> bytes:
    if isinstance(curve, curves.Linear | curves.Parametric):
        c = curve if isinstance(curve, curves.Parametric) else curves.Parametric(1)
        values = [c.gamma, c.a, c.b, c.c, c.d, c.e, c.f]
        if c == curves.Parametric(c.gamma):
            form = 0
        elif c.e or c.f:
            form = 4
        else:
            form = 3
        return _tag(b"para", struct.pack(">HH", form, 0) + _fixed(values[: PARAMETERS_OF_FORM[form]]))
    # A table ends at 1. For PQ and HLG it serves readers that know no `cicp` tag, and clips at diffuse white.
    samples = np.array(curve.samples) if isinstance(curve, curves.Table) else curve.decode(np.linspace(0, 1, 1024))
    return _tag(b"curv", struct.pack(">I", len(samples)) + np.rint(samples.clip(0, 1) * 65535).astype(">u2").tobytes())


@lru_cache(maxsize=32)
def _generated(space: Space, name: str) -> bytes:
    exact = bradford(D65, ICC_D50) @ spaces.to_xyz(space)
    colorants = np.rint(exact * 65536) / 65536
    if space.white:  # after rounding, R = G = B must still be exactly D50
        white = np.rint(np.multiply(ICC_D50.xyz, 65536)) / 65536
        colorants[range(3), exact.argmax(axis=1)] += white - colorants.sum(axis=1)
    tags = {
        b"desc": _text(name),
        b"cprt": _text("No copyright"),
        b"wtpt": _tag(b"XYZ ", _fixed(ICC_D50.xyz)),
        b"chad": _tag(b"sf32", _fixed(bradford(space.white or D65, ICC_D50))),
    }
    for channel, letter in enumerate((b"r", b"g", b"b")):
        tags[letter + b"XYZ"] = _tag(b"XYZ ", _fixed(colorants[:, channel]))
        tags[letter + b"TRC"] = _curve(spaces.curves_of(space)[channel])
    code = cicp.codes(space)
    if code and code[1] in cicp.HDR:
        tags[b"cicp"] = _tag(b"cicp", bytes([*code, 0, 1]))

    start = 132 + 12 * len(tags)
    table = b""
    body = b""
    offsets: dict[bytes, int] = {}
    for signature, data in tags.items():
        if data not in offsets:
            offsets[data] = start + len(body)
            body += data + bytes(-len(data) % 4)
        table += struct.pack(">4sII", signature, offsets[data], len(data))
    head = struct.pack(">I4xI12s6H4s28x", start + len(body), 0x04400000, b"mntrRGB XYZ ", 2026, 1, 1, 0, 0, 0, b"acsp")
    return (head + _fixed(ICC_D50.xyz)).ljust(128, b"\0") + struct.pack(">I", len(tags)) + table + body


_TITLES = {"srgb": "sRGB", "display-p3": "Display P3", "adobe-rgb": "Adobe RGB compatible", "prophoto": "ProPhoto RGB"}


def profile_of(space: Space) -> bytes:
    """The profile that the space came from, byte for byte, or else a new one."""
    return spaces.embedded_profile(space) or _generated(space, _TITLES.get(space.name, space.name))
