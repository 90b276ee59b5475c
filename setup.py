"""Builds the CPU extensions. All are optional: with no compiler, gpucat runs on NumPy."""

import platform
from pathlib import Path

from setuptools import Extension, setup

COMMON = ["-std=c++17", "-O3", "-g0", "-ffp-contract=fast", "-fno-math-errno", "-fvisibility=hidden"]
COMMON += ["-Wno-maybe-uninitialized", "-Wno-psabi"]  # GCC 12 warns of its own AVX-512 headers and types
AVX2 = ["-mavx2", "-mfma", "-mf16c", "-mpopcnt"]
BUILDS = {"baseline": [], "float64": ["-DGC_FLOAT64"]}
if platform.machine().lower() in ("x86_64", "amd64"):
    BUILDS |= {"avx2": AVX2, "avx512": [*AVX2, "-mavx512f", "-mavx512dq", "-mavx512bw", "-mavx512vl"]}

setup(
    ext_modules=[
        Extension(
            f"gpucat.kernels._{name}",
            sources=["kernels/cpu/module.cpp"],
            depends=sorted(path.as_posix() for path in Path("kernels").rglob("*.h")),
            define_macros=[("GC_INIT", f"PyInit__{name}"), ("Py_LIMITED_API", "0x030B0000")],
            extra_compile_args=COMMON + flags,
            extra_link_args=["-pthread"],
            py_limited_api=True,
            optional=True,
        )
        for name, flags in BUILDS.items()
    ],
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
