"""An encoder that gives a clip the codec, the tags and about the quality that it had."""

import re
import struct
from fractions import Fraction
from typing import Any, NamedTuple

from gpucat.io.clips import TAGS, Clip


class _RateFactors(NamedTuple):
    """Constant rate factors, of which a lower is better."""

    usual: int  # at which another generation does not show
    worst: int


_ENCODERS = {"h264": "libx264", "hevc": "libx265", "av1": "libsvtav1", "vp9": "libvpx-vp9", "vp8": "libvpx"}
_ENCODERS |= {"prores": "prores_ks"}
_RATE_FACTORS = {
    "libx264": _RateFactors(18, 51),
    "libx265": _RateFactors(19, 51),
    "libsvtav1": _RateFactors(24, 63),
    "libvpx-vp9": _RateFactors(22, 63),
    "libvpx": _RateFactors(10, 63),
}
_USUAL_QUALITY = 80
_BY_QUANTIZER = ("mjpeg", "mpeg1video", "mpeg2video", "mpeg4", "msmpeg4", "wmv1", "wmv2", "flv")
_PRORES_PROFILES = {"apco": "0", "apcs": "1", "apcn": "2", "apch": "3", "ap4h": "4", "ap4x": "5"}
_PRORES_NAMES = dict(zip(("Proxy", "LT", "Standard", "HQ", "4444", "XQ"), _PRORES_PROFILES.values(), strict=True))
_BY_FIELDS = ("libx264", "prores_ks", "mpeg2video", "mpeg4", "dnxhd")
_LARGEST_MPEG4_CLOCK = 65535


def name_for(stream: Any) -> str:
    codec = stream.codec_context.codec.canonical_name
    return str(_ENCODERS.get(codec, codec))


def side_data(frame: Any) -> dict[str, bytes]:
    """By FFmpeg's names. PyAV gives none for a frame that has any kind which is newer than its list of them."""
    try:
        return {kind.name: bytes(data) for kind, data in frame.side_data.items()}
    except ValueError:
        return {}


def _hdr10(frame: Any, display_key: str, levels_key: str) -> list[str]:
    """As x264 and x265 spell it, from FFmpeg's AVMasteringDisplayMetadata and AVContentLightMetadata."""
    data = side_data(frame)
    parameters = []
    if display := data.get("MASTERING_DISPLAY_METADATA"):
        ratios = [top / (bottom or 1) for top, bottom in struct.iter_unpack("2i", display[:80])]
        red, green, blue, white = (
            f"({round(50000 * ratios[at])},{round(50000 * ratios[at + 1])})" for at in (0, 2, 4, 6)
        )
        least, most = (round(10000 * value) for value in ratios[8:])
        parameters.append(f"{display_key}=G{green}B{blue}R{red}WP{white}L({most},{least})")
    if levels := data.get("CONTENT_LIGHT_LEVEL"):
        parameters.append("{}={},{}".format(levels_key, *struct.unpack_from("2I", levels)))
    return parameters


def _rate_factor(name: str, quality: int | None, notes: bytes) -> float:
    """x264 and x265 leave `notes` of their settings in a stream, so one that was better than usual stays so."""
    usual, worst = _RATE_FACTORS[name]
    if quality is not None and quality >= _USUAL_QUALITY:
        return usual * (100 - quality) / (100 - _USUAL_QUALITY)
    if quality is not None:
        return worst - (worst - usual) * quality / _USUAL_QUALITY
    if re.search(rb" lossless | qp=0\b", notes):
        return 0
    stated = re.search(rb" crf=(\d+)", notes)
    return min(usual, int(stated[1])) if stated else usual


def options_for(name: str, stream: Any, clip: Clip, quality: int | None) -> dict[str, str]:
    source = stream.codec_context
    options = {"chroma_sample_location": clip.siting} if clip.siting else {}
    if clip.first.interlaced_frame and name in _BY_FIELDS:
        options["flags"] = "+ildct" if name in ("prores_ks", "dnxhd") else "+ildct+ilme"
    if name in _RATE_FACTORS:
        notes = side_data(clip.first).get("SEI_UNREGISTERED", b"") + (source.extradata or b"")
        options["crf"] = str(round(_rate_factor(name, quality, notes)))
    if name == "libx264":
        options |= {"preset": "fast", "x264-params": ":".join(_hdr10(clip.first, "mastering-display", "cll"))}
    elif name == "libx265":
        parameters = ["log-level=none", *_hdr10(clip.first, "master-display", "max-cll")]
        parameters += ["lossless=1"] * (options["crf"] == "0")
        options |= {"preset": "fast", "dolbyvision": "0", "x265-params": ":".join(parameters)}
    elif name.startswith("libvpx"):
        options |= {"cpu-used": "4", "row-mt": "1", "b": "0" if name == "libvpx-vp9" else "100M"}
    elif name == "prores_ks":
        options["profile"] = _PRORES_PROFILES.get(source.codec_tag) or _PRORES_NAMES.get(source.profile, "3")
    elif name == "dnxhd" and str(source.profile).startswith("DNXHR"):
        options["profile"] = source.profile.lower().replace(" ", "_")
    elif name == "dnxhd":
        options["b"] = str(stream.bit_rate)
    elif name in _BY_QUANTIZER:
        step = "2" if quality is None else str(round(31 - 30 * (quality / 100) ** 0.5))
        options |= {"qmin": step, "qmax": step, "strict": "unofficial"}
    return options


def configure(encoder: Any, stream: Any, clip: Clip, quality: int | None) -> None:
    """`stream` is the input's."""
    first = clip.first
    encoder.width, encoder.height, encoder.pix_fmt = clip.width, clip.height, first.format.name
    if encoder.name == "prores_ks":  # 4444 is decoded to 12 bits, and encoded from 10
        encoder.pix_fmt = first.format.name.replace("p12", "p10")
    encoder.framerate = stream.guessed_rate or stream.average_rate or 25
    encoder.time_base = stream.time_base
    if encoder.name == "mpeg4" and stream.time_base.denominator > _LARGEST_MPEG4_CLOCK:
        encoder.time_base = Fraction(1, 60000)
    if encoder.name in ("mpeg1video", "mpeg2video"):  # these count time in frames
        encoder.time_base = 1 / Fraction(encoder.framerate)
    if stream.container.format.name == "avi":  # it has no times by which to reorder frames
        encoder.max_b_frames = 0
    encoder.bit_rate = 0
    encoder.thread_type = "AUTO"
    for tag in TAGS:
        setattr(encoder, tag, getattr(first, tag))
    encoder.field_order = stream.codec_context.field_order
    if stream.sample_aspect_ratio:
        encoder.sample_aspect_ratio = stream.sample_aspect_ratio
    encoder.options = options_for(encoder.name, stream, clip, quality)
