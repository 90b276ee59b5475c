"""Whole video files, against ffprobe and float64."""

import json
import sys

import av
import numpy as np
import pytest

import gpucat
from gpucat import Layout, Transform
from tests.oracles import output_of

COLORS = np.uint8([[200, 160, 110], [128, 128, 128], [70, 110, 150], [150, 90, 80], [90, 140, 90], [60, 55, 50]])
SOUND = "-f lavfi -i sine=d=0.4"
HDR10 = "master-display=G(13250,34500)B(7500,3000)R(34000,16000)WP(15635,16450)L(10000000,50):max-cll=1000,400"
BT709 = "-colorspace bt709 -color_primaries bt709 -color_trc bt709"
BT2020 = "-pix_fmt yuv420p10le -c:v libx265 -colorspace bt2020nc -color_primaries bt2020"
# ffmpeg's options, and what the frames then mean.
CLIPS = {
    "h264.mp4": (
        f"{SOUND} -pix_fmt yuv420p {BT709} -metadata title=Ærø -metadata creation_time=2020-01-02T03:04:05Z "
        "-metadata location=+48.8584+002.2945/",
        "bt1886",
        Layout("i420"),
    ),
    "hlg.mov": (
        f"{SOUND} {BT2020} -color_trc arib-std-b67 -tag:v hvc1 -x265-params log-level=none "
        "-vf settb=1/600,setpts=N*24+N*N -vsync passthrough -enc_time_base 1/600",
        "rec2100-hlg",
        Layout("i420", bits=10, matrix="bt2020"),
    ),
    "hdr10.mkv": (
        f"{SOUND} {BT2020} -color_trc smpte2084 -chroma_sample_location topleft -x265-params log-level=none:{HDR10}",
        "rec2100-pq",
        Layout("i420", bits=10, matrix="bt2020"),
    ),
    "mjpeg.avi": (
        f"{SOUND} -c:v mjpeg -pix_fmt yuvj422p -q:v 2 -c:a pcm_s16le",
        "bt1886",
        Layout("i422", matrix="bt601", full_range=True),
    ),
    "prores.mov": (
        f"-c:v prores_ks -profile:v 2 -pix_fmt yuv422p10le -flags +ildct -vf setfield=tff -top 1 {BT709} "
        "-timecode 01:02:03:04",
        "bt1886",
        Layout("i422", bits=10),
    ),
    "vp9.webm": (f"-pix_fmt yuv420p -c:v libvpx-vp9 {BT709}", "bt1886", Layout("i420")),
}
KEPT = (
    "stream=codec_type,codec_name,codec_tag_string,profile,pix_fmt,width,height,color_range,color_space,color_transfer,"
    "color_primaries,chroma_location,field_order,sample_aspect_ratio:stream_side_data=rotation:stream_tags=timecode,"
    "language:format_tags=title,creation_time,location:chapter=start_time,end_time:chapter_tags"
)


def ffmpeg(words, given=None):
    return output_of("ffmpeg", "-v", "error", "-y", *words.split(), given=given)


def probe(path, entries, *options):
    return json.loads(output_of("ffprobe", "-v", "error", "-of", "json", "-show_entries", entries, *options, path))


def make(name, options, picture=None):
    picture = COLORS.reshape(2, 3, 3).repeat(48, 0).repeat(48, 1) if picture is None else picture
    size = f"{picture.shape[1]}x{picture.shape[0]}"
    ffmpeg(f"-f rawvideo -pix_fmt rgb24 -s {size} -i - {options} {name}", picture.tobytes() * 10)
    return name


def frames(path):
    with av.open(str(path)) as container:
        for frame in container.decode(video=0):
            dtype = np.dtype(np.uint16 if "10" in frame.format.name else np.uint8)
            rows = (np.frombuffer(plane, dtype).reshape(plane.height, -1)[:, : plane.width] for plane in frame.planes)
            yield tuple(map(np.array, rows))


def middles(planes, transform, layout):
    rgb = transform(planes, backend="numpy", dtype=np.float64, layout=layout, output_layout="rgb")
    return rgb.reshape(2, 48, 3, 48, 3)[:, 16:32, :, 16:32].mean(axis=(1, 3)).clip(0, 1)


