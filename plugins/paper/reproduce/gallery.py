"""The paper's figures, drawn from our solutions."""

from __future__ import annotations

import io
import math
from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from ...simpson import Floats
from .report import Results
from .verdicts import Result

_PANEL_INCHES = 2.7


def pictures(results: Results) -> Iterator[tuple[str, bytes]]:
    """Yield the name and PNG data of Figure 2, and of the figure that goes with each table of ``results``."""
    yield "figure-2.png", _png(counterexamples())
    # (E1) to (E4), which Tables 1 to 3 share, are in Figure 3. From there on each table has its own.
    figures = {max(table.number, 3): rows for table, rows in reversed(list(results.items()))}
    for number in sorted(figures):
        yield f"figure-{number}.png", _png(tessellations(figures[number]))


def tessellations(results: Sequence[Result]) -> Figure:
    """Draw each problem's cells, as the paper's method found them."""
    panels = {result.row.case.label: result.paper.solution for result in reversed(results)}
    figure, axes = _panels(len(panels))
    for ax, (label, solution) in zip(axes, reversed(panels.items()), strict=True):
        if solution is not None:
            solution.plot(
                ax, title=label if solution.converged else f"{label}: not converged", colorbar=False
            )
        ax.set(xlabel="", ylabel="")
    return figure


def counterexamples() -> Figure:
    """Figure 2: with the 1-norm or the infinity-norm and zero weights, two cells share a whole area."""
    figure, axes = _panels(2)
    for ax, order, second in zip(axes, (1, math.inf), ((2, 1), (3, 2)), strict=True):
        targets = np.array([(1, 2), second], dtype=float)
        colours = ListedColormap(["#a6cee3", "#8c8c8c", "#fdbf6f"])
        ax.imshow(nearer(targets, order), colours, origin="lower", extent=(0, 3, 0, 3), interpolation="none")
        ax.scatter(targets[:, 0], targets[:, 1], color="black", s=20, clip_on=False, zorder=3)
        ax.set_title("1-norm" if order == 1 else "\N{INFINITY}-norm", fontsize=11)
        ax.set(xticks=range(4), yticks=range(4))
    figure.supxlabel("The grey points are in both cells.", fontsize=10)
    return figure


def nearer(targets: Floats, order: float) -> Floats:
    """On a grid over [0, 3] x [0, 3]: -1 where the first target is nearer, 1 for the second, 0 for a tie."""
    # Multiples of a power of two keep the arithmetic exact, so a tie is a true one.
    ticks = (np.arange(768) + 0.5) / 256
    points = np.stack(np.meshgrid(ticks, ticks), axis=-1)
    first, second = (np.linalg.norm(points - target, order, axis=-1) for target in targets)
    return np.sign(first - second)


def _panels(count: int) -> tuple[Figure, list[Axes]]:
    columns = min(count, 5)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(_PANEL_INCHES * columns, (_PANEL_INCHES + 0.2) * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(count)]


def _png(figure: Figure) -> bytes:
    stream = io.BytesIO()
    figure.savefig(stream, format="png", dpi=90, facecolor="white", bbox_inches="tight")
    return stream.getvalue()
