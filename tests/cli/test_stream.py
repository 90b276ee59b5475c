"""`stream`, between files and between real ffmpegs."""

import os
import pty
import subprocess

import numpy as np
import pytest

import gpucat
from gpucat import Layout, Transform, WhiteTracker, adapt
from tests import command
from tests.cli.cases import color_options
from tests.cli.test_unknown_light import AS_AUTO, CHART, TYPED_CORNERS
from tests.oracles import output_of
from tests.pictures import gap, noise, write_png
from tests.scenes import scene

HEADER = b"YUV4MPEG2 W128 H96 F25:1 Ip A1:1 C420mpeg2 XNOTE=kept\n"
SMALL = Layout("i420", matrix="bt601")
VIDEO = {"space": "bt1886", "layout": SMALL}
PIXELS = noise((96, 128, 3))
BARE = "--size 128x96 --layout rgb24"


def flags(*names):
    return pytest.mark.flags("stream", *names)


def frame_of(picture):
    return adapt(picture, "D65", output_space="bt1886", output_layout=SMALL)


def y4m(*frames):
    return HEADER + b"".join(b"FRAME\n" + frame.tobytes() for frame in frames)


def frames_in(data):
    return np.frombuffer(data[len(HEADER) :], np.uint8).reshape(-1, 6 + 144 * 128)[:, 6:].reshape(-1, 144, 128)


FRAME = frame_of(scene("3500K"))


def test_the_header_is_kept_and_what_is_assumed_is_said_once(stream):
    expected = Transform("3200K", space="bt1886")(FRAME, layout=SMALL)
    assert stream("--from 3200K", y4m(FRAME, FRAME)) == y4m(expected, expected)
    assert stream.err.count("Assumed the matrix bt601 and the space bt1886") == 1


@flags("--size", "--layout")
@pytest.mark.parametrize(("options", "without", "expected"), color_options("stream"))
def test_color_options(stream, options, without, expected):
    assert stream(f"{BARE} --space srgb {options}", PIXELS.tobytes()) == expected(PIXELS).tobytes()


@flags("--matrix", "--full-range", "--backend")
def test_the_matrix_and_the_range(stream):
    layout = Layout("i420", matrix="bt2020", full_range=True)
    expected = Transform("A", space="bt1886")(FRAME, layout=layout, backend="numpy")
    assert stream("--from A --matrix bt2020 --full-range --backend numpy", y4m(FRAME)) == y4m(expected)
    stream("--from A --backend tpu", y4m(FRAME), status=2)
    assert "tpu" in stream.err


@pytest.mark.parametrize(
    "options",
    [
        pytest.param("--from auto --force", marks=flags("--force")),
        pytest.param("--reference warm.png", marks=flags("--reference")),
        pytest.param("--card 1,1,5,5", marks=flags("--card")),
        pytest.param(f"--chart chart.png --corners {TYPED_CORNERS}", marks=flags("--chart", "--corners")),
        pytest.param("--transform t.json", marks=flags("--transform")),
    ],
)
def test_each_source_of_a_white_gives_what_convert_does(cli, stream, tmp_path, options):
    green = (scene() * [0.7, 1, 0.7]).astype(np.uint8)
    for name, pixels in (("green", green), ("warm", scene("3500K")), ("chart", CHART)):
        write_png(tmp_path / f"{name}.png", pixels)
    Transform("D50").save("t.json")
    cli(f"convert green.png -o b.png {options}")
    found = np.frombuffer(stream(f"{BARE} --space srgb {options}", green.tobytes()), np.uint8).reshape(green.shape)
    assert gap(found, gpucat.io.read("b.png").pixels) <= 1 < gap(found, green)


@flags("--smooth")
def test_auto_follows_the_light_and_starts_afresh_at_a_cut(stream):
    frames = [frame_of(scene(f"{kelvin}K")) for kelvin in (3400, 3500, 3600, 3700, 3800)] + [
        frame_of(scene("12000K", 1))
    ]
    found = frames_in(stream("--from auto --smooth 10", y4m(*frames)))
    tracker = WhiteTracker(10, **VIDEO, tone_curve="camera")
    for frame, result in zip(frames, found, strict=True):
        assert gap(result, adapt(frame, tracker(frame), **VIDEO, **AS_AUTO)) <= 1
    alone = [adapt(frame, "auto", **VIDEO, **AS_AUTO) for frame in frames]
    assert gap(found[5], alone[5]) <= 1 < gap(found[4], alone[4])