def sound(path):
    return ffmpeg(f"-i {path} -map 0:a -c copy -f data -")


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", CLIPS)
def test_only_the_light_changes(name):
    options, space, layout = CLIPS[name]
    make(name, options)
    if name == "hlg.mov":
        name = "turned.mov"
        ffmpeg("-i hlg.mov -c copy -metadata:s:v rotate=90 turned.mov")
        assert "rotation" in str(probe(name, KEPT))
    (result,) = gpucat.convert(name, f"out-{name}", "4500K")
    assert (result.status, result.error, result.pixels) == ("done", None, 10 * 144 * 96)
    assert probe(f"out-{name}", KEPT) == probe(name, KEPT)
    per_frame = "frame=best_effort_timestamp_time,interlaced_frame,top_field_first"
    before, after = (probe(each, per_frame, "-select_streams", "v")["frames"] for each in (name, f"out-{name}"))
    for old, new in zip(before, after, strict=True):
        assert abs(float(old.pop("best_effort_timestamp_time")) - float(new.pop("best_effort_timestamp_time"))) < 1e-3
        assert (old["interlaced_frame"], old["top_field_first"]) == (new["interlaced_frame"], new["top_field_first"])
    assert SOUND not in options or sound(f"out-{name}") == sound(name)
    for old, new in zip(frames(name), frames(f"out-{name}"), strict=True):
        wanted = middles(old, Transform("4500K", space=space), layout)
        assert gpucat.delta_e(middles(new, Transform("D65", space=space), layout), wanted, space=space).max() < 1.2


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("anamorphic.mov", "-c:v prores_ks -profile:v 4 -pix_fmt yuva444p10le -vf setsar=4/3"),
        ("dvd.mpg", "-c:v mpeg2video"),
        ("fields.mts", "-pix_fmt yuv420p -c:v libx264 -flags +ildct+ilme -vf setfield=bff"),
        ("h264.avi", "-pix_fmt yuv420p -c:v libx264"),
        ("rgb.mov", "-c:v png"),
        ("bare.y4m", "-pix_fmt yuv420p"),
    ],
)
def test_other_codecs_and_containers(name, options):
    (result,) = gpucat.convert(make(name, options), f"out-{name}", "4500K")
    assert result.error is None
    entries = KEPT.replace("stream=", "stream=nb_read_frames,")
    assert probe(f"out-{name}", entries, "-count_frames") == probe(name, entries, "-count_frames")


def test_hdr10_keeps_its_mastering_display_and_light_levels():
    gpucat.convert(make("in.mkv", CLIPS["hdr10.mkv"][0]), "out.mkv", "4500K")
    entries = "frame_side_data=red_x,green_y,blue_x,white_point_y,min_luminance,max_luminance,max_content,max_average"
    before, after = (probe(each, entries, "-select_streams", "v")["frames"][0] for each in ("in.mkv", "out.mkv"))
    assert list(filter(None, after["side_data_list"])) == list(filter(None, before["side_data_list"])) != []


@pytest.mark.parametrize(("suffix", "codec"), [("mkv", "srt"), ("mp4", "mov_text")])
def test_subtitles_and_chapters_are_copied(suffix, codec, tmp_path):
    (tmp_path / "words.srt").write_text("1\n00:00:00,100 --> 00:00:00,300\nHello\n")
    (tmp_path / "chapters.txt").write_text(";FFMETADATA1\n[CHAPTER]\nTIMEBASE=1/1000\nSTART=0\nEND=400\ntitle=One\n")
    name = make(f"in.{suffix}", f"-i words.srt -i chapters.txt -map_chapters 2 -c:s {codec} -pix_fmt yuv420p {BT709}")
    (result,) = gpucat.convert(name, f"out.{suffix}", "4500K")
    assert (result.warnings, probe(f"out.{suffix}", KEPT)) == ((), probe(name, KEPT))
    assert b"Hello" in ffmpeg(f"-i out.{suffix} -f srt -")


