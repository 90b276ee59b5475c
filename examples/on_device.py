"""A CuPy pipeline that stays on the GPU: 12-bit sensor values in, display RGB and a colour difference out."""

import cupy
import numpy as np

import gpucat

camera = gpucat.Space.from_matrix([[1.47, 0.18, 0.16], [0.64, 0.86, -0.17], [0.18, -0.38, 1.65]])
sensor = gpucat.Layout(bits=12, black=256)
raw = cupy.asarray(np.random.default_rng(0).integers((600, 900, 400), (1500, 2200, 900), (48, 64, 3), np.uint16))
display = cupy.empty(raw.shape, np.uint8)

with cupy.cuda.Stream() as stream:
    white = gpucat.estimate_white(raw, "gray-world", camera, layout=sensor)
    gpucat.Transform(white, "D65", space=camera, output_space="srgb")(raw, out=display, layout=sensor)
    distance = gpucat.delta_e([128, 128, 128], display)
    stream.synchronize()

print(f"The light is {white.cct:.0f} K; the median distance from grey is {np.median(distance.get()):.1f}.")
