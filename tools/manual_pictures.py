"""Draws the pictures in docs/pictures/, by gpucat's own commands.

The photographs are CC0, and scikit-image ships them: "Chelsea" by Stefan van der Walt, and a cup of coffee by Rachel
Michetti. The rest is rendered. The chart of speed is read from the tables in docs/performance.md.
"""

import re
import subprocess
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage
from skimage import data

import gpucat
from gpucat.arrays.types import Pixels
from gpucat.colorimetry import spectra

DOCS = Path(__file__).resolve().parents[1] / "docs"
GAP = 8
TITLE = 26


def run(line: str) -> None:
    subprocess.run([sys.executable, "-m", "gpucat", *line.split(), "--quiet"], check=True)


def with_cast(pixels: Pixels, white: str) -> Pixels:
    return gpucat.adapt(pixels, "D65", white, tone_curve="camera")


def rendered(surfaces: Pixels, light: str) -> Pixels:
    """The ColorChecker's patches by their numbers, on a gently shaded ground."""
    xyz = spectra.tristimulus(spectra.color_checker(), spectra.illuminant(light))[0][surfaces]
    shading = np.linspace(0.5, 0.6, surfaces.shape[1])[:, None]
    return gpucat.adapt(xyz * shading, "D65", space="xyz", output_space="srgb", dtype=np.uint8)


def panels(name: str, rows: list[dict[str, str]], cell: tuple[int, int] = (300, 200)) -> None:
    """Each row maps titles to files."""
    sheet = Image.new("RGB", (len(rows[0]) * (cell[0] + GAP) - GAP, len(rows) * (cell[1] + TITLE)), "white")
    for row, files in enumerate(rows):
        for column, (title, path) in enumerate(files.items()):
            left, top = column * (cell[0] + GAP), row * (cell[1] + TITLE)
            sheet.paste(Image.open(path).resize(cell), (left, top + TITLE))
            ImageDraw.Draw(sheet).text((left, top + 5), title.strip(), "black", ImageFont.load_default(15))
    sheet.save(DOCS / "pictures" / name, quality=88)


def keep(path: str, name: str, width: int) -> None:
    picture = Image.open(path).convert("RGB")
    picture.thumbnail((width, 4 * width))
    picture.save(DOCS / "pictures" / name, quality=88)


def auto_and_heat_map() -> None:
    gpucat.io.write("true.png", data.chelsea())
    gpucat.io.write("cast.png", with_cast(data.chelsea(), "3400K"))
    run("convert cast.png -o auto.png --from auto")
    run("convert cast.png -o named.png --from 3400K --tone-curve camera")
    panels("auto.jpg", [{"With a cast": "cast.png", "--from auto": "auto.png", "--from 3400K": "named.png"}])
    run("compare true.png auto.png --map map.png")
    keep("map.png", "heat-map.jpg", 600)


def highlights() -> None:
    gpucat.io.write("blown.png", gpucat.adapt(data.coffee(), "D65", "4000K", exposure=1))
    for mode in ("clip", "neutral"):
        run(f"convert blown.png -o {mode}.png --from 4000K --highlights {mode}")
    files = {"Overexposed, with a cast": "blown.png"} | {f"--highlights {m}": f"{m}.png" for m in ("clip", "neutral")}
    panels("highlights.jpg", [files])


def shoot_and_contact_sheet() -> None:
    """Coloured things on a grey table, which leave less and less of it to see."""
    random = np.random.default_rng(3)
    palettes = (range(24), (0, 1, 6, 8, 11, 15), (2, 4, 5, 7, 12, 17), (3, 10, 13, 5, 19), range(18))
    for number, palette in enumerate(palettes):
        surfaces = np.full((120, 180), 20)
        y, x = np.ogrid[:120, :180]
        for _ in range(60 if 0 < number < 4 else 14):
            surfaces[np.hypot(x - random.integers(180), y - random.integers(120)) < random.integers(10, 26)] = (
                random.choice(palette)
            )
        gpucat.io.write(f"shoot/{number}.png", with_cast(rendered(surfaces, "D65"), "4200K"))
    run("convert shoot -o each --from auto")
    run("convert shoot -o all --together")
    rows = {"shoot": "One light", "each": "--from auto", "all": "--together"}
    titled = [{title * (not n) + " " * n: f"{folder}/{n}.png" for n in range(5)} for folder, title in rows.items()]
    panels("together.jpg", titled, (180, 120))
    gpucat.io.write("mixed/cat.png", with_cast(data.chelsea(), "3400K"))
    gpucat.io.write("mixed/coffee.png", with_cast(data.coffee(), "14000K"))
    run("preview mixed --from auto -o sheet.png")
    keep("sheet.png", "contact-sheet.jpg", 760)


def chart() -> None:
    surfaces = np.full((440, 640), 21)
    surfaces[88:352, 128:512] = 23
    for number in range(24):
        surfaces[105 + number // 6 * 60 :, 145 + number % 6 * 60 :][:50, :50] = number
    picture = rendered(surfaces, "FL11")
    picture[88:352, 128:512][surfaces[88:352, 128:512] == 23] //= 2
    picture[285:335, 445:495] *= 2
    gpucat.io.write("chart.png", ndimage.rotate(picture, 12, reshape=False, order=1, mode="nearest"))
    run("fit chart chart.png --plot found.png")
    run("convert chart.png -o matched.png --chart chart.png")
    files = {"Under a fluorescent lamp": "chart.png", "The patches that were found": "found.png"}
    panels("chart.jpg", [files | {"--chart": "matched.png"}], (300, 206))


def speed() -> None:
    table = (DOCS / "performance.md").read_text().partition("| uint8 sRGB |")[2].partition("| uint16")[0]
    rows = [[cell.strip(" *") for cell in line.split("|")] for line in re.sub(r"(?m)^\| \|", "", table).splitlines()]
    speeds = {name: float(value) for name, value, *_ in rows if not name.startswith(("on ", "with"))}
    figure = Figure((6.4, 2.2), layout="constrained")
    axes = figure.subplots()
    axes.bar_label(axes.barh(list(speeds), list(speeds.values()), color=["#1f6fb2"] + ["#999"] * 9), padding=3)
    axes.set(xlabel="Megapixels a second: 8-bit sRGB, one core", xmargin=0.1)
    axes.invert_yaxis()
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(DOCS / "pictures/speed.png")


if __name__ == "__main__":
    (DOCS / "pictures").mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        for draw in (auto_and_heat_map, highlights, shoot_and_contact_sheet, chart, speed):
            draw()
