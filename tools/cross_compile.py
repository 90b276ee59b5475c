"""Compiles the extension's sources for Windows and macOS, with the Clang in the `ziglang` package.

Nothing is linked or run. `--flags BUILD` prints the flags that setup.py has for a build.
"""

import runpy
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

PROJECT = Path(__file__).parents[1]
SETUP = runpy.run_path(str(PROJECT / "setup.py"))
TARGETS = {"x86_64-windows-gnu": ("avx2", "avx512"), "aarch64-macos": ("baseline",), "x86_64-macos": ("float64",)}
# It stands in for each system's own, as only this machine's Python is at hand.
PYCONFIG = """
#define SIZEOF_VOID_P 8
#define SIZEOF_SIZE_T 8
#define SIZEOF_INT 4
#define SIZEOF_LONG_LONG 8
#define SIZEOF_LONG __SIZEOF_LONG__
#define SIZEOF_WCHAR_T __SIZEOF_WCHAR_T__
#define HAVE_SSIZE_T 1
#ifdef _WIN32
#define MS_WINDOWS
#define NT_THREADS
#else
#define HAVE_PTHREAD_H 1
#endif
#include <sys/types.h>
"""


def flags_of(build: str) -> list[str]:
    extension = SETUP["extension"](build, SETUP["builds"]("x86_64")[build])
    return [*extension.extra_compile_args, *(f"-D{name}={value}" for name, value in extension.define_macros)]


def compile_all(scratch: Path) -> None:
    shutil.copytree(sysconfig.get_path("include"), scratch, dirs_exist_ok=True)
    (scratch / "pyconfig.h").write_text(PYCONFIG)
    for target, builds in TARGETS.items():
        for build in builds:
            compiler = [sys.executable, "-m", "ziglang", "c++", "-target", target, "-w", "-I", str(scratch)]
            files = ["-c", str(PROJECT / "kernels/cpu/module.cpp"), "-o", str(scratch / "module.o")]
            subprocess.run([*compiler, *flags_of(build), *files], check=True)
            print(f"The {build} build compiles for {target}.")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--flags"]:
        print(*flags_of(sys.argv[2]))
    else:
        with tempfile.TemporaryDirectory() as folder:
            compile_all(Path(folder))
