"""Each group of parsers, with the files that seed it. Any input must give a result or a ValueError."""

import io as streams
import struct
import tempfile
import warnings
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

import imagecodecs
import numpy as np
import PIL.Image
import tifffile

from gpucat import Layout, Transform, io
from gpucat.colorimetry import spaces
from gpucat.correction.tables import WhiteTable
from gpucat.io import codecs
from gpucat.io.formats import jpeg, png
from gpucat.io.formats.raw import opcodes
from gpucat.io.frame import Source
from gpucat.io.measurements import colors
from gpucat.io.measurements.charts import read_chart_values
from gpucat.io.tags import boxes, exif, icc, ifd
from gpucat.io.tags.icc_writer import profile_of
from gpucat.io.tags.metadata import Metadata
from gpucat.io.tags.tiff_tags import Tag
from gpucat.video import y4m
from tests.io.formats.makers import KINDS, psd, with_gain_map
from tests.pictures import smooth

FIXTURES = Path(__file__).parents[1] / "fixtures"
PIXELS = smooth(pixels=16 * 20)
XMP = (
    b'<?xpacket begin=""?><x:xmpmeta><rdf:RDF><rdf:Description hdrgm:Version="1" tiff:Orientation="6">'
    b"<xmp:Thumbnails><a/></xmp:Thumbnails></rdf:Description></rdf:RDF></x:xmpmeta>"
)


class Target(NamedTuple):
    parse: Callable[[bytes], object]
    seeds: Callable[[], list[bytes]]

    def __call__(self, data):
        with warnings.catch_warnings(action="ignore"), suppress(ValueError):
            self.parse(data)


@cache
def scratch():
    return tempfile.TemporaryDirectory()


def as_file(data, name="input"):
    path = Path(scratch().name, name)
    path.write_bytes(data)
    return path


def exif_block(order="<"):
    details = ifd.Directory(order).with_tag(Tag.MAKER_NOTE, ifd.UNDEFINED, bytes(40))
    root = ifd.Directory(order, children={Tag.EXIF: details.with_tag(Tag.COLOR_SPACE, ifd.SHORT, [2])})
    return Metadata(6, root, dpi=(72, 72)).exif_block()


def written(*suffixes, **options):
    PIL.Image.fromarray(PIXELS).save(file := streams.BytesIO(), "JPEG", exif=exif.PREFIX + exif_block(), xmp=XMP)
    image = io.read(as_file(file.getvalue()))
    paths = [as_file(b"", f"seed.{suffix}") for suffix in suffixes]
    for path in paths:
        io.write(path, image, **options)
    return [path.read_bytes() for path in paths]


def read_and_write(data):
    """To the file's own format, so that what was parsed is also packed again."""
    image = io.read(as_file(data), max_pixels=100_000)
    frame = codecs.open_frames(Source(streams.BytesIO(data), lambda _: None), "input")[0]
    if frame.format in ("jpeg", "png", "tiff"):
        io.write(as_file(b""), image, format=frame.format)


def tiff_seeds():
    seeds = written("tif")
    for options in (
        {"bigtiff": True, "tile": (16, 16)},
        {"compression": "jpeg"},
        {"byteorder": ">", "rowsperstrip": 4},
    ):
        tifffile.imwrite(file := streams.BytesIO(), np.stack([PIXELS] * 2), photometric="rgb", **options)
        seeds.append(file.getvalue())
    return seeds


def parse_boxes(data):
    if data.startswith(b"\0\0\0\x0cJXL "):
        return dict(boxes.boxes(data))
    items = list(boxes.read_items(data)[0].values())
    codecs.open_frames(Source(streams.BytesIO(data), lambda _: None), "input")
    return items


def parse_profile(data):
    space = icc.matrix_space(data)
    profile_of(spaces.with_curves(space, spaces.curves_of(space)))
    assert np.isfinite(Transform("A", space=space)(PIXELS[0], dtype=np.float32)).all()


def parse_exif(data):
    metadata = Metadata.from_exif(data, lambda _: None).with_resources(data)
    exif.space(metadata.exif)
    metadata.for_new_pixels(spaces.SRGB, space_changed=True).exif_block()


