"""`Transform`: an adaptation between two whites, ready to run on pixels."""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import Self, overload

import numpy as np
from numpy.typing import DTypeLike

from gpucat import arrays
from gpucat.arrays.tensors import kept_from_dynamo
from gpucat.arrays.types import DType, HostImage, ImageLike, Pixels, TensorT
from gpucat.backends.runner import Call, Runner
from gpucat.colorimetry.conversion import HIGHLIGHTS, Conversion, Options, parse_exposure
from gpucat.colorimetry.matrices import Array, frozen
from gpucat.colorimetry.methods import Viewing
from gpucat.colorimetry.resolve import MethodLike, SpaceLike, WhiteLike, as_method, as_space, white_under
from gpucat.colorimetry.spaces import Space
from gpucat.colorimetry.tone import TONE_CURVES
from gpucat.colorimetry.whites import White
from gpucat.layout import Layout, pixel_format
from gpucat.system import documents
from gpucat.system.files import PathLike


@lru_cache(maxsize=256, typed=True)  # a camera loop makes the same call for every frame
def parse_call(
    backend: str,
    threads: int | None,
    dtype: DType | None,
    layout: Layout | str,
    output_layout: Layout | str | None,
    clip: bool,
) -> Call:
    written = None if output_layout is None else pixel_format(output_layout)
    return Call(backend, threads, dtype, pixel_format(layout), written, bool(clip))


