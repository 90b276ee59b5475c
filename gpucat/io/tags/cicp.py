"""The code points of ITU-T H.273, by which PNG, AVIF, HEIF and JPEG XL name a space."""

import numpy as np

from gpucat.colorimetry import curves, spaces
from gpucat.colorimetry.spaces import Space

UNSPECIFIED = 2
HDR = (16, 18)
_SMPTE_C = ((0.630, 0.340), (0.310, 0.595), (0.155, 0.070))
_PRIMARIES = {
    1: ("BT.709", spaces.REC709, "D65"),
    4: ("BT.470 M", ((0.67, 0.33), (0.21, 0.71), (0.14, 0.08)), "C"),
    5: ("BT.601 625", ((0.64, 0.33), (0.29, 0.60), (0.15, 0.06)), "D65"),
    6: ("BT.601 525", _SMPTE_C, "D65"),
    7: ("SMPTE 240", _SMPTE_C, "D65"),
    8: ("film", ((0.681, 0.319), (0.243, 0.692), (0.145, 0.049)), "C"),
    9: ("BT.2020", spaces.REC2020, "D65"),
    11: ("DCI-P3", spaces.P3, "DCI"),
    12: ("P3", spaces.P3, "D65"),
    22: ("EBU 3213", ((0.630, 0.340), (0.295, 0.605), (0.155, 0.077)), "D65"),
}
_XYZ = 10
TRANSFERS: dict[int, str | float] = {1: "rec709", 4: 2.2, 5: 2.8, 6: "rec709", 8: "linear", 13: "srgb"}
TRANSFERS |= {14: "rec709", 15: "rec709", 16: "pq", 18: "hlg"}


def is_known(primaries: int, transfer: int) -> bool:
    return transfer in (*TRANSFERS, UNSPECIFIED) and primaries in (*_PRIMARIES, _XYZ, UNSPECIFIED)


def space(primaries: int, transfer: int) -> Space | None:
    """None if both are unspecified. If one is, it is taken to be sRGB's."""
    if primaries == transfer == UNSPECIFIED:
        return None
    primaries = 1 if primaries == UNSPECIFIED else primaries
    transfer = 13 if transfer == UNSPECIFIED else transfer
    if not is_known(primaries, transfer):
        raise ValueError(f"its colour space (CICP {primaries}/{transfer}) is not supported; name one with --space")
    curve = TRANSFERS[transfer]
    if primaries == _XYZ:
        return spaces.standard(Space.from_matrix(np.eye(3), curve, name=f"XYZ, {curve}"))
    name, xy, white = _PRIMARIES[primaries]
    return spaces.standard(Space.from_primaries(xy, white, curve, name=f"{name}, {curve}"))


def codes(wanted: Space) -> tuple[int, int] | None:
    """The primaries and transfer that name a space, if any do."""
    for transfer, curve in TRANSFERS.items():
        if spaces.curves_of(wanted) == (curves.as_curve(curve),) * 3:
            return next(((p, transfer) for p in (*_PRIMARIES, _XYZ) if space(p, transfer) == wanted), None)
    return None
