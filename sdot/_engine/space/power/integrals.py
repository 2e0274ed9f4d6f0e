"""Closed forms on polyhedra: volumes, areas, moments, and the triangles of their faces."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...._runtime.compile import kernel
from ...._runtime.types import Floats, Ints
from ..vectors import cross, dot, minus, plus, row, times
from .building import Polyhedra


class Sizes(NamedTuple):
    """Each cell's volume and count of faces, and for each face that has an area, its row and its flux.

    The flux is ``area / (2 |n|)``: for a bisector, the volume that it sweeps per unit rise in the weight.
    """

    volumes: Floats
    counts: Ints
    faces: Ints
    flux: Floats


def sizes_of(cells: Polyhedra) -> Sizes:
    count, faces = len(cells.face_start) - 1, len(cells.rivals)
    out = Sizes(np.empty(count), np.empty(count, np.int64), np.empty(faces, np.int64), np.zeros(faces))
    kept = _measure(cells, out)
    return out._replace(faces=out.faces[:kept], flux=out.flux[:kept])


@kernel
def _measure(cells: Polyhedra, out: Sizes) -> int:
    """Find each face's area from its edges, and add up the pyramids on the faces from one vertex."""
    kept = 0
    for n in range(len(out.volumes)):
        first, begun, volume = cells.vertex_start[n], kept, 0.0
        apex = row(cells.vertices, first) if first < len(cells.vertices) else (0.0, 0.0, 0.0)
        for v in range(np.uint64(first), np.uint64(cells.vertex_start[n + 1])):
            start = minus(row(cells.vertices, v), apex)
            for edge in range(3):
                face, end = cells.sides[v, edge], minus(row(cells.vertices, cells.ends[v, edge]), apex)
                out.flux[face] += dot(cross(start, end), row(cells.planes, face))
        for face in range(np.uint64(cells.face_start[n]), np.uint64(cells.face_start[n + 1])):
            normal = row(cells.planes, face)
            flux = 0.25 * out.flux[face] / dot(normal, normal)
            volume += flux * (cells.planes[face, 3] - dot(normal, apex))
            out.faces[kept], out.flux[kept] = face, flux
            kept += flux > 0.0
        out.volumes[n], out.counts[n] = max(volume / 1.5, 0.0), kept - begun
    return kept


def _anchors(cells: Polyhedra) -> Ints:
    """Return one vertex of each face that has any."""
    anchors = np.zeros(len(cells.rivals), np.int64)
    np.maximum.at(anchors, cells.sides.ravel(), np.repeat(np.arange(len(cells.vertices)), 3))
    return anchors


def moments_of(cells: Polyhedra) -> Floats:
    """Return the integrals of x and of ``|x|^2`` over each cell, in four columns."""
    out = np.empty((len(cells.face_start) - 1, 4))
    _integrate(cells, _anchors(cells), out)
    return out


@kernel
def _integrate(cells: Polyhedra, anchors: Ints, out: Floats) -> None:
    """Add up tetrahedra. The mean of ``|x|^2`` is ``(|sum p|^2 + sum |p|^2) / 20`` over the corners."""
    for n in range(len(out)):
        first, second = (0.0, 0.0, 0.0), 0.0
        for v in range(cells.vertex_start[n], cells.vertex_start[n + 1]):
            a, b = row(cells.vertices, cells.vertex_start[n]), row(cells.vertices, v)
            for edge in range(3):
                c = row(cells.vertices, cells.ends[v, edge])
                d = row(cells.vertices, anchors[cells.sides[v, edge]])
                volume = dot(cross(minus(b, d), minus(c, d)), minus(d, a)) / 6.0
                total = plus(plus(a, b), plus(c, d))
                first = plus(first, times(0.25 * volume, total))
                second += 0.05 * volume * (dot(total, total) + dot(a, a) + dot(b, b) + dot(c, c) + dot(d, d))
        out[n, 0], out[n, 1], out[n, 2] = first
        out[n, 3] = second


def triangles_of(cells: Polyhedra) -> tuple[Ints, Ints]:
    """Return a fan of triangles for each face, and the face of each triangle."""
    faces, starts = cells.sides.ravel(), np.repeat(np.arange(len(cells.vertices)), 3)
    fans = np.column_stack([_anchors(cells)[faces], starts, cells.ends.ravel()])
    proper = (fans[:, 0] != fans[:, 1]) & (fans[:, 0] != fans[:, 2])
    return fans[proper], faces[proper].astype(np.int64)
