"""Which channels of an OpenEXR part are colours, and which are data. Only their names and the header tell."""

import re
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

Header = Mapping[str, Any]
# Words that renderers use for passes that are no light.
_DATA = re.compile(
    r"(bump|world|shading|geometric)?(normals?|nrm|nor|n[gsw]?)|z|z?depth|distance|mist|(motion)?vectors?|motion|mv"
    r"|velocity|flow|forward|backward|disparity[lr]?|(world)?pos(ition)?|p(ref|z|w)?|uvw?|st|tangent"
    r"|crypto(matte|object|material|asset)?|(object|material|prim)?ids?|index(ob|ma)?|masks?|mattes?|roughness|data",
    re.I,
)
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
_SPELLINGS = (("R", "G", "B", "A"), ("r", "g", "b", "a"), ("red", "green", "blue", "alpha"))
_PICTURES = ("combined", "beauty", "rgba", "rgb")


class Layer(NamedTuple):
    prefix: str  # of its channels' names, with the dot
    color: tuple[str, ...]  # R, G and B; luminance and chroma; or one channel of grey
    alpha: tuple[str, ...]

    @property
    def names(self) -> tuple[str, ...]:
        return self.color + self.alpha


def _names_data(name: str) -> bool:
    """By its last part, as Blender's `ViewLayer.Normal`; or the last but one, before a view."""
    parts = [part for part in name.split(".") if part and part not in ("left", "right")]
    return bool(parts) and any(map(_DATA.fullmatch, [parts[-1], *_WORD.findall(parts[-1])]))


def _is_cryptomatte(prefix: str, header: Header) -> bool:
    names = (value for key, value in header.items() if re.fullmatch(r"cryptomatte/\w+/name", key))
    return any(re.fullmatch(rf"{re.escape(str(name))}\d*\.", prefix) for name in names)


def _layer(prefix: str, names: Collection[str]) -> Layer | None:
    choices: list[tuple[tuple[str, ...], str]] = [(spelling[:3], spelling[3]) for spelling in _SPELLINGS]
    if not prefix:
        choices += [(("Y", "RY", "BY"), "A"), (("Y",), "A")]
        choices += [((letter,), "A") for letter in "RGB" if set(names) <= {letter, "A"}]
    for color, alpha in choices:
        if all(prefix + name in names for name in color):
            own_alpha = (prefix + alpha,) if prefix + alpha in names else ()
            return Layer(prefix, tuple(prefix + name for name in color), own_alpha)
    return None


def _rank(layer: Layer) -> tuple[bool, bool, str]:
    """The picture itself comes first."""
    last = layer.prefix.rstrip(".").rpartition(".")[2]
    return bool(layer.prefix), last.lower() not in _PICTURES, layer.prefix


def color_layers(header: Header) -> list[Layer]:
    if header.get("colorInteropID") == "data" or _names_data(str(header.get("name", ""))):
        return []
    names = {channel.name for channel in header["channels"]}
    prefixes = {name[: name.rfind(".") + 1] for name in names}
    found = (
        _layer(prefix, names) for prefix in prefixes if not (_names_data(prefix) or _is_cryptomatte(prefix, header))
    )
    return sorted(filter(None, found), key=_rank)
