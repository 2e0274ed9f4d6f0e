"""Checks of triangle meshes that should enclose cells."""

import numpy as np


def is_closed(surfaces):
    """Tell whether each edge is used once in each direction, and by one cell."""
    start, end = surfaces.triangles.ravel().tolist(), surfaces.triangles[:, [1, 2, 0]].ravel().tolist()
    cells = np.repeat(surfaces.cell, 3).tolist()
    edges = set(zip(cells, start, end, strict=True))
    return len(edges) == len(start) and edges == set(zip(cells, end, start, strict=True))


def enclosed(surfaces, count):
    """Return the volume within the triangles of each cell."""
    a, b, c = surfaces.vertices[surfaces.triangles.T]
    return np.bincount(surfaces.cell, (np.cross(a, b) * c).sum(axis=1) / 6, count)
