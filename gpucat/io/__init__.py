"""Images with their colour spaces, measurement files, and transforms for other programs."""

from typing import TYPE_CHECKING

from gpucat.system.lazy import loader

if TYPE_CHECKING:
    from gpucat.colorimetry.spectra import Spectra
    from gpucat.io.exports import export
    from gpucat.io.image import Image, read, write
    from gpucat.io.measurements.colors import Correspondence, read_correspondences
    from gpucat.io.measurements.spectra import read_spectra

__all__ = ["Correspondence", "Image", "Spectra", "export", "read", "read_correspondences", "read_spectra", "write"]
_MODULES = {
    "Correspondence": "io.measurements.colors",
    "Image": "io.image",
    "Spectra": "colorimetry.spectra",
    "export": "io.exports",
    "read": "io.image",
    "read_correspondences": "io.measurements.colors",
    "read_spectra": "io.measurements.spectra",
    "write": "io.image",
}
if not TYPE_CHECKING:
    __getattr__ = loader(__name__, _MODULES)


def __dir__() -> list[str]:
    return __all__
