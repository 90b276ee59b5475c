"""The colour options that several commands share, each with the Transform that it stands for."""

import pytest

from gpucat import Transform

# The flag under test, the options that it needs beside it, and Transform's arguments without and with the flag.
_CAT16 = {"method": "cat16"}
_COLOR_OPTIONS = [
    ("--to D50", "", {}, {"target": "D50"}),
    ("--method von-kries", "", {}, {"method": "von-kries"}),
    ("--degree 0.5", "", {}, {"degree": 0.5}),
    ("--luminance 10", "--method cat16", _CAT16, {"luminance": 10}),
    ("--surround dark", "--method cat16 --luminance 10", _CAT16 | {"luminance": 10}, {"surround": "dark"}),
    ("--exposure -1", "", {}, {"exposure": -1}),
    ("--highlights neutral", "", {}, {"highlights": "neutral"}),
    ("--tone-curve camera", "", {}, {"tone_curve": "camera"}),
    ("--space adobe-rgb", "", {}, {"space": "adobe-rgb"}),
    ("--output-space display-p3", "", {}, {"output_space": "display-p3"}),
    ("--absolute", "--output-space prophoto", {"output_space": "prophoto"}, {"absolute": True}),
]


def color_options(command):
    """Cases of the options as typed, the Transform without the last one, and the Transform with it."""
    return [
        pytest.param(
            f"--from A {beside} {option}",
            Transform("A", **base),
            Transform("A", **base | change),
            marks=pytest.mark.flags(command, "--from", option.split()[0]),
            id=option,
        )
        for option, beside, base, change in _COLOR_OPTIONS
    ]
