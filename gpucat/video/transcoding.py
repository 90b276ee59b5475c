"""A whole video file: its frames are corrected and encoded again, and all else is copied."""

import os
import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO, NamedTuple

from gpucat.io import clips
from gpucat.io.clips import Clip
from gpucat.io.frame import Warn
from gpucat.video import encoders
from gpucat.video.correcting import FrameCorrector

FrameProgress = Callable[[int, int], object]  # is told the frames that are done, and about how many there are
_DOLBY_VISION = {"DOVI_METADATA", "DOVI_RPU_BUFFER"}
_LOST = {
    **dict.fromkeys(_DOLBY_VISION, "Dolby Vision data"),
    "DYNAMIC_HDR_PLUS": "HDR10+ data",
    "DYNAMIC_HDR_VIVID": "HDR Vivid data",
    "FILM_GRAIN_PARAMS": "film grain parameters",
}
_WITH_ASPECT = ("libx264", "libx265", "mpeg2video", "mpeg4")  # in their own data; PyAV cannot tell Matroska
_OF_THE_OLD_FILE = ("encoder", "major_brand", "minor_version", "compatible_brands")
_OF_THE_OLD_BYTES = ("bps", "number_of_bytes", "_statistics")  # Matroska's statistics of a track


class ClipOutput(NamedTuple):
    file: BinaryIO
    container: str  # FFmpeg's name
    quality: int | None
    strip: bool


@contextmanager
def _writing(what: str) -> Iterator[None]:
    try:
        yield
    except clips.library().FFmpegError as error:
        if isinstance(error, OSError):
            raise
        raise ValueError(f"{what} ({error.strerror})") from error


class _Writer:
    def __init__(self, container: Any, output: Any, clip: Clip, wanted: ClipOutput, warn: Warn) -> None:
        self._output = output
        self._strip = wanted.strip
        self._video = clip.stream_of(container)
        self._durations: dict[int, int] = {}
        self._tracks = {}
        for stream in container.streams:
            if stream is self._video:
                self._tracks[stream.index] = self._video_track(clip, wanted.quality)
            elif track := self._copied_track(stream, bool(container.chapters()), warn):
                self._tracks[stream.index] = track
        for index, track in self._tracks.items():
            track.metadata.update(self._kept(container.streams[index].metadata))
            track.disposition = container.streams[index].disposition
        output.metadata.update(self._kept(container.metadata))
        output.set_chapters(container.chapters())
        if any("." in key for key in output.metadata):  # as a phone's location; MOV and MP4 would drop such keys
            output.container_options["movflags"] = "use_metadata_tags"
        has_square_pixels = self._video.sample_aspect_ratio in (None, 1)
        if (
            not has_square_pixels
            and wanted.container in ("matroska", "webm")
            and self._encoder.name not in _WITH_ASPECT
        ):
            warn(f"the shape of its pixels ({self._video.sample_aspect_ratio}) was dropped")
        output.start_encoding()

    def _kept(self, metadata: dict[str, str]) -> dict[str, str]:
        if self._strip:
            return {key: value for key, value in metadata.items() if key in ("language", "filename", "mimetype")}
        stale = (*_OF_THE_OLD_FILE, *_OF_THE_OLD_BYTES)
        return {key: value for key, value in metadata.items() if not key.lower().startswith(stale)}

    def _video_track(self, clip: Clip, quality: int | None) -> Any:
        """A copy of the input's keeps all that the container says of it. But that would announce Dolby Vision too."""
        av = clips.library()
        name = encoders.name_for(self._video)
        side_data = encoders.side_data(clip.first)
        os.environ.setdefault("SVT_LOG", "1")  # the AV1 encoder would print its settings
        try:
            self._encoder = av.CodecContext.create(name, "w")
        except ValueError:
            raise ValueError(f"PyAV has no encoder for its codec, {name}") from None
        if _DOLBY_VISION & set(side_data):
            track = self._output.add_stream(name)
            self._encoder = track.codec_context
            if turn := side_data.get("DISPLAYMATRIX"):
                track.set_display_matrix(struct.unpack("9i", turn))
        else:
            track = self._output.add_stream_from_template(self._video, opaque=True)
        if av.format.Flags.global_header in av.format.Flags(self._output.format.flags):
            self._encoder.flags |= av.codec.context.Flags.global_header
        encoders.configure(self._encoder, self._video, clip, quality)
        track.time_base = self._video.time_base
        if self._video.codec_context.codec_tag == "hvc1" and self._output.format.name in ("mov", "mp4"):
            track.codec_context.codec_tag = "hvc1"  # Apple's players take no other
        self._encoder.open()
        if track.codec_context is not self._encoder:
            track.codec_context.extradata = self._encoder.extradata
            if shape := self._video.sample_aspect_ratio:
                track.codec_context.sample_aspect_ratio = shape
            track.codec_context.framerate = self._video.average_rate or self._encoder.framerate
            if name == "prores_ks":
                track.codec_context.codec_tag = self._encoder.codec_tag
        return track

    def _copied_track(self, stream: Any, has_chapters: bool, warn: Warn) -> Any:
        if stream.type == "data" and ("timecode" in stream.metadata or (has_chapters and stream.name == "bin_data")):
            if "timecode" in stream.metadata:  # the container writes these tracks afresh
                self._output.metadata.update(self._kept({"timecode": stream.metadata["timecode"]}))
            return None
        if stream.type in ("data", "unknown") or (stream.type != "attachment" and not stream.codec_context):
            warn(f"its {stream.type} track ({stream.metadata.get('handler_name') or stream.index}) was dropped")
            return None
        if stream.type == "video" and not stream.disposition & type(stream.disposition).attached_pic:
            warn(f"only its first video track was corrected; track {stream.index} is as it was")
        try:
            return self._output.add_stream_from_template(stream, opaque=True)
        except ValueError as error:
            raise ValueError(f"its {stream.type} would be lost, as {error}; keep the input's suffix") from None

    def copy(self, packet: Any) -> None:
        if packet.size and packet.stream.index in self._tracks:
            packet.stream = self._tracks[packet.stream.index]
            self._output.mux(packet)

    def encode(self, frame: Any) -> None:
        """None ends the video."""
        if frame is not None:
            frame.pict_type = 0  # the encoder chooses
            frame.time_base = self._video.time_base
            self._durations[frame.pts] = frame.duration
        for packet in self._encoder.encode(frame):
            packet.duration = self._durations.pop(packet.pts, None) or packet.duration
            packet.stream = self._tracks[self._video.index]
            self._output.mux(packet)


