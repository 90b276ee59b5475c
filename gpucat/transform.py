"""`Transform`: an adaptation between two whites, ready to run on pixels."""

import warnings
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import DTypeLike

from gpucat import arrays, backends, documents
from gpucat.backends import plan
from gpucat.backends.plan import Pass, Step
from gpucat.colorimetry.highlights import KNEE, Highlights
from gpucat.colorimetry.matrices import IDENTITY, Array, frozen, invertible
from gpucat.colorimetry.methods import SURROUNDS, Adaptation, BlueTerm, Viewing
from gpucat.colorimetry.names import Names
from gpucat.colorimetry.spaces import Space
from gpucat.colorimetry.whites import D65, White
from gpucat.documents import PathLike
from gpucat.layout import Layout, as_layout, named
from gpucat.resolve import MethodLike, SpaceLike, WhiteLike, as_method, as_space, parse_white

HIGHLIGHTS = Names("highlights mode", {"clip": False, "neutral": True})
UNSCALED = "most pixels were clipped: floats have white at 1, not at 255"


def looks_unscaled(pixels: Any, clipped: int) -> bool:
    """Floats from 0 to 255 are a common mistake."""
    return bool(pixels.dtype.kind == "f" and 2 * clipped * pixels.shape[-1] > pixels.size and np.nanmax(pixels) > 16)


def _number(value: Any, name: str, low: float, high: float) -> float:
    if isinstance(value, str) or not hasattr(value, "__float__"):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if not low <= value <= high:
        raise ValueError(f"{name} must be between {low:g} and {high:g}, not {value!r}")
    return float(value)


def _viewing(degree: float, luminance: Any, surround: str) -> Viewing:
    surround = SURROUNDS.canonical(surround)
    if luminance is not None:
        first, second = luminance if np.ndim(luminance) else (luminance, luminance)
        luminance = _number(first, "luminance", 1e-6, 1e9), _number(second, "luminance", 1e-6, 1e9)
    elif surround != "average":
        raise ValueError("surround has an effect only together with luminance")
    return Viewing(_number(degree, "degree", 0, 1), luminance, surround)


