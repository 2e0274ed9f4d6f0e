"""Draw the pictures of the README and the manual: python docs/images/draw.py"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import sdot

HERE = Path(__file__).parent


def panels(count: int) -> tuple[Figure, list[Axes]]:
    figure, axes = plt.subplots(1, count, figsize=(10, 10 / count + 0.25), layout="constrained")
    return figure, list(axes)


def show(solution: sdot.Solution, ax: Axes, title: str) -> None:
    solution.plot(ax, names=False, colorbar=False)
    ax.set_title(title, fontsize=11)
    ax.set_anchor("N")
    ax.set_axis_off()


def overview() -> Figure:
    rng = np.random.default_rng(4)
    disk = np.sqrt(rng.uniform(0, 0.8, 14)) * np.exp(2.4j * np.arange(14))
    angles = np.linspace(0, 2 * np.pi, 200, endpoint=False)
    coast = (1 + 0.16 * np.sin(3 * angles) + 0.08 * np.cos(7 * angles)) * np.exp(1j * angles)
    island = shapely.Polygon(np.column_stack([coast.real, coast.imag])) - shapely.Point(0.2, 0).buffer(0.25)
    x, y = np.meshgrid(np.linspace(-1.3, 1.3, 44), np.linspace(1.3, -1.3, 44))
    towns = np.exp(-9 * ((x + 0.5) ** 2 + (y - 0.2) ** 2)) + np.exp(-14 * ((x - 0.5) ** 2 + (y + 0.5) ** 2))
    people = sdot.Raster((0.15 + towns) * rng.uniform(0.6, 1.4, x.shape), extent=(-1.3, 1.3, -1.3, 1.3))
    sites = [[-0.6, 0.3], [-0.3, 0.0], [-0.2, 0.6], [0.7, 0.4], [0.55, -0.55], [0.0, -0.7], [-0.7, -0.3]]
    problems = {
        "Equal areas, Euclidean distance": sdot.Problem(rng.uniform(0.03, 0.97, (60, 2))),
        "The 4-norm, a Gaussian density": sdot.Problem(
            np.column_stack([disk.real, disk.imag]), cost="l4", domain="disk", density="exp(-2*(x*x + y*y))"
        ),
        "Unequal shares of a raster": sdot.Problem(
            sites, [3, 2, 1, 1, 3, 1, 1], domain=island, density=people
        ),
    }
    figure, axes = panels(3)
    for ax, (title, problem) in zip(axes, problems.items(), strict=True):
        show(sdot.solve(problem), ax, title)
    return figure


def iterates() -> Figure:
    problem = sdot.read_problem(HERE.parent / "examples" / "e3.toml")
    places = [(0.3, 0.91), (0.84, 0.7), (0.47, 0.5), (0.2, 0.08), (0.76, 0.22)]
    figure, axes = panels(3)
    for ax, limit in zip(axes, (0, 1, 100), strict=True):
        try:
            solution = sdot.solve(problem, guess="zero", max_iterations=limit)
        except sdot.ConvergenceError as error:
            solution = error.solution
        show(solution, ax, f"Step {solution.iterations}: largest error {solution.residual:.1g}")
        for place, mass in zip(places, solution.masses, strict=True):
            ax.text(*place, f"{mass:.3f}", ha="center")
    return figure


def kappa() -> Figure:
    problem = sdot.Problem([[0.35, 0.5], [0.65, 0.5]])
    figure, axes = panels(4)
    for ax, margin in zip(axes, (1, 0.5, 0.1, 0.002), strict=True):
        masses = sdot.tessellate(problem, [0.3 * (1 - margin), 0]).masses
        solution = sdot.solve(problem.replace(masses=masses))
        show(solution, ax, f"kappa = {solution.kappa:.3g}")
    return figure


def architecture() -> Figure:
    figure, ax = plt.subplots(figsize=(10, 4.6), layout="constrained")
    ax.set(xlim=(0, 100), ylim=(0, 46))
    ax.set_axis_off()

    def box(x: float, y: float, title: str, detail: str, colour: str) -> None:
        ax.add_patch(plt.Rectangle((x - 8.5, y - 4), 17, 8, facecolor=colour, edgecolor="0.4"))
        ax.text(x, y + 1.8, title, ha="center", va="center", weight="bold")
        ax.text(x, y - 1.4, detail, ha="center", va="center", size=8.5)

    def arrow(tail: tuple[float, float], head: tuple[float, float], style: str = "-") -> None:
        ax.annotate("", head, tail, arrowprops={"arrowstyle": "-|>", "color": "0.25", "linestyle": style})

    flow = {
        "Files, arguments": "_cli, _reading, _geo",
        "Problem": "_problem, _ground,\n_formulas",
        "Guess, Newton": "_solve, _task, _newton",
        "Solution": "_solution, _tessellation",
        "Pictures, files": "_polygons, _plot,\n_exports, _saved",
    }
    for n, (title, detail) in enumerate(flow.items()):
        box(9 + 20.5 * n, 25, title, detail, "#dce9f5")
        if n:
            arrow((20.5 * n - 3, 25), (20.5 * n + 0.5, 25))
    ax.add_patch(plt.Rectangle((18.5, 0.5), 63, 13.5, facecolor="0.96", edgecolor="0.6"))
    ax.text(50, 2, "_engine: one evaluation, on batches of cells in threads", ha="center", size=9)
    steps = {"Trace": "_cells, or the\ncost's own tracer", "Clip": "_curves", "Integrate": "_integrals"}
    for n, (title, detail) in enumerate(steps.items()):
        box(29.5 + 20.5 * n, 8.5, title, detail, "#dff0dc")
        if n:
            arrow((17.5 + 20.5 * n, 8.5), (21 + 20.5 * n, 8.5))
    arrow((46, 21), (46, 14))
    arrow((54, 14), (54, 21))
    ax.text(45, 17.5, "weights", ha="right", va="center", size=9)
    ax.text(55, 17.5, "masses, Hessian", va="center", size=9)
    for n, detail in enumerate(["commands", "costs, domains", "guesses, methods,\nquadrature rules"]):
        box(9 + 20.5 * n, 40.5, "Plugins", detail, "#fbe8cf")
        arrow((9 + 20.5 * n, 36.5), (9 + 20.5 * n, 29), "--")
    ax.text(51, 32.7, "_hooks, _registry", va="center", size=9)
    return figure


if __name__ == "__main__":
    for draw in (overview, iterates, kappa, architecture):
        draw().savefig(HERE / f"{draw.__name__}.png", dpi=110, bbox_inches="tight")
