"""Folders of files, whole process, on all cores: gpucat, libvips, and decoding and encoding alone.

Usage: python -m benchmarks.files [FOLDER]. FOLDER's pictures are the material; without it they are made up.
"""

import compileall
import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import PIL.Image

import gpucat.cli
from benchmarks.peers import MATRIX
from benchmarks.timing import header, race, row
from gpucat import io
from gpucat.diagnostics.bench import picture

COPIES = {"jpg": 6, "png": 3}
# Each is a whole program that takes an input folder and an output folder, with one file at a time on each core.
FRAME = """
import os, sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
{}
with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
    list(pool.map(lambda path: work(path, Path(sys.argv[2], path.name)), sorted(Path(sys.argv[1]).iterdir())))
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
CODEC_ALONE = """
import simplejpeg
def work(source, target):
    target.write_bytes(simplejpeg.encode_jpeg(simplejpeg.decode_jpeg(source.read_bytes()), 90, "RGB", "420"))
"""


def run(*arguments: object) -> None:
    subprocess.run([str(argument) for argument in arguments], check=True, stdout=subprocess.DEVNULL)


def make_inputs(folder: Path, suffix: str) -> float:
    """Returns the megapixels."""
    given = sorted(Path(sys.argv[1]).iterdir()) if len(sys.argv) > 1 else []
    total = 0
    for number, pixels in enumerate(
        (io.read(path).pixels for path in given) if given else (picture(10**7, seed=n) for n in range(6))
    ):
        PIL.Image.fromarray(pixels[..., :3]).save(folder / f"0-{number}.{suffix}", quality=90)
        for copy in range(1, COPIES[suffix]):
            shutil.copy(folder / f"0-{number}.{suffix}", folder / f"{copy}-{number}.{suffix}")
        total += pixels.shape[0] * pixels.shape[1] * COPIES[suffix]
    return total / 1e6


def folders(scratch: Path, command: str) -> None:
    header("Files", "By", "Mpx/s", "Time against gpucat", "MB written", left=2)
    for suffix in COPIES:
        programs = {"libvips": LIBVIPS} | ({"decode and encode alone": CODEC_ALONE} if suffix == "jpg" else {})
        source, *targets = (scratch / f"{name}-{suffix}" for name in ("in", "gpucat", *programs))
        for folder in (source, *targets):
            folder.mkdir()
        megapixels = make_inputs(source, suffix)
        rivals = {"gpucat": partial(run, command, "convert", source, "-o", targets[0], "--from", "A", "--overwrite")}
        for (name, program), target in zip(programs.items(), targets[1:], strict=True):
            rivals[name] = partial(run, sys.executable, "-c", FRAME.format(program), source, target)
        seconds = race(rivals)
        title = f"{len(list(source.iterdir()))} {suffix.upper()}, {megapixels:.0f} Mpx"
        for name, target in zip(seconds, targets, strict=True):
            size = sum(path.stat().st_size for path in target.glob(f"*.{suffix}")) / 1e6
            row(
                title,
                name,
                f"{megapixels / seconds[name]:.1f}",
                f"{seconds[name] / seconds['gpucat']:.2f}×",
                f"{size:.1f}",
            )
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
    with tempfile.TemporaryDirectory() as temporary:
        for part in (folders, start_up):
            part(Path(temporary), str(Path(sys.executable).with_name("gpucat")))
