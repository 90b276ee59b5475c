"""YUV4MPEG2, as mjpegtools' yuv4mpeg(5) defines it and ffmpeg extends it to more bits."""

import re
from typing import BinaryIO, NamedTuple

SIGNATURE = b"YUV4MPEG2 "
FRAME = b"FRAME"
_LONGEST_LINE = 4096
_COLORS = re.compile(r"(420|422|444)(jpeg|mpeg2|paldv|p(9|1[0-6]))?")
_SITINGS = {"jpeg": "center", "paldv": "topleft"}
USUAL_RATE = 25.0


class StreamHeader(NamedTuple):
    line: bytes  # as it was read
    width: int
    height: int
    order: str  # as `Layout` names it
    bits: int
    siting: str
    full_range: bool
    interlacing: str  # p, t, b or m
    rate: float  # frames a second


def read_line(stream: BinaryIO) -> bytes:
    """With its newline, unless the stream ends first. It reads no further."""
    line = b""
    while not line.endswith(b"\n") and len(line) < _LONGEST_LINE and (byte := stream.read(1)):
        line += byte
    return line


def has_fields(interlacing: str, frame_line: bytes) -> bool:
    """Whether a frame's chroma is sampled by fields. In a mixed stream, the third letter of its own I says."""
    if interlacing == "m":
        return bool(re.search(rb" I(..i|.i\?)", frame_line))
    return interlacing in ("t", "b")


def _rate(text: str) -> float:
    found = re.fullmatch(r"([1-9]\d{0,9}):([1-9]\d{0,9})", text)
    return int(found[1]) / int(found[2]) if found else USUAL_RATE


def parse_header(line: bytes) -> StreamHeader:
    if not line:
        raise ValueError("standard input is empty")
    if not line.startswith(SIGNATURE):
        advice = "have ffmpeg write `-f yuv4mpegpipe`, or give --size and --layout for frames without a header"
        raise ValueError(f"standard input is not YUV4MPEG2; {advice}")
    if not line.endswith(b"\n"):
        raise ValueError("standard input ends within its YUV4MPEG2 header")
    words = line.decode("latin-1").split()[1:]
    fields = {word[0]: word[1:] for word in words}
    if not all(re.fullmatch(r"[1-9][0-9]{0,8}", fields.get(letter, "")) for letter in "WH"):
        raise ValueError("the YUV4MPEG2 header on standard input gives no width and height")
    name = fields.get("C", "420jpeg")
    if not (colors := _COLORS.fullmatch(name)):
        raise ValueError(f"YUV4MPEG2 frames of the kind C{name} are not supported; give ffmpeg `-pix_fmt yuv420p`")
    return StreamHeader(
        line,
        int(fields["W"]),
        int(fields["H"]),
        f"i{colors[1]}",
        int(colors[3] or 8),
        "center" if name == "420" else _SITINGS.get(colors[2], "left"),
        full_range="XCOLORRANGE=FULL" in words,
        interlacing=fields.get("I", "p"),
        rate=_rate(fields.get("F", "")),
    )
