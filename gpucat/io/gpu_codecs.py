"""JPEG's pixels on a GPU, by nvImageCodec. It gives bare streams; the metadata is ours to read and write.

GPUCAT_GPU_CODECS=off leaves it unused. GPUCAT_GPU_CODECS=cpu runs it on its own CPU backends, for tests.
"""

import os
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np

from gpucat.arrays.types import View
from gpucat.system import devices, extras
from gpucat.system.errors import cause

VARIABLE = "GPUCAT_GPU_CODECS"
SUBSAMPLINGS = ("444", "422", "420")
_MOST_DIFFERENCE = 2.0  # in mean codes, from libjpeg-turbo's result; the decoders round and filter differently
_threads = threading.local()  # a decoder must not be shared


def is_wanted() -> bool:
    return os.environ.get(VARIABLE) != "off" and bool(find_spec("nvidia") and find_spec("nvidia.nvimgcodec"))


@contextmanager
def turned_off() -> Iterator[None]:
    before = os.environ.get(VARIABLE, "")
    os.environ[VARIABLE] = "off"
    try:
        yield
    finally:
        os.environ[VARIABLE] = before


@contextmanager
def _silenced() -> Iterator[None]:
    """As it loads, the library prints an error for every other format whose plugin is missing."""
    saved = os.dup(2)
    try:
        with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)


@cache
def _library() -> Any:
    with _silenced():
        return import_module("nvidia.nvimgcodec")


class Codec:
    """It works on the current stream of its GPU, which must be the current one."""

    def __init__(self, device: int, threads: int) -> None:
        library = _library()
        kinds = library.BackendKind
        wanted = [kinds.HW_GPU_ONLY, kinds.GPU_ONLY, kinds.HYBRID_CPU_GPU]
        self._on_cpu = os.environ.get(VARIABLE) == "cpu"
        if self._on_cpu:
            device, wanted = library.NVIMGCODEC_DEVICE_CPU_ONLY, [kinds.CPU_ONLY]
        shared = {"device_id": device, "backends": list(map(library.Backend, wanted)), "max_num_cpu_threads": threads}
        self._decoder = library.Decoder(**shared, options=":fancy_upsampling=1")
        self._encoder = library.Encoder(**shared)

    def _stream(self) -> int:
        return 0 if self._on_cpu else int(devices.cupy().cuda.get_current_stream().ptr)

    def decode(self, streams: Sequence[bytes]) -> list[View | None]:
        """RGB in device memory, as it is stored; None for each that fails."""
        library = _library()
        parameters = library.DecodeParams(apply_exif_orientation=False)
        coded = [library.CodeStream(data) for data in streams]
        images = self._decoder.decode(coded, params=parameters, cuda_stream=self._stream())
        return [
            None if image is None else devices.cupy().asarray(np.asarray(image) if self._on_cpu else image)
            for image in images
        ]

    def encode(self, images: Sequence[Any], quality: int, subsampling: str) -> list[bytes | None]:
        library = _library()
        parameters = library.EncodeParams(
            quality_type=library.QualityType.QUALITY,
            quality_value=quality,
            color_spec=library.ColorSpec.SYCC,
            chroma_subsampling=getattr(library.ChromaSubsampling, f"CSS_{subsampling}"),
        )
        wrapped = [library.as_image(image.get() if self._on_cpu else image, self._stream()) for image in images]
        streams = self._encoder.encode(wrapped, "jpeg", params=parameters, cuda_stream=self._stream())
        return [None if stream is None else bytes(stream) for stream in streams]


def codec_for(device: int, threads: int) -> Codec:
    """This thread's."""
    codecs: dict[int, Codec] = vars(_threads).setdefault("codecs", {})
    if device not in codecs:
        codecs[device] = Codec(device, threads)
    return codecs[device]


def _compare_with_cpu(codec: Codec) -> str | None:
    import simplejpeg

    rows, columns = np.mgrid[:48, :64]
    picture = np.dstack([4 * columns, 5 * rows, 200 - rows - columns]).astype(np.uint8)
    data = simplejpeg.encode_jpeg(picture, 95, colorsubsampling="420")
    expected = simplejpeg.decode_jpeg(data).astype(int)
    decoded: Any = codec.decode([data])[0]
    if decoded is None or decoded.shape != picture.shape or np.abs(decoded.get() - expected).mean() > _MOST_DIFFERENCE:
        return "nvImageCodec does not decode a test picture as the CPU does"
    coded = codec.encode([decoded], 95, "420")[0]
    if coded is None or np.abs(simplejpeg.decode_jpeg(coded) - expected).mean() > _MOST_DIFFERENCE:
        return "nvImageCodec does not encode a test picture as the CPU does"
    return None


def install_command() -> str:
    """The two builds of CuPy overwrite each other, so the extra must suit the one that is there."""
    from importlib import metadata  # it is slow to load

    has_cuda_12 = any(metadata.distributions(name="cupy-cuda12x"))
    return extras.install_command("gpu-codecs12" if has_cuda_12 else "gpu-codecs13")


def absence() -> str | None:
    """Why no GPU can decode and encode JPEGs, if that can be told without starting one."""
    if os.environ.get(VARIABLE) == "off":
        return f"{VARIABLE} is off"
    if not is_wanted():
        return f"to decode and encode on it, {install_command()}"
    return None


def fault(backend: str) -> str | None:
    """Why that GPU cannot decode and encode JPEGs, if it cannot."""
    if missing := absence():
        return missing
    try:
        with _silenced():
            return devices.on_its_own_thread(
                backend, lambda: _compare_with_cpu(Codec(devices.number_of(backend) or 0, 1))
            )
    except Exception as error:
        return f"nvImageCodec does not start ({' '.join(cause(error).split())})"
