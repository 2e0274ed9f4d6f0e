"""The cells of the true distance in space: an Apollonius diagram, whose faces are sheets of hyperboloids.

`cone` has the geometry, `cutting` and `search` build a cell, `integrals` measures it, and `meshing` draws it.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ...._runtime.compile import with_room
from ...._runtime.parallel import in_batches, joined
from ...._runtime.types import Flags, Floats, Ints
from ...hierarchy import search_stack
from ..cells import Faces, Integrals, Measures, Room
from ..sites import Sites
from .batches import AREAS, MOMENTS, VOLUMES, Tally, tally_cells
from .cell import empty_cell
from .integrals import gauss_rule
from .search import Surroundings

_BATCH = 512
# Room for the arcs of one cell, which has about 40, and the share of that for its faces in a tally.
_ARCS, _ARCS_PER_FACE = 504, 16


class ApolloniusCells(Sites):
    """`Cells` for the cost ``|z|``. The targets lie in the room."""

    def __init__(self, room: Room, points: Floats, threads: int) -> None:
        super().__init__(room, points, threads, degree=1)
        self._slanted = np.ascontiguousarray(self.walls[np.count_nonzero(self.walls[:, :3], axis=1) > 1])
        self._hints = np.zeros(len(points) + 1, np.int64), np.empty(0, np.int64)
        self._rule = gauss_rule()

    def _surroundings(self, weights: Floats) -> Surroundings:
        box, periods = (np.array(part, dtype=float, order="C") for part in (self.room.box, self.room.periods))
        return Surroundings(self.tree(weights), box, periods, self._slanted, *self._hints)

    def _tally(self, around: Surroundings, wanted: int) -> tuple[Ints, Ints, Floats, Floats]:
        """Return where each cell's faces start, their neighbours and values, and the cells' totals."""

        def attempt(first: int, count: int, room: int) -> Tally | None:
            cell, faces = empty_cell(room, self.size), room + count * min(room, 4 * _ARCS) // _ARCS_PER_FACE
            out = Tally(
                np.zeros(count, np.int64), np.zeros((9, count)), np.empty(faces, np.int64), np.empty(faces)
            )
            sums = np.empty((5, room))
            used = tally_cells(cell, around, first, wanted, self._rule, sums, search_stack(), out)
            return None if used < 0 else out._replace(rivals=out.rivals[:used], values=out.values[:used])

        def work(first: int, last: int) -> Tally:
            return with_room(lambda room: attempt(first, last - first, room), _ARCS)

        sizes, totals, rivals, values = joined(in_batches(work, len(self.points), self.threads, _BATCH))
        start = np.append(0, np.cumsum(sizes))
        self._hints = start, rivals
        return start, rivals // len(around.tree.shifts), values, totals

    @cached_property
    def _whole(self) -> float:
        """The room's volume, as the cell of a lone target."""
        if len(self._slanted) == 0:
            return float(np.ptp(self.room.box, axis=0).prod())
        alone = ApolloniusCells(self.room, self.points[:1], 1)
        return float(alone._tally(alone._surroundings(np.zeros(1)), VOLUMES)[3][0, 0])

    def measure(self, weights: Floats) -> Measures:
        """The errors allow for corners that are misplaced by a nudge, and for any volume that is missing."""
        around = self._surroundings(weights)
        start, neighbour, flux, totals = self._tally(around, VOLUMES)
        volumes, errors = totals[0], totals[1]
        errors += max(abs(volumes.sum() - self._whole) - errors.sum(), 0.0)
        return self.measures(around.tree, start, neighbour, flux, volumes, errors)

    def keeps(self, weights: Floats, needed: Flags) -> bool:
        """A cell is star-shaped about its target, so it is empty only if it has lost that."""
        kept = self.owners(weights, self.points) == self.order
        return bool(kept[needed[self.order]].all())

    def moments(self, weights: Floats) -> Integrals:
        totals = self.outward(self._tally(self._surroundings(weights), MOMENTS)[3].T)
        return Integrals(totals[:, 2].copy(), totals[:, 3:6].copy(), totals[:, 6:].copy())

    def faces(self, weights: Floats) -> Faces:
        return self.merged_faces(*self._tally(self._surroundings(weights), AREAS)[:3])
