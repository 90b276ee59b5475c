"""Handing a file to the module of its format, and turning whatever goes wrong there into a clear error."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import BinaryIO

from gpucat.arrays.types import Pixels
from gpucat.io import color, formats, videos
from gpucat.io.formats import Format
from gpucat.io.frame import Frame, Source, Warn

MAX_PIXELS = 1_000_000_000


@contextmanager
def _decoding(entry: Format) -> Iterator[None]:
    """Codecs fail in many ways on damaged data. Each becomes a ValueError that says so."""
    try:
        yield
    except (MemoryError, ImportError, Warning):
        raise
    except Exception as error:
        if (isinstance(error, OSError) and error.errno) or (type(error) is ValueError and str(error)[:1].islower()):
            raise
        cause = " ".join(str(error).split()) or type(error).__name__
        raise ValueError(f"the {entry.title} data is truncated or corrupt ({cause})") from error


def _guarded(frame: Frame, entry: Format) -> Frame:
    def decode() -> Iterator[Pixels]:
        with _decoding(entry):
            for pixels in frame.decode():
                if frame.piece is None and pixels.shape != (frame.height, frame.width, frame.channels):
                    expected = f"{frame.width}×{frame.height} pixels of {frame.channels} channels"
                    raise ValueError(f"its header says {expected}, but it decodes to the shape {pixels.shape}")
                yield pixels

    return replace(frame, decode=decode, levels=tuple(_guarded(level, entry) for level in frame.levels))


def _format_of(source: Source, name: str) -> Format | None:
    """None for a video."""
    source.file.seek(0)
    head = source.file.read(formats.HEAD)
    if not head:
        raise ValueError("the file is empty")
    if found := formats.by_content(head):
        return formats.wrapped_in(found, name)
    if videos.is_video(name, head):
        return None
    named = formats.by_suffix(name)
    if named is None:
        raise ValueError("it is not in a format that gpucat reads")
    if not named.may_lack_signature:
        raise ValueError(f"it holds no {named.title} data")
    return named


def open_frames(source: Source, name: str, clips: bool = False) -> list[Frame]:
    """The file's frames, as RGB. Their headers are read, and their pixels are not yet.

    With `clips`, a video gives a sample of its frames.
    """
    entry = _format_of(source, name)
    if entry is None and not clips:
        raise ValueError(videos.ONLY_CONVERTED)
    if entry is None:
        from gpucat.io.clips import sample

        return sample(source)
    with _decoding(entry):
        frames = [color.as_rgb(frame, source) for frame in entry.module.read(source)]
    if not all(frame.height > 0 and frame.width > 0 for frame in frames):
        raise ValueError("the image has no pixels")
    return [_guarded(frame, entry) for frame in frames]


def check_size(height: int, width: int, most: int) -> None:
    if height * width > most:
        raise ValueError(f"its header claims {width}×{height} pixels, more than --max-pixels ({most:,}) allows")


def write_frames(frames: Sequence[Frame], file: BinaryIO, warn: Warn) -> None:
    formats.FORMATS[frames[0].format].module.write(frames, file, warn)