def parse_xmp(data):
    """It is repeated, which shows work that grows faster than the packet, and spills into JPEG's extension."""
    metadata = Metadata(xmp=data * (100_000 // (len(data) + 1))).for_new_pixels(spaces.SRGB, space_changed=True)
    frame = jpeg.read(Source(streams.BytesIO(plain_jpeg()), lambda _: None))[0].mapped(np.asarray, metadata=metadata)
    jpeg.write([frame], file := streams.BytesIO(), lambda _: None)
    jpeg.read(Source(file, lambda _: None))


@cache
def plain_jpeg():
    return bytes(imagecodecs.jpeg8_encode(PIXELS))


def jpeg_seeds():
    PIL.Image.fromarray(PIXELS).save(file := streams.BytesIO(), "JPEG", progressive=True, restart_marker_blocks=1)
    deep = imagecodecs.jpeg8_encode(PIXELS.astype(np.uint16), bitspersample=12)
    return [*written("jpg"), file.getvalue(), bytes(deep), bytes(imagecodecs.jpeg8_encode(PIXELS, lossless=True))]


def parse_png(data):
    """The checksums are put right, or nearly every change would stop at them."""
    mended = bytearray(data)
    at = len(png.SIGNATURE)
    while (end := at + 12 + int.from_bytes(data[at : at + 4])) <= len(data):
        mended[end - 4 : end] = struct.pack(">I", zlib.crc32(data[at + 4 : end - 4]))
        at = end
    read_and_write(bytes(mended))


def png_seeds():
    PIL.Image.fromarray(PIXELS).quantize(4).save(file := streams.BytesIO(), "PNG", transparency=1, dpi=(72, 72))
    return [*written("png"), *written("png", space="rec2100-pq", depth=16), file.getvalue()]


def parse_table(data):
    path = as_file(data)
    for read in (io.read_spectra, colors.read_spectra_or_xyz, io.read_correspondences, read_chart_values, WhiteTable):
        with suppress(ValueError, FileNotFoundError):  # an index names other files
            read(path)


CGATS = b"""CTI3
SPECTRAL_NORM "100"
SPECTRAL_START_NM "400"
SPECTRAL_END_NM "700"
BEGIN_DATA_FORMAT
SAMPLE_NAME XYZ_X XYZ_Y XYZ_Z SPEC_400 SPEC_550 SPEC_700
END_DATA_FORMAT
NUMBER_OF_SETS 2
BEGIN_DATA
"a b" 1 2 3 10 20 30
c 4 5 6 40,5 50 60 # a comment
END_DATA
"""
TABLES = [
    b"nm,a,b\n400,0.1,0.2\n550,0.3,0.4\n700,0.5,0.6\n",
    b"sep=;\nname;400nm;550nm;700nm\nx;10,5%;20%;30%\nmean;1;2;3\n",
    b"109.8 100 35.6 95 100 108.9\n1\n20 21 22 23 24 25\n",
    b"file,Xw_test,Yw_test,Zw_test,Xw_ref,Yw_ref,Zw_ref\na.csv,1,1,1,1,1,1\n",
    "file\twhite\na.jpg\t3200K\nb.png\txy:0.4,0.4\n".encode("utf-16"),
]
SFU = b"# lights\n#! t=i n=3 o=400.0 s=150.0\n\n0.1\n0.2\n0.3\n"
TM_27 = b"""<?xml version="1.0"?><IESTM2714 xmlns="http://www.ies.org/iestm2714">
<Header><Description>a</Description></Header>
<SpectralDistribution>
<SpectralData wavelength="400">0.1</SpectralData>
<SpectralData wavelength="550">0.2</SpectralData>
<SpectralData wavelength="700">0.3</SpectralData></SpectralDistribution></IESTM2714>"""
CXF = b"""<?xml version="1.0"?><CxF><Object Name="a"><ReflectanceSpectrum StartWL="400" ColorSpecification="s">
0.1 0.2 0.3
</ReflectanceSpectrum></Object><ColorSpecification Id="s"><WavelengthRange StartWL="400" Increment="150"/>
</ColorSpecification></CxF>"""
CHARTS = [b"Illuminant: D65\nname,R,G,B,L*,a*,b*\nskin,115,82,68,38,13,14\n", b"skin,#735244\nsky,#627a9d\n"]


def parse_y4m(data):
    header = y4m.parse_header(y4m.read_line(streams.BytesIO(data)))
    Layout(header.order, bits=header.bits, siting=header.siting)


def parse_opcodes(data):
    opcodes.names(data, with_gain_maps=True)
    for gain_map in opcodes.gain_maps(data):
        gain_map.apply(PIXELS.astype(np.uint16), np.zeros(1, np.uint16), 65535)


def opcode_seeds():
    body = struct.pack(">10I4dI6f", 0, 0, 16, 20, 0, 3, 1, 1, 1, 2, 1, 1, 0, 0, 3, 1, 1, 1, 2, 1.5, 1.2)
    return [struct.pack(">5I", 2, 9, 0, 0, len(body)) + body + struct.pack(">4I", 1, 0, 0, 0)]


def parse_whites(data):
    table = WhiteTable(as_file(data))
    table.slips([("/in/a.png", "a.png")])


def other_format_seeds():
    PIL.Image.fromarray(PIXELS).save(bmp := streams.BytesIO(), "BMP")
    return [*written("ppm", "jp2", "webp"), b"P1 2 1 01P2 1 1 9 #c\n3", bmp.getvalue(), psd(PIXELS, packed=True)]


TARGETS = {
    "sfu": Target(parse_table, lambda: [SFU]),
    "tm27": Target(parse_table, lambda: [TM_27]),
    "cxf": Target(parse_table, lambda: [CXF]),
    "charts": Target(parse_table, lambda: CHARTS),
    "whites": Target(parse_whites, lambda: [path.read_bytes() for path in FIXTURES.glob("whites-*")]),
    "y4m": Target(parse_y4m, lambda: [b"YUV4MPEG2 W8 H8 F25:1 It A1:1 C420p10 XCOLORRANGE=FULL\n"]),
    "opcodes": Target(parse_opcodes, opcode_seeds),
    "mpf": Target(read_and_write, lambda: [with_gain_map(PIXELS, kind, order) for kind in KINDS for order in "<>"]),
    "others": Target(read_and_write, other_format_seeds),
    "tiff": Target(read_and_write, tiff_seeds),
    "boxes": Target(parse_boxes, lambda: written("avif", "jxl")),
    "icc": Target(
        parse_profile,
        lambda: [
            *(profile_of(spaces.NAMED[name]) for name in ("srgb", "rec2100-pq")),
            imagecodecs.cms_profile("gray", gamma=2),
        ],
    ),
    "exif": Target(parse_exif, lambda: [exif_block(), exif_block(">"), Metadata(iptc=b"abc").resources * 2]),
    "xmp": Target(parse_xmp, lambda: [XMP]),
    "jpeg": Target(read_and_write, jpeg_seeds),
    "png": Target(parse_png, png_seeds),
    "cgats": Target(parse_table, lambda: [CGATS]),
    "tables": Target(parse_table, lambda: TABLES),
}