@dataclass(frozen=True, eq=False, init=False)
class Transform:
    """Adapts pixels that show one light so that they show another.

    A Transform is immutable, picklable and safe to share between threads. Each argument is also an attribute.

    Args:
        source: the light that the pixels show, in any form that `parse_white` takes.
        target: the light to show instead.
        method: a name such as "bradford" or "cat16", a 3×3 sensor matrix, or a fitted model or its file.
            docs/methods.md gives the source of each.
        space: what the input's numbers mean: a name such as "srgb", a Space, an ICC profile or a camera fit.
        output_space: what the result's numbers mean. By default it is `space`.
        degree: 1 for full adaptation, 0 for none.
        highlights: "clip", or "neutral" to keep blown areas from taking on a tint.
        exposure: a gain on linear light, in stops.
        luminance: of the adapting field in cd/m², or a pair for source and target. It sets the degree by the
            formula of CMCCAT97, CMCCAT2000, CAT02 or CAT16.
        surround: "average", "dim" or "dark", for that formula.
        absolute: leave each space's own white as it is, where by default it is taken to D65.
        tone_curve: "camera" undoes a camera's typical tone curve before adapting, and redoes it after. That suits
            a finished JPEG. "none" is exact colorimetry.

    Raises:
        ValueError: if a name is unknown, a number is out of range, or the method cannot serve these whites.
        TypeError: if an argument is of the wrong kind.

    Examples:
        >>> import numpy as np
        >>> Transform("A", "D65")(np.array([200, 160, 110], np.uint8))
        array([140, 173, 203], dtype=uint8)
    """

    source: White
    target: White
    method: str
    space: Space
    output_space: Space
    degree: float
    highlights: str
    exposure: float
    luminance: tuple[float, float] | None
    surround: str
    absolute: bool
    tone_curve: str
    _runner: Runner = field(repr=False)

    def __init__(
        self,
        source: WhiteLike,
        target: WhiteLike = "D65",
        method: MethodLike = "bradford",
        space: SpaceLike = "srgb",
        output_space: SpaceLike | None = None,
        degree: float = 1.0,
        highlights: str = "clip",
        *,
        exposure: float = 0.0,
        luminance: float | tuple[float, float] | None = None,
        surround: str = "average",
        absolute: bool = False,
        tone_curve: str = "none",
    ) -> None:
        space = as_space(space)
        output_space = space if output_space is None else as_space(output_space)
        tone = TONE_CURVES[tone_curve]
        source = white_under(source, space, absolute, tone)
        target = white_under(target, output_space, absolute, tone)
        viewing = Viewing.parse(degree, luminance, surround)
        options = Options(target, *as_method(method), viewing, parse_exposure(exposure), bool(absolute))
        highlights = HIGHLIGHTS.canonical(highlights)
        self._adopt(options.conversion(source, space, output_space, highlights, tone))

    def _adopt(self, conversion: Conversion) -> None:
        self.__dict__.update(
            source=conversion.source,
            target=conversion.target,
            method=conversion.method_name,
            space=conversion.space,
            output_space=conversion.output_space,
            degree=conversion.viewing.degree,
            highlights=conversion.highlights,
            exposure=conversion.exposure,
            luminance=conversion.viewing.luminance,
            surround=conversion.viewing.surround,
            absolute=conversion.absolute,
            tone_curve="camera" if conversion.tone else "none",
            _runner=Runner(conversion),
        )

    @classmethod
    def _of(cls, conversion: Conversion) -> Self:
        transform = object.__new__(cls)
        transform._adopt(conversion)
        return transform

    # fmt: off
    @overload
    def __call__(
        self, image: HostImage, out: Pixels | None = ..., backend: str = ..., threads: int | None = ..., *,
        dtype: DTypeLike | None = ..., layout: Layout | str = ..., output_layout: Layout | str | None = ...,
        clip: bool = ...,
    ) -> Pixels: ...
    @overload
    def __call__(
        self, image: TensorT, out: TensorT | None = ..., backend: str = ..., threads: int | None = ..., *,
        dtype: DTypeLike | None = ..., layout: Layout | str = ..., output_layout: Layout | str | None = ...,
        clip: bool = ...,
    ) -> TensorT: ...
    @overload
    def __call__(
        self, image: ImageLike, out: ImageLike | None = ..., backend: str = ..., threads: int | None = ..., *,
        dtype: DTypeLike | None = ..., layout: Layout | str = ..., output_layout: Layout | str | None = ...,
        clip: bool = ...,
    ) -> ImageLike: ...
    # fmt: on

    @kept_from_dynamo
    def __call__(
        self,
        image: ImageLike,
        out: ImageLike | None = None,
        backend: str = "auto",
        threads: int | None = None,
        *,
        dtype: DTypeLike | None = None,
        layout: Layout | str = "rgb",
        output_layout: Layout | str | None = None,
        clip: bool = False,
    ) -> ImageLike:
        """Adapts an image in one pass.

        Integers span their full range, and are clipped and rounded. Floats have white at 1, and are not clipped.

        Args:
            image: an array of shape (..., 3) or (..., 4), of uint8, uint16, float16, float32 or float64; or a
                Y′CbCr frame, as `Layout` describes it.
            out: where to write the result. It may be `image` itself.
            backend: "cuda", "cpu" or "numpy"; or "auto", which works where the image lies.
            threads: for the cpu backend. By default there is one for each processor.
            dtype: the result's type. By default it is that of `out`, else of the image.
            layout: the image's channel order, planes and levels.
            output_layout: the result's. By default it is the image's arrangement, at full range.
            clip: hold floats within 0 to 1, in the same pass.

        Returns:
            `out`, or a new array of the image's library. A masked array keeps its mask, for whole colours.

        Raises:
            ValueError: if a shape does not suit its layout, or the arrays are on different devices.
            TypeError: if the samples are of another type.
            BackendError: if the backend is not available, or fails.
        """
        wanted = None if dtype is None else arrays.pixel_type(dtype)
        return self._runner.run(image, out, parse_call(backend, threads, wanted, layout, output_layout, clip))[0]

    @property
    def matrix(self) -> Array:
        """XYZ to XYZ for column vectors, before any exposure. A nonlinear method has none, and raises ValueError."""
        adaptation = conversion_of(self).adaptation
        if adaptation.blue:
            raise ValueError(f"{self.method} is not linear, so it has no matrix")
        return frozen(adaptation.after)

    @property
    def rgb_matrix(self) -> Array:
        """From the linear light of `space` to that of `output_space`, for column vectors, exposure included.

        A nonlinear method has none, and raises ValueError; so does a tone curve.
        """
        conversion = conversion_of(self)
        if conversion.adaptation.blue or conversion.tone:
            raise ValueError(f"{'a tone curve' if conversion.tone else self.method} is not linear, so it has no matrix")
        return frozen(conversion.stages().after)

    @property
    def gains(self) -> Array:
        """An ISP's white balance: the gains on R, G and B that come before `color_matrix`."""
        gray = np.linalg.solve(self.rgb_matrix, np.ones(3))
        if not gray.min() > 0:
            raise ValueError(f"{self.source} lies outside {self.space.name}, so no positive gains make it neutral")
        return frozen(1 / gray)

    @property
    def color_matrix(self) -> Array:
        """An ISP's colour correction, whose rows sum to 1: `rgb_matrix` is `color_matrix @ np.diag(gains)`."""
        return frozen(self.rgb_matrix / self.gains)

    def inverse(self) -> Self:
        """The exact way back. What was clipped, or made neutral, is not restored."""
        return self._of(conversion_of(self).inverse())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Transform) and conversion_of(self).to_json() == conversion_of(other).to_json()

    def __hash__(self) -> int:
        return hash((self.source, self.target, self.method, self.space, self.output_space))

    def save(self, path: PathLike) -> None:
        """Writes versioned JSON to `path`. It holds the numbers themselves, so it needs no other file."""
        conversion = conversion_of(self)
        documents.save(path, "transform", conversion.to_json(), conversion.format_version)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """The transform that `save` wrote to `path`.

        Raises:
            ValueError: if the file holds no transform, or one of a later gpucat.
        """
        return cls._of(documents.load(path, "transform", Conversion.from_json))


def conversion_of(transform: Transform) -> Conversion:
    return transform._runner.conversion


def transform_of(conversion: Conversion) -> Transform:
    return Transform._of(conversion)
