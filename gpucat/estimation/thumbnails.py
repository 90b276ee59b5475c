"""The small picture that the learned estimator looks at."""

import math
from functools import lru_cache

import numpy as np

from gpucat import arrays
from gpucat.arrays.types import Planes, View
from gpucat.estimation.sampling import Encoding, picked, size_of, usable_light

SIDE = 32  # blocks
_FEWEST_SAMPLES = 4  # along a block's side
_MOST_SAMPLES = 8
_PIXELS_FOR_A_SAMPLE = 4  # along a side, in a picture that has enough


@lru_cache(maxsize=256)
def _spread(length: int) -> tuple[int, ...]:
    """Where a side of that length is sampled. Each block gets as many samples as the next."""
    if length % SIDE == 0 and length <= SIDE * _MOST_SAMPLES:  # as what `samples_of` gives, which is so taken whole
        return tuple(range(length))
    in_a_block = length / SIDE
    wanted = min(max(int(in_a_block / _PIXELS_FOR_A_SAMPLE), _FEWEST_SAMPLES), _MOST_SAMPLES)
    count = SIDE * min(wanted, math.ceil(in_a_block))
    return tuple(((2 * np.arange(count) + 1) * length // (2 * count)).tolist())


def _block_sums(planes: View) -> View:
    *leading, rows, columns = planes.shape
    down = planes.reshape(*leading, SIDE, rows // SIDE, columns).sum(axis=-2)
    step = columns // SIDE
    sums: View = sum((down[..., start::step] for start in range(1, step)), down[..., ::step])  # a short axis is slow
    return sums


def samples_of(images: Planes, encoding: Encoding) -> Planes:
    """All that a thumbnail is made of. They give the same thumbnail as the images."""
    rows, columns = map(_spread, size_of(images))
    return picked(images, encoding, rows, columns)


def thumbnails(images: Planes, encoding: Encoding) -> View:
    """Block means of usable light in the images' own primaries, of shape (3, images, 32, 32).

    A block is 0 unless most of it is usable. RGB images have the shape (images, H, W, C).
    """
    xp = arrays.namespace(images[0])
    light = usable_light(samples_of(images, encoding), encoding)
    usable = light[0] == light[0]
    counts = _block_sums(usable.astype(np.float32))
    half = np.float32(math.prod(light.shape[-2:]) / SIDE**2 / 2)
    xp.copyto(light, np.float32(0), where=~usable)
    sums = _block_sums(light)
    means: View = xp.where(counts > half, sums / counts, np.float32(0))
    return means
