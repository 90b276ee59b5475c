"""What this installation can do, and whether each backend gives the reference's results."""

import platform
from collections.abc import Iterator
from contextlib import suppress
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

import gpucat
from gpucat.backends import cpu
from gpucat.batch.convert import routes
from gpucat.difference import delta_e
from gpucat.io import gpu_codecs
from gpucat.system import devices, extras, machine
from gpucat.system.errors import BackendError, cause
from gpucat.transform import Transform

_CODECS = {
    "JPEG": "jpeg8",
    "PNG": "png",
    "Deflate": "deflate",
    "WebP": "webp",
    "AVIF": "avif",
    "JPEG XL": "jpegxl",
    "ICC": "cms",
}


def hardware() -> dict[str, Any]:
    name = platform.processor() or platform.machine()
    with suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        name = next(line.partition(": ")[2] for line in lines if line.startswith("model name"))
    return {
        "gpucat": gpucat.__version__,
        "python": platform.python_version(),
        "numpy": np.__version__,
        "system": f"{platform.system()} {platform.machine()}",
        "processor": name,
        "cpus": machine.cpu_count(),
        "memory": f"{machine.memory() / 2**30:.0f} GiB",
    }


def candidates() -> Iterator[tuple[str, bool, str]]:
    """Each backend's name, whether it is available, and its device or else the reason."""
    try:
        yield from [(f"cuda:{number}", True, devices.describe(number)) for number in range(devices.count())]
    except BackendError as error:
        yield "cuda", False, str(error)
    if not cpu.instruction_sets():
        yield "cpu", False, cpu.MISSING
    yield from (
        (f"cpu:{name}", True, "" if rank else "the default on the host")
        for rank, name in enumerate(cpu.instruction_sets())
    )
    yield "numpy", True, "the float64 reference"


def _fault(backend: str) -> str | None:
    """How a backend breaks the accuracy contract on a small sample, if it does."""
    colors = np.random.default_rng(0).random((4099, 3))
    cases = (
        (Transform("A"), (colors * 255).astype(np.uint8), 1),
        (Transform("A", method="bradford-nonlinear", space="linear-srgb"), colors.astype(np.float32), 1e-5),
    )
    for transform, pixels, bound in cases:
        exact = transform(pixels, backend="numpy").astype(np.float64)
        if not (error := np.abs(transform(pixels, backend=backend) - exact).max()) <= bound:
            return f"{pixels.dtype} is off by {error:.3g}"
    lab = (colors * (100, 160, 160) - (0, 80, 80)).astype(np.float32)
    found, exact = (delta_e(lab, lab[::-1], space="lab", backend=name) for name in (backend, "numpy"))
    return None if (error := np.abs(found - exact).max()) <= 1e-3 else f"CIEDE2000 is off by {error:.3g}"


def _backend(name: str, available: bool, detail: str) -> dict[str, str]:
    try:
        fault = _fault(name) if available else None
    except Exception as error:
        fault = cause(error)
    return {
        "name": name,
        "status": "FAILED" if fault else "ok" if available else "unavailable",
        "detail": fault or detail,
    }


def _codec(name: str) -> str:
    import imagecodecs

    return str(getattr(imagecodecs, f"{name}_version")()) if getattr(imagecodecs, name.upper()).available else "missing"


def diagnose() -> dict[str, Any]:
    route = routes.choose("auto")
    providers = metadata.packages_distributions()
    installed = {
        extra: f"{module} {metadata.version(providers.get(module, [module])[0])}"
        if find_spec(module)
        else f"missing: {extras.install_command(extra)}"
        for extra, module in extras.MODULES.items()
    }
    missing_codecs = f"missing: {gpu_codecs.install_command()}"
    return {
        "machine": hardware(),
        "backends": [_backend(*candidate) for candidate in candidates()],
        "batches use": ", ".join(route.backends),
        "note": route.note,
        "codecs": {title: _codec(name) for title, name in _CODECS.items()}
        | {"TIFF": f"tifffile {metadata.version('tifffile')}"},
        "extras": installed | {"gpu-codecs": "nvImageCodec" if gpu_codecs.is_wanted() else missing_codecs},
    }
