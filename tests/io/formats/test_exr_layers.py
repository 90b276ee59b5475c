"""In OpenEXR, every layer of colour is adapted and data stays bit for bit."""

import numpy as np
import pytest

from gpucat import Transform
from tests.io.formats.test_formats import convert
from tests.pictures import gap, noise

OpenEXR = pytest.importorskip("OpenEXR")
LIGHT = noise((6, 8, 3), np.float32)


def converted(folder, header, layers, **options):
    channels = {layer + name: LIGHT[..., place].copy() for layer in layers for place, name in enumerate("RGB")}
    OpenEXR.File(dict(header), channels).write(str(folder / "a.exr"))
    part = OpenEXR.File(str(convert(folder / "a.exr", "b.exr", "A", **options)[0]), separate_channels=True).parts[0]
    return part.header, {layer: np.dstack([part.channels[layer + name].pixels for name in "RGB"]) for layer in layers}


def test_layers_and_views(tmp_path):
    colors = ["", "right.", "ViewLayer.Combined.", "diffuse."]
    data = ["normal.", "ViewLayer.Normal.", "ViewLayer.Vector.", "depth.", "CryptoObject00."]
    _, found = converted(tmp_path, {"multiView": ["left", "right"]}, colors + data)
    assert all(gap(found[layer], Transform("A", space="linear-srgb")(LIGHT)) < 1e-5 for layer in colors)
    assert all(np.array_equal(found[layer], LIGHT) for layer in data)


@pytest.mark.parametrize(("space", "identifier"), [("acescg", "lin_ap1_scene"), ("linear-srgb", "lin_rec709_scene")])
def test_the_interop_id_is_read_and_follows_the_space(tmp_path, space, identifier):
    header, found = converted(tmp_path, {"colorInteropID": "lin_ap1_scene"}, [""], output_space=space)
    assert header["colorInteropID"] == identifier
    assert gap(found[""], Transform("A", space="acescg", output_space=space)(LIGHT)) < 1e-5
