"""Outside truth: colour-science, lcms2, ExifTool and ffmpeg."""

import json
import shutil
import subprocess
import warnings

import imagecodecs
import numpy as np
import pytest

with warnings.catch_warnings(action="ignore"), np.printoptions():
    import colour

A, D65 = colour.xy_to_XYZ([0.44758, 0.40745]), colour.xy_to_XYZ([0.3127, 0.3290])
SRGB_TO_XYZ = colour.normalised_primary_matrix(colour.RGB_COLOURSPACES["sRGB"].primaries, [0.3127, 0.3290])


def tungsten_to_daylight(srgb):
    """Encoded sRGB from 0 to 1, from A to D65 by linear Bradford, clipped."""
    bradford = colour.adaptation.matrix_chromatic_adaptation_VonKries(A, D65, "Bradford")
    linear = colour.models.eotf_sRGB(srgb) @ (np.linalg.inv(SRGB_TO_XYZ) @ bradford @ SRGB_TO_XYZ).T
    return colour.models.eotf_inverse_sRGB(linear.clip(0, 1))


def lcms_to_srgb(pixels, profile, colorspace="rgb", flags=0):
    """From 0 to 255, not rounded, by the relative colorimetric intent in floats."""
    values = pixels.astype(np.float32) / (np.iinfo(pixels.dtype).max if pixels.dtype.kind == "u" else 1)
    values = np.ascontiguousarray(values * 100 if colorspace == "cmyk" else values)
    srgb = imagecodecs.cms_profile("srgb")
    result = imagecodecs.cms_transform(
        values, profile, srgb, colorspace=colorspace, outcolorspace="rgb", intent=1, flags=flags
    )
    return result.clip(0, 1) * 255


def output_of(program, *arguments, given=None):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    return subprocess.run([program, *map(str, arguments)], input=given, capture_output=True, check=True).stdout


def exiftool(*arguments):
    return output_of("exiftool", *arguments)


def tags(path):
    """By group and name, as in `EXIF:Artist`."""
    return json.loads(exiftool("-j", "-G", "-n", "-a", path))[0]