@dataclass(frozen=True, eq=False, init=False)
class Transform:
    """Adapts pixels that show the light `source` so that they show the light `target`.

    A Transform is immutable, picklable and safe to share between threads.

    Args:
        method: a name such as "bradford" or "cat16", a 3×3 sensor matrix, or a fitted model or its file.
        space: what the input's numbers mean. `output_space` is the same unless given.
        degree: 1 for full adaptation, 0 for none.
        highlights: "neutral" keeps blown areas from taking on a tint.
        exposure: a gain on linear light, in stops.
        luminance: of the adapting field in cd/m², or a pair for source and target. With `surround`
            ("average", "dim" or "dark") it sets the degree by the formula of CMCCAT97, CMCCAT2000,
            CAT02 or CAT16.
        absolute: leave each space's own white as it is, where by default it is taken to D65.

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
    _adaptation: Adaptation = field(repr=False)
    _passes: dict[Any, Pass] = field(repr=False)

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
    ) -> None:
        space = as_space(space)
        output_space = space if output_space is None else as_space(output_space)
        source = parse_white(source, space=space, absolute=absolute)
        target = parse_white(target, space=output_space, absolute=absolute)
        name, model = as_method(method)
        viewing = _viewing(degree, luminance, surround)
        self.__dict__.update(
            vars(viewing),
            source=source,
            target=target,
            method=name,
            space=space,
            output_space=output_space,
            highlights=HIGHLIGHTS.canonical(highlights),
            exposure=_number(exposure, "exposure", -32, 32),
            absolute=bool(absolute),
            _adaptation=model._adaptation(source, target, viewing),
            _passes={},
        )

    def __call__(
        self,
        image: Any,
        out: Any = None,
        backend: str = "auto",
        threads: int | None = None,
        *,
        dtype: DTypeLike | None = None,
        layout: Layout | str = "rgb",
        output_layout: Layout | str | None = None,
    ) -> Any:
        """Adapts an array of shape (..., 3) or (..., 4), and returns `out` or a new array of its library.

        Integers span their full range, and are clipped and rounded. Floats have white at 1 and are
        never clipped. `out` may be `image` itself. The result has the type of `out`, else `dtype`, else
        the input; and unless `output_layout` is given, the input's arrangement at full range.
        """
        return self._apply(image, out, backend, threads, dtype, layout, output_layout)[0]

    def _apply(
        self,
        image: Any,
        out: Any,
        backend: str,
        threads: int | None,
        dtype: DTypeLike | None,
        layout: Layout | str,
        output_layout: Layout | str | None,
        count: bool = False,
    ) -> tuple[Any, int]:
        """The result and, with `count`, the number of host pixels that were clipped."""
        layout = as_layout(layout)
        output_layout = named(layout.order, layout.planar) if output_layout is None else as_layout(output_layout)
        source = layout._channels_last(arrays.pixels(image))
        shape = output_layout._shape(source.shape)
        if out is None:
            result = arrays.empty(shape, source.dtype if dtype is None else arrays.pixel_type(dtype), source)
        else:
            result = arrays.output(out, shape, source)
            if dtype is not None and arrays.pixel_type(dtype) != result.dtype:
                raise ValueError(f"dtype is {np.dtype(dtype)}, but out is {result.dtype}")
        target = output_layout._channels_last(result)
        runner, threads = backends.select(backend, arrays.on_device(source)), arrays.thread_count(threads)

        key = (source.dtype, target.dtype, shape[-3 if output_layout.planar else -1], layout, output_layout)
        this_pass = self._passes.get(key) or self._plan(key)
        quantizing = source.dtype.kind == "f" and target.dtype.kind == "u"
        clipped = 0
        if source.size:
            source = source if out is None else arrays.apart(source, target)
            clipped = runner.adapt(this_pass, source, target, threads, count or quantizing)
        if quantizing and not count and looks_unscaled(source, clipped):
            warnings.warn(UNSCALED, stacklevel=3)
        return arrays.give_back(result, image) if out is None else arrays.hand_back(result, out), clipped

    def _plan(self, key: tuple[Any, Any, int, Layout, Layout]) -> Pass:
        stored, wanted, channels, layout, output_layout = key
        double = 8 in (stored.itemsize, wanted.itemsize)
        steps, gain = self._steps()
        reader = plan.reader(self.space, stored, layout, plan.largest(double) / gain, steps)
        clip_alpha = channels == 4 and (stored.kind == "f" or layout.bits is not None)
        writer = plan.writer(self.output_space, wanted, output_layout, clip_alpha)
        if len(self._passes) > 64:  # as when the black level changes with every frame
            self._passes.clear()
        made = self._passes[key] = Pass(reader, writer, plan.gamut(self.output_space, writer), double)
        return made

    def _steps(self) -> tuple[list[Step], float]:
        """From linear input to linear output, and a bound on how much they enlarge a value.

        The kinds of step do not depend on the whites, so a GPU never recompiles for a new one.
        """
        adaptation, blue = self._adaptation, self._adaptation.blue
        before = adaptation.before @ self.space._to_xyz(self.absolute)
        after = 2**self.exposure * self.output_space._from_xyz(self.absolute) @ adaptation.after
        unchanged = (self.source == self.target or not self.degree) and self.space == self.output_space
        if unchanged:  # exactly, where the product would leave rounding errors
            before, after = IDENTITY, 2**self.exposure * IDENTITY
        if blue:
            steps = [plan.matrix_step(before), Step(blue.struct, blue), plan.matrix_step(after)]
            gain = 16 * max(1, float(np.abs(before).sum())) * max(1, float(np.abs(after).sum()))
        else:
            after = after @ before
            steps, gain = [plan.matrix_step(after)], max(1, float(np.abs(after).sum()))
        if HIGHLIGHTS[self.highlights]:
            gray = self.output_space.white if self.absolute else D65
            xyz = adaptation.inverse()(np.array((gray or self.target).xyz))
            neutral = self.space._from_xyz(self.absolute) @ xyz
            peak = min(self.space._peaks)
            fade = 0 if unchanged else 1 / (peak - KNEE * peak)
            restore = Highlights(np.maximum(neutral / neutral.max(), 0.01), KNEE * peak, fade)
            steps, gain = [Step(restore.struct, restore), *steps], 200 * gain
        return steps, gain

    @property
    def matrix(self) -> Array:
        """XYZ to XYZ for column vectors, before any exposure. The nonlinear methods have none."""
        if self._adaptation.blue:
            raise ValueError(f"{self.method} is not linear, so it has no matrix")
        return frozen(self._adaptation.after)

    def inverse(self) -> Self:
        """The exact way back. What was clipped, or made neutral, is not restored."""
        return self._with(
            source=self.target,
            target=self.source,
            space=self.output_space,
            output_space=self.space,
            exposure=0.0 - self.exposure,
            highlights="clip",
            _adaptation=self._adaptation.inverse(),
        )

    def _with(self, **changes: Any) -> Self:
        changed = object.__new__(type(self))
        changed.__dict__.update(self.__dict__, **changes, _passes={})
        return changed

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_passes": {}}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Transform) and self._to_json() == other._to_json()

    def __hash__(self) -> int:
        return hash((self.source, self.target, self.method, self.space, self.output_space))

    def save(self, path: PathLike) -> None:
        """Writes versioned JSON. It holds the numbers themselves, so it needs no other file."""
        documents.save(path, "transform", self._to_json())

    @classmethod
    def load(cls, path: PathLike) -> Self:
        return documents.load(path, "transform", cls._from_json)

    def _to_json(self) -> dict[str, Any]:
        adaptation = self._adaptation
        options = ("method", "degree", "highlights", "exposure", "luminance", "surround", "absolute")
        return {
            "source": {"name": self.source.name, "xyz": self.source.xyz},
            "target": {"name": self.target.name, "xyz": self.target.xyz},
            **{name: getattr(self, name) for name in options},
            "space": self.space._to_json(),
            "output_space": self.output_space._to_json(),
            "before": adaptation.before.tolist(),
            "blue": adaptation.blue and vars(adaptation.blue),
            "after": adaptation.after.tolist(),
        }

    @classmethod
    def _from_json(cls, data: dict[str, Any]) -> Self:
        source, target = _stored_white(data["source"]), _stored_white(data["target"])
        spaces = Space._from_json(data["space"]), Space._from_json(data["output_space"])
        blue = data["blue"] and BlueTerm(_number(data["blue"]["p"], "p", 0.27, 3.8), _flag(data["blue"]["inverted"]))
        before, after = invertible(data["before"], "before"), invertible(data["after"], "after")
        plain = cls(D65, D65, "bradford", *spaces, highlights=data["highlights"], exposure=data["exposure"])
        return plain._with(
            **vars(_viewing(data["degree"], data["luminance"], data["surround"])),
            source=source,
            target=target,
            method=str(data["method"]),
            absolute=_flag(data["absolute"]),
            _adaptation=Adaptation(after, blue, before) if blue else Adaptation(after @ before),
        )


def _stored_white(data: dict[str, Any]) -> White:
    x, y, z = (_number(value, "a white's xyz", 0, 1e9) for value in data["xyz"])
    return White(White.from_xyz(x, y, z).xyz, str(data["name"]))


def _flag(value: Any) -> bool:
    if not isinstance(value, bool):
        raise TypeError(f"expected true or false, not {value!r}")
    return value


_CALL_OPTIONS = ("out", "backend", "threads", "dtype", "layout", "output_layout")


def adapt(image: Any, source: WhiteLike, target: WhiteLike = "D65", *args: Any, **options: Any) -> Any:
    """Adapts one image. It takes the options of `Transform` and of its call, and `source="auto"`.

    >>> adapt(np.array([200, 160, 110], np.uint8), "rgb:200,160,110")
    array([167, 167, 167], dtype=uint8)
    """
    call = {name: options.pop(name) for name in _CALL_OPTIONS if name in options}
    if isinstance(source, str) and source.lower().partition(":")[0] == "auto":
        from gpucat.estimation import estimate_white

        given = Transform(D65, D65, *args, **options)
        source = estimate_white(
            image,
            source.partition(":")[2] or None,
            given.space,
            layout=call.get("layout", "rgb"),
            absolute=given.absolute,
        )
    return Transform(source, target, *args, **options)(image, **call)
