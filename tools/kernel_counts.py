"""Compiles the CUDA kernels for each architecture, and prints what can be counted without running them.

It needs a device for CuPy to write its source for. With no GPU, run it on the simulated one: `make kernel-counts`.
"""

import re
import struct
import timeit
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple
from unittest import mock

import cupy
import numpy as np
from cupy.cuda import compiler

from gpucat import Layout, Transform, adapt_each, delta_e
from gpucat.backends.cuda import program, source, video
from gpucat.backends.runner import Call, Runner
from gpucat.colorimetry import curves, spaces
from gpucat.transform import conversion_of

ARCHITECTURES = (75, 80, 89, 90, 100, 120)
_TABLES = spaces.with_curves(spaces.SRGB, (curves.Table((0, 0.2, 1)),) * 3)
_EXECUTABLE = 4  # an ELF section's flag
_NOP = 0x918  # with which code is padded; each instruction has 16 bytes
_BLUE = "bradford-nonlinear"


def _zeros(dtype: str, channels: int = 3) -> Any:
    return cupy.zeros((8, 8, channels), dtype)


def _lab(formula: str, dtype: str = "f4") -> Callable[[], object]:
    return lambda: delta_e(_zeros(dtype), _zeros(dtype), formula, "lab")


KERNELS: dict[str, Callable[[], object]] = {
    "uint8 sRGB": lambda: Transform("A")(_zeros("u1")),
    "uint8 sRGB, strided": lambda: Transform("A")(_zeros("u1")[:, ::2]),
    "float32 sRGB, planar, a light for each image": lambda: adapt_each(
        cupy.zeros((2, 3, 8, 8), "f4"), "D65", cupy.full((2, 2), 0.3, "f4"), layout="chw", clip=True
    ),
    "NV12, tone curve": lambda: Transform("A", tone_curve="camera")(cupy.zeros((12, 8), "u1"), layout="nv12"),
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
    instructions: int  # of machine code, with the set-up and without the padding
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


def _instructions(elf: bytes) -> int:
    (table,) = struct.unpack_from("<Q", elf, 0x28)
    (size, count) = struct.unpack_from("<HH", elf, 0x3A)
    sections = [struct.unpack_from("<IIQQQQ", elf, table + n * size) for n in range(count)]
    code = [elf[start : start + length] for _, _, flags, _, start, length in sections if flags & _EXECUTABLE]
    opcodes = [word & 0xFFF for section in code for (word,) in struct.iter_unpack("<H14x", section)]
    return sum(opcode != _NOP for opcode in opcodes)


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
    return Counts(_instructions(cubin), max(map(int, registers)), sum(map(int, spills)), *found)


def pixels_of_a_thread(source: str) -> int:
    run = re.search(r"int j = 0; j < (\d+);", source)
    return int(run[1]) if run else 4 if "write_cell<gc" in source else 1


def launch_times() -> dict[str, float]:
    """The host's time for a call, over that of `cupy.add`. The kernels are only queued."""
    pixels = _zeros("u1")
    floats = _zeros("f4")
    calls = {
        "cupy.add": partial(cupy.add, floats, floats, floats),
        "uint8 sRGB": partial(Transform("A"), pixels, pixels.copy()),
        "float32 linear": partial(Transform("A", space="linear-srgb"), floats, floats.copy()),
        "CIEDE2000": partial(delta_e, pixels, pixels, out=cupy.empty((8, 8), "f4")),
    }
    rounds = []
    for _ in range(9):
        rounds.append([timeit.timeit(call, number=200) for call in calls.values()])
        cupy.cuda.Device().synchronize()
    seconds = np.median(rounds, axis=0)
    return dict(zip(calls, seconds / seconds[0], strict=True))


if __name__ == "__main__":
    print("| Kernel (sm_89) | Pixels a thread | Instructions a pixel | Registers |\n|---|--:|--:|--:|")
    for kernel in KERNELS:
        text, options = capture(kernel)
        counts = count(text, options, 89)
        pixels = pixels_of_a_thread(text)
        print(f"| {kernel} | {pixels} | {counts.instructions / pixels:.0f} | {counts.registers} |")
    for call, ratio in launch_times().items():
        print(f"Host time for {call}: {ratio:.1f}× cupy.add's")
