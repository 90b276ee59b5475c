"""Exports, as OpenColorIO runs them."""

import json
from xml.etree import ElementTree

import numpy as np
import pytest

from gpucat import Space, Transform, delta_e, io
from gpucat.colorimetry import spaces
from tests.pictures import gap, noise

ocio = pytest.importorskip("PyOpenColorIO")
COLORS = noise((20_000, 3), np.float32, seed=3)


def through_ocio(path, colors=COLORS):
    processor = ocio.Config.CreateRaw().getProcessor(
        ocio.FileTransform(str(path), interpolation=ocio.INTERP_TETRAHEDRAL)
    )
    result = colors.copy()
    processor.getOptimizedCPUProcessor(ocio.OPTIMIZATION_NONE).applyRGB(result)
    return result


@pytest.mark.parametrize("space", spaces.NAMED.entries)
def test_clf_of_a_matrix_is_exact_beyond_the_gamut_too(tmp_path, space):
    transform = Transform("A", space=space, exposure=0.3)
    assert io.export(transform, tmp_path / "a.clf") is None
    found, exact = (
        spaces.decode(transform.output_space, each) for each in (through_ocio(tmp_path / "a.clf"), transform(COLORS))
    )
    assert (np.abs(found - exact) / np.maximum(np.abs(exact).max(axis=1, keepdims=True), 1)).max() < 5e-5


@pytest.mark.parametrize("suffix", ["cube", "clf"])
def test_tables_state_their_error(tmp_path, suffix):
    transform, path = Transform("D50", method="bradford-nonlinear"), tmp_path / f"a.{suffix}"
    stated = io.export(transform, path)
    errors = delta_e(transform(COLORS).clip(0, 1), through_ocio(path).clip(0, 1))
    assert errors.mean() == pytest.approx(stated.mean, rel=0.1)
    assert errors.max() < 1.2 * stated.max
    assert stated.mean < 0.05
    assert str(stated) in path.read_text()


def test_matrices(tmp_path):
    transform = Transform("A", space="linear-srgb", output_space="acescg")
    for suffix in ("json", "txt"):
        io.export(transform, tmp_path / f"m.{suffix}")
    document = json.loads((tmp_path / "m.json").read_text())
    assert np.array_equal(document["matrix"], transform.matrix)
    assert np.array_equal(document["linear_rgb"], np.loadtxt(tmp_path / "m.txt"))
    assert gap(COLORS @ np.transpose(document["linear_rgb"]), transform(COLORS)) < 1e-6
    with pytest.raises(ValueError, match="is no matrix"):
        io.export(Transform("A", highlights="neutral"), tmp_path / "m.json")


@pytest.mark.filterwarnings("ignore:a table covers")
def test_names_stay_text(tmp_path):
    transform = Transform("A", space=Space.from_primaries(spaces.P3, name='</Description>&"\nLUT_3D_SIZE 2'))
    for suffix in ("cube", "clf"):
        io.export(transform, tmp_path / f"a.{suffix}")
        assert gap(through_ocio(tmp_path / f"a.{suffix}"), transform(COLORS)) < 1e-5
    assert "</Description>&" in ElementTree.parse(tmp_path / "a.clf").findtext("Description")
