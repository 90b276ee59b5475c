"""Folders of files, whole process, on all cores: gpucat beside libvips and the loops that a user would write.

Usage: python -m benchmarks.files [FOLDER]. The pictures are cut from those in FOLDER; without it they are made up.
"""

import compileall
import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import PIL.Image
import PIL.ImageOps

import gpucat.cli
from benchmarks.peers import MATRIX
from benchmarks.photographs import cut
from benchmarks.timing import header, race, row
from gpucat import io
from gpucat.diagnostics.bench import picture

# Each peer is a whole program that takes an input folder and an output folder, with one file at a time on each core.
FRAME = """
import os, sys
from concurrent.futures import {pool}
from pathlib import Path
{program}
sources = sorted(Path(sys.argv[1]).iterdir())
with {pool}(len(os.sched_getaffinity(0))) as pool:
    list(pool.map(work, sources, [Path(sys.argv[2], path.name) for path in sources], chunksize=32))
"""
LIBVIPS = f"""
import pyvips
pyvips.concurrency_set(1)
pyvips.cache_set_max(0)
def work(source, target):
    image = pyvips.Image.new_from_file(source, access="sequential")
    image = image.sRGB2scRGB().recomb({MATRIX.tolist()}).scRGB2sRGB()
    image.write_to_file(target, **({{"Q": 90, "subsample_mode": "on"}} if target.suffix == ".jpg" else {{}}))
"""
# Its curves are tables, into and out of 16-bit linear light.
OPENCV = f"""
import cv2, numpy as np
cv2.setNumThreads(1)
x, y = np.arange(256) / 255, np.arange(65536) / 65535
decode = np.rint(65535 * np.where(x > 0.04045, ((x + 0.055) / 1.055) ** 2.4, x / 12.92)).astype(np.uint16)
encode = np.rint(255 * np.where(y > 0.0031308, 1.055 * y ** (1 / 2.4) - 0.055, 12.92 * y)).astype(np.uint8)
matrix = np.float32({MATRIX[::-1, ::-1].tolist()})
def work(source, target):
    linear = cv2.transform(cv2.LUT(cv2.imread(str(source)), decode), matrix)
    cv2.imwrite(str(target), cv2.LUT(linear, encode), [cv2.IMWRITE_JPEG_QUALITY, 90])
"""
CODEC_ALONE = """
import simplejpeg
def work(source, target):
    target.write_bytes(simplejpeg.encode_jpeg(simplejpeg.decode_jpeg(source.read_bytes()), 90, "RGB", "420"))
"""
PEERS = {
    "libvips": FRAME.format(program=LIBVIPS, pool="ThreadPoolExecutor"),
    "an OpenCV loop": FRAME.format(program=OPENCV, pool="ProcessPoolExecutor"),
    "decode and encode alone": FRAME.format(program=CODEC_ALONE, pool="ProcessPoolExecutor").replace("=32", "=1"),
}


class Case(NamedTuple):
    files: int
    suffix: str
    size: tuple[int, int]
    peers: tuple[str, ...]
    whites: tuple[str, ...] = ("A",)
    varied: bool = False  # each file has its own size and EXIF


CASES = (
    Case(24, "jpg", (4000, 3000), ("libvips", "decode and encode alone")),
    Case(1500, "jpg", (500, 375), ("an OpenCV loop", "libvips"), ("A", "auto")),
    Case(1500, "jpg", (500, 375), ("an OpenCV loop",), varied=True),
    Case(12, "png", (4000, 3000), ("libvips",)),
)


def run(*arguments: object) -> None:
    subprocess.run([str(argument) for argument in arguments], check=True, stdout=subprocess.DEVNULL)


def make_inputs(folder: Path, case: Case) -> None:
    random = np.random.default_rng(0)
    for number in range(case.files):
        size, exif = case.size, PIL.Image.Exif()
        if case.varied:
            size = int(size[0] * random.uniform(0.8, 1.2)), int(size[1] * random.uniform(0.8, 1.2))
            exif.update(
                {0x010F: "Maker", 0x0110: f"Model {number % 40}", 0x0112: 1, 0x011A: 72.0, 0x011B: 72.0, 0x0128: 2}
            )
            details = {0x9003: f"2020:01:01 00:{number // 60:02}:{number % 60:02}", 0x829A: 1 / (number + 1), 0xA001: 1}
            exif.get_ifd(0x8769).update(details | {0x829D: 2.8, 0x8827: 100 + number, 0xA002: size[0], 0xA003: size[1]})
        PIL.Image.fromarray(cut(number, size)).save(
            folder / f"{number:04}.{case.suffix}", quality=90, exif=exif if case.varied else b""
        )


def folder_of(case: Case, scratch: Path, command: str) -> None:
    source = Path(tempfile.mkdtemp(dir=scratch))
    make_inputs(source, case)
    programs = {f"gpucat --from {white}": [command, "convert", "--from", white, source, "-o"] for white in case.whites}
    programs |= {name: [sys.executable, "-c", PEERS[name], source] for name in case.peers}
    written: dict[str, Path] = {}

    def into_new_folder(name: str) -> None:
        written[name] = Path(tempfile.mkdtemp(dir=scratch))
        run(*programs[name], written[name])

    seconds = race({name: partial(into_new_folder, name) for name in programs}, between=os.sync)
    title = f"{case.files:,} {case.suffix.upper()} of {case.size[0]}×{case.size[1]}"
    if case.varied:
        title += ", each with its own size and EXIF"
    for name, value in seconds.items():
        size = sum(path.stat().st_size for path in written[name].glob(f"*.{case.suffix}")) / 1e6
        row(title, name, f"{value:.2f}", f"{value / next(iter(seconds.values())):.2f}×", f"{size:.1f}")
        title = ""


def start_up(scratch: Path, command: str) -> None:
    header("Command", "Seconds", "Against importing NumPy")
    io.write(scratch / "small.jpg", picture(300_000))
    convert = ["convert", scratch / "small.jpg", "-o", scratch / "small", "--from", "A", "--overwrite"]
    rivals = {
        'python -c "import numpy"': partial(run, sys.executable, "-c", "import numpy"),
        "gpucat --help": partial(run, command, "--help"),
        "gpucat convert, one small JPEG": partial(run, command, *convert),
    }
    seconds = race(rivals, 15)
    for name, value in seconds.items():
        row(f"`{name}`", f"{value:.2f}", f"{value / next(iter(seconds.values())):.1f}×")


if __name__ == "__main__":
    for package in (gpucat, gpucat.cli):  # as an install does; an editable one may have no bytecode yet
        compileall.compile_dir(package.__path__[0], quiet=1)
    gpucat_command = str(Path(sys.executable).with_name("gpucat"))
    header("Files", "By", "Seconds", "Time against gpucat", "MB written", left=2)
    for each in CASES:
        with tempfile.TemporaryDirectory() as temporary:
            folder_of(each, Path(temporary), gpucat_command)
    with tempfile.TemporaryDirectory() as temporary:
        start_up(Path(temporary), gpucat_command)
