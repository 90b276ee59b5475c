"""Pictures that all differ, cut from the photographs in the folder that the command line names; or else made up."""

import sys
from functools import cache
from pathlib import Path

import numpy as np
import PIL.Image

from gpucat import io
from gpucat.arrays.types import Pixels
from gpucat.diagnostics.bench import picture


@cache
def _material(least_width: int) -> list[PIL.Image.Image]:
    """Reduced, where they are far larger than is needed."""
    paths = sorted(Path(sys.argv[1]).iterdir()) if len(sys.argv) > 1 else []
    given = [io.read(path).pixels[..., :3] for path in paths] or [picture(6_000_000, seed=seed) for seed in range(6)]
    images = [PIL.Image.fromarray(pixels) for pixels in given]
    return [image.reduce(max(image.width // (2 * least_width), 1)) for image in images]


def cut(number: int, size: tuple[int, int]) -> Pixels:
    """A view of its own for each number."""
    material = _material(500 if size[0] < 1000 else 4000)
    image = material[number % len(material)]
    random = np.random.default_rng(number)
    scale = min(image.width / size[0], image.height / size[1]) * random.uniform(0.7, 1)
    width, height = size[0] * scale, size[1] * scale
    left, top = random.uniform(0, (image.width - width, image.height - height))
    return np.array(image.resize(size, PIL.Image.Resampling.BICUBIC, (left, top, left + width, top + height)))
