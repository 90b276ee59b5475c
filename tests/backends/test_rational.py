"""The fitted curves and the other shortcuts of the cpu backend."""

import ctypes
import mmap

import numpy as np
import pytest

from gpucat import Layout, Space, Transform
from gpucat.arrays.layouts import RGB
from gpucat.backends import cpu, cpu_forms, plan, rational
from gpucat.colorimetry import curves, records, spaces
from gpucat.io.tags import icc
from gpucat.io.tags.icc_writer import profile_of
from gpucat.transform import conversion_of
from tests import oracles
from tests.pictures import gap, noise
from tools.approximations import named_curves

CPUS = [f"cpu:{name}" for name in cpu.instruction_sets()]


def forms(space, dtype):
    dtype = np.dtype(dtype)
    made = plan.pass_for(conversion_of(Transform("A", space=space)), plan.Signature(dtype, dtype, 3, RGB, RGB))
    return cpu_forms.of_reader("avx2", made), cpu_forms.of_writer("avx2", made.writer)


def test_named_spaces_fit_nothing_at_start_up_and_their_fits_hold(monkeypatch):
    monkeypatch.delattr(rational, "derive")
    fits = [(rational.fitted.__wrapped__(steps, use), steps, use) for _, steps, use in named_curves()]
    assert {fit.form for fit, _, _ in fits if fit} == set(rational.FORMS)
    for fit, steps, use in fits:
        assert not fit or rational.error_of(fit, steps, rational.USES[use]) <= rational.USES[use].bound


def test_the_bound_of_a_rough_root_counts_the_worst_processor(monkeypatch):
    steps = next(steps for name, steps, use in named_curves() if (name, use) == ("bt1886", "encode video 8"))
    fit, use = rational.fitted(steps, "encode video 8"), rational.USES["encode video 8"]
    on_the_worst = rational.error_of(fit, steps, use)
    monkeypatch.setattr(rational, "ROUGH_ROOT_ERROR", 0)
    assert rational.error_of(fit, steps, use) < on_the_worst - 0.005


@pytest.mark.parametrize("name", CPUS)
@pytest.mark.parametrize("space", ["srgb", "adobe-rgb", "prophoto"])
@pytest.mark.parametrize("highlights", ["clip", "neutral"])
@pytest.mark.parametrize("ceiling", [150, 255])
def test_the_cameras_curve_keeps_the_contract(name, space, highlights, ceiling):
    transform = Transform("4200K", space=space, tone_curve="camera", highlights=highlights)
    image = np.uint8(noise((60_000, 3)) * (ceiling / 255))
    error = np.abs(transform(image, backend=name).astype(int) - transform(image, backend="numpy"))
    assert error.max() <= 1
    assert np.mean(error == 0) >= 0.999


@pytest.mark.parametrize("name", CPUS)
@pytest.mark.parametrize("look", [{}, {"tone_curve": "camera", "highlights": "neutral"}], ids=["plain", "camera"])
@pytest.mark.parametrize("space", ["srgb", "bt1886"])
@pytest.mark.parametrize("layout", ["i420", "nv12", "i422", "i444", "yuyv", "p010"])
def test_video_is_within_a_code(name, look, space, layout):
    transform = Transform("4200K", space=space, **look)
    frame = Transform("D65", space=space)(noise((64, 202, 3)), output_layout=layout)
    found, exact = (transform(frame, backend=each, layout=layout) for each in (name, "numpy"))
    assert gap(found, exact) <= (64 if layout == "p010" else 1)


@pytest.mark.parametrize("name", CPUS)
@pytest.mark.parametrize("space", ["rec2100-pq", "rec2100-hlg"])
def test_hdr_video_is_within_a_code(name, space):
    transform = Transform("4200K", space=space)
    frame = Transform("D65", space=space)(noise((64, 202, 3), np.uint16), output_layout="p010")
    found, exact = (transform(frame, backend=each, layout="p010") for each in (name, "numpy"))
    assert gap(found, exact) <= 64


