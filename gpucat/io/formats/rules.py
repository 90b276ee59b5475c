"""What a format can hold, and how its pictures are treated. Each format's module declares its own `RULES`."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from gpucat.colorimetry.spaces import Space
from gpucat.io.frame import Depth


@dataclass(frozen=True, kw_only=True)
class Rules:
    depths: tuple[Depth, ...] = ()  # that are written, from the least to the most
    usual_depths: tuple[Depth, ...] = ()  # if given, the only ones that a picture of another format gets unasked
    depth_synonyms: Mapping[Depth, Depth] = field(default_factory=dict)  # what a user who asks for each means
    largest: int = 2**31 - 1  # side, in pixels

    alpha: bool = False
    premultiplied: bool = False  # it can hold premultiplied alpha
    always_premultiplied: bool = False
    frames: bool = False  # it can hold several
    linear_only: bool = False
    only_space: Space | None = None  # that readers take it for, as it cannot name one

    lossy: bool = False
    lossless: bool = True
    lossy_only_if_it_was: bool = False  # a quality that is asked for does not make a lossless picture lossy

    metadata: tuple[str, ...] = ()  # of "EXIF", "XMP", "IPTC" and "gain map". What holds EXIF holds a resolution
    orientation: bool = True  # a picture that is stored turned comes out right

    copies: int = 3  # of an image that its codec holds at once, roughly
    streams: bool = False  # it is written a piece at a time

    for_sensor_data: bool = False  # its wider samples may well be linear, though the file does not say so
    records_white: bool = False  # so no light need be named for it
    output_space: Space | None = None  # in which to write its pictures, if not in their own
