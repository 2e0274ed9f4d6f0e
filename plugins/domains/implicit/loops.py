"""Joining arcs into closed loops, across the small gaps that are left at corners."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.polynomial import chebyshev

from .chart import Chart, Flags, Floats, Ints
from .squares import TERMS

# A gap up to this long is bridged. Rounding opens such gaps where two branches cross or touch.
_LONGEST_GAP = 1e-5
# Ends that are closer than this, and than rounding, are moved together, and need no chord between them.
_SAME = 5e-13
# An arc or a run of arcs is straight if it strays by no more than this many grains of the chart.
_STRAIGHT = 8
# A loop round less than this area is an accident of rounding.
_SPECK = 1e-15
# Arcs that meet at an angle with a smaller sine than this have no corner that rounding leaves certain.
_SHARP = 0.05


def closed_loops(arcs: Floats, chart: Chart) -> list[Floats] | None:
    """Return the series of each loop's arcs in turn, or None if they make no sound loops."""
    import shapely

    arcs[np.abs(arcs[:, 2:]).max(axis=(1, 2), initial=0.0) <= _STRAIGHT * chart.grain, 2:] = 0.0
    following = _uncrossed(arcs, _following(arcs, chart), chart)
    gaps = _at(arcs[following], -1.0) - _at(arcs, 1.0)
    if np.abs(gaps).max(initial=0.0) > max(_LONGEST_GAP, 16 * chart.smallest):
        return None
    alone = _lone_gaps(_at(arcs, 1.0), gaps, chart)
    loops = [_straightened(_bridged(arcs[cycle], alone[cycle], chart), chart) for cycle in _cycles(following)]
    loops = [loop for loop in loops if len(loop) > 2]
    rings = np.array([shapely.LinearRing(_polyline(loop)) for loop in loops], dtype=object)
    kept = shapely.area(shapely.polygons(rings)) > max(_SPECK, 16 * chart.smallest**2) if loops else []
    if loops and not shapely.MultiLineString(list(rings[kept])).is_simple:
        return None
    return [loop for loop, keep in zip(loops, kept, strict=True) if keep]


def _at(arcs: Floats, t: float) -> Floats:
    return t ** np.arange(TERMS) @ arcs


def _heading(arcs: Floats, t: float) -> Floats:
    """Return the unit tangent at the beginning or the end of each arc."""
    orders = np.arange(TERMS)
    tangent = (t ** (orders + 1) * orders**2) @ arcs
    return tangent / np.hypot(*tangent.T)[:, None]


def _polyline(loop: Floats) -> Floats:
    return (chebyshev.chebvander([-1.0, 0.0], TERMS - 1) @ loop).reshape(-1, 2)


def _following(arcs: Floats, chart: Chart) -> Ints:
    """Give each arc the one that begins nearest to its end. In a thin spike, it goes on and not back."""
    from scipy.spatial import KDTree

    ends, beginnings = (np.hstack([_at(arcs, t), chart.smallest * _heading(arcs, t)]) for t in (1.0, -1.0))
    following, taken = np.full(len(arcs), -1), np.zeros(len(arcs), dtype=bool)
    while len(waiting := np.flatnonzero(following < 0)):
        free = np.flatnonzero(~taken)
        distance, nearest = KDTree(beginnings[free]).query(ends[waiting])
        # Only a pair that each prefers is joined, and the closest pair is always such a one.
        back = KDTree(ends[waiting]).query(beginnings[free[nearest]])[1]
        mutual = back == np.arange(len(waiting))
        if not mutual.any():
            mutual[distance.argmin()] = True
        following[waiting[mutual]], taken[free[nearest[mutual]]] = free[nearest[mutual]], True
    return following


def _uncrossed(arcs: Floats, following: Ints, chart: Chart) -> Ints:
    """Exchange the ends of gaps that cross. Each exchange shortens them, so that few are needed."""
    import shapely

    heads, tails = _at(arcs, 1.0), _at(arcs, -1.0)
    gaps = np.flatnonzero(_is_gap(tails[following] - heads, chart))
    for _ in range(len(gaps)):
        chords = shapely.linestrings(np.stack([heads[gaps], tails[following[gaps]]], axis=1))
        crossing = gaps[shapely.STRtree(chords).query(chords, predicate="crosses")]
        if crossing.size == 0:
            break
        following[crossing[:, 0]] = following[crossing[::-1, 0]]
    return following


