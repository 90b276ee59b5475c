"""Builds the CPU extensions. All are optional: with no compiler, gpucat runs on NumPy."""

import platform
import re
import shutil
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

COMMON = ["-std=c++17", "-O3", "-g0", "-ffp-contract=fast", "-fno-math-errno", "-fvisibility=hidden"]
COMMON += ["-Wno-maybe-uninitialized", "-Wno-psabi"]  # GCC 12 warns of its own AVX-512 headers and types
AVX2 = ["-mavx2", "-mfma", "-mf16c", "-mpopcnt"]
AVX512 = [*AVX2, "-mavx512f", "-mavx512dq", "-mavx512bw", "-mavx512vl"]


def builds(machine):
    """The flags of each build, for a kind of processor."""
    everywhere = {"baseline": [], "float64": ["-DGC_FLOAT64"]}
    return everywhere | {"avx2": AVX2, "avx512": AVX512} if machine.lower() in ("x86_64", "amd64") else everywhere


def find_clang_cl(cl):
    """On the path, or in the Visual Studio that `cl` is of: VC/Tools/Llvm lies beside VC/Tools/MSVC."""
    tools = [folder / "Llvm" for folder in Path(cl).parents if folder.name == "Tools"]
    beside = [str(llvm / below) for llvm in tools for below in ("x64/bin", "ARM64/bin", "bin")]
    return next(filter(None, (shutil.which("clang-cl", path=path) for path in (None, *beside))), None)


def for_clang_cl(flags):
    return ["/EHsc", "/std:c++17", *(f"/clang:{flag}" for flag in flags if not flag.startswith(("-std", "-fvis")))]


class BuildExtensions(build_ext):
    def build_extensions(self):
        if self.compiler.compiler_type == "msvc":
            self._use_clang_cl()
        super().build_extensions()

    def _use_clang_cl(self):
        """Microsoft's compiler lacks the vector types. Its linker and libraries are still used."""
        if not self.compiler.initialized:
            self.compiler.initialize()
        if clang_cl := find_clang_cl(self.compiler.cc):
            self.compiler.cc = clang_cl
        else:
            self.warn("clang-cl was not found, so gpucat will run on NumPy; add Clang in Visual Studio's installer")
        self.compiler.compile_options = [option for option in self.compiler.compile_options if option != "/GL"]
        for extension in self.extensions:
            extension.extra_compile_args = for_clang_cl(extension.extra_compile_args)
            extension.extra_link_args = []


def extension(name, flags):
    return Extension(
        f"gpucat.kernels._{name}",
        sources=["kernels/cpu/module.cpp"],
        depends=sorted(path.as_posix() for path in Path("kernels").rglob("*.h")),
        define_macros=[("GC_INIT", f"PyInit__{name}"), ("Py_LIMITED_API", "0x030B0000")],
        extra_compile_args=COMMON + flags,
        extra_link_args=["-pthread"],
        py_limited_api=True,
        optional=True,
    )


def standalone(readme):
    """Without its pictures and its links into the repository, which a package index cannot follow."""
    readme = re.sub(r"!\[.*?\]\(.*?\)\n\n(<sup>.*?</sup>\n\n)?", "", readme, flags=re.S)
    return re.sub(r"\[([^]]+)\]\((?!https?:)([^)#]+)[^)]*\)", r"\1 (`\2`)", readme)


if __name__ == "__main__":
    setup(
        long_description=standalone(Path("README.md").read_text(encoding="utf-8")),
        long_description_content_type="text/markdown",
        ext_modules=[extension(name, flags) for name, flags in builds(platform.machine()).items()],
        cmdclass={"build_ext": BuildExtensions},
        options={"bdist_wheel": {"py_limited_api": "cp311"}},
    )
