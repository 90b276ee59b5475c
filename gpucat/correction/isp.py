"""A camera's gains and colour matrix under each of several lights, which an ISP interpolates between."""

import os
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from gpucat.colorimetry import models
from gpucat.colorimetry.models import CameraModel
from gpucat.colorimetry.spaces import LINEAR_SRGB
from gpucat.colorimetry.spectra import VISIBLE, Spectra
from gpucat.colorimetry.whites import White, described
from gpucat.correction.exporting import transform_for
from gpucat.correction.options import ColorOptions
from gpucat.correction.settings import open_local
from gpucat.system.files import PathLike
from gpucat.transform import Transform, conversion_of, transform_of


def camera_of(options: ColorOptions) -> CameraModel | None:
    """The fit that the options' space names, if it names one."""
    if isinstance(options.space, str | os.PathLike):
        with suppress(OSError, ValueError):  # it is a name, or a profile
            model = models.load(options.space)
            return model if isinstance(model, CameraModel) else None
    return None


def _refitted(options: ColorOptions, camera: CameraModel, light: str) -> Transform:
    from gpucat import fit

    assert camera.sensitivities is not None
    model = fit.camera(Spectra(VISIBLE, camera.sensitivities), light).model
    return transform_for(replace(options, space=model.space, source=White.from_xyz(*model.white)))


def under_lights(options: ColorOptions, lights: Sequence[str]) -> list[Transform]:
    """A camera that kept its sensitivities is fitted again under each."""
    camera = camera_of(options)
    if camera and camera.sensitivities is not None:
        return [_refitted(options, camera, light) for light in lights]
    if camera:
        warnings.warn(
            f"{options.space!s} was fitted under {described(White.from_xyz(*camera.white))} and holds no "
            "sensitivities, so its gains leave white a few percent off under other lights",
            stacklevel=2,
        )
    return [transform_for(replace(options, source=light)) for light in lights]


def from_charts(options: ColorOptions, paths: Sequence[PathLike]) -> list[Transform]:
    """From the sensor's own RGB, by a raw shot of a chart under each light."""
    transforms = []
    for path in paths:
        with options.decoding.picture(os.fspath(path), open_local, lambda note: None) as picture:
            if picture.as_shot is None:
                raise ValueError(f"{path}: an ISP's gains act on the sensor's values, so the chart must be a raw file")
        fitted = conversion_of(replace(options, chart=path).chart_fit.transform)
        transforms.append(
            transform_of(replace(fitted, space=picture.space, output_space=LINEAR_SRGB, highlights="clip"))
        )
    return transforms