def _cycles(following: Ints) -> Iterator[list[int]]:
    onward = following.tolist()
    for first in range(len(onward)):
        cycle, arc = [], first
        while onward[arc] >= 0:
            cycle.append(arc)
            onward[arc], arc = -1, onward[arc]
        if cycle:
            yield cycle


def _chords(tails: Floats, heads: Floats) -> Floats:
    series = np.zeros((len(tails), TERMS, 2))
    series[:, 0], series[:, 1] = 0.5 * (heads + tails), 0.5 * (heads - tails)
    return series


def _bridged(arcs: Floats, alone: Flags, chart: Chart) -> Floats:
    """Close each gap: by moving the end of an arc, or by two chords that meet in the corner if there is one.

    A gap that is not ``alone`` gets no corner, since the loop that passes through the other would touch it.
    """
    heads, tails = _at(arcs, 1.0), np.roll(_at(arcs, -1.0), -1, axis=0)
    apart = _is_gap(tails - heads, chart)
    arcs[~apart, :2] += 0.5 * (tails - heads)[~apart, None]
    gaps = np.flatnonzero(apart)
    head, tail = heads[gaps], tails[gaps]
    out, back = _heading(arcs[gaps], 1.0), _heading(arcs[(gaps + 1) % len(arcs)], -1.0)
    turn = _cross(out, back)
    sharp = alone[gaps] & (np.abs(turn) > _SHARP)
    ahead, behind = (
        _cross(*pair) / np.where(sharp, turn, 1) for pair in ((tail - head, back), (out, tail - head))
    )
    sharp &= (ahead > 0) & (behind > 0)
    corner = np.where(sharp[:, None], head + ahead[:, None] * out, 0.5 * (head + tail))
    chords = np.stack([_chords(head, corner), _chords(corner, tail)], axis=1)
    return np.insert(arcs, gaps.repeat(2) + 1, chords.reshape(-1, TERMS, 2), axis=0)


def _cross(a: Floats, b: Floats) -> Floats:
    return a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]


def _is_gap(steps: Floats, chart: Chart) -> Flags:
    return np.abs(steps).max(axis=1) > max(_SAME, 16 * chart.grain)


def _lone_gaps(heads: Floats, steps: Floats, chart: Chart) -> Flags:
    """Tell which arcs end at a gap that has no other near it."""
    from scipy.spatial import KDTree

    gaps, alone = np.flatnonzero(_is_gap(steps, chart)), np.zeros(len(heads), dtype=bool)
    reach = 4 * (np.hypot(*steps[gaps].T) + chart.smallest) / _SHARP
    alone[gaps] = KDTree(heads[gaps]).query(heads[gaps], [2])[0][:, 0] > reach
    return alone


def _straightened(arcs: Floats, chart: Chart) -> Floats:
    """Replace each run of straight arcs by as few chords as follow it."""
    import shapely

    allowed, straight = _STRAIGHT * chart.grain, ~arcs[:, 2:].any(axis=(1, 2))
    # Begin at a curved arc, or else at the sharpest turn, so that no straight side is cut in two.
    turns = np.abs(_heading(arcs, -1.0) - np.roll(_heading(arcs, 1.0), 1, axis=0)).sum(axis=1)
    first = turns.argmax() if straight.all() else straight.argmin()
    arcs, straight = np.roll(arcs, -first, axis=0), np.roll(straight, -first)
    cuts = np.flatnonzero(np.diff(straight)) + 1
    runs = np.split(arcs, cuts)
    for k in np.flatnonzero(straight[np.append(0, cuts)]):
        line = shapely.LineString(np.vstack([_at(runs[k], -1.0), _at(runs[k][-1:], 1.0)]))
        vertices = shapely.get_coordinates(line.simplify(allowed, preserve_topology=False))
        runs[k] = _chords(vertices[:-1], vertices[1:])
    return np.concatenate(runs)
