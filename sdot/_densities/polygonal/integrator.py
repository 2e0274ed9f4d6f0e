"""Exact integrals of a mosaic over cells. A mass costs as much as the trapezoids that the outline crosses."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from ..._engine.curves.pieces import FLUX, MAX_TERMS, Curves, Span, point_at, span_of
from ..._engine.integrate.fans import Fan, Plane, add_fan, add_sloped_fan
from ..._engine.integrate.integrator import MOMENTS, Effort, Integrand, Masses
from ..._engine.plane import EPS, Point
from ..._runtime.compile import hot, inline, kernel, with_room
from ..._runtime.types import Floats
from .mosaic import SLOPE, VALUE, Mosaic, mass_between, plane_at, sides_at
from .strips import ACROSS, WHOLE, Work, write_strips
from .trapezoids import BOTTOM, FULL, TOP

Result = TypeVar("Result")


def _gauss_rules(most: int) -> Floats:
    """Return the nodes and the weights of the rules with up to ``most`` nodes, as padded rows."""
    table = np.zeros((most + 1, 2, most))
    for count in range(1, most + 1):
        table[count, :, :count] = np.polynomial.legendre.leggauss(count)
    return table


_GAUSS = _gauss_rules(3 * MAX_TERMS // 2)


class MosaicIntegrator:
    """A mosaic in working coordinates."""

    exact = True

    def __init__(self, mosaic: Mosaic) -> None:
        self._mosaic, self.scale = mosaic, float(mosaic.masses[1:2].sum()) or 1.0
        sizes = mosaic.boxes[len(mosaic.ranges) :] @ [-1, -1, 1, 1]
        self._grain = float(np.median(sizes)) / 8 if len(sizes) else 1.0

    def masses(self, curves: Curves, centres: Floats, effort: Effort) -> Masses:
        def attempt(work: Work) -> Masses | None:
            out = Masses(np.zeros(len(centres)), np.zeros(len(centres)), np.zeros(len(curves.neighbour)))
            return out if _masses(self._mosaic, self._grain, curves, work, out) else None

        return Masses(*(part / self.scale for part in self._with_work(attempt, curves)))

    def moments(self, curves: Curves, centres: Floats, integrand: Integrand, effort: Effort) -> Floats:
        cost = integrand.address, float(integrand.cost.degree)

        def attempt(work: Work) -> Floats | None:
            out = np.zeros((len(centres), MOMENTS))
            return out if _moments(self._mosaic, self._grain, curves, centres, cost, work, out) else None

        return self._with_work(attempt, curves) / self.scale

    def _with_work(self, attempt: Callable[[Work], Result | None], curves: Curves) -> Result:
        size = 4000 + 32 * np.diff(curves.start).max(initial=0) + 64 * len(self._mosaic.shapes) ** 0.5
        return with_room(lambda size: attempt(Work.of_size(size)), int(size))


@hot
def _along(
    mosaic: Mosaic, k: int, terms: Floats, span: Span, t0: float, t1: float
) -> tuple[float, float, float]:
    """Return the mass of a strip to a piece, the piece's flux, and the mass per unit of width along it."""
    degree, planes = span[1] - span[0] - 1, mosaic.planes
    flat = planes[k, SLOPE] == 0.0 and planes[k, SLOPE + 1] == 0.0
    # Gauss's rule is exact for these polynomials, and keeps more digits on a short cut than their primitives.
    count = degree if flat else (3 * degree + 1) // 2
    middle, half, mass, flux, length = 0.5 * (t0 + t1), 0.5 * (t1 - t0), 0.0, 0.0, 0.0
    for node in range(count):
        t, weight = middle + half * _GAUSS[count, 0, node], _GAUSS[count, 1, node]
        x = y = dy = swept = 0.0
        for row in range(span[1] - 1, span[0] - 1, -1):
            at = np.uint64(row)
            dy, swept = dy * t + y, swept * t + terms[at, FLUX]
            x, y = x * t + terms[at, 0], y * t + terms[at, 1]
        left, right = sides_at(mosaic.shapes, k, y)
        width, value, mean = max(min(x, right) - left, 0.0), planes[k, VALUE], planes[k, VALUE]
        if not flat:
            value, mean = max(plane_at(planes, k, x, y), 0.0), plane_at(planes, k, left + 0.5 * width, y)
        mass += weight * width * mean * dy
        flux, length = flux + weight * value * swept, length + weight * value * abs(dy)
    return half * mass, half * flux, half * length


