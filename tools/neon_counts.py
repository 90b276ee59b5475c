"""Counts the instructions that the extension runs for a pixel on aarch64. `.ci/check-arm` calls it.

qemu logs each block of instructions as it translates it, and again whenever it runs it. Its times mean nothing.
"""

import re
import subprocess
import sys
from collections import Counter

PIXELS = 1 << 14
PROGRAM = f"""
import os, numpy as np, gpucat, gpucat.kernels._baseline
maps = [line.split()[0].split("-") for line in open("/proc/self/maps") if "_baseline" in line]
print(f"0x{{maps[0][0]}}..0x{{maps[-1][1]}}")
def count(name, work):
    work()
    os.write(2, f"WORK {{name}}\\n".encode())
    work()
    os.write(2, b"WORK \\n")
for dtype, space in (("uint8", "srgb"), ("uint16", "srgb"), ("float16", "linear-srgb"), ("float32", "linear-srgb")):
    pixels, transform = np.ones(({PIXELS}, 3), dtype), gpucat.Transform("A", space=space)
    count(f"{{dtype}} {{space}}", lambda: transform(pixels, pixels))
count("CIEDE2000, float32 Lab", lambda: gpucat.delta_e(pixels, pixels, space="lab"))
"""


def instructions(log: str) -> Counter[str]:
    lengths: Counter[int] = Counter()
    totals: Counter[str] = Counter()
    work = ""
    block = None
    for line in log.splitlines():
        if line.startswith("WORK "):
            work = line.removeprefix("WORK ")
        elif line.startswith("IN:"):
            block = None
        elif found := re.match(r"0x(\w+):", line):
            if block is None:
                block = int(found[1], 16)
                lengths[block] = 0
            lengths[block] += 1
        elif work and (found := re.match(r"Trace .*?/(\w+)/", line)):
            totals[work] += lengths[int(found[1], 16)]
    return totals


def main(python: str) -> None:
    program = [python, "-c", PROGRAM]
    addresses = subprocess.run(["qemu-aarch64", *program], capture_output=True, text=True, check=True).stdout
    logging = ["-d", "in_asm,exec,nochain", "-dfilter", addresses.strip()]
    logged = subprocess.run(["qemu-aarch64", *logging, *program], capture_output=True, text=True, check=True)
    if logged.stdout != addresses:
        sys.exit("the extension was loaded at another address the second time")
    for work, total in instructions(logged.stderr).items():
        print(f"{work}: {total / PIXELS:.1f} instructions a pixel")


if __name__ == "__main__":
    main(sys.argv[1])
