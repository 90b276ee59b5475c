"""1080p 4:2:0: one frame beside a detour through RGB, and a whole pipe beside ffmpeg's 3-D table.

Usage: python -m benchmarks.video [FOLDER], with a folder of photographs.
"""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import cv2
import numpy as np

import gpucat
from benchmarks import peers
from benchmarks.photographs import cut
from benchmarks.timing import header, race, row
from gpucat.backends import cpu

WIDTH, HEIGHT, FRAMES = 1920, 1080, 150
TRANSFORM = gpucat.Transform("3200K", space="bt1886")
AS_AUTO: dict[str, Any] = {"tone_curve": "camera", "highlights": "neutral"}
RGB = cut(0, (WIDTH, HEIGHT))


def new_whites() -> None:
    """Eight different frames, each with a new white."""
    pictures = [cut(number, (WIDTH, HEIGHT)) for number in range(8)]
    frames = [gpucat.adapt(picture, "D65", output_layout="i420") for picture in pictures]
    out = frames[0].copy()
    random = np.random.default_rng(0)

    def ours(backend: str, **options: Any) -> None:
        for frame in frames:
            white = gpucat.White.from_xy(*random.uniform((0.38, 0.37), (0.42, 0.39)))
            gpucat.Transform(white, **options)(frame, out, backend, 1, layout="i420")

    theirs = [peers.opencolorio(picture) for picture in pictures]
    rivals: dict[str, Callable[[], object]] = {"OpenColorIO, as RGB": lambda: [work() for work in theirs]}
    for backend, space in product([f"cpu:{name}" for name in cpu.instruction_sets()[:2]], ("srgb", "bt1886")):
        rivals[f"{backend}, {space}"] = partial(ours, backend, space=space)
        rivals[f"{backend}, {space}, curve and highlights"] = partial(ours, backend, space=space, **AS_AUTO)
    seconds = race(rivals, 5)
    header("I420 on one core, a new white for each frame", "ms", "Speed against OpenColorIO")
    for name, each in seconds.items():
        row(name, f"{each / len(frames) * 1e3:.2f}", f"{seconds['OpenColorIO, as RGB'] / each:.1f}×")


def one_frame() -> None:
    cv2.setNumThreads(1)
    frame = cv2.cvtColor(RGB, cv2.COLOR_RGB2YUV_I420)
    out = frame.copy()
    rgb = RGB.copy()

    def detour() -> None:
        cv2.cvtColor(frame, cv2.COLOR_YUV2RGB_I420, rgb)
        TRANSFORM(rgb, rgb, threads=1)
        cv2.cvtColor(rgb, cv2.COLOR_RGB2YUV_I420, out)

    fused = partial(TRANSFORM, frame, out, threads=1)
    packed = RGB[..., :2].copy()
    ten_bits = frame.astype(np.uint16) << 8
    seconds = race(
        {
            "i420": partial(fused, layout="i420"),
            "OpenCV to RGB, gpucat, and back": detour,
            "nv12": partial(fused, layout="nv12"),
            "yuyv": partial(TRANSFORM, packed, packed.copy(), threads=1, layout="yuyv"),
            "p010": partial(TRANSFORM, ten_bits, ten_bits.copy(), threads=1, layout="p010"),
            **{
                f"p010 in {space}": partial(
                    gpucat.Transform("3200K", space=space), ten_bits, ten_bits.copy(), threads=1, layout="p010"
                )
                for space in ("rec2100-pq", "rec2100-hlg")
            },
            "nv12 to RGB": partial(TRANSFORM, frame, rgb, threads=1, layout="nv12", output_layout="rgb"),
            "RGB to nv12": partial(TRANSFORM, RGB, out, threads=1, output_layout="nv12"),
        }
    )
    header("A frame on one core", "ms", "Time against the first")
    for name, each in seconds.items():
        row(name, f"{each * 1e3:.2f}", f"{each / seconds['i420']:.2f}×")


def write_pan(clip: Path) -> None:
    """Across a photograph, with new grain in each frame."""
    wide = cut(1, (WIDTH + 4 * FRAMES, HEIGHT))
    random = np.random.default_rng(0)
    with clip.open("wb") as file:
        file.write(f"YUV4MPEG2 W{WIDTH} H{HEIGHT} F25:1 Ip C420mpeg2\n".encode())
        for left in range(0, 4 * FRAMES, 4):
            frame = gpucat.adapt(wide[:, left : left + WIDTH], "D65", output_layout="i420")
            frame[:HEIGHT] += random.integers(0, 5, (HEIGHT, WIDTH), np.uint8)
            file.write(b"FRAME\n" + frame.tobytes())


def whole_pipe(folder: Path) -> None:
    write_pan(clip := folder / "clip.y4m")
    gpucat.io.export(gpucat.Transform("3200K"), folder / "table.cube")

    def run(*command: str) -> None:
        with clip.open("rb") as source:
            subprocess.run(
                command, stdin=source, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, cwd=folder, check=True
            )

    stream = partial(run, sys.executable, "-m", "gpucat", "stream", "--space", "srgb", "--from")
    ffmpeg = ["ffmpeg", "-i", "-", "-vf", "lut3d=table.cube", "-pix_fmt", "yuv420p"]
    seconds = race(
        {
            "gpucat stream": partial(stream, "3200K"),
            "ffmpeg's lut3d": partial(run, *ffmpeg, "-f", "yuv4mpegpipe", "-"),
            "gpucat stream --from auto": partial(stream, "auto"),
        },
        rounds=5,
    )
    header(f"{FRAMES} frames, whole process", "Seconds", "Time against the first")
    for name, each in seconds.items():
        row(name, f"{each:.2f}", f"{each / seconds['gpucat stream']:.2f}×")


if __name__ == "__main__":
    new_whites()
    one_frame()
    if shutil.which("ffmpeg"):
        with tempfile.TemporaryDirectory() as scratch:
            whole_pipe(Path(scratch))
    else:
        print("The whole pipe was not timed: ffmpeg is not installed.")
