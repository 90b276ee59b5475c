"""1080p 4:2:0: one frame beside a detour through RGB, and a whole pipe beside ffmpeg's 3-D table."""

import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import cv2
import numpy as np

import gpucat
from benchmarks.timing import header, race, row
from gpucat.diagnostics.bench import picture

WIDTH, HEIGHT, FRAMES = 1920, 1080, 150
TRANSFORM = gpucat.Transform("3200K", space="bt1886")
RGB = np.ascontiguousarray(picture(2800 * 2100)[:HEIGHT, :WIDTH])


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
            "nv12 to RGB": partial(TRANSFORM, frame, rgb, threads=1, layout="nv12", output_layout="rgb"),
            "RGB to nv12": partial(TRANSFORM, RGB, out, threads=1, output_layout="nv12"),
        }
    )
    header("A frame on one core", "ms", "Time against the first")
    for name, each in seconds.items():
        row(name, f"{each * 1e3:.2f}", f"{each / seconds['i420']:.2f}×")


def whole_pipe(folder: Path) -> None:
    frame = TRANSFORM(RGB, output_layout="i420").tobytes()
    clip = folder / "clip.y4m"
    clip.write_bytes(f"YUV4MPEG2 W{WIDTH} H{HEIGHT} F25:1 Ip C420mpeg2\n".encode() + (b"FRAME\n" + frame) * FRAMES)
    gpucat.io.export(TRANSFORM, folder / "table.cube")

    def run(*command: str) -> None:
        with clip.open("rb") as source:
            subprocess.run(
                command, stdin=source, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, cwd=folder, check=True
            )

    stream = partial(run, sys.executable, "-m", "gpucat", "stream", "--from")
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
    one_frame()
    if shutil.which("ffmpeg"):
        with tempfile.TemporaryDirectory() as scratch:
            whole_pipe(Path(scratch))
    else:
        print("The whole pipe was not timed: ffmpeg is not installed.")
