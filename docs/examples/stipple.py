"""Stipple a picture with 2,000 dots, each standing for the same amount of ink.

Run `python stipple.py [picture.png]`. The picture, a shaded ball with its shadow, is generated.
"""

import sys

import numpy as np
from matplotlib.figure import Figure

import sdot

x, y = np.meshgrid(np.linspace(0, 1, 160), np.linspace(1, 0, 160))
u, v = (x - 0.46) / 0.36, (y - 0.56) / 0.36
light = np.clip(-0.5 * u + 0.6 * v + 0.62 * np.sqrt(np.clip(1 - u**2 - v**2, 0, 1)), 0, 1)
shadow = np.exp(-((((x - 0.6) / 0.33) ** 2 + ((y - 0.19) / 0.085) ** 2) ** 2))
ink = np.where(u**2 + v**2 < 1, 0.03 + 0.8 * (1 - light) ** 1.2, 0.01 + 0.5 * shadow)

# The one target is only a stand-in, as `count` draws the start. The eye needs no tight `gtol`.
problem = sdot.Problem([[0.5, 0.5]], cost="sqeuclidean", density=sdot.Raster(ink))
placed = sdot.place(problem, count=2000, seed=0, gtol=5e-3)
print(placed)

figure = Figure(figsize=(9, 4.5), layout="constrained")
left, right = figure.subplots(1, 2)
left.imshow(ink, cmap="gray_r", vmin=0, vmax=1, extent=(0, 1, 0, 1))
right.scatter(*placed.problem.targets.T, s=7, color="black", linewidths=0)
for ax in (left, right):
    ax.set(xlim=(0, 1), ylim=(0, 1), aspect="equal", xticks=[], yticks=[])
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "stipple.png", dpi=100)
