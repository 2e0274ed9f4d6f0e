"""A periodic polycrystal of 1,000 grains with log-normal volumes: python docs/examples/polycrystal.py

It writes the grains with flat faces and with curved ones, for ParaView, and a picture of both.
"""

import matplotlib.pyplot as plt
import numpy as np

import sdot

GRAINS = 1000
BOX = {"kind": "box", "extent": [0, 100, 0, 100, 0, 100], "periodic": True}

rng = np.random.default_rng(1)
seeds = rng.uniform(0, 100, (GRAINS, 3))
volumes = rng.lognormal(sigma=1.0, size=GRAINS)

figure, axes = plt.subplots(1, 2, figsize=(10, 5.6), layout="constrained")
for ax, (faces, cost) in zip(axes, {"flat": "sqeuclidean", "curved": "l2"}.items(), strict=True):
    grains = sdot.solve(sdot.Problem(seeds, volumes, cost=cost, domain=BOX))
    error = np.abs(grains.masses / grains.problem.masses - 1).max()
    print(f"{faces}: volumes right to {error:.0e}, {grains.neighbours.nnz / GRAINS:.1f} neighbours to a grain")
    grains.export(f"{faces}.vtu")
    grains.plot(ax, title=f"{faces.capitalize()} faces: {cost}")
figure.savefig("polycrystal.png", dpi=130)
