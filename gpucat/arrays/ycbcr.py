"""The table of Y′CbCr layouts, and the numbers that turn their codes into R′G′B′ (ITU-T H.273, section 8.3)."""

from typing import Literal, NamedTuple

import numpy as np

from gpucat.arrays.types import DType
from gpucat.colorimetry import records
from gpucat.colorimetry.matrices import Array, inverse, triple
from gpucat.colorimetry.names import Names


class Sampling(NamedTuple):
    """Where a frame's samples lie."""

    arrangement: Literal["planes", "pairs", "packed"]  # "pairs" has one plane of luma, and one of Cb and Cr in turn
    across: int  # pixels for each chroma sample
    down: int
    cr_first: bool = False
    luma_first: bool = True  # in a packed frame
    bits: int | None = None  # if the name says
    high_bits: bool = False  # the code fills the top of its word


_PLANAR = {"420": Sampling("planes", 2, 2), "422": Sampling("planes", 2, 1), "444": Sampling("planes", 1, 1)}
SAMPLINGS = {
    "nv12": Sampling("pairs", 2, 2),
    "nv21": Sampling("pairs", 2, 2, cr_first=True),
    "p010": Sampling("pairs", 2, 2, bits=10, high_bits=True),
    "p016": Sampling("pairs", 2, 2, bits=16),
    "yv12": Sampling("planes", 2, 2, cr_first=True),
    "yuyv": Sampling("packed", 2, 1),
    "uyvy": Sampling("packed", 2, 1, luma_first=False),
    **{f"i{name}": sampling for name, sampling in _PLANAR.items()},
}
FFMPEG_NAMES = {
    "p010le": SAMPLINGS["p010"],
    "p016le": SAMPLINGS["p016"],
    "yuyv422": SAMPLINGS["yuyv"],
    "uyvy422": SAMPLINGS["uyvy"],
    **{f"yuv{name}p": sampling for name, sampling in _PLANAR.items()},
    **{
        f"yuv{name}p{bits}{ending}": sampling._replace(bits=bits)
        for name, sampling in _PLANAR.items()
        for bits in (9, 10, 12, 14, 16)
        for ending in ("", "le")
    },
}
# The shares of red and of blue in luma.
MATRICES = Names("matrix", {"bt601": (0.299, 0.114), "bt709": (0.2126, 0.0722), "bt2020": (0.2627, 0.0593)})
# Whether chroma lies on a cell's first column, and on its first row. If not, it lies in the middle.
SITINGS = Names(
    "siting", {"left": (True, False), "center": (False, False), "topleft": (True, True)}, {"centre": "center"}
)


class Axis(NamedTuple):
    """How chroma is sampled along rows, or down columns."""

    step: int  # pixels for each sample
    cosited: bool  # a sample lies on the first of its pixels; it always does if it has only one


class Coding(NamedTuple):
    """What a backend needs to read or write a frame."""

    affine: records.Affine  # a reader's takes codes to R′G′B′, and a writer's takes them back
    across: Axis
    down: Axis
    top: int  # the largest code
    quantum: int  # what a code of 1 is stored as


class Video(NamedTuple):
    """A row of the table, with what a `Layout` adds to it."""

    sampling: Sampling
    matrix: str
    full_range: bool
    siting: str
    bits: int | None

    @property
    def usual_dtype(self) -> DType:
        return np.dtype(np.uint16 if (self.bits or 8) > 8 else np.uint8)

    def bits_in(self, dtype: DType) -> int:
        bits = self.bits or 8 * dtype.itemsize
        if dtype.kind != "u" or (bits > 8) != (dtype.itemsize == 2):
            raise TypeError(f"Y′CbCr samples are uint8 at 8 bits and uint16 above, not {dtype} at {bits}")
        return bits

    def _to_codes(self, bits: int) -> tuple[Array, Array]:
        red, blue = MATRICES[self.matrix]
        luma = np.array([red, 1 - red - blue, blue])
        rows = np.array([luma, ([0, 0, 1] - luma) / (2 - 2 * blue), ([1, 0, 0] - luma) / (2 - 2 * red)])
        if self.full_range:
            return (2**bits - 1) * rows, np.array([0, 1, 1]) * 2.0 ** (bits - 1)
        unit = 2.0 ** (bits - 8)
        return unit * np.array([[219], [224], [224]]) * rows, unit * np.array([16, 128, 128])

    def coding(self, dtype: DType, reading: bool) -> Coding:
        bits = self.bits_in(dtype)
        quantum = 1 << (16 - bits) if self.sampling.high_bits else 1
        matrix, offset = self._to_codes(bits)
        if reading:
            offset = -inverse(matrix) @ offset
            matrix = inverse(matrix) / quantum
        steps = self.sampling.across, self.sampling.down
        across, down = (
            Axis(step, cosited or step == 1) for step, cosited in zip(steps, SITINGS[self.siting], strict=True)
        )
        return Coding(
            records.Affine(tuple(matrix.ravel().tolist()), triple(offset)), across, down, 2**bits - 1, quantum
        )
