"""C++ source to a loaded library, cached by content."""

import ctypes
import hashlib
import os
import subprocess

from tests.cuda_sim import CACHE

FLAGS = ["-std=c++17", "-O1", "-w", "-ffp-contract=off", "-frounding-math", "-fwrapv"]
FLAGS += ["-shared", "-fPIC", "-fvisibility-inlines-hidden", "-pipe"]


def load(source, *flags):
    path = CACHE / (hashlib.sha256((source + repr(flags)).encode()).hexdigest()[:32] + ".so")
    if not path.exists():
        partial = path.with_suffix(f".{os.urandom(4).hex()}")
        subprocess.run(["g++", *FLAGS, *flags, "-xc++", "-", "-o", partial], input=source.encode(), check=True)
        partial.replace(path)
    return ctypes.PyDLL(str(path))  # the GIL is kept, so one kernel runs at a time
