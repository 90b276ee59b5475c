"""What every backend does."""

from typing import NamedTuple, Protocol, SupportsInt, TypeAlias

from gpucat.arrays.types import Planes, View
from gpucat.backends.plan import Pass, Side
from gpucat.colorimetry import records
from gpucat.colorimetry.formulas import Formula
from gpucat.colorimetry.matrices import Array


class DeviceWhites(NamedTuple):
    """Chromaticities of shape (N, 2) or (1, 2), at least one on a GPU, and how the kernel makes matrices of them."""

    source: View
    target: View
    gains: records.Gains


Lights: TypeAlias = Array | DeviceWhites  # one for each image. On the host they are matrices, of shape (N, 3, 3)


class Backend(Protocol):
    """Arrays have one leading shape, at least one pixel, and channels last. They overlap exactly or not at all.

    A target that has a fourth channel, where the source has none, is made opaque.
    """

    name: str

    def adapt(self, plan: Pass, source: View, target: View, threads: int, count: bool, /) -> SupportsInt:
        """Fills `target`. With `count`, returns how many pixels were outside `plan.gamut`.

        A GPU's count is waited for only when it is made an int.
        """

    def adapt_each(self, plan: Pass, source: View, target: View, threads: int, lights: Lights, /) -> None:
        """The first axis counts images."""

    def adapt_frame(self, plan: Pass, source: Planes, target: Planes, threads: int, /) -> None:
        """Either or both are Y′CbCr. kernels/cpu/video.h states the chroma filters."""

    def compare(
        self, readers: tuple[Side, Side], formula: Formula, images: tuple[View, View], target: View, threads: int
    ) -> None:
        """Fills the one channel of `target` with differences, working in its precision."""

    def compare_frames(
        self, readers: tuple[Side, Side], formula: Formula, frames: tuple[Planes, Planes], target: View, threads: int
    ) -> None:
        """Likewise, where either or both are Y′CbCr."""
