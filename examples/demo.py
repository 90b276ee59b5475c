"""Renders a ColorChecker from its spectra under illuminant A, and converts it to D65 with the command line."""

import subprocess
import sys
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

import gpucat
from gpucat.colorimetry import spectra

PATCH = 44
GAP = 6
SPACE = "prophoto"  # under A, yellows lie outside sRGB


def chart(light: str) -> np.typing.NDArray[np.uint16]:
    xyz, white = spectra.tristimulus(spectra.color_checker(), spectra.illuminant(light))
    scene = np.tile(0.02 * white, (4 * (PATCH + GAP) + GAP, 6 * (PATCH + GAP) + GAP, 1))
    for (row, column), color in zip(np.ndindex(4, 6), xyz, strict=True):
        scene[GAP + row * (PATCH + GAP) :, GAP + column * (PATCH + GAP) :][:PATCH, :PATCH] = color
    return np.asarray(gpucat.adapt(scene, "D65", space="xyz", output_space=SPACE, exposure=-0.8, dtype=np.uint16))


folder = Path(sys.argv[1] if len(sys.argv) > 1 else "demo")
before = folder / "input/chart.png"
after = folder / "output/chart.png"
picture = folder / "before-and-after.png"
gpucat.io.write(before, chart("A"), space=SPACE)
arguments = ["convert", str(before.parent), "-o", str(after.parent), "--from", "A", "--to", "D65", "--overwrite"]
print("gpucat", *arguments, flush=True)
subprocess.run([sys.executable, "-m", "gpucat", *arguments], check=True)

panels = {"Under illuminant A": chart("A"), "Converted to D65": gpucat.io.read(after).pixels, "Under D65": chart("D65")}
height, width, _ = panels["Under D65"].shape
sheet = Image.new("RGB", (3 * width + 48, height + 48), "white")
for number, (title, pixels) in enumerate(panels.items()):
    left = 12 + number * (width + 12)
    shown = gpucat.adapt(pixels, "D65", space=SPACE, output_space="srgb", dtype=np.uint8)
    sheet.paste(Image.fromarray(shown), (left, 36))
    ImageDraw.Draw(sheet).text((left, 10), title, "black", ImageFont.load_default(16))
sheet.save(picture)
print(f"Look at {picture}")
