"""Compiles the CUDA kernels for each architecture, and prints what can be counted without running them.

It needs a device for CuPy to write its source for. With no GPU, run it on the simulated one: `make kernel-counts`.
"""

import re
import struct
from collections.abc import Callable
from typing import Any, NamedTuple
from unittest import mock

import cupy
import numpy as np
from cupy.cuda import compiler

from gpucat import Layout, Transform, delta_e
from gpucat.backends.cuda import program, source, video
from gpucat.backends.runner import Call, Runner
from gpucat.colorimetry import curves, spaces
from gpucat.transform import conversion_of

ARCHITECTURES = (75, 80, 89, 90, 100, 120)
_TABLES = spaces.with_curves(spaces.SRGB, (curves.Table((0, 0.2, 1)),) * 3)
_BLUE = "bradford-nonlinear"


def _zeros(dtype: str, channels: int = 3) -> Any:
    return cupy.zeros((8, 8, channels), dtype)


def _lab(formula: str, dtype: str = "f4") -> Callable[[], object]:
    return lambda: delta_e(_zeros(dtype), _zeros(dtype), formula, "lab")


KERNELS: dict[str, Callable[[], object]] = {
    "uint8 sRGB": lambda: Transform("A")(_zeros("u1")),
    "uint16 sRGB": lambda: Transform("A")(_zeros("u2")),
    "uint8 sRGB from the host, counting": lambda: Runner(conversion_of(Transform("A"))).run(
        np.zeros((8, 3), "u1"), None, Call("cuda", count_clipped=True)
    ),
    "float32 linear": lambda: Transform("A", space="linear-srgb")(_zeros("f4")),
    "float32 linear, blue term": lambda: Transform("A", method=_BLUE, space="linear-srgb")(_zeros("f4")),
    "float32 linear, inverse blue term": lambda: Transform("A", method=_BLUE, space="linear-srgb").inverse()(
        _zeros("f4")
    ),
    "float16 RGBA, PQ to HLG": lambda: Transform("A", space="rec2100-pq", output_space="rec2100-hlg")(_zeros("f2", 4)),
    "12-bit strided, HLG to PQ, highlights": lambda: Transform(
        "A", "D65", _BLUE, "rec2100-hlg", "rec2100-pq", 1, "neutral"
    )(_zeros("u2")[::2, 1:], layout=Layout("bgr", bits=12, black=64)),
    "uint8, ICC table curves": lambda: Transform("A", space=_TABLES)(_zeros("u1")),
    "float64 sRGB, blue term": lambda: Transform("A", method=_BLUE)(_zeros("f8")),
    "CIE76, float32 Lab": _lab("76"),
    "CIE94, float32 Lab": _lab("94"),
    "CMC, float32 Lab": _lab("cmc"),
    "CIEDE2000, float32 Lab": _lab("2000"),
    "CIEDE2000, uint8 sRGB": lambda: delta_e(_zeros("u1"), _zeros("u1")),
    "CIEDE2000, float64 Lab": _lab("2000", "f8"),
}


class Counts(NamedTuple):
    instructions: int  # of machine code, padding and set-up included
    registers: int
    spilled_bytes: int
    loads: int  # from global memory; these and the rest are counted in the PTX
    stores: int
    special: int  # on the special function unit
    doubles: int


class _CapturedError(Exception):
    pass


def capture(name: str) -> tuple[str, tuple[str, ...]]:
    """The exact source and options that CuPy hands to NVRTC for one of KERNELS."""
    real = compiler._NVRTCProgram.compile

    def spy(program: Any, options: tuple[str, ...] = (), *rest: Any, **more: Any) -> Any:
        if "gpucat_" not in program.src:
            return real(program, options, *rest, **more)
        raise _CapturedError(program.src, tuple(option for option in options if not option.startswith("-arch")))

    for cache in (program.compiled, source.comparison, video.comparison):
        cache.cache_clear()
    cupy.clear_memo()
    try:
        with (
            mock.patch.object(compiler._NVRTCProgram, "compile", spy),
            mock.patch.dict("os.environ", CUPY_CACHE_IN_MEMORY="1"),
        ):
            KERNELS[name]()
    except _CapturedError as captured:
        return captured.args[0], captured.args[1]
    raise AssertionError(f"{name} compiled nothing")


def _code_bytes(elf: bytes) -> int:
    (table,) = struct.unpack_from("<Q", elf, 0x28)
    (size, count) = struct.unpack_from("<HH", elf, 0x3A)
    sections = [struct.unpack_from("<IIQQQQ", elf, table + n * size) for n in range(count)]
    return sum(length for _, _, flags, _, _, length in sections if flags & 4)  # those that are executable


def count(source: str, options: tuple[str, ...], architecture: int) -> Counts:
    nvrtc = cupy.cuda.nvrtc
    program = nvrtc.createProgram(source, "kernel.cu", (), ())
    try:
        nvrtc.compileProgram(program, (*options, f"-arch=sm_{architecture}", "--ptxas-options=-v"))
        log = nvrtc.getProgramLog(program)
        ptx = nvrtc.getPTX(program).decode()
        cubin = nvrtc.getCUBIN(program)
    finally:
        nvrtc.destroyProgram(program)
    spills = re.findall(r"(\d+) bytes spill", log)
    registers = re.findall(r"Used (\d+) registers", log)
    assert spills, log
    patterns = (r"\bld\.global", r"\bst\.global", r"\.approx\.", r"\.f64\b")
    found = (len(re.findall(pattern, ptx)) for pattern in patterns)
    return Counts(_code_bytes(cubin) // 16, max(map(int, registers)), sum(map(int, spills)), *found)


if __name__ == "__main__":
    print("| Kernel (sm_89) | Instructions | Registers | Loads | Stores | Special |\n|---|--:|--:|--:|--:|--:|")
    for kernel in KERNELS:
        c = count(*capture(kernel), 89)
        print(f"| {kernel} | {c.instructions} | {c.registers} | {c.loads} | {c.stores} | {c.special} |")
