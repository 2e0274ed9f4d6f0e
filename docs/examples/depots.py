"""Place depots of set capacities over an uneven population, on an island with a lake.

Run `python depots.py [picture.png]`. All the data is generated.
"""

import sys

import numpy as np
import shapely

import sdot

# An island about 40 km long, in kilometres.
angle = np.linspace(0, 2 * np.pi, 300, endpoint=False)
reach = 1 + 0.16 * np.sin(2 * angle + 1) + 0.13 * np.cos(5 * angle) + 0.04 * np.sin(11 * angle)
coast = shapely.Polygon(np.column_stack([20 * reach * np.cos(angle), 13 * reach * np.sin(angle)]))
island = coast.difference(shapely.Point(-3, 1).buffer(3.2))

# People: a city, some towns, and thinly settled land between them.
x, y = np.meshgrid(np.linspace(-25, 25, 150), np.linspace(18, -18, 108))
towns = [(9, 3, 3.5, 900), (-12, -5, 2.5, 600), (-9, 6, 1.8, 450), (3, -8, 2.0, 400)]
people = 25 + sum(peak * np.exp(-((x - a) ** 2 + (y - b) ** 2) / (2 * r**2)) for a, b, r, peak in towns)

# The harbour depot is already built. The others start at random, and must not end up in the water.
names = ["Harbour", *(f"Depot {letter}" for letter in "ABCDEFGH")]
start = [[17, 3], *([k, 0] for k in range(8))]
capacities = [2, 3, 3, 2, 2, 1, 1, 1, 1]
density = sdot.Raster(people, extent=(-25, 25, -18, 18))
problem = sdot.Problem(start, capacities, domain=island, density=density, names=names)
placed = sdot.place(problem, count=len(names), seed=1, fixed=["Harbour"], inside=True)

print(placed)
title = f"Nine depots, placed for a mean distance of {placed.transport_cost:.2f} km"
placed.export(sys.argv[1] if len(sys.argv) > 1 else "depots.png", title=title, dpi=100)
