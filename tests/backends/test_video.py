"""Y′CbCr frames, against colour-science and ffmpeg."""

import tracemalloc

import numpy as np
import pytest

import gpucat
from gpucat import Layout, Transform
from gpucat.backends import cpu
from tests.oracles import colour, output_of
from tests.pictures import gap, noise

WARM = Transform("3200K", space="bt1886")
SAME = Transform("D65", space="bt1886")
ROWS, COLUMNS = np.mgrid[:48, :64]
PICTURE = np.uint8(np.dstack([60 + 2 * COLUMNS, 200 - 2 * ROWS, 40 + ROWS + COLUMNS]))
FFMPEG_NAMES = {"i420": "yuv420p", "p010": "p010le", "yuyv": "yuyv422", "uyvy": "uyvy422"}
FFMPEG_NAMES |= {name: name for name in ("nv12", "nv21", "yuv422p12le", "yuv444p", "yuv444p16le")}


def ffmpeg(data, source, target, options=""):
    scale = f"scale=in_color_matrix=bt709:out_color_matrix=bt709:flags=bilinear+accurate_rnd+full_chroma_int{options}"
    words = f"-f rawvideo -s 64x48 -pix_fmt {source} -i - -vf {scale} -f rawvideo -pix_fmt {target} -".split()
    return output_of("ffmpeg", *words, given=data)


