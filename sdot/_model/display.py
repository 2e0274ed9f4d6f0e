"""Short accounts of problems and solutions, for a terminal and for a notebook."""

from __future__ import annotations

import html
from collections.abc import Mapping
from typing import TYPE_CHECKING

from .._runtime.text import brief, counted, kind_of, printable
from .._runtime.types import Floats
from .problem import Problem, internals

if TYPE_CHECKING:
    from .result import Result

SHOWN_TARGETS = 8

Facts = list[tuple[str, str]]


def cost_name(problem: Problem) -> str:
    """Return the cost as the user named it, or else its formula."""
    return _named(internals(problem).specs["cost"]) or brief(
        getattr(problem.cost, "formula", None) or kind_of(problem.cost)
    )


def length_unit(problem: Problem) -> str:
    """Return the unit of the plane, or nothing if it is not known."""
    unit = "" if problem.crs is None else printable(problem.crs.unit or "")
    return "m" if unit.lower() in ("metre", "meter", "metres") else unit


def cost_text(solution: Result, form: str = ".10g") -> str:
    """Return the transport cost with its unit."""
    unit, degree = length_unit(solution.problem), solution.problem.cost.degree
    power = f"^{degree:g}" if unit and degree != 1 else ""
    return f"{solution.transport_cost:{form}} {unit}{power}".rstrip()


def problem_text(problem: Problem) -> str:
    """Return a few lines that describe ``problem``."""
    return _text(f"Problem: {counted(len(problem.targets), 'target')}", _problem_facts(problem))


def solution_text(solution: Result, with_cost: bool) -> str:
    """Return a few lines that describe ``solution``."""
    return _text(_verdict(solution), _solution_facts(solution, with_cost))


def problem_html(problem: Problem) -> str:
    """Return the same as HTML, with the first few targets."""
    heading = f"Problem: {counted(len(problem.targets), 'target')}"
    return _html(heading, _problem_facts(problem), _target_table(problem, {"share": problem.masses}))


def solution_html(solution: Result, with_cost: bool) -> str:
    """Return the same as HTML, with the first few targets."""
    table = _target_table(solution.problem, {"share": solution.masses, "weight": solution.weights})
    return _html(_verdict(solution), _solution_facts(solution, with_cost), table)


def _verdict(solution: Result) -> str:
    work = counted(solution.iterations, "iteration")
    if solution.moves is not None:
        work = f"{counted(solution.moves, 'move')} of the targets"
    state = f"converged in {work}" if solution.converged else f"NOT CONVERGED after {work}"
    return f"Solution: {counted(len(solution.weights), 'target')}, {state}"


def _problem_facts(problem: Problem) -> Facts:
    xmin, ymin, xmax, ymax = problem.bounds
    domain = _named(internals(problem).specs["domain"]) or kind_of(problem.domain)
    facts = [
        ("cost", cost_name(problem)),
        ("domain", f"{domain}, x from {xmin:.10g} to {xmax:.10g}, y from {ymin:.10g} to {ymax:.10g}"),
        ("density", internals(problem).source.density.describe()),
    ]
    if problem.crs is not None:
        facts.append(("crs", brief(problem.crs, 100)))
    parts = (problem.cost, problem.domain, problem.density)
    return facts + [("missing", brief(lost, 200)) for part in parts if (lost := getattr(part, "missing", ""))]


def _solution_facts(solution: Result, with_cost: bool) -> Facts:
    facts = [("residual", f"{solution.residual:.2g}")]
    if with_cost:
        try:
            facts.insert(0, ("transport cost", cost_text(solution)))
        except (ValueError, RuntimeError):
            facts.insert(0, ("transport cost", "not known"))
    if solution.kappa is not None:
        facts.append(("kappa", f"{solution.kappa:.4g}"))
    if not solution.unique:
        facts.append(("weights", "one valid choice among many, since the density has gaps"))
    return facts + _problem_facts(solution.problem)


def _named(spec: object) -> str:
    if isinstance(spec, Mapping):
        options = [f"{key}={value}" for key, value in spec.items() if isinstance(value, int | float)]
        return brief(f"{spec.get('kind', 'table')}" + (f" ({', '.join(options)})" if options else ""))
    return "" if spec is None else brief(spec)


def _text(heading: str, facts: Facts) -> str:
    width = max(len(label) for label, _ in facts)
    return "\n".join([heading, *(f"  {label:<{width}}  {value}" for label, value in facts)])


def _target_table(problem: Problem, columns: Mapping[str, Floats]) -> str:
    columns = {"x": problem.targets[:, 0], "y": problem.targets[:, 1], **columns}
    count = len(problem.targets)
    rows = ["".join(f"<th>{title}</th>" for title in ["target", *columns])]
    for row in range(min(count, SHOWN_TARGETS)):
        name = html.escape(brief(problem.names[row])) if problem.names else row
        rows.append(
            f"<th>{name}</th>" + "".join(f"<td>{values[row]:.8g}</td>" for values in columns.values())
        )
    if count > SHOWN_TARGETS:
        rows.append(f'<td colspan="{len(columns) + 1}">and {count - SHOWN_TARGETS:,} more</td>')
    return _table(rows)


def _table(rows: list[str]) -> str:
    return "<table>" + "".join(f"<tr>{row}</tr>" for row in rows) + "</table>"


def _html(heading: str, facts: Facts, targets: str) -> str:
    rows = [
        f'<th>{label}</th><td style="text-align:left">{html.escape(value)}</td>' for label, value in facts
    ]
    # The classes keep a notebook from typesetting a name with dollar signs in it.
    return f'<div class="tex2jax_ignore mathjax_ignore"><b>{heading}</b>{_table(rows)}{targets}</div>'
