"""What holds for any input: round trips, strides and layouts, and the parsers of whites and tables."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from gpucat import Layout, Transform, delta_e, io, parse_white
from gpucat.backends import cpu
from gpucat.colorimetry import methods, spaces
from gpucat.io.measurements import text
from tests.pictures import gap, noise

pytestmark = pytest.mark.filterwarnings("ignore:the white .* is far from any real light")
whites = st.tuples(st.floats(0.27, 0.48), st.floats(0.29, 0.42))
space_names = st.sampled_from(list(spaces.NAMED.entries))
transforms = st.builds(
    Transform,
    whites,
    whites,
    st.sampled_from(list(methods.PUBLISHED)),
    space_names,
    space_names,
    st.floats(0, 1),
    exposure=st.floats(-1, 0),
    absolute=st.booleans(),
)
pixel_types = st.sampled_from([np.uint8, np.uint16, np.float16, np.float32, np.float64])
host_backends = st.sampled_from(["numpy", *(f"cpu:{name}" for name in cpu.instruction_sets())])
COLORS = noise((50, 3), np.float64) * 0.6 + 0.1


@given(transforms)
def test_the_inverse_undoes_a_transform(transform):
    assert gap(transform.inverse()(transform(COLORS)), COLORS) < 1e-7


@given(transform=transforms)
def test_a_saved_transform_is_the_same(tmp_path, transform):
    transform.save(tmp_path / "t.json")
    assert np.array_equal(Transform.load(tmp_path / "t.json")(COLORS), transform(COLORS))


@given(st.data(), arrays.array_shapes(max_dims=3, max_side=21), pixel_types, st.sampled_from([3, 4]), host_backends)
def test_strides_change_nothing(data, shape, dtype, channels, backend):
    index = tuple(data.draw(st.slices(side)) for side in shape)
    order = (*data.draw(st.permutations(range(len(shape)))), len(shape))
    view = noise((*shape, channels), dtype)[index].transpose(order)
    canvas = np.zeros((*shape, channels), dtype)
    out = canvas[index].transpose(order)
    Transform("A")(view, out, backend)
    assert np.array_equal(out, Transform("A")(view.copy(), backend=backend))
    out[...] = 0
    assert not canvas.any()


layouts = st.builds(Layout, st.sampled_from(["rgb", "bgr"]), planar=st.booleans())


@given(layouts, layouts, st.integers(1, 300), st.sampled_from([3, 4]), pixel_types, pixel_types, host_backends)
def test_layouts_change_nothing(layout, output_layout, width, channels, stored, wanted, backend):
    def arranged(pixels, how):
        pixels = pixels[..., [2, 1, 0, 3][:channels]] if how.order == "bgr" else pixels
        return np.ascontiguousarray(pixels.transpose(2, 0, 1) if how.planar else pixels)

    image = noise((2, width, channels), stored)
    options = {"backend": backend, "dtype": wanted}
    found = Transform("A")(arranged(image, layout), layout=layout, output_layout=output_layout, **options)
    assert np.array_equal(found, arranged(Transform("A")(image, **options), output_layout))


@given(arrays.arrays(np.uint8, (2, 3)), st.sampled_from(["76", "2000"]))
def test_differences_are_symmetric_and_zero_only_for_equal_colors(pair, formula):
    there, back = delta_e(pair, pair[::-1], formula)
    assert there == pytest.approx(back, abs=1e-3)
    assert (there == 0) == np.array_equal(*pair)


@given(arrays.arrays(st.sampled_from([np.uint8, np.uint16]), st.tuples(*map(st.integers, (1, 1, 3), (9, 9, 4)))))
@pytest.mark.parametrize("suffix", ["png", "tif", "jxl", "npy"])
def test_lossless_files_come_back(tmp_path, suffix, pixels):
    io.write(tmp_path / f"a.{suffix}", pixels)
    assert np.array_equal(io.read(tmp_path / f"a.{suffix}").pixels, pixels)


@given(st.integers(1700, 50_000), st.floats(-0.002, 0.002))
def test_a_temperature_comes_back(kelvin, duv):
    white = parse_white(f"{kelvin}K{duv:+.6f}")
    assert (white.cct, white.duv) == (pytest.approx(kelvin, rel=1e-6), pytest.approx(duv, abs=1e-6))
    assert parse_white(str(white)) == white


@given(st.from_regex(r"(xy:|xyz:|rgb:|daylight:|D|F)?[-+0-9.,eK naif]{0,14}", fullmatch=True) | st.text(max_size=8))
def test_any_text_is_a_white_or_is_refused(spec):
    with suppress(ValueError, OSError):
        xyz = np.array(parse_white(spec).xyz)
        assert xyz[1] == 1
        assert (np.isfinite(xyz) & (xyz >= 0)).all()


@given(
    values=arrays.arrays(np.int64, (2, 31), elements=st.integers(1, 9999)),
    dialect=st.sampled_from([",.", ";,", ";.", "\t,", "\t.", " ."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    in_rows=st.booleans(),
)
def test_spectra_in_any_dialect(tmp_path, values, dialect, encoding, newline, in_rows):
    delimiter, mark = dialect
    cells = [["nm", *map(str, range(400, 701, 10))]]
    cells += [[name, *(f"0{mark}{value:04}" for value in row)] for name, row in zip(("é", "b"), values, strict=True)]
    rows = cells if in_rows else zip(*cells, strict=True)
    (tmp_path / "s.txt").write_bytes(newline.join(map(delimiter.join, rows)).encode(encoding))
    found = io.read_spectra(tmp_path / "s.txt")
    assert (found.names, gap(found.values, values / 1e4)) == (("é", "b"), 0)


@given(st.text("0123456789.,+-e %'", min_size=1, max_size=9))
def test_any_cell_is_a_finite_number_or_is_refused(cell):
    with suppress(ValueError):
        assert np.isfinite(text.numbers([text.Row(1, [cell])], [0])).all()
