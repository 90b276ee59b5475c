"""C++ source to a loaded library, cached by content."""

import ctypes
import hashlib
import os
import subprocess

from tests.cuda_sim import CACHE

FLAGS = ["-std=c++17", "-w", "-ffp-contract=off", "-frounding-math", "-fwrapv", "-shared", "-fPIC"]
LONGEST_OPTIMISED = 80_000  # characters; the optimiser takes minutes over one long unrolled function


def load(source, *flags):
    flags = ("-O1" if len(source) < LONGEST_OPTIMISED else "-O0", *flags)
    path = CACHE / (hashlib.sha256((source + repr(flags)).encode()).hexdigest()[:32] + ".so")
    if not path.exists():
        partial = path.with_suffix(f".{os.urandom(4).hex()}")
        subprocess.run(["g++", *FLAGS, *flags, "-xc++", "-", "-o", partial], input=source.encode(), check=True)
        partial.replace(path)
    return ctypes.PyDLL(str(path))  # the GIL is kept, so one kernel runs at a time
