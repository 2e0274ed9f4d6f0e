"""Fewer vertices round the same area.

Chords always cut inside a curve's bend, so their errors add up. A polyline that crosses the curve to and fro
has the right area with a quarter of the vertices.
"""

from __future__ import annotations

import numpy as np

from .lines import Lines, offsets, spans

KEPT_ONE_IN = 4


def thinned(lines: Lines) -> Lines:
    """Keep the ends and some of the inner vertices, and move those sideways to make up for the rest."""
    if len(lines.points) == 0:
        return lines
    steps = np.diff(lines.start) - 1
    chords = np.maximum(-(-steps // KEPT_ONE_IN), np.minimum(steps, 2))
    line, place = spans(chords + 1)
    kept = lines.start[line] + (place * steps[line] + chords[line] // 2) // chords[line]
    points = lines.points[kept]
    # The area between each chord and the vertices that it skips, counted to its right.
    chord = np.searchsorted(kept, np.arange(len(lines.points) - 1), side="right") - 1
    tail, head = lines.points[:-1] - points[chord], lines.points[1:] - points[chord]
    lens = np.bincount(chord, tail[:, 0] * head[:, 1] - tail[:, 1] * head[:, 0], len(kept)) / 2
    # Each inner vertex answers for half of the lens on either side, or for all of one that reaches an end.
    inner = np.flatnonzero((place > 0) & (place < chords[line]))
    before, after = (
        np.where(place[inner] == 1, 1, 0.5),
        np.where(place[inner] == chords[line[inner]] - 1, 1, 0.5),
    )
    owed = before * lens[inner - 1] + after * lens[inner]
    # A vertex that moves by d, square to the line between its neighbours, sweeps half of d times that line.
    base = points[inner + 1] - points[inner - 1]
    squared = (base**2).sum(axis=1)
    share = np.divide(2 * owed, squared, out=np.zeros(len(inner)), where=squared > 0)
    points[inner] += share[:, None] * np.column_stack([base[:, 1], -base[:, 0]])
    return Lines(points, offsets(chords + 1))
