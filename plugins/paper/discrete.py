"""An exact solver for transport from many sources to a few targets, by successive shortest paths."""

from __future__ import annotations

import heapq

import numpy as np

from ..simpson import Floats

_ROUNDING = 1e-15


class _Plan:
    """Who holds how much of each source. Every source is held only where its cost less the price is least."""

    def __init__(self, costs: Floats, supplies: Floats, prices: Floats) -> None:
        self.costs = costs
        owners = (costs - prices).argmin(axis=1)
        self.held = np.zeros_like(costs)
        self.held[np.arange(len(costs)), owners] = supplies
        # transfers[i][j] is a heap of the sources that i holds, by the cost of passing them on to j.
        self.transfers: list[dict[int, list[tuple[float, int]]]] = [{} for _ in prices]
        for i, transfers in enumerate(self.transfers):
            sources = np.flatnonzero(owners == i)
            extra = costs[sources] - costs[sources, i, None]
            for j in np.flatnonzero(np.isfinite(extra).any(axis=0)).tolist():
                if j != i:
                    usable = np.isfinite(extra[:, j])
                    transfers[j] = list(zip(extra[usable, j].tolist(), sources[usable].tolist(), strict=True))
                    heapq.heapify(transfers[j])

    def cheapest(self, i: int, j: int) -> tuple[float, int] | None:
        """Return the least extra cost of passing a source from i to j, and that source."""
        heap = self.transfers[i][j]
        while heap and self.held[heap[0][1], i] <= 0:
            heapq.heappop(heap)
        return heap[0] if heap else None

    def move(self, source: int, i: int, j: int, amount: float) -> None:
        """Pass some of a source from i to j."""
        if self.held[source, j] <= 0:
            extra = self.costs[source] - self.costs[source, j]
            for k in np.flatnonzero(np.isfinite(extra)).tolist():
                if k != j:
                    heapq.heappush(self.transfers[j].setdefault(k, []), (float(extra[k]), source))
        self.held[source, i] -= amount
        self.held[source, j] += amount


def optimal_prices(costs: Floats, supplies: Floats, demands: Floats, prices: Floats) -> Floats | None:
    """Return the targets' dual variables in a discrete transport problem, or ``None`` if it is infeasible.

    Parameters
    ----------
    costs : (n, N) array
        Infinite where a source may not go to a target.
    supplies, demands : (n,) and (N,) arrays
        With equal sums.
    prices : (N,) array
        Any start. The nearer the answer, the fewer sources have to move.
    """
    plan, prices = _Plan(costs, supplies, prices), prices.copy()
    excess = plan.held.sum(axis=0) - demands
    excess -= excess.mean()
    while excess.max() > _ROUNDING and excess.min() < -_ROUNDING:
        path = _shortest_path(plan, prices, excess)
        if path is None:
            return None
        giver, taker = path[-1][1], path[0][2]
        amount = min(excess[giver], -excess[taker], *(plan.held[source, i] for source, i, _ in path))
        for source, i, j in path:
            plan.move(source, i, j, amount)
        excess[giver] -= amount
        excess[taker] += amount
    return prices


def _shortest_path(plan: _Plan, prices: Floats, excess: Floats) -> list[tuple[int, int, int]] | None:
    """Dijkstra's search from the targets with too much to the nearest with too little.

    Returns its moves as (source, from, to), last first, and raises ``prices`` so that they cost nothing.
    """
    queue = [(0.0, i, -1, -1) for i in np.flatnonzero(excess > _ROUNDING).tolist()]
    settled: dict[int, tuple[float, int, int]] = {}
    while queue:
        distance, i, source, previous = heapq.heappop(queue)
        if i in settled:
            continue
        settled[i] = distance, source, previous
        if excess[i] < -_ROUNDING:
            break
        for j in plan.transfers[i].keys() - settled.keys():
            if transfer := plan.cheapest(i, j):
                heapq.heappush(
                    queue, (distance + max(transfer[0] + prices[i] - prices[j], 0.0), j, transfer[1], i)
                )
    else:
        return None
    for j, (nearer, _, _) in settled.items():
        prices[j] -= distance - nearer
    path: list[tuple[int, int, int]] = []
    while settled[i][2] >= 0:
        _, source, previous = settled[i]
        # A source that only passes through a target goes straight on, so what that target holds is no limit.
        path.append((source, previous, path.pop()[2] if path and path[-1][0] == source else i))
        i = previous
    return path
