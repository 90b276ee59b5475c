"""Illuminant augmentation of a PyTorch batch, in place, on whichever device it is."""

import numpy as np
import torch

import gpucat

rng = np.random.default_rng(0)
planar = gpucat.Layout(planar=True)
batch = torch.rand(8, 3, 64, 64, device="cuda" if torch.cuda.is_available() else "cpu")

for image in batch:
    light = f"{1e6 / rng.uniform(100, 350):.0f}K{rng.uniform(-0.005, 0.005):+.4f}"
    gpucat.Transform("D65", light)(image, out=image, layout=planar)

print("Each image's ratio of red to blue:", (batch[:, 0].mean((1, 2)) / batch[:, 2].mean((1, 2))).round(decimals=2))
