"""Finished pictures, as a camera would make them from raw scenes with measured lights. All sets are seeded."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

import gpucat
from gpucat.arrays.types import Pixels
from gpucat.colorimetry import spaces
from gpucat.colorimetry.matrices import Array

PRESETS = ("2900K", "4000K", "daylight:5300K", "daylight:6200K", "daylight:7300K")
SHOOT = 8
TO_XYZ = spaces.to_xyz(spaces.SRGB)
CURVES: tuple[Callable[[Array], Array], ...] = (  # none of them is the one that gpucat assumes
    lambda x: 1 - np.exp(-3.5 * x**1.15),
    lambda x: np.tanh(2.2 * x),
    lambda x: np.log1p(12 * x**1.4),
    lambda x: np.arctan(4 * x**1.25),
    lambda x: x / (1 + 0.6 * x),
)


Style = tuple[
    Callable[[Array], Array], float, float
]  # a tone curve, a saturation, and the level that the meter aims at
Pair = tuple[Pixels, Pixels]


def degrees(a: Array, b: Array) -> Array:
    cosine = (a * b).sum(-1) / np.linalg.norm(a, axis=-1) / np.linalg.norm(b, axis=-1)
    return np.asarray(np.degrees(np.arccos(cosine.clip(-1, 1))))


class Camera:
    def __init__(self, path: str, random: np.random.Generator) -> None:
        data = np.load(path)
        self.random = random
        self.scenes, self.lights = data["images"] / 65535, data["light"].astype(float)
        by_day, by_lamp = np.linalg.inv(data["camera_to_xyz"]), np.linalg.inv(data["camera_to_xyz_a"])
        from_srgb = by_day @ TO_XYZ
        self.to_srgb = np.linalg.inv(from_srgb / from_srgb.sum(axis=1, keepdims=True))
        whites = [gpucat.parse_white(name) for name in PRESETS]
        shares = np.interp([1 / white.cct for white in whites], [1 / 6504, 1 / 2856], [0, 1])
        self.presets = [(s * by_lamp + (1 - s) * by_day) @ white.xyz for s, white in zip(shares, whites, strict=True)]

    def wrong_preset(self, scenes: Sequence[int]) -> Array:
        wrong = [each for each in self.presets if degrees(self.lights[scenes], each).min() >= 3]
        return np.asarray(self.random.choice(wrong))

    def style(self, saturations: tuple[float, float] = (1, 1.25)) -> Style:
        return (
            CURVES[self.random.integers(len(CURVES))],
            self.random.uniform(*saturations),
            self.random.uniform(0.1, 0.2),
        )

    def render(self, scene: int, white: Array, style: Style) -> Pixels:
        curve, saturation, level = style
        raw = self.scenes[scene]
        green = raw[..., 1][raw.max(axis=-1) > 0] if raw.any() else np.ones(1)
        exposure = min(level / green.mean(), 1.1 / np.percentile(green, 97))
        rgb = np.minimum(raw * exposure * white[1] / white, 1) @ self.to_srgb.T
        gray = (rgb @ TO_XYZ[1])[..., None]
        toned = curve((gray + saturation * (rgb - gray)).clip(0, 1)) / curve(np.ones(1))
        return gpucat.adapt(toned, "D65", space="linear-srgb", output_space="srgb", dtype=np.uint8)

    def shoots(self) -> Iterator[list[int]]:
        """Scenes that do not look alike, under lights within 2° of each other."""
        looks = np.log(self.scenes.reshape(-1, 8, 4, 8, 4, 3).mean(axis=(2, 4, 5)) + 0.01).reshape(-1, 64)
        go_together = (degrees(self.lights[:, None], self.lights) <= 2) & (np.corrcoef(looks) < 0.7)
        free = list(self.random.permutation(len(looks)))
        while free:
            chosen = [free.pop()]
            for scene in free:
                if len(chosen) < SHOOT and go_together[scene, chosen].all():
                    chosen.append(scene)
            if len(chosen) == SHOOT:
                free = [scene for scene in free if scene not in chosen]
                yield chosen


def sets(paths: Sequence[str]) -> dict[str, list[Any]]:
    """For each name, pairs of a picture and what it should look like. Series and shoots have an axis of members."""
    random = np.random.default_rng(0)
    found: dict[str, list[Any]] = defaultdict(list)
    for camera in (Camera(path, random) for path in paths):
        for count, scene in enumerate(random.permutation(len(camera.lights))[:600]):
            light, preset, style = camera.lights[scene], camera.wrong_preset([scene]), camera.style()
            right = camera.render(scene, light, style)
            found["wrong"].append((camera.render(scene, preset, style), right))
            found["right"].append((right, right))
            # A close-up in strong colours, which keeps some of the light's own colour, as people like.
            kept = light * (camera.presets[2] / light) ** random.uniform(0, 0.3) * np.exp(random.normal(0, 0.03, 3))
            side = random.integers(14, 33)
            rows, columns = random.integers(0, 33 - side, (2, 1)) + np.arange(32) * side // 32
            close = camera.render(scene, kept, camera.style((1.1, 1.6)))[rows][:, columns]
            found["styled"].append((close, close))
            if count < 40:  # a cast that grows by half a degree a frame
                steps = 0.5 * np.arange(17) / degrees(light, preset)
                found["series"].append(
                    [camera.render(scene, light * (preset / light) ** step, style) for step in steps]
                )
        for _, scenes in zip(range(50), camera.shoots(), strict=False):
            preset, style = camera.wrong_preset(scenes), camera.style()
            right = np.array([camera.render(scene, camera.lights[scene], style) for scene in scenes])
            found["wrong shoots"].append((np.array([camera.render(scene, preset, style) for scene in scenes]), right))
            found["right shoots"].append((right, right))
    return found
