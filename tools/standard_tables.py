"""Writes gpucat/colorimetry/tables/ from colour-science's copies of the published tables."""

import json
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gpucat.colorimetry import whites

with warnings.catch_warnings(action="ignore"):
    import colour

FOLDER = Path(whites.__file__).with_name("tables")


def _rows(distributions: Mapping[str, Any]) -> dict[str, dict[str, object]]:
    """Each has its first wavelength and its step in nanometres, and its values."""
    return {
        name: {"first": each.shape.start, "step": each.shape.interval, "values": each.values.tolist()}
        for name, each in distributions.items()
    }


def _columns(table: Any, names: list[str]) -> dict[str, dict[str, object]]:
    return _rows(dict(zip(names, table.to_sds(), strict=True)))


def tables() -> dict[str, dict[str, dict[str, object]]]:
    lights = [name for name in whites.NAMED.entries if name in colour.SDS_ILLUMINANTS]
    samples = colour.quality.cfi2017.load_TCS_CIE2017(colour.SpectralShape(380, 780, 5))
    return {
        "observer-2": _columns(colour.MSDS_CMFS["CIE 1931 2 Degree Standard Observer"], ["X", "Y", "Z"]),
        "observer-10": _columns(colour.MSDS_CMFS["CIE 1964 10 Degree Standard Observer"], ["X", "Y", "Z"]),
        "illuminants": _rows({name: colour.SDS_ILLUMINANTS[name] for name in lights}),
        "daylight-components": _rows(colour.colorimetry.SDS_BASIS_FUNCTIONS_CIE_ILLUMINANT_D_SERIES),
        "cie-224-samples": _columns(samples, [str(number) for number in range(1, 100)]),
        "color-checker": _rows(colour.SDS_COLOURCHECKERS["BabelColor Average"]),
    }


if __name__ == "__main__":
    for title, table in tables().items():
        lines = (
            f"{json.dumps(name)}: {json.dumps(row, separators=(',', ':'), default=float)}"
            for name, row in table.items()
        )
        (FOLDER / f"{title}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
