"""Rendered scenes and charts, for the tests of estimators."""

import numpy as np
from scipy import ndimage

import gpucat
from gpucat.colorimetry import spectra
from tests.oracles import SRGB_TO_XYZ, colour


def surfaces_under(light):
    """The ColorChecker's, in linear sRGB."""
    xyz = spectra.tristimulus(spectra.color_checker(), spectra.illuminant(light))[0]
    return xyz @ np.linalg.inv(SRGB_TO_XYZ).T


def encoded(light, dtype=np.uint8):
    return np.rint(colour.models.eotf_inverse_sRGB(light.clip(0, 1)) * np.iinfo(dtype).max).astype(dtype)


def scene(light="D65", seed=0):
    """Shaded surfaces, half of them grey, in 8-bit sRGB."""
    random = np.random.default_rng(seed)
    palette = surfaces_under("D65")[np.r_[:18, np.repeat([19, 20, 21], 6)]]
    reflectances = palette[random.integers(36, size=(6, 8))].repeat(16, 0).repeat(16, 1)
    shading = np.exp(ndimage.gaussian_filter(random.normal(size=(96, 128)), 3) * 4)[..., None]
    return encoded(gpucat.adapt(0.35 * reflectances * shading, "D65", light, space="linear-srgb"))


CORNERS = np.array([[140, 100], [500, 100], [500, 340], [140, 340]])


def chart_picture(patches, turn=0):
    """Linear light: the 24 patches within CORNERS on a dark card, turned about the picture's middle."""
    picture = np.full((440, 640, 3), 0.12) * patches[20] / patches[20, 1]
    picture[88:352, 128:512] = 0.012
    for number, patch in enumerate(patches):
        top, left = 100 + number // 6 * 60, 140 + number % 6 * 60
        picture[top + 5 : top + 55, left + 5 : left + 55] = patch
    return ndimage.rotate(picture, turn, order=1, cval=0.1) if turn else picture
