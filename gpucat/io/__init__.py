"""Images with their colour spaces, measurement files, and transforms for other programs."""

from gpucat.colorimetry.spectra import Spectra
from gpucat.io.colors import Correspondence, read_correspondences
from gpucat.io.exports import export
from gpucat.io.image import Image, read, write
from gpucat.io.spectra import read_spectra

__all__ = ["Correspondence", "Image", "Spectra", "export", "read", "read_correspondences", "read_spectra", "write"]