def planes(height, width):
    chroma = (-(-height // 2), -(-width // 2))
    return noise((height, width)), noise(chroma, seed=1), noise(chroma, seed=2)


def gaps(first, second):
    return max(map(gap, first, second))


@pytest.mark.parametrize("name", FFMPEG_NAMES)
def test_frames_are_laid_out_as_ffmpegs_are(name):
    ours = SAME(PICTURE, output_layout=name)
    theirs = np.frombuffer(ffmpeg(PICTURE.tobytes(), "rgb24", FFMPEG_NAMES[name]), ours.dtype).reshape(ours.shape)
    code = {"yuv422p12le": 16}.get(name, 256 ** (ours.itemsize - 1))
    assert gap(ours, theirs) <= 1.5 * code
    assert gap(SAME(theirs, layout=name, output_layout="rgb", dtype=np.uint8), PICTURE) <= 4
    assert name != "p010" or not (ours & 63).any()


@pytest.mark.parametrize(("siting", "x", "y"), [("left", 0, 128), ("center", 128, 128), ("topleft", 0, 0)])
def test_chroma_is_enlarged_as_ffmpeg_does_at_each_siting(siting, x, y):
    frame = np.full((72, 64), 128, np.uint8)
    frame[48:] += noise((24, 64)) // 6
    theirs = np.frombuffer(
        ffmpeg(frame.tobytes(), "yuv420p", "yuv444p", f":in_h_chr_pos={x}:in_v_chr_pos={y}"), np.uint8
    )
    ours = SAME(frame, layout=Layout("i420", siting=siting), output_layout="i444")
    assert gap(*(each.reshape(3, 48, 64)[:, 2:-2, 2:-2] for each in (ours, theirs))) <= 1


@pytest.mark.parametrize(("siting", "x", "y"), [("left", 0, 0.5), ("center", 0.5, 0.5), ("topleft", 0, 0)])
def test_reduced_chroma_is_that_at_its_site(siting, x, y):
    full = np.uint16([np.full((48, 64), 32768), 30000 + 100 * COLUMNS, 30000 + 100 * ROWS])
    _, cb, cr = SAME(tuple(full), layout="i444", output_layout=Layout("i420", bits=16, siting=siting))
    assert gap([cb[3, 4], cr[3, 4]], [30000 + 100 * (8 + x), 30000 + 100 * (6 + y)]) <= 1


@pytest.mark.parametrize(("matrix", "bits", "full"), [("bt601", 8, True), ("bt709", 8, False), ("bt2020", 10, False)])
def test_flat_areas_are_within_a_code_of_colour_science(backend, matrix, bits, full):
    weights = colour.WEIGHTS_YCBCR[f"ITU-R BT.{matrix[2:]}"]
    levels = {"out_bits": bits, "out_legal": not full, "out_int": True}
    codes = colour.RGB_to_YCbCr(0.02 + 0.96 * noise((4000, 3), np.float64), weights, **levels)
    signal = colour.YCbCr_to_RGB(codes, weights, in_bits=bits, in_legal=not full, in_int=True)
    expected = colour.RGB_to_YCbCr((signal**2.4 @ WARM.rgb_matrix.T).clip(0, 1) ** (1 / 2.4), weights, **levels)
    y, cb, cr = codes.T.astype(np.uint8 if bits == 8 else np.uint16)[:, None]
    layout = Layout("i420", bits=bits, matrix=matrix, full_range=full)
    found = WARM((y.repeat(2, 0).repeat(2, 1), cb, cr), backend=backend, layout=layout)
    assert gaps((found[0][1, 1::2], found[1][0], found[2][0]), expected.T) <= 1


@pytest.mark.parametrize("name", [f"cpu:{each}" for each in cpu.instruction_sets()])
@pytest.mark.parametrize("full_range", [False, True])
def test_equal_whites_give_back_all_8_bit_codes(name, full_range):
    frame = np.indices((256, 256, 256), np.uint8).reshape(-1, 4096)
    assert np.array_equal(SAME(frame, backend=name, layout=Layout("i444", full_range=full_range)), frame)


@pytest.mark.parametrize(
    ("name", "shape", "code"), [("nv12", (9, 70), 1), ("uyvy", (3, 70, 2), 1), ("p010", (9, 70), 64)]
)
def test_equal_whites_give_any_frame_back_in_place(backend, name, shape, code):
    frame = noise(shape) if code == 1 else noise(shape, np.uint16) & 0xFFC0
    original = frame.copy()
    assert SAME(frame, frame, backend, layout=name) is frame
    assert np.array_equal(frame, original)
    assert gap(WARM(frame, frame, backend, layout=name), WARM(original, backend="numpy", layout=name)) <= code


@pytest.mark.parametrize("siting", ["left", "center", "topleft"])
def test_odd_sizes_and_any_pitch_agree_with_the_reference(backend, siting):
    layout = Layout("i420", siting=siting)
    frame = tuple(np.pad(plane, ((0, 0), (3, 5)))[:, 3:-5] for plane in planes(11, 1101))
    rgb = noise((11, 1101, 3))
    assert gaps(WARM(frame, backend=backend, layout=layout), WARM(frame, backend="numpy", layout=layout)) <= 1
    found, expected = (WARM(frame, backend=each, layout=layout, output_layout="bgra") for each in (backend, "numpy"))
    assert (gap(found, expected) <= 1, found[..., 3].min()) == (True, 255)
    found, expected = (WARM(rgb, planes(11, 1101), each, output_layout=layout) for each in (backend, "numpy"))
    assert gaps(found, expected) <= 1


def test_ten_small_changes_do_not_blur_the_chroma():
    frame = np.full((24, 32), 128, np.uint8)
    frame[16:] = np.tile([110, 110, 146, 146], 8)  # Cb and Cr alternate from cell to cell
    changed = frame
    for source, target in [("6500K", "6300K"), ("6300K", "6500K")] * 5:
        changed = Transform(source, target, space="bt1886")(changed, layout="nv12")
    assert gap(changed, frame) <= 1


def test_a_change_of_layout_in_place_reads_before_it_writes():
    frame = noise((12, 16))
    expected = WARM(frame, layout="i420", output_layout="nv21")
    assert np.array_equal(WARM(frame, frame, layout="i420", output_layout="nv21"), expected)


def test_with_out_nothing_is_allocated():
    frame = noise((1620, 1920))
    WARM(frame, frame, layout="nv12")
    tracemalloc.start()
    WARM(frame, frame, layout="nv12")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8000


def test_differences_and_estimates_take_frames(backend):
    frame = SAME(PICTURE, output_layout="nv12")
    rgb = SAME(frame, layout="nv12", output_layout="rgb", dtype=np.float32)
    found = gpucat.delta_e(frame, PICTURE, space="bt1886", layout=("nv12", "rgb"), backend=backend)
    assert gap(found, gpucat.delta_e(rgb, PICTURE, space="bt1886")) < 2e-3
    white = gpucat.estimate_white(frame, "gray-world", "bt1886", layout="nv12")
    assert gap(white.xy, gpucat.estimate_white(PICTURE, "gray-world", "bt1886").xy) < 2e-3


def test_a_padding_byte_is_not_alpha(backend):
    rgb = noise((40, 3))
    bgrx = np.c_[rgb[:, ::-1], np.zeros(40, np.uint8)]
    expected = WARM(rgb, backend=backend)
    assert np.array_equal(WARM(bgrx, backend=backend, layout="bgrx"), np.c_[expected[:, ::-1], bgrx[:, 3]])
    assert np.array_equal(WARM(bgrx, backend=backend, layout="bgrx", output_layout="rgb"), expected)
    assert np.array_equal(WARM(bgrx, backend=backend, layout="bgrx", output_layout="argb"), np.c_[[255] * 40, expected])
    assert np.array_equal(WARM(rgb, backend=backend, output_layout="rgba"), np.c_[expected, [255] * 40])
    assert gpucat.estimate_white(bgrx, "gray-world", layout="bgrx") == gpucat.estimate_white(rgb, "gray-world")


def test_acescct_and_bt1886_are_colour_sciences(backend):
    signal = np.linspace(-0.1, 1.2, 300, dtype=np.float32).reshape(-1, 3)
    light = gpucat.adapt(signal, "D65", space="acescct", output_space="acescg", backend=backend)
    assert np.allclose(light, colour.models.log_decoding_ACEScct(signal), 1e-5, 1e-6)
    assert gap(gpucat.adapt(light, "D65", space="acescg", output_space="acescct", backend=backend), signal) < 1e-5
    xyz = gpucat.adapt(abs(signal), "D65", space="bt1886-rec2020", output_space="xyz", backend=backend)
    to_xyz = colour.RGB_COLOURSPACES["ITU-R BT.2020"].matrix_RGB_to_XYZ
    assert gap(xyz, colour.models.eotf_BT1886(abs(signal)) @ to_xyz.T) < 1e-5


@pytest.mark.parametrize(
    ("frame", "layout", "message"),
    [
        (noise((10, 8)), "nv12", r"shape \(H × 3 / 2, W\)"),
        (noise((12, 10))[:, :8], "i420", "rows are padded"),
        (noise((4, 5, 2)), "yuyv", "W even"),
        ((noise((4, 4)), noise((2, 2)), noise((2, 3))), "i420", "chroma must be"),
        (noise((12, 8)), "p010", "uint16 above"),
    ],
)
def test_wrong_frames(frame, layout, message):
    with pytest.raises((ValueError, TypeError), match=message):
        WARM(frame, layout=layout)
