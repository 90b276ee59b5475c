"""Telling a video from a picture, to say what to do with it."""

import re
import shlex

_SUFFIX = re.compile(r".*\.(mp4|m4v|mov|mkv|webm|avi|mts|m2ts|mxf|mpe?g|wmv|flv|3gp|y4m)", re.I | re.S)
_SIGNATURE = re.compile(rb".{4}ftyp(isom|iso\d|mp4\d|qt  |M4V |3gp|XAVC)|\x1aE\xdf\xa3|RIFF.{4}AVI |YUV4MPEG2 ", re.S)


def is_video(name: str, head: bytes = b"") -> bool:
    return bool(_SUFFIX.fullmatch(name) or _SIGNATURE.match(head))


def advice(name: str) -> str:
    pipe = f"ffmpeg -i {shlex.quote(name)} -f yuv4mpegpipe - | gpucat stream --from auto | ffmpeg -i - out.mp4"
    return f"it is a video, which gpucat takes through a pipe: {pipe}"
