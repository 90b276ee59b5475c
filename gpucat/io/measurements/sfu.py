"""The .illum and .reflect files of Simon Fraser University's data set for colour research.

A line such as `#! t=r n=101 o=380.0 s=4.0` gives the count of samples, the first wavelength and the step. It may be
repeated. Then come the spectra, one number to a line.
"""

import re

import numpy as np

from gpucat.colorimetry.spectra import Spectra
from gpucat.io.measurements import text

_HEADER = re.compile(r"^[ \t]*#! *t=\w+ +n=(\d+) +o=(\d+\.?\d*) +s=(\d+\.?\d*)", re.MULTILINE)


def is_sfu(content: str) -> bool:
    return bool(_HEADER.search(content))


def spectra(content: str) -> Spectra:
    grids = {(int(count), float(first), float(step)) for count, first, step in _HEADER.findall(content)}
    if len(grids) > 1:
        raise ValueError("its headers name different wavelengths")
    ((count, first, step),) = grids
    values = []
    for number, line in enumerate(content.splitlines(), 1):
        for cell in line.partition("#")[0].split():
            if not text.is_number(cell):
                raise ValueError(f"line {number}: {cell!r} is not a number")
            values.append(float(cell))
    if not values or not count or len(values) % count:
        raise ValueError(f"it holds {len(values)} numbers, which do not make whole spectra of {count}")
    return Spectra(first + step * np.arange(count), np.reshape(values, (-1, count)))
