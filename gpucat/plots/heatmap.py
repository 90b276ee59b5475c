"""Drawing colour differences as a picture with a labelled scale."""

from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from gpucat.adapting import adapt
from gpucat.arrays.types import Pixels
from gpucat.colorimetry import cielab
from gpucat.colorimetry.whites import D65
from gpucat.plots import drawing

_LEFT_OUT = (128, 128, 128)
_NARROWEST = 360


def ramp() -> Pixels:
    """256 colours from black through purple and orange to pale yellow, in equal steps of CIELAB lightness."""
    t = np.linspace(0, 1, 256)
    chroma = 4 + 52 * np.sin(np.pi * t**0.85 * 0.88)
    hue = np.radians(295 + 165 * t**1.5)
    lab = np.array([2 + 94 * t, chroma * np.cos(hue), chroma * np.sin(hue)])
    return np.asarray(adapt(cielab.from_lab(lab).T * D65.xyz, D65, space="xyz", output_space="srgb", dtype=np.uint8))


def round_scale(value: float) -> float:
    """The least of 1, 2, 5, 10, 20, ... that covers `value`."""
    return next((step * 10.0**power for power in range(30) for step in (1, 2, 5) if step * 10.0**power >= value), 1.0)


def _unit(width: int) -> int:
    """The legend is five of these high."""
    return max(width // 60, 12)


def is_heat_map(path: Path) -> bool:
    """By the colours of its scale."""
    if (pixels := drawing.earlier_pixels(path)) is None:
        return False
    height, width = pixels.shape[:2]
    unit = _unit(width)
    if width < _NARROWEST or height <= 5 * unit:
        return False
    columns = np.linspace(2 * unit, width - 2 * unit - 1, len(ramp())).round().astype(int)
    return bool(np.abs(pixels[height - 5 * unit // 2, columns] - ramp().astype(int)).mean() < 4)


def draw(differences: Pixels, top: float, title: str) -> Pixels:
    """The map, pixel for pixel, above its scale from 0 to `top`. Pixels with no value are grey."""
    height, width = differences.shape
    colors = ramp()
    total_width = max(width, _NARROWEST)
    unit = _unit(total_width)
    legend = Image.new("RGB", (total_width, 5 * unit), "white")
    left = 2 * unit
    right = total_width - 2 * unit
    legend.paste(Image.fromarray(colors[None]).resize((right - left, unit)), (left, 2 * unit))
    pen = ImageDraw.Draw(legend)
    font = ImageFont.load_default(unit)
    pen.text((left, unit), title, "black", font, "lm")
    for share in np.linspace(0, 1, 6).tolist():
        x = left + share * (right - left - 1)
        pen.line((x, 3 * unit, x, 3.3 * unit), "black", max(unit // 12, 1))
        label = f"{top:g}+" if share == 1 else f"{share * top:g}"
        pen.text((x, 4 * unit), label, "black", font, "mm")

    picture = np.full((height + legend.height, total_width, 3), 255, np.uint8)
    picture[:height, :width] = colors[np.fmin(differences * (255 / top) + 0.5, 255).astype(np.uint8)]
    picture[:height, :width][~np.isfinite(differences)] = _LEFT_OUT
    picture[height:] = legend
    return picture
