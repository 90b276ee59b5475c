"""Memory and time as a file, and a batch, grow. The peak is that of the largest process."""

import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import imagecodecs
import numpy as np
import tifffile

import gpucat
from benchmarks.timing import header, row
from gpucat.diagnostics.bench import picture

# A small parent of its own, as a child's peak starts from its parent's.
MEASURE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == "darwin" else 1024))
"""


def measure(name: str, files: int, *arguments: object) -> None:
    start = time.perf_counter()
    command = [sys.executable, "-m", "gpucat", *map(str, arguments)]
    peak = int(subprocess.run([sys.executable, "-c", MEASURE, *command], check=True, stdout=subprocess.PIPE).stdout)
    seconds = time.perf_counter() - start
    row(name, f"{seconds:.1f}", f"{seconds / files * 1000:,.2f}", f"{peak / 1e6:.0f}")


def convert(name: str, source: Path, files: int) -> None:
    output = source.with_name("out")
    measure(name, files, "convert", source, "-o", output, "--from", "A")
    shutil.rmtree(output)


def compare(folder: Path) -> None:
    """Pairs of 120 MP, which take 720 MB once both are decoded."""
    pixels = np.tile(picture(900 * 1200), (12, 10, 1))[:10_000]
    writers: dict[str, Callable[[Path], object]] = {
        "tiled.tif": lambda path: tifffile.imwrite(path, pixels, tile=(512, 512), photometric="rgb"),
        "striped.tif": lambda path: tifffile.imwrite(path, pixels, rowsperstrip=64, compression="zstd"),
        "a.jpg": lambda path: gpucat.io.write(path, pixels, quality=90),
        "a.png": lambda path: gpucat.io.write(path, pixels),
    }
    for name, write in writers.items():
        write(folder / name)
        measure(
            f"`compare`, two of {pixels[..., 0].size / 1e6:.0f} MP: {name}", 2, "compare", folder / name, folder / name
        )
        (folder / name).unlink()


if __name__ == "__main__":
    header("Input", "Seconds", "ms a file", "Peak MB")
    with tempfile.TemporaryDirectory() as temporary:
        huge = Path(temporary, "huge.tif")
        tile = picture(600 * 800)[:512, :512]
        tiles = (tile for _ in range(40 * 40))
        tifffile.imwrite(huge, tiles, shape=(20_000, 20_000, 3), dtype="u1", tile=(512, 512), photometric="rgb")
        convert("A 400 MP tiled TIFF", huge, 1)
        huge.unlink()
        compare(Path(temporary))
        small = imagecodecs.png_encode(picture(32 * 32))
        source = Path(temporary, "in")
        for first, count in ((0, 10_000), (10_000, 100_000)):
            for number in range(first, count):
                (source / f"{number // 1000}").mkdir(parents=True, exist_ok=True)
                (source / f"{number // 1000}/{number}.png").write_bytes(small)
            convert(f"{count:,} small PNGs", source, count)
