"""A simulated GPU under the real CuPy and the real NVRTC.

CuPy's calls into the CUDA runtime and driver are redirected to `device.py`, and the PTX that NVRTC makes is
translated to C++ and run on the CPU. It is built to expose mistakes: work runs only when it is waited for, new
memory is poisoned, accesses are bounds-checked, approximate instructions are as wrong as the PTX ISA allows,
and anything that is not modelled raises. It says nothing about speed.
"""

import os
import sys
import tempfile
from pathlib import Path

VARIABLE = "GPUCAT_SIMULATED_DEVICE"
CACHE = Path(tempfile.gettempdir(), f"gpucat-cuda-sim-{os.getuid()}")


def install():
    """Must run before CuPy is imported."""
    assert "cupy" not in sys.modules
    CACHE.mkdir(exist_ok=True, mode=0o700)
    os.environ.update(CUPY_COMPILE_WITH_PTX="1", CUPY_CACHE_DIR=str(CACHE), CUPY_ACCELERATORS="")
    from tests.cuda_sim import device, hooks

    hooks.redirect(device.API)
    import cupy  # noqa: F401 (gpucat looks for a GPU only if there is a driver, or CuPy is loaded)


def environment():
    """That of a process, and of its children, whose GPUs are simulated."""
    here = Path(__file__).parent
    return os.environ | {VARIABLE: "1", "PYTHONPATH": os.pathsep.join([str(here / "site"), str(here.parent.parent)])}


def active():
    return VARIABLE in os.environ
