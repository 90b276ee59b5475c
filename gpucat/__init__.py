"""Fast, exact chromatic adaptation, on GPUs and CPUs.

The public interface is what `__all__` lists here, in `gpucat.fit` and in `gpucat.io`. Every other module,
and every name with a leading underscore, is private.
"""

from pkgutil import extend_path
from typing import TYPE_CHECKING

from gpucat.system.lazy import loader

if TYPE_CHECKING:
    from gpucat import fit, io
    from gpucat.adapting import adapt, adapt_each
    from gpucat.augmentation import RandomLight
    from gpucat.batch.compare.comparison import compare
    from gpucat.batch.convert.conversion import convert
    from gpucat.colorimetry.resolve import parse_white
    from gpucat.colorimetry.spaces import Space
    from gpucat.colorimetry.temperature import temperatures_to_xy
    from gpucat.colorimetry.whites import White
    from gpucat.correction.images import correct
    from gpucat.difference import delta_e
    from gpucat.estimation import estimate_white, estimate_whites
    from gpucat.estimation.tracking import WhiteTracker
    from gpucat.layout import Layout
    from gpucat.system.errors import BackendError
    from gpucat.transform import Transform

# In a source folder, cli/ and kernels/ lie beside this package; an installed copy then supplies them.
__path__ = extend_path(__path__, __name__)
__version__ = "0.3.0"
__all__ = [
    "BackendError",
    "Layout",
    "RandomLight",
    "Space",
    "Transform",
    "White",
    "WhiteTracker",
    "adapt",
    "adapt_each",
    "compare",
    "convert",
    "correct",
    "delta_e",
    "estimate_white",
    "estimate_whites",
    "fit",
    "io",
    "parse_white",
    "temperatures_to_xy",
]

_MODULES = {
    "BackendError": "system.errors",
    "Layout": "layout",
    "RandomLight": "augmentation",
    "Space": "colorimetry.spaces",
    "Transform": "transform",
    "White": "colorimetry.whites",
    "WhiteTracker": "estimation.tracking",
    "adapt": "adapting",
    "adapt_each": "adapting",
    "compare": "batch.compare.comparison",
    "convert": "batch.convert.conversion",
    "correct": "correction.images",
    "delta_e": "difference",
    "estimate_white": "estimation",
    "estimate_whites": "estimation",
    "fit": "fit",
    "io": "io",
    "parse_white": "colorimetry.resolve",
    "temperatures_to_xy": "colorimetry.temperature",
}
if not TYPE_CHECKING:  # a type checker would take any misspelt name for one of these
    __getattr__ = loader(__name__, _MODULES)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
