"""Names beside the targets, kept clear of one another."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.offsetbox import AnchoredOffsetbox, HPacker, TextArea
from matplotlib.patheffects import withStroke
from matplotlib.text import Annotation, Text

from ..._runtime.text import brief
from ..._runtime.types import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_TRIED = 500
_LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
_DIRECTIONS = np.array([[1, 0], [-1, 0], [0, 1], [0, -1], [1, 1], [-1, 1], [1, -1], [-1, -1]])
# Gaps in points between a target and its name. From the second on, a line joins them.
_GAPS = (1.5, 9.0, 18.0, 30.0)


class _Arranger(Artist):
    """Moves the names just before they are drawn, when the size of the axes is settled."""

    zorder = -1

    def __init__(self, labels: list[Annotation], radii: Floats) -> None:
        super().__init__()
        self.labels = labels
        self.radii = radii
        self.set_in_layout(False)

    def draw(self, renderer: Any) -> None:
        """Give each name, the heaviest target's first, the nearest free spot. Hide it if there is none."""
        ax: Any = self.axes
        point = renderer.points_to_pixels(1.0)
        centres = ax.transData.transform([label.xy for label in self.labels]) / point
        frame = ax.bbox.get_points() / point
        taken = np.hstack([centres - self.radii[:, None], centres + self.radii[:, None]])
        for label, centre, radius in zip(self.labels, centres, self.radii, strict=True):
            label.set_visible(True)
            half = Text.get_window_extent(label, renderer).size / point / 2 + np.array([1.5, 0.5])
            away = _DIRECTIONS / np.linalg.norm(_DIRECTIONS, axis=1)[:, None]
            spots = np.vstack([centre + away * (radius * 1.3 + gap) + _DIRECTIONS * half for gap in _GAPS])
            low, high = spots - half, spots + half
            hits = ((low[:, None] < taken[:, 2:]) & (high[:, None] > taken[:, :2])).all(axis=2).any(axis=1)
            free = np.flatnonzero(~hits & (low >= frame[0]).all(axis=1) & (high <= frame[1]).all(axis=1))
            label.set_visible(len(free) > 0)
            if len(free) and label.arrow_patch is not None:
                label.set_position(tuple(spots[free[0]] - centre))
                label.arrow_patch.set_visible(free[0] >= len(_DIRECTIONS))
                taken = np.vstack([taken, [*low[free[0]], *high[free[0]]]])


def draw_names(ax: Axes, targets: Floats, radii: Floats, names: Sequence[str]) -> None:
    """Write as many of the names as there is room for."""
    order = np.argsort(-radii, kind="stable")[:MOST_TRIED]
    labels = [
        ax.annotate(
            brief(names[row], 40),
            tuple(targets[row]),
            (0, 0),
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize=8.5 if len(names) <= 20 else 7,
            path_effects=[withStroke(linewidth=2, foreground="white", alpha=0.85)],
            arrowprops={"arrowstyle": "-", "linewidth": 0.5, "shrinkA": 0, "shrinkB": radii[row]},
            in_layout=False,
            zorder=4,
            **_LITERAL,
        )
        for row in order
    ]
    ax.add_artist(_Arranger(labels, radii[order]))


def draw_key(ax: Axes, names: Sequence[str]) -> None:
    """List the names by their index, to the right of the axes, and widen the figure for them."""
    style = {"fontsize": 6.5, "linespacing": 1.3, **_LITERAL}
    figure: Any = ax.figure
    width, height = figure.get_size_inches()
    blocks = int(np.ceil(len(names) / max(12, (height - 1.6) * 72 / 8.2)))
    figure.set_figwidth(width + blocks * (0.3 + 0.055 * min(44, max(map(len, names)))))
    columns = []
    for rows in np.array_split(np.arange(len(names)), blocks):
        columns.append(TextArea("\n".join(map(str, rows)), textprops={"multialignment": "right", **style}))
        columns.append(TextArea("\n".join(brief(names[row], 44) for row in rows), textprops=style))
    key = AnchoredOffsetbox(
        "upper left",
        child=HPacker(children=list(columns), align="top", pad=0, sep=5),
        pad=0,
        borderpad=0,
        frameon=False,
        bbox_to_anchor=(1.02, 1),
        bbox_transform=ax.transAxes,
    )
    ax.add_artist(key)
