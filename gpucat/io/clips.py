"""Reading video files, with PyAV: what their tags say, and their frames as planes."""

import io
import re
import struct
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, BinaryIO

import numpy as np

from gpucat.arrays.types import Pixels
from gpucat.arrays.ycbcr import FFMPEG_NAMES
from gpucat.colorimetry import spaces
from gpucat.colorimetry.spaces import Space
from gpucat.colorimetry.whites import D65
from gpucat.io import videos
from gpucat.io.frame import D16, Frame, Source, at_once
from gpucat.io.tags import cicp
from gpucat.io.tags.metadata import Metadata
from gpucat.layout import Layout, pixel_format
from gpucat.system import extras
from gpucat.transform import Transform

RGB_FORMATS = {"rgb24": "rgb", "bgr24": "bgr", "rgb0": "rgbx", "bgr0": "bgrx"}  # by FFmpeg's names
RGB_FORMATS |= {name: name for name in ("rgba", "bgra", "argb", "abgr")}
# The colour tags, each with the value that says nothing.
TAGS = {"color_range": 0} | dict.fromkeys(("color_primaries", "color_trc", "colorspace"), cicp.UNSPECIFIED)
_MATRICES = {1: "bt709", 5: "bt601", 6: "bt601", 9: "bt2020"}  # by the codes of ITU-T H.273
_CAMERA_CURVES = (1, 6, 14, 15, cicp.UNSPECIFIED)  # BT.709's and its equals, which displays show by BT.1886
_FULL_RANGE = 2
_SITINGS = {(1, 2): "left", (2, 2): "center", (1, 1): "topleft"}  # by Matroska's codes, across and down
_ORIENTATIONS = {0: 1, 90: 8, 180: 3, 270: 6}  # EXIF's, by the degrees anticlockwise
_TRANSPORT_PACKETS = (188, 192, 204)  # bytes
_SAMPLED_FRAMES = 15
# Without it, a file that is really a playlist could have FFmpeg open other files, or hosts.
_OPTIONS = {"format_whitelist": "mov,matroska,avi,mpegts,mxf,mpeg,asf,flv,yuv4mpegpipe"}


def library() -> Any:
    return extras.require("video", "a video file")


@contextmanager
def decoding() -> Iterator[None]:
    try:
        yield
    except library().FFmpegError as error:
        raise ValueError(f"the video is cut off or damaged ({error.strerror})") from error


def _claimed_size(head: bytes) -> int:
    """The least that an AVI or Matroska file says that it has. FFmpeg would read a cut one to its end in silence."""
    if head.startswith(b"RIFF"):
        size = struct.unpack_from("<I", head, 4)[0]
        return 0 if size == 0xFFFFFFFF else int(size) + 8
    segment = re.match(rb"\x1aE\xdf\xa3.*?\x18\x53\x80\x67\x01(.{7})", head, re.S)
    return segment.end() + int.from_bytes(segment[1]) if segment and segment[1] != b"\xff" * 7 else 0


