"""Every struct, pixel type and kind of kernel, from CuPy's own source, for each architecture."""

import pytest

pytest.importorskip("cupy")
from tools import kernel_counts

pytestmark = pytest.mark.cuda


@pytest.mark.parametrize("name", kernel_counts.KERNELS)
def test_compiles_with_no_spills_and_no_stray_doubles(name):
    source, options = kernel_counts.capture(name)
    for architecture in kernel_counts.ARCHITECTURES:
        counts = kernel_counts.count(source, options, architecture)
        assert counts.registers > 0
        assert counts.spilled_bytes == 0
        assert bool(counts.doubles) == ("float64" in name)
    if name == "uint8 sRGB":
        # 16 pixels move in three vectors, and each sample is looked up. The parameters are in constant memory.
        assert (counts.loads, counts.stores) == (3 + 48, 3)
