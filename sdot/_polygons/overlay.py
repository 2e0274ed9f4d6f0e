"""Cutting cells by the region's boundary, in one noding so that neighbours get the same new vertices."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from numpy.typing import NDArray

from .._types import Flags, Ints
from .lines import Lines, groups, ring_lines
from .network import Network

if TYPE_CHECKING:
    from .._tessellation import Tessellation


def near_lines(cells: NDArray[Any], lines: Lines, distance: float) -> Flags:
    """Tell which cells hold a part of ``lines``, or come within ``distance`` of one."""
    chunks = lines.chunks()
    low, high = np.split(shapely.bounds(chunks), 2, axis=1)
    chunk, cell = shapely.STRtree(cells).query(shapely.box(*(low - distance).T, *(high + distance).T))
    met = np.unique(cell)
    shapely.prepare(cells[met])
    near = np.zeros(len(cells), dtype=bool)
    # One hit settles a cell, and nearly always the first candidate is one.
    first = np.unique(cell, return_index=True)[1]
    near[met] = shapely.intersects(cells[met], chunks[chunk[first]])
    chunk, cell = chunk[~near[cell]], cell[~near[cell]]
    near[cell[shapely.dwithin(cells[cell], chunks[chunk], distance)]] = True
    shapely.destroy_prepared(cells[met])
    return near


def cut_cells(
    tessellation: Tessellation, network: Network, boundary: Lines, wanted: Flags, rounding: float
) -> tuple[NDArray[Any], Flags]:
    """Return the wanted cells' parts of the region, or None, and the cells whose edges cross in it."""
    lines = _snapped(boundary.joined(network.lines), rounding)
    noded = shapely.union_all(shapely.multilinestrings(lines.chunks()))
    faces = shapely.get_parts(shapely.polygonize([noded]))
    inner = shapely.get_coordinates(shapely.point_on_surface(faces))
    inside = shapely.contains_xy(tessellation.problem.region, inner)
    faces, inner = shapely.orient_polygons(faces[inside]), inner[inside]
    edges = lines.chosen(np.arange(len(boundary.start) - 1, len(lines.start) - 1))
    owner, disputed = _owners(faces, network._replace(lines=edges), wanted, rounding)
    # A face with no edge of a cell, such as a small island, lies within one cell.
    if (owner < 0).any():
        owner[owner < 0] = tessellation._nearest(inner[owner < 0])
    return _gathered(faces[wanted[owner]], owner[wanted[owner]], len(wanted)), disputed


def _snapped(lines: Lines, rounding: float) -> Lines:
    """Make lines that meet to within rounding meet exactly, so that they enclose no slivers.

    Of several points that are merged the first stays, which keeps the region's own vertices.
    """
    dots = shapely.points(lines.points)
    squares = shapely.box(*(lines.points - rounding).T, *(lines.points + rounding).T)
    keeper = groups(len(dots), *shapely.STRtree(dots).query(squares))
    lines = Lines(lines.points[keeper], lines.start)
    distinct = np.unique(keeper)
    sticks = lines.sticks()
    point, segment = shapely.STRtree(sticks).query(squares[distinct])
    point, tail = distinct[point], lines.tails()[segment]
    direction, offset = lines.points[tail + 1] - lines.points[tail], lines.points[point] - lines.points[tail]
    along, squared = (direction * offset).sum(axis=1), (direction * direction).sum(axis=1)
    across = np.abs(direction[:, 0] * offset[:, 1] - direction[:, 1] * offset[:, 0])
    on = np.flatnonzero((along > 0) & (along < squared) & (across <= rounding * np.sqrt(squared)))
    on = on[np.lexsort((along[on], tail[on]))]
    return lines.inserted(tail[on], lines.points[point[on]])


def _owners(faces: NDArray[Any], network: Network, wanted: Flags, rounding: float) -> tuple[Ints, Flags]:
    """Return the cell of each face, or -1, and the cells that claim one face together.

    Each edge along a face counts, by its length, for the cell on the face's side and against the other.
    Testing a point of the face instead would fail wherever a cell is thinner than the tolerance.
    """
    count = len(wanted)
    rings, face_of_ring = ring_lines(faces)
    tail, head, ring = rings.segments()
    middle = tail + (head - tail) / 2
    squares = shapely.box(*(middle - rounding).T, *(middle + rounding).T)
    side, stick = shapely.STRtree(network.lines.sticks()).query(squares)
    first, second, edge = (column[stick] for column in network.lines.segments())
    direction, offset = second - first, middle[side] - first
    length = np.maximum(np.hypot(*direction.T), rounding)
    along = (offset * direction).sum(axis=1) / length
    across = np.abs(direction[:, 0] * offset[:, 1] - direction[:, 1] * offset[:, 0]) / length
    on = (across <= rounding / 2) & (along >= 0) & (along < length)
    vote = (((head - tail)[side] * direction).sum(axis=1) / length)[on]
    face, edge = face_of_ring[ring[side[on]]], edge[on]
    claims = np.concatenate([face * count + network.left[edge], face * count + network.right[edge]])
    claims, which = np.unique(claims, return_inverse=True)
    score = np.bincount(which, np.concatenate([vote, -vote]), len(claims))
    serious = np.flatnonzero(score > 16 * rounding)
    face, cell = np.divmod(claims[serious[np.argsort(score[serious])]], count)
    owner, disputed = np.full(len(faces), -1), np.zeros(count, dtype=bool)
    owner[face] = cell
    # The cells that are not being cut have no edges between them here, and rightly share their faces.
    contested = (np.bincount(face)[face] > 1) & (np.bincount(face, wanted[cell])[face] > 0)
    disputed[cell[contested]] = True
    return owner, disputed


def _gathered(faces: NDArray[Any], owner: Ints, count: int) -> NDArray[Any]:
    """Return each cell's faces as one geometry."""
    cells = np.full(count, None)
    cells[owner] = faces
    several = np.flatnonzero(np.bincount(owner, minlength=count)[owner] > 1)
    if len(several):
        several = several[np.argsort(owner[several], kind="stable")]
        shapely.multipolygons(faces[several], indices=owner[several], out=cells)
        split = np.unique(owner[several])
        for cell in split[~shapely.is_valid(cells[split])]:
            cells[cell] = shapely.union_all(shapely.get_parts(cells[cell]))
    return cells
