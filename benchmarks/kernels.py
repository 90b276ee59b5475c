"""gpucat's kernels beside its peers: the same 12 MP of random pixels, one thread, and each one's error."""

from functools import partial
from typing import Any

import numpy as np

from benchmarks import peers
from benchmarks.peers import Work
from benchmarks.photographs import cut
from benchmarks.timing import header, race, row
from gpucat import Layout, Transform, delta_e
from gpucat.backends import cpu
from gpucat.backends.runner import Call, Runner
from gpucat.system import devices
from gpucat.transform import conversion_of

SHAPE = (3000, 4000, 3)  # the error is taken over the first rows
CHECKED = 100
OURS = [f"cpu:{name}" for name in cpu.instruction_sets()]
rng = np.random.default_rng(0)


def compare(title: str, rivals: dict[str, Work], exact: dict[str, Any]) -> None:
    """`exact[""]` is the float64 result, for every rival that has none of its own."""
    seconds = race(rivals, 9)
    for name, work in rivals.items():
        result = work()[:CHECKED]
        error = np.abs((result.get() if hasattr(result, "get") else result) - exact.get(name, exact[""])).max()
        speed = SHAPE[0] * SHAPE[1] / seconds[name] / 1e6
        lead = seconds[name] / next(iter(seconds.values()))
        row(title, name, f"{speed:.3g}", f"{lead:.2f}×", f"{error:.2g}")
        title = ""


def ours(transform: Transform, pixels: Any, backends: list[str] = OURS, label: str = "gpucat") -> dict[str, Work]:
    out = np.empty_like(pixels)
    return {f"{label} {backend}": partial(transform, pixels, out, backend, 1) for backend in backends}


def integers(dtype: type[np.unsignedinteger[Any]]) -> None:
    top = np.iinfo(dtype).max
    transform = Transform("A")
    pixels = rng.integers(0, top + 1, SHAPE).astype(dtype)
    rivals = ours(transform, pixels, [*OURS, "numpy"])
    rivals[f"gpucat {OURS[0]}, two threads"] = partial(transform, pixels, pixels.copy(), OURS[0], 2)
    rivals |= {"OpenColorIO": peers.opencolorio(pixels), "lcms2": peers.lcms2(pixels), "libvips": peers.libvips(pixels)}
    rivals["colour-science"] = peers.colour_science(pixels)
    compare(f"{pixels.dtype} sRGB", rivals, {"": transform(pixels[:CHECKED] / top, backend="numpy").clip(0, 1) * top})


def photographers_kernel() -> None:
    """On eight photographs, one above the other."""
    pixels = np.vstack([cut(number, (1440, 1080)) for number in range(8)])
    header("uint8 photographs", "Plain, Mpx/s", "With the camera's curve and neutral highlights", "Share")
    for backend in OURS:
        transforms = Transform("4000K"), Transform("4000K", highlights="neutral", tone_curve="camera")
        rivals = {str(n): partial(each, pixels, pixels.copy(), backend, 1) for n, each in enumerate(transforms)}
        plain, toned = (pixels[..., 0].size / 1e6 / seconds for seconds in race(rivals, 5).values())
        row(backend, f"{plain:.0f}", f"{toned:.0f}", f"{toned / plain:.2f}×")


def floats() -> None:
    pixels = rng.random(SHAPE, np.float32)
    out = np.empty(SHAPE, np.float32)
    linear, blue = (Transform("A", method=method, space="linear-srgb") for method in ("bradford", "bradford-nonlinear"))
    nonlinear = ours(blue, pixels, label="nonlinear Bradford,")

    def copy() -> Any:
        out[...] = pixels
        return out

    rivals = ours(linear, pixels) | nonlinear | {"a plain copy": copy, "OpenCV": peers.opencv(pixels)}
    rivals |= {"OpenColorIO": peers.opencolorio(pixels), "libvips": peers.libvips(pixels)}
    head = pixels[:CHECKED].astype(np.float64)
    exact = {"": linear(head, backend="numpy"), "a plain copy": head} | dict.fromkeys(
        nonlinear, blue(head, backend="numpy")
    )
    compare("float32 linear", rivals, exact)


def arrangements(dtype: type[np.generic], space: str) -> None:
    """What another layout, or counting the clipped pixels, adds to the time of plain RGB."""
    values = rng.random((*SHAPE[:2], 4), np.float32)
    rgba = values if dtype is np.float32 else (values * np.iinfo(np.dtype(dtype).name).max).astype(dtype)
    rgb = rgba[..., :3].copy()
    planes = np.moveaxis(rgb, -1, 0).copy()
    transform = Transform("A", space=space)
    runner = Runner(conversion_of(transform))
    rivals: dict[str, Work] = {
        name: partial(transform, pixels, pixels.copy(), threads=1, layout=layout)
        for name, pixels, layout in (
            ("RGB", rgb, "rgb"),
            ("BGR", rgb, "bgr"),
            ("RGBA", rgba, "rgba"),
            ("planar", planes, Layout(planar=True)),
        )
    }
    rivals["counting"] = partial(runner.run, rgb, rgb.copy(), Call(threads=1, count_clipped=dtype is not np.float32))
    plain, *others = race(rivals, 9).values()
    row(f"{rgb.dtype} {space}", *(f"{seconds / plain - 1:+.0%}" for seconds in others))


def differences() -> None:
    p, q = (rng.uniform((0, -100, -100), (100, 100, 100), SHAPE).astype(np.float32) for _ in range(2))
    out = np.empty(SHAPE[:2], np.float32)
    exact = delta_e(p[:CHECKED].astype(float), q[:CHECKED], space="lab", backend="numpy")
    rivals: dict[str, Work] = {
        f"gpucat {name}": partial(delta_e, p, q, "2000", "lab", name, 1, out=out) for name in OURS
    }
    compare("CIEDE2000, float32 Lab", rivals | peers.ciede2000(p, q), {"": exact})
    if devices.usable():
        import cupy

        def finished(function: Any, a: Any = cupy.asarray(p), b: Any = cupy.asarray(q)) -> Any:  # noqa: B008
            result = function(a, b)
            cupy.cuda.Device().synchronize()
            return result

        on_gpu = {"gpucat cuda": partial(delta_e, space="lab"), "cuCIM": peers.cucim_ciede2000()}
        compare("CIEDE2000, on the GPU", {name: partial(finished, f) for name, f in on_gpu.items() if f}, {"": exact})


if __name__ == "__main__":
    header("Work", "By", "Mpx/s", "Time against the first", "Largest error", left=2)
    integers(np.uint8)
    integers(np.uint16)
    floats()
    differences()
    photographers_kernel()
    header("Time over plain RGB", "BGR", "RGBA", "Planar", "Counting clipped pixels")
    arrangements(np.uint8, "srgb")
    arrangements(np.uint16, "srgb")
    arrangements(np.float32, "linear-srgb")
