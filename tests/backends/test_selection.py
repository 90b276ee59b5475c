"""Choosing a backend, and what is said when one is not there."""

import subprocess
import sys
import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest

import gpucat
from gpucat import backends
from gpucat.system import devices
from tests.pictures import noise


def python(script):
    return subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)


def test_the_extension_was_built():
    assert backends.select("auto").name.startswith("cpu:")


def test_without_the_extension_numpy_runs_and_says_so_once():
    result = python(
        "import sys; sys.modules['gpucat.kernels._baseline'] = None\n"
        "import gpucat, numpy as np\n"
        "for white in 'AA': print(gpucat.adapt(np.full(3, 255, 'u1'), white))\n"
        "gpucat.adapt(np.ones(3), 'A', backend='cpu')"
    )
    assert result.stdout == "[122 255 255]\n" * 2
    assert result.stderr.count("slow NumPy path") == 1
    assert "BackendError: the cpu backend is not available" in result.stderr


def test_importing_loads_nothing_heavy():
    script = "import sys, gpucat; gpucat.adapt([.1, .2, .3], '3200K'); print(*sys.modules)"
    loaded = python(script).stdout.split()
    assert "numpy" in loaded
    assert not {"scipy", "colour", "cupy", "imagecodecs", "tifffile", "typer", "PIL"} & set(loaded)


def test_no_cupy_gives_the_install_command():
    result = python(
        "import sys; sys.modules['cupy'] = None; import gpucat; gpucat.adapt([.1] * 3, 'A', backend='cuda')"
    )
    assert "needs CuPy, which is not installed" in result.stderr
    assert ".[cuda13]" in result.stderr


@pytest.mark.parametrize(
    ("driver", "status", "message"),
    [
        (0, 35, "no NVIDIA driver"),
        (12040, 35, r"built for CUDA 13.*supports CUDA 12.*cuda12"),
        (13000, 100, "sees no GPU"),
    ],
)
def test_driver_faults_say_which_and_how_to_mend(monkeypatch, driver, status, message):
    cupy = pytest.importorskip("cupy")

    def fail():
        raise cupy.cuda.runtime.CUDARuntimeError(status)

    runtime = SimpleNamespace(getDeviceCount=fail, driverGetVersion=lambda: driver)
    monkeypatch.setattr(
        cupy.cuda, "runtime", SimpleNamespace(**vars(runtime), CUDARuntimeError=cupy.cuda.runtime.CUDARuntimeError)
    )
    with pytest.raises(gpucat.BackendError, match=message):
        devices.count()


def test_unknown_backends():
    with pytest.raises(ValueError, match="choose from auto"):
        backends.select("gpu")
    with pytest.raises(gpucat.BackendError, match="cpu:sve is not available"):
        backends.select("cpu:sve")


@pytest.mark.parametrize(("name", "most"), [("numpy", 2 << 20), ("cpu", 4 << 10)])
def test_working_memory_does_not_follow_the_image(name, most):
    transform, image = gpucat.Transform("A"), noise((1000, 1000, 3))[:, ::-1]
    out = transform(image, backend=name)
    tracemalloc.start()
    transform(image, out, name)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < most
    assert np.array_equal(out[:2], transform(image[:2], backend=name))