@pytest.mark.parametrize("name", ["h264.mp4", "hdr10.mkv", "mjpeg.avi", "plain.mts", "plain.y4m"])
def test_a_cut_clip_fails_and_leaves_nothing(name, tmp_path):
    path = tmp_path / make(
        name, CLIPS.get(name, ["-pix_fmt yuv420p"])[0] + " -movflags faststart" * name.endswith("mp4")
    )
    path.write_bytes(path.read_bytes()[: -path.stat().st_size // 8 - 5])
    (result,) = gpucat.convert(name, f"out-{name}", "A")
    assert "cut off" in result.error
    assert list(tmp_path.iterdir()) == [path]


def test_a_damaged_clip_fails(tmp_path):
    path = tmp_path / "in.mp4"
    ffmpeg("-f lavfi -i testsrc2=s=320x240:d=1 -pix_fmt yuv420p in.mp4")
    data = bytearray(path.read_bytes())
    data[len(data) // 3 : len(data) // 3 + 2000] = bytes(range(250)) * 8
    path.write_bytes(data)
    assert "damaged" in next(iter(gpucat.convert(path, "out.mp4", "A"))).error


def test_a_playlist_is_not_followed(tmp_path):
    make("other.mp4", "-pix_fmt yuv420p")
    (tmp_path / "in.mp4").write_text("ffconcat version 1.0\nfile other.mp4\n")
    assert gpucat.convert("in.mp4", "out.mp4", "A").failed == 1


@pytest.mark.parametrize(
    "source",
    [{"card": (72, 120)}, {"card": ("25%", "83%"), "together": True}, {"card": "72,120", "reference": "turned.mp4"}],
    ids=str,
)
def test_a_card_is_placed_as_a_player_shows_it(source):
    make("in.mp4", CLIPS["h264.mp4"][0])
    ffmpeg("-i in.mp4 -c copy -metadata:s:v rotate=90 turned.mp4")
    shown = np.frombuffer(ffmpeg("-i turned.mp4 -frames 1 -f rawvideo -pix_fmt rgb24 -"), np.uint8).reshape(144, 96, 3)
    at = (120, 24) if "together" in source else (120, 72)
    assert np.ptp(shown[at]) > 8
    assert gpucat.convert("turned.mp4", "out.mp4", **source).done == 1
    shown = np.frombuffer(ffmpeg("-i out.mp4 -frames 1 -f rawvideo -pix_fmt rgb24 -"), np.uint8).reshape(144, 96, 3)
    assert np.ptp(shown[at]) <= 4


def test_quality_progress_and_a_copy(tmp_path):
    ffmpeg("-f lavfi -i testsrc2=s=160x120:d=0.4 -pix_fmt yuv420p in.mp4")
    counts = []
    (result,) = gpucat.convert("in.mp4", "usual.mp4", "A", frame_progress=lambda *count: counts.append(count))
    assert counts == [(done, 10) for done in range(1, 11)]
    assert "the space bt1886 and the matrix bt601" in result.warnings[0]
    gpucat.convert("in.mp4", "poor.mp4", "A", quality=30)
    assert (tmp_path / "poor.mp4").stat().st_size < 0.6 * (tmp_path / "usual.mp4").stat().st_size
    assert next(iter(gpucat.convert("in.mp4", "same.mp4", "D65"))).copied
    assert (tmp_path / "same.mp4").read_bytes() == (tmp_path / "in.mp4").read_bytes()


def test_names_must_suit_and_the_extra_is_named(monkeypatch):
    make("in.mp4", "-pix_fmt yuv420p")
    gpucat.io.write("in.png", COLORS[None])
    assert "must be a video's" in next(iter(gpucat.convert("in.mp4", "out.png", "A"))).error
    assert "must be a picture's" in next(iter(gpucat.convert("in.png", "out.mp4", "A"))).error
    assert "webm" in next(iter(gpucat.convert("in.mp4", "out.webm", "A"))).error
    monkeypatch.setitem(sys.modules, "av", None)
    assert "[video]" in next(iter(gpucat.convert("in.mp4", "out.mp4", "A"))).error
