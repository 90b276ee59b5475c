"""Spectra in the formats of other people's data sets and programs."""

import gzip

import numpy as np
import pytest

from gpucat import io
from tests.pictures import gap

NM = np.arange(380, 781, 4)
VALUES = np.random.default_rng(0).random((3, len(NM))).round(4)


def sfu(values=VALUES):
    blocks = ("#! t=r n=101 o=380.0 s=4.0\n\n" + "\n".join(f"{v:.4e}" for v in row) for row in values)
    return "\n#\n# Reflectances\n#\n\n" + "\n\n".join(blocks)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_simon_frasers_files(tmp_path, pack):
    (tmp_path / "a").write_bytes(pack(sfu().encode()))
    found = io.read_spectra(tmp_path / "a")
    assert np.array_equal(found.wavelengths, NM)
    assert gap(found.values, VALUES) < 1e-12


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (sfu(VALUES[:, 1:]).encode(), "300 numbers"),
        (sfu().replace("s=4.0", "s=5", 1).encode(), "different wavelengths"),
        ((sfu() + "\nO.5").encode(), "line 317: 'O.5' is not a number"),
        (gzip.compress(sfu().encode())[:-20], "gzip data is damaged"),
    ],
    ids=["short", "mixed", "letter", "cut"],
)
def test_a_faulty_file_is_named(tmp_path, content, cause):
    (tmp_path / "a.reflect").write_bytes(content)
    with pytest.raises(ValueError, match=f"a.reflect: .*{cause}"):
        io.read_spectra(tmp_path / "a.reflect")


def test_tm_27_as_colour_science_writes_it(tmp_path):
    from tests.oracles import colour

    written = colour.SpectralDistribution_IESTM2714(
        str(tmp_path / "a.spdx"), data=dict(zip(NM, VALUES[0], strict=True))
    )
    written.write()
    found = io.read_spectra(tmp_path / "a.spdx", "light")
    assert np.array_equal(found.wavelengths, NM)
    assert gap(found.values, VALUES[:1]) < 1e-12


def test_cxf(tmp_path):
    objects = "".join(
        f'<cc:Object Name="patch {number}"><cc:ColorValues>'
        '<cc:ReflectanceSpectrum StartWL="380" ColorSpecification="s">'
        f"{' '.join(map(str, row))}</cc:ReflectanceSpectrum></cc:ColorValues></cc:Object>"
        for number, row in enumerate(VALUES)
    )
    (tmp_path / "a.cxf").write_text(
        '<?xml version="1.0"?><cc:CxF xmlns:cc="http://colorexchangeformat.com/CxF3-core"><cc:Resources>'
        f"<cc:ObjectCollection>{objects}</cc:ObjectCollection><cc:ColorSpecificationCollection>"
        '<cc:ColorSpecification Id="s"><cc:MeasurementSpec><cc:WavelengthRange StartWL="380" Increment="4"/>'
        "</cc:MeasurementSpec></cc:ColorSpecification></cc:ColorSpecificationCollection></cc:Resources></cc:CxF>"
    )
    found = io.read_spectra(tmp_path / "a.cxf")
    assert (tuple(found.names), found.wavelengths.tolist()) == (("patch 0", "patch 1", "patch 2"), NM.tolist())
    assert gap(found.values, VALUES) < 1e-12
