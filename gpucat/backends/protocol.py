"""What every backend does."""

from typing import Protocol

from gpucat.backends.plan import Pass, Side
from gpucat.backends.types import View
from gpucat.colorimetry.formulas import Formula


class BackendError(RuntimeError):
    """A backend is not available or has failed. The message says why, and what to do."""


class Backend(Protocol):
    """Arrays have one leading shape, at least one pixel, and channels last. They overlap exactly or not at all."""

    name: str

    def adapt(self, plan: Pass, source: View, target: View, threads: int, count: bool) -> int:
        """Fills `target`. With `count`, returns how many pixels were outside `plan.gamut`."""

    def compare(
        self, readers: tuple[Side, Side], formula: Formula, images: tuple[View, View], target: View, threads: int
    ) -> None:
        """Fills the one channel of `target` with differences, working in its precision."""