@kernel
def _masses(mosaic: Mosaic, grain: float, curves: Curves, work: Work, out: Masses) -> bool:
    strips, nodes = work.strips, len(mosaic.ranges)
    for cell in range(len(out.mass)):
        count, mass, sizes = write_strips(mosaic, grain, curves, cell, work), 0.0, 0.0
        if count == FULL:
            return False
        for strip in range(count):
            item, kind = int(strips[strip, 0]), int(strips[strip, 1])
            begin, end = strips[strip, 2], strips[strip, 3]
            if kind == WHOLE:
                part = begin * mosaic.masses[item]
            elif kind == ACROSS:
                part = mass_between(mosaic, item - nodes, begin, end)
            else:
                part, flux, length = _along(
                    mosaic, item - nodes, curves.terms, span_of(curves, kind), begin, end
                )
                out.flux[kind], sizes = out.flux[kind] + flux, sizes + 0.25 * length
            mass, sizes = mass + part, sizes + abs(part)
        out.mass[cell], out.error[cell] = mass, EPS * sizes
    return True


@inline
def _add_fan(fan: Fan, terms: Floats, span: Span, t: Point, plane: Plane, sums: Floats, out: Floats) -> None:
    if plane[1] == 0.0 and plane[2] == 0.0:
        add_fan(fan, terms, span, t[0], t[1], plane[0], sums, out)
    else:
        add_sloped_fan(fan, terms, span, t[0], t[1], 1.0, plane, sums, out)


@inline
def _add_sides(
    fan: Fan,
    plane: Plane,
    corners: tuple[Point, Point, Point, Point],
    sides: int,
    scratch: Floats,
    out: Floats,
) -> None:
    """Add the fans to the first few sides of a quadrilateral."""
    for side in range(sides):
        tail, head = corners[side], corners[(side + 1) % 4]
        if tail != head:
            for axis in range(2):
                scratch[0, axis], scratch[1, axis] = (
                    0.5 * (head[axis] + tail[axis]),
                    0.5 * (head[axis] - tail[axis]),
                )
            _add_fan(fan, scratch, (0, 2), (-1.0, 1.0), plane, scratch[2], out)


@hot
def _seen_from(planes: Floats, k: int, centre: Point, times: float) -> Plane:
    return times * plane_at(planes, k, *centre), times * planes[k, SLOPE], times * planes[k, SLOPE + 1]


@inline
def _add_across(
    mosaic: Mosaic, k: int, fan: Fan, heights: Point, times: float, scratch: Floats, out: Floats
) -> None:
    begin, end = heights
    (a, b), (d, c) = sides_at(mosaic.shapes, k, begin), sides_at(mosaic.shapes, k, end)
    corners = ((a, begin), (b, begin), (c, end), (d, end))
    _add_sides(fan, _seen_from(mosaic.gentle, k, fan.centre, times), corners, 4, scratch, out)


@inline
def _add_to_piece(
    mosaic: Mosaic, k: int, fan: Fan, terms: Floats, span: Span, t: Point, scratch: Floats, out: Floats
) -> None:
    plane = _seen_from(mosaic.gentle, k, fan.centre, 1.0)
    tail, head = point_at(terms, span, t[0]), point_at(terms, span, t[1])
    _add_fan(fan, terms, span, t, plane, scratch[2], out)
    last, first = sides_at(mosaic.shapes, k, head[1])[0], sides_at(mosaic.shapes, k, tail[1])[0]
    _add_sides(fan, plane, (head, (last, head[1]), (first, tail[1]), tail), 3, scratch, out)


@kernel
def _moments(
    mosaic: Mosaic,
    grain: float,
    curves: Curves,
    centres: Floats,
    cost: tuple[int, float],
    work: Work,
    out: Floats,
) -> bool:
    strips, shapes, scratch, nodes = work.strips, mosaic.shapes, work.scratch, len(mosaic.ranges)
    for cell in range(len(out)):
        fan = Fan(cost[0], cost[1], (centres[cell, 0], centres[cell, 1]))
        count = write_strips(mosaic, grain, curves, cell, work)
        if count == FULL:
            return False
        for strip in range(count):
            item, kind = int(strips[strip, 0]), int(strips[strip, 1])
            k, ends = item - nodes, (strips[strip, 2], strips[strip, 3])
            if kind == WHOLE:
                first, last = (mosaic.ranges[item, 0], mosaic.ranges[item, 1]) if k < 0 else (k, k + 1)
                for k in range(first, last):
                    _add_across(
                        mosaic, k, fan, (shapes[k, BOTTOM], shapes[k, TOP]), ends[0], scratch, out[cell]
                    )
            elif kind == ACROSS:
                _add_across(mosaic, k, fan, ends, 1.0, scratch, out[cell])
            else:
                _add_to_piece(mosaic, k, fan, curves.terms, span_of(curves, kind), ends, scratch, out[cell])
    return True
