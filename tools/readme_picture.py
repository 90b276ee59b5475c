"""Draws docs/before-and-after.png from "Chelsea", a CC0 photograph by Stefan van der Walt that scikit-image ships.

The photograph is given the cast of a wrong camera setting and saved as a JPEG, which `convert` then corrects.
"""

import tempfile
from pathlib import Path

from PIL import Image, ImageDraw, ImageFont
from skimage import data

import gpucat

CAST = "3400K"
CELL = (300, 200)
GAP = 8
TITLE = 26

with tempfile.TemporaryDirectory() as folder:
    cast = Path(folder, "cast.jpg")
    gpucat.io.write(cast, gpucat.adapt(data.chelsea(), "D65", CAST, tone_curve="camera"))
    panels = {"With a cast": gpucat.io.read(cast).pixels}
    for white in ("auto", CAST):
        gpucat.convert(cast, Path(folder, f"{white}.png"), white, tone_curve="camera")
        panels[f"--from {white}"] = gpucat.io.read(Path(folder, f"{white}.png")).pixels

sheet = Image.new("RGB", (len(panels) * (CELL[0] + GAP) - GAP, CELL[1] + TITLE), "white")
for place, (title, pixels) in enumerate(panels.items()):
    left = place * (CELL[0] + GAP)
    sheet.paste(Image.fromarray(pixels).resize(CELL), (left, TITLE))
    ImageDraw.Draw(sheet).text((left, 3), title, "black", ImageFont.load_default(16))
sheet.save(Path(__file__).parents[1] / "docs/before-and-after.png", optimize=True)
