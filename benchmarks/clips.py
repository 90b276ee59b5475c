"""A whole 1080p H.264 file, beside ffmpeg's 3-D table and beside the codec alone, all with one encoder's settings.

Usage: python -m benchmarks.clips [FOLDER], with a folder of photographs.
"""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import gpucat
from benchmarks.timing import header, race, row
from benchmarks.video import FRAMES, write_pan

ENCODER = ["-c:v", "libx264", "-preset", "fast", "-crf", "18", "-pix_fmt", "yuv420p"]
TAGS = ["-colorspace", "bt709", "-color_primaries", "bt709", "-color_trc", "bt709"]
CODEC_ALONE = """
import av
with av.open("in.mp4") as source, av.open("alone.mp4", "w") as output:
    track = output.add_stream("libx264", 25, {"preset": "fast", "crf": "18"}, width=1920, height=1080)
    source.streams.video[0].thread_type = track.thread_type = "AUTO"
    for frame in source.decode(video=0):
        frame.pict_type = 0
        output.mux(track.encode(frame))
    output.mux(track.encode(None))
"""


def main(folder: Path) -> None:
    def run(*command: str) -> None:
        subprocess.run(command, cwd=folder, check=True, capture_output=True, stdin=subprocess.DEVNULL)

    write_pan(folder / "pan.y4m")
    run("ffmpeg", "-i", "pan.y4m", *ENCODER, *TAGS, "in.mp4")
    gpucat.io.export(gpucat.Transform("3200K", space="bt1886"), folder / "table.cube")
    convert = sys.executable, "-m", "gpucat", "convert", "in.mp4", "-o", "out.mp4", "--overwrite", "--from"
    rivals = {
        "decoding and encoding alone": partial(run, sys.executable, "-c", CODEC_ALONE),
        "gpucat convert": partial(run, *convert, "3200K"),
        "gpucat convert --from auto": partial(run, *convert, "auto", "--force"),
        "ffmpeg's lut3d": partial(run, "ffmpeg", "-y", "-i", "in.mp4", "-vf", "lut3d=table.cube", *ENCODER, "lut.mp4"),
    }
    seconds = race(rivals, rounds=4)
    header(f"{FRAMES} frames of H.264, whole process", "Seconds", "Time against the first")
    for name, each in seconds.items():
        row(name, f"{each:.1f}", f"{each / seconds['decoding and encoding alone']:.2f}×")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