def test_a_cut_off_frame_is_reported_after_the_whole_ones(stream):
    assert stream("--from D65", y4m(FRAME, FRAME)[:-9], status=1) == y4m(FRAME)
    assert "frame 2" in stream.err


@pytest.mark.parametrize("data", [b"", b"\0\0\0\x18ftypmp42", b"YUV4MPEG2 W8\n", b"YUV4MPEG2 W8 H8 C411\n"])
def test_what_is_no_video_is_refused(stream, data):
    assert stream("--from A", data, status=2) == b""
    assert stream.err.startswith("error: ")


def start(**pipes):
    return subprocess.Popen([*command.COMMAND, "stream", "--from", "D65"], stderr=subprocess.PIPE, **pipes)


def test_a_frame_is_written_at_once_and_a_closed_pipe_ends_the_run():
    with start(stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdin.write(y4m(FRAME))
        process.stdin.flush()
        assert process.stdout.read(len(y4m(FRAME))) == y4m(FRAME)
        process.stdout.close()
        process.stdin.write(b"FRAME\n" + FRAME.tobytes())
        process.stdin.flush()
        assert process.wait() == 1
        assert b"closed" in process.stderr.read()


def test_a_terminal_gets_no_frames():
    ours, theirs = pty.openpty()
    with start(stdin=subprocess.DEVNULL, stdout=theirs) as process:
        assert b"standard output is a terminal" in process.stderr.read()
    os.close(ours)
    os.close(theirs)
    assert process.returncode == 2


def ffmpeg(words, data):
    return output_of("ffmpeg", *words.split(), "-sws_flags", "accurate_rnd+full_chroma_int", "-", given=data)


# Subsampling an odd width, ffmpeg 5.1 spoils the edge when it converts RGB, and writes short rows of 10-bit chroma.
@pytest.mark.parametrize(("pixel_format", "width"), [("yuv420p", 48), ("yuv422p10le", 48), ("yuv444p16le", 47)])
def test_between_two_ffmpegs(stream, pixel_format, width):
    flat = np.full((33, width, 3), (190, 140, 90), np.uint8)
    words = f"-f rawvideo -s {width}x33 -pix_fmt rgb24 -i - -pix_fmt {pixel_format} -strict -1 -f yuv4mpegpipe"
    given = ffmpeg(words, flat.tobytes())
    found = ffmpeg("-i - -f rawvideo -pix_fmt rgb24", stream("--from 3200K", given))
    assert gap(np.frombuffer(found, np.uint8).reshape(flat.shape), adapt(flat, "3200K", space="bt1886")) <= 3


def test_an_odd_size_between_two_ffmpegs(stream):
    planes = noise((33, 47)), noise((17, 24), seed=1), noise((17, 24), seed=2)
    given = ffmpeg("-f rawvideo -s 47x33 -pix_fmt yuv420p -i - -f yuv4mpegpipe", b"".join(planes))
    found = ffmpeg("-i - -f rawvideo", stream("--from 3200K", given))
    layout = Layout("i420", matrix="bt601", siting="center")
    assert found == b"".join(Transform("3200K", space="bt1886")(planes, layout=layout))


def test_ffmpeg_reads_our_odd_width_at_ten_bits(stream):
    planes = tuple(np.uint16(noise((33, width), seed=seed)) * 4 for seed, width in enumerate((47, 24, 24)))
    given = b"YUV4MPEG2 W47 H33 F25:1 Ip C422p10\nFRAME\n" + b"".join(planes)
    found = ffmpeg("-i - -f rawvideo", stream("--from 3200K", given))
    layout = Layout("yuv422p10le", matrix="bt601")
    assert found == b"".join(Transform("3200K", space="bt1886")(planes, layout=layout))


def test_the_tags_that_are_advised_make_ffmpeg_write_hlg_with_its_own_matrix(stream):
    frame = noise((3, 2, 8), np.uint16) >> 6
    data = stream("--from A --space rec2100-hlg", b"YUV4MPEG2 W8 H2 F25:1 Ip C444p10\nFRAME\n" + frame.tobytes())
    expected = adapt(frame, "A", space="rec2100-hlg", layout=Layout("i444", bits=10, matrix="bt2020"))
    assert data.endswith(expected.tobytes())
    advised = stream.err[stream.err.index("-colorspace") :].rstrip(".\n").split()
    output_of("ffmpeg", "-v", "error", "-i", "-", *advised, "-c:v", "ffv1", "out.mkv", given=data)
    tags = output_of("ffprobe", "-v", "error", "-show_entries", "stream=color_space,color_transfer", "out.mkv")
    assert b"bt2020nc" in tags
    assert b"arib-std-b67" in tags


@pytest.mark.parametrize(("letter", "line", "height"), [("m", b" Itii", 8), ("t", b"", 486), ("b", b"", 6)])
def test_fields_stay_apart(stream, letter, line, height):
    def adapted(letter, top, bottom):
        head = f"YUV4MPEG2 W8 H{height} I{letter} C420mpeg2\n".encode() + b"FRAME" + line + b"\n"
        sizes = (height, 8), (height // 2, 4), (height // 2, 4)
        planes = [np.resize(pair, rows).repeat(width) for *pair, (rows, width) in zip(top, bottom, sizes, strict=True)]
        data = stream("--from A", head + np.concatenate(planes).astype(np.uint8).tobytes())[len(head) :]
        parts = np.split(np.frombuffer(data, np.uint8), [8 * height, 10 * height])
        return [part.reshape(size) for part, size in zip(parts, sizes, strict=True)]

    colors = (170, 100, 150), (70, 150, 110)
    for first_row, color in enumerate(colors):
        for found, flat in zip(adapted(letter, *colors), adapted("p", color, color), strict=True):
            assert gap(found[first_row::2], flat[0, 0]) <= 1


def test_a_frame_that_cannot_tell_keeps_the_last_white(stream):
    wall = adapt(np.full((96, 128, 3), 120, np.uint8), "D65", "4000K")
    found = frames_in(stream("--from auto --smooth 2", y4m(frame_of(scene("4000K")), *[frame_of(wall)] * 9)))
    assert gap(found[-1], found[1]) == 0
    assert gap(found[-1][96:], 128) < 0.5 * gap(frame_of(wall)[96:], 128)
    assert "left alone" not in stream.err
    stream("--from auto", y4m(frame_of(wall)))
    assert "Every frame was left alone, as it has too few colours" in stream.err


@pytest.mark.parametrize(
    ("size", "header", "layout"),
    [
        ((1024, 576), "", {"matrix": "bt601"}),
        ((1026, 2), "", {"matrix": "bt709"}),
        ((2, 578), " XCOLORRANGE=FULL", {"matrix": "bt709", "full_range": True}),
    ],
)
def test_the_matrix_follows_the_size_and_the_range_the_header(stream, size, header, layout):
    frame = noise((3, *size[::-1]))
    head = f"YUV4MPEG2 W{size[0]} H{size[1]} F25:1 Ip C444{header}\nFRAME\n".encode()
    expected = Transform("A", space="bt1886")(frame, layout=Layout("i444", **layout))
    assert stream("--from A", head + frame.tobytes()) == head + expected.tobytes()


def test_each_field_is_adapted_with_its_own_chroma(stream):
    planes = noise((96, 128)), noise((48, 64), seed=1), noise((48, 64), seed=2)
    head = HEADER.replace(b"Ip", b"It") + b"FRAME\n"
    found = stream("--from A", head + b"".join(planes))
    for row in range(2):
        field = tuple(plane[row::2] for plane in planes)
        Transform("A", space="bt1886")(field, out=field, layout=SMALL)
    assert found == head + b"".join(planes)


def test_a_card_is_placed_in_the_frame_and_not_in_a_field(stream):
    picture = np.full((96, 128, 3), (190, 60, 50), np.uint8)
    picture[16:32] = 170, 150, 120
    (result,) = frames_in(stream("--card 8,18,32,12", y4m(frame_of(picture)).replace(b" Ip ", b" It ", 1)))
    assert np.ptp(adapt(result, "D65", **VIDEO, output_layout="rgb")[24, 20]) <= 3


@flags("--device")
def test_a_device_is_a_gpu(stream):
    stream("--from A --device 99", y4m(), status=1)
    assert "cuda" in stream.err or "no GPU 99" in stream.err
    stream("--from A --device 0 --backend cpu", y4m(), status=2)
    assert "not for cpu" in stream.err