def _frames(container: Any, clip: Clip, copy: Callable[[Any], None]) -> Iterator[Any]:
    """Each has a time. The other tracks' packets go to `copy` meanwhile."""
    stream = clip.stream_of(container)
    stream.thread_type = "AUTO"
    stream.codec_context.options = {"err_detect": "crccheck+explode"}
    step = max(round(1 / (clip.rate * stream.time_base)), 1)
    last = None
    for packet in container.demux():
        if packet.is_corrupt:
            raise ValueError("the video is cut off or damaged (a packet is incomplete)")
        if packet.stream is not stream:
            copy(packet)
            continue
        with clips.decoding():
            frames = packet.decode()
        for frame in frames:
            if frame.is_corrupt:
                raise ValueError(f"the video is damaged at {frame.time or 0:.2f} s")
            if frame.pts is None or (last is not None and frame.pts <= last):  # AVI gives B-frames no times
                frame.pts = 0 if last is None else last + step
            last = frame.pts
            yield frame


def transcode(clip: Clip, corrector: FrameCorrector, wanted: ClipOutput, warn: Warn, progress: FrameProgress) -> int:
    """Returns the number of frames. The decoder and the encoder have their own threads, so all three overlap."""
    av = clips.library()
    count = 0
    with (
        _writing(f"it cannot be written as {wanted.container} with its own codecs and pixel format"),
        clip.opened() as container,
        av.open(wanted.file, "w", wanted.container, metadata_errors="surrogateescape") as output,
    ):
        writer = _Writer(container, output, clip, wanted, warn)
        for count, frame in enumerate(_frames(container, clip, writer.copy), 1):
            frame.make_writable()  # the decoder predicts later frames from its own
            corrector.correct(clip.planes_of(frame), frame.interlaced_frame)
            writer.encode(frame)
            progress(count, max(clip.length, count))
        writer.encode(None)
    for kind in sorted({_LOST[name] for name in encoders.side_data(clip.first) if name in _LOST}):
        warn(f"its {kind} describes the old frames, and was dropped")
    return count
