"""The merged picture of a Photoshop document, by Adobe's "Photoshop File Formats Specification"."""

import struct

import imagecodecs
import numpy as np

from gpucat.arrays.types import Pixels
from gpucat.io.formats.rules import Rules
from gpucat.io.frame import Depth, Frame, Model, Source, at_once
from gpucat.io.tags.metadata import Metadata, image_resources

RULES = Rules()
_HEADER = struct.Struct(">12xHIIHH")
_MODES: dict[int, tuple[Model, int]] = {1: ("gray", 1), 3: ("rgb", 3), 4: ("cmyk", 4)}  # with their colour channels
_RAW = 0
_PACKBITS = 1
# The numbers of image resources.
_RESOLUTION = 1005
_PROFILE = 1039
_VERSION = 1057
_EXIF = 1058
_XMP = 1060


def _sections(data: bytes) -> list[bytes]:
    """The colour mode's data, the image resources, the layers, and the merged picture."""
    sections = []
    at = _HEADER.size
    for _ in range(3):
        end = at + 4 + int.from_bytes(data[at : at + 4])
        sections.append(data[at + 4 : end])
        at = end
    if at + 2 > len(data):
        raise ValueError("the PSD data is truncated")
    return [*sections, data[at:]]


def _layer_count(layers: bytes) -> int:
    """It is negative if the first further channel is the merged picture's transparency, and not a saved selection."""
    if not any(layers[:4]):  # layers of 16 bits lie in a block of their own
        layers = layers.partition(b"8BIMLr16")[2]
    return int.from_bytes(layers[4:6], signed=True)


def _planes(merged: bytes, stored_channels: int, shape: tuple[int, int, int], bits: int) -> Pixels:
    compression = int.from_bytes(merged[:2])
    channels, height, _ = shape
    data = merged[2:]
    if compression == _PACKBITS:
        lengths = np.frombuffer(data, ">u2", stored_channels * height)
        data = imagecodecs.packbits_decode(data[lengths.nbytes :][: int(lengths[: channels * height].sum())])
    elif compression != _RAW:
        raise ValueError("its merged picture has a compression that gpucat does not read; save it as TIFF")
    count = channels * height * shape[2]
    if len(data) < count * bits // 8:
        raise ValueError("the PSD data is truncated")
    return np.frombuffer(data, f">u{bits // 8}", count).reshape(shape)


def _without_white_matte(pixels: Pixels) -> Pixels:
    """Photoshop lays a merged picture that has transparency on white."""
    top = np.iinfo(pixels.dtype).max
    alpha = np.maximum(pixels[..., -1:], 1) / np.float32(top)
    pixels[..., :-1] = np.rint(top - (top - pixels[..., :-1]) / alpha).clip(0, top)
    return pixels


def _metadata(block: bytes, resources: dict[int, bytes], source: Source) -> Metadata:
    resolution = resources.get(_RESOLUTION, b"")
    dpi = None
    if len(resolution) == 16:
        dpi = tuple(value / 65536 for value in struct.unpack(">I4xI4x", resolution))
    return Metadata.from_exif(resources.get(_EXIF), source.warn, xmp=resources.get(_XMP), dpi=dpi).with_resources(block)


def read(source: Source) -> list[Frame]:
    data = source.read()
    stored_channels, height, width, bits, mode = _HEADER.unpack_from(data)
    if mode not in _MODES or bits not in (8, 16):
        raise ValueError("only grey, RGB and CMYK documents of 8 or 16 bits are read; save it as TIFF")
    model, colors = _MODES[mode]
    _, block, layers, merged = _sections(data)
    resources = {number: content for number, content, _ in image_resources(block)}
    if resources.get(_VERSION, b"")[4:5] == b"\0":
        raise ValueError("it holds no merged picture; save it with Maximize Compatibility")
    alpha = _layer_count(layers) < 0 and stored_channels > colors
    if _layer_count(layers) or stored_channels > colors + alpha:
        source.warn("only its merged picture was read, so its layers and further channels were dropped")

    def decode() -> Pixels:
        planes = _planes(merged, stored_channels, (colors + alpha, height, width), bits)
        pixels = np.moveaxis(planes, 0, -1).astype(Depth(bits).dtype, order="C")
        if alpha:
            pixels = _without_white_matte(pixels)
        if model == "cmyk":  # it stores the absence of ink
            np.invert(pixels[..., :colors], out=pixels[..., :colors])
        return pixels

    metadata = _metadata(block, resources, source)
    profile = resources.get(_PROFILE)
    return [
        Frame(
            "psd",
            height,
            width,
            Depth(bits),
            at_once(decode),
            alpha=alpha,
            metadata=metadata,
            model=model,
            profile=profile,
        )
    ]
