"""Seeded pixels and files for tests."""

import imagecodecs
import numpy as np

from gpucat.diagnostics.bench import picture


def noise(shape, dtype=np.uint8, seed=0):
    values = np.random.default_rng(seed).random(shape)
    return values.astype(dtype) if np.dtype(dtype).kind == "f" else (values * (np.iinfo(dtype).max + 1)).astype(dtype)


def smooth(dtype=np.uint8, pixels=48 * 64, seed=0):
    return picture(pixels, dtype, seed)


def write_png(path, pixels=None):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(imagecodecs.png_encode(noise((6, 8, 3)) if pixels is None else pixels))
    return path


def folder_of(folder, count, pixels=48):
    for number in range(count):
        write_png(folder / f"{number % 3}" / f"{number:04}.png", smooth(pixels=pixels, seed=number))
    return folder


def contents(folder):
    """Every file but the journal, by relative path."""
    files = (path for path in folder.rglob("*") if path.is_file() and "journal" not in path.name)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def gap(a, b):
    return np.abs(np.asarray(a, np.float64) - np.asarray(b, np.float64)).max()