def test_srgb_takes_the_fast_path_also_as_a_cameras_table():
    table = np.rint(oracles.colour.models.eotf_sRGB(np.linspace(0, 1, 1024)) * 65535).astype(">u2")
    profile = profile_of(spaces.with_curves(spaces.SRGB, (curves.Table(tuple(table / 65535)),) * 3))
    assert table.tobytes() in profile
    for space in ("srgb", icc.space_of(profile)):
        assert all(isinstance(form.steps[0].record, records.Rational) for form in forms(space, np.uint16))


def test_a_curve_that_no_fit_suits_keeps_the_power():
    assert isinstance(forms("adobe-rgb", np.uint16)[0].steps[0].record, records.PowerCurve)
    lifted = spaces.with_curves(spaces.SRGB, (curves.Parametric(2.2, 0.9, 0.1, f=0.1**2.2),) * 3)
    assert isinstance(forms(lifted, np.uint16)[0].steps[0].record, records.PowerCurve)
    transform, codes = Transform("A", space=lifted), noise((999, 3), np.uint16)
    assert gap(transform(codes), transform(codes, backend="numpy")) <= 1


@pytest.mark.parametrize("name", CPUS)
@pytest.mark.parametrize("curve", [0.3, 1.5, 1.8, 2.2, 2.6, 3.8, "rec709", "prophoto"])
def test_any_curve_keeps_the_contract(name, curve):
    transform = Transform(
        "A", space=curve if isinstance(curve, str) else Space.from_primaries(spaces.REC709, curve=curve)
    )
    image = noise((60_000, 3))
    error = np.abs(transform(image, backend=name).astype(int) - transform(image, backend="numpy"))
    assert error.max() <= 1
    assert np.mean(error == 0) >= 0.999


@pytest.mark.parametrize("name", CPUS)
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("layout", ["rgb", "rgba", Layout(planar=True), Layout(black=16)], ids=str)
@pytest.mark.filterwarnings("ignore:most pixels were clipped")
def test_light_out_of_range_is_clipped_by_every_store(name, dtype, layout):
    values = np.resize([np.nan, -1e30, -1, -1e-3, 0, 0.5, 1.001, 2, 1e30], (2, 32, 4 if layout == "rgba" else 3))
    transform = Transform("D65", space="linear-srgb", output_space="srgb")
    found, exact = (
        transform(values.astype(np.float32), backend=backend, dtype=dtype, output_layout=layout)
        for backend in (name, "numpy")
    )
    assert gap(found, exact) <= 1


@pytest.fixture
def fenced():
    """A page of bytes between two that kill the process if they are touched."""
    pages = np.frombuffer(mmap.mmap(-1, 5 * mmap.PAGESIZE), np.uint8)
    for start in (0, 4 * mmap.PAGESIZE):
        assert ctypes.CDLL(None).mprotect(ctypes.c_void_p(pages.ctypes.data + start), mmap.PAGESIZE, 0) == 0
    return pages[mmap.PAGESIZE : 4 * mmap.PAGESIZE]


@pytest.mark.parametrize("name", CPUS)
@pytest.mark.parametrize("dtype", ["uint8", "uint16", "float16", "float32"])
@pytest.mark.parametrize("channels", [3, 4])
def test_no_byte_beyond_an_array_is_touched(name, dtype, channels, fenced):
    transform = Transform("A", space="linear-srgb" if dtype == "float32" else "srgb")
    for count in (1, 7, 16, 48, 513):
        image = noise((count, channels), dtype)
        for memory in (fenced[: image.nbytes], fenced[-image.nbytes :]):
            pixels = memory.view(dtype).reshape(image.shape)
            pixels[...] = image
            assert np.array_equal(transform(pixels, pixels, name), transform(image, backend=name))


@pytest.mark.parametrize("name", CPUS)
@pytest.mark.parametrize(
    "layout", ["rgb", "bgr", "rgba", "bgra", Layout(planar=True), Layout("bgr", planar=True)], ids=str
)
def test_linear_floats_in_one_loop(name, layout):
    assert isinstance(forms("linear-srgb", np.float32)[0].shortcut, cpu_forms.LinearPass)
    image = noise((3, 7, 99) if isinstance(layout, Layout) else (7, 99, len(layout)), np.float32)
    found, exact = (Transform("A", space="linear-srgb")(image, backend=each, layout=layout) for each in (name, "numpy"))
    assert gap(found, exact) < 1e-6
