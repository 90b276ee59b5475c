"""The same work in other libraries, each set up in the fastest way that we found."""

import warnings
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

import cv2
import imagecodecs
import numpy as np
import PyOpenColorIO as ocio
import pyvips
import skimage.color

from gpucat import Space, Transform
from gpucat.colorimetry.spaces import SRGB
from gpucat.io.tags.icc_writer import profile_of

with warnings.catch_warnings(action="ignore"):
    import colour

Work = Callable[[], Any]  # returns the result
MATRIX = Transform("A", space="linear-srgb")(np.eye(3)).T
cv2.setNumThreads(1)
pyvips.concurrency_set(1)
pyvips.cache_set_max(0)


def opencolorio(pixels: Any) -> Work:
    """Its optimised CPU processor, with table curves for integers, into a reused buffer."""
    curve = ([2.4] * 3 + [1], [0.055] * 3 + [0])
    matrix = np.eye(4)
    matrix[:3, :3] = MATRIX
    steps = [ocio.MatrixTransform(matrix.ravel().tolist())]
    if pixels.dtype.kind == "u":
        encode = ocio.ExponentWithLinearTransform(*curve, direction=ocio.TRANSFORM_DIR_INVERSE)
        steps = [ocio.ExponentWithLinearTransform(*curve), *steps, encode]
    depth = {1: ocio.BIT_DEPTH_UINT8, 2: ocio.BIT_DEPTH_UINT16, 4: ocio.BIT_DEPTH_F32}[pixels.itemsize]
    processor = ocio.Config.CreateRaw().getProcessor(ocio.GroupTransform(steps))
    cpu = processor.getOptimizedCPUProcessor(depth, depth, ocio.OPTIMIZATION_DEFAULT)
    out = pixels.copy()
    (height, width, _) = pixels.shape
    strides = pixels.strides[::-1]
    source, target = (ocio.PackedImageDesc(each, width, height, 3, depth, *strides) for each in (pixels, out))
    return lambda: cpu.apply(source, target) or out


def lcms2(pixels: Any) -> Work:
    """Between two matrix profiles, the first of which holds the adaptation: its fast path.

    For 16 bits it interpolates in a table, whose white it would force back to white but for the flag.
    """
    adapted = profile_of(Space.from_matrix(SRGB.matrix @ MATRIX, "srgb"))
    srgb = profile_of(SRGB)
    out = pixels.copy()
    return lambda: imagecodecs.cms_transform(
        pixels,
        adapted,
        srgb,
        colorspace="rgb",
        outcolorspace="rgb",
        intent=1,
        flags=imagecodecs.CMS.FLAGS.NOWHITEONWHITEFIXUP,
        out=out,
    )


def vips_adapt(image: Any) -> Any:
    depth = 16 if image.format == "ushort" else 8
    return image.sRGB2scRGB().recomb(MATRIX.tolist()).scRGB2sRGB(depth=depth)


def libvips(pixels: Any) -> Work:
    if pixels.dtype.kind == "f":
        return lambda: pyvips.Image.new_from_array(pixels).recomb(MATRIX.tolist()).numpy()
    kind = "rgb16" if pixels.itemsize == 2 else "srgb"
    return lambda: vips_adapt(pyvips.Image.new_from_array(pixels, interpretation=kind)).numpy()


def opencv(pixels: Any) -> Work:
    matrix = MATRIX.astype(np.float32)
    out = pixels.copy()
    return lambda: cv2.transform(pixels, matrix, out)


def colour_science(pixels: Any) -> Work:
    """With one combined matrix, which spares it two passes."""
    top = np.iinfo(pixels.dtype).max

    def work() -> Any:
        linear = colour.algebra.vecmul(MATRIX, colour.models.eotf_sRGB(pixels / top))
        return np.rint(colour.models.eotf_inverse_sRGB(linear.clip(0, 1)) * top).astype(pixels.dtype)

    return work


def ciede2000(p: Any, q: Any) -> dict[str, Work]:
    def vips() -> Any:
        first, second = (pyvips.Image.new_from_array(lab, interpretation="lab") for lab in (p, q))
        return first.dE00(second).numpy()

    return {
        "scikit-image": lambda: skimage.color.deltaE_ciede2000(p, q),
        "libvips": vips,
        "colour-science": lambda: colour.difference.delta_E_CIE2000(p, q),
    }


def cucim_ciede2000() -> Callable[[Any, Any], Any] | None:
    if not find_spec("cucim"):
        return None
    from cucim.skimage.color import deltaE_ciede2000

    return deltaE_ciede2000  # type: ignore[no-any-return]