class Clip:
    """An open file. `space` overrides what its tags say, and `untagged_space` serves where they say nothing."""

    def __init__(self, file: BinaryIO, space: Space | None, untagged_space: Space | None = None) -> None:
        self._file = file
        size = file.seek(0, io.SEEK_END)
        file.seek(0)
        head = file.read(256)
        claimed = _claimed_size(head.ljust(8))
        with decoding(), self.opened() as container:
            stream = self.stream_of(container)
            if "mov" in container.format.name:
                entries = (entry for each in container.streams for entry in each.index_entries)
                claimed = max((entry.pos + entry.size for entry in entries), default=0)
            elif container.format.name == "mpegts":
                claimed = min(size + -size % packet for packet in _TRANSPORT_PACKETS)
            elif container.format.name == "yuv4mpegpipe" and b"\nFRAME\n" in head:
                frame_bytes = len(b"FRAME\n") + next(container.demux(stream)).size
                claimed = size + -(size - head.index(b"\n") - 1) % frame_bytes
                container.seek(0)
            if claimed > size:
                raise ValueError(f"the video is cut off after {size:,} of at least {claimed:,} bytes")
            of_container = [int(getattr(stream.codec_context, tag)) for tag in TAGS]
            self.first: Any = next(container.decode(stream), None)
            if self.first is None:
                raise ValueError("the video has no frames")
            for (tag, unspecified), value in zip(TAGS.items(), of_container, strict=True):
                if getattr(self.first, tag) == unspecified:
                    setattr(self.first, tag, value)
            self.rate = float(stream.guessed_rate or stream.average_rate or 25)
            self.length = stream.frames or round((container.duration or 0) / 1e6 * self.rate)  # in frames, about
            self.siting = _siting(stream)
        self.width, self.height = self.first.width, self.first.height
        self.orientation = _ORIENTATIONS.get(self.first.rotation % 360, 1)
        self.assumptions: list[str] = []
        self.space = space or self._tagged_space(untagged_space or videos.DISPLAY)
        self.layout = self._layout()

    def opened(self) -> Any:
        self._file.seek(0)
        return library().open(self._file, "r", container_options=_OPTIONS, metadata_errors="surrogateescape")

    @staticmethod
    def stream_of(container: Any) -> Any:
        """The first that is no cover picture."""
        for stream in container.streams.video:
            if not stream.disposition & library().stream.Disposition.attached_pic and stream.codec_context:
                return stream
        raise ValueError("it holds no video that can be decoded")

    def _tagged_space(self, otherwise: Space) -> Space:
        primaries, transfer = int(self.first.color_primaries), int(self.first.color_trc)
        if primaries == transfer == cicp.UNSPECIFIED:
            self.assumptions.append(f"the space {otherwise.name}")
            return otherwise
        if primaries == cicp.UNSPECIFIED and transfer in cicp.HDR:
            primaries = 9
        tagged = cicp.space(primaries, 1 if transfer == cicp.UNSPECIFIED else transfer)
        assert tagged
        if transfer in _CAMERA_CURVES:
            return spaces.standard(spaces.with_curves(tagged, spaces.curves_of(videos.DISPLAY)))
        return tagged

    def _layout(self) -> Layout:
        name = self.first.format.name
        if name in RGB_FORMATS:
            return Layout(RGB_FORMATS[name])
        order = re.sub("^yuv[ja]", "yuv", name)
        if not (order in FFMPEG_NAMES and self.first.format.is_planar and order.startswith("yuv")):
            raise ValueError(f"video in the pixel format {name} is not supported")
        code = int(self.first.colorspace)
        if code not in (*_MATRICES, cicp.UNSPECIFIED, 0):  # some programs write 0, which is RGB's, for no tag
            raise ValueError(f"its Y′CbCr matrix (code {code} of ITU-T H.273) is not supported")
        matrix = _MATRICES.get(code) or videos.usual_matrix(self.width, self.height, self.space)
        if code not in _MATRICES:
            self.assumptions.append(f"the matrix {matrix}")
        full_range = self.first.color_range == _FULL_RANGE or name.startswith("yuvj")
        return Layout(order, matrix=matrix, full_range=full_range, siting=self.siting or "left")

    def planes_of(self, frame: Any) -> tuple[Pixels, ...]:
        """Views of a frame's own memory, but for any plane of alpha."""
        if (frame.width, frame.height, frame.format.name) != (self.width, self.height, self.first.format.name):
            raise ValueError("the size or the pixel format of the video changes on its way")
        stored = pixel_format(self.layout)
        if not stored.video:
            plane, channels = frame.planes[0], len(self.layout.order)
            return (
                np.ndarray((plane.height, plane.width, channels), np.uint8, plane, 0, (plane.line_size, channels, 1)),
            )
        dtype = stored.video.usual_dtype
        return tuple(
            np.ndarray((plane.height, plane.width), dtype, plane, 0, (plane.line_size, dtype.itemsize))
            for plane in frame.planes[:3]
        )

    @cached_property
    def _to_rgb(self) -> Transform:
        return Transform(D65, space=self.space)

    def rgb_at(self, share: float) -> Pixels:
        """The frame that lies that far through the clip, or the nearest before it that can be reached."""
        found = self.first
        with decoding(), self.opened() as container:
            stream = self.stream_of(container)
            stream.thread_type = "AUTO"
            wanted = (found.pts or 0) + int(share * self.length / self.rate / stream.time_base)
            with suppress(library().FFmpegError):  # it is then decoded from its start
                container.seek(wanted, stream=stream)
            for found in container.decode(stream):
                if found.pts is None or found.pts >= wanted:
                    break
        planes = self.planes_of(found)
        frame = planes if len(planes) > 1 else planes[0]
        rgb = self._to_rgb(
            frame, dtype=np.uint16, layout=self.layout, output_layout="rgb" if len(planes) > 1 else "rgba"
        )
        return np.ascontiguousarray(rgb[..., :3])


def _siting(stream: Any) -> str | None:
    """PyAV does not give it. But FFmpeg writes it into the header of a Matroska file."""
    header = io.BytesIO()
    with suppress(library().FFmpegError, ValueError), library().open(header, "w", "matroska") as container:
        container.add_stream_from_template(stream, opaque=True)
        container.start_encoding()
    codes = re.search(rb"\x55\xb7\x81(.)\x55\xb8\x81(.)", header.getvalue(), re.S)
    return _SITINGS.get((codes[1][0], codes[2][0])) if codes else None


def sample(source: Source) -> list[Frame]:
    """Frames from all through a clip, the middle one first. Each is decoded when it is asked for."""
    clip = Clip(source.file, source.space)
    count = max(min(_SAMPLED_FRAMES, clip.length), 1)
    shares = sorted(((number + 0.5) / count for number in range(count)), key=lambda share: abs(share - 0.5))
    first = Frame("png", clip.height, clip.width, D16, at_once(partial(clip.rgb_at, 0)), storage=videos.ClipSample())
    first = replace(first, metadata=Metadata(clip.orientation), space=clip.space, default_output_space=clip.space)
    return [replace(first, decode=at_once(partial(clip.rgb_at, share))) for share in shares]
