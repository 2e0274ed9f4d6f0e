"""For plugins that bring compiled code of their own: a method, or a cost with another shape of cell.

A cost that is a norm, a domain, a quadrature rule or a guess needs nothing from here.
"""

from ._cells.diagram import ClosedForms, Rings, Sites, Tracer
from ._cells.tree import Tree, push_children, stack_surroundings
from ._compile import NORM_SIGNATURE, callback, density_at, hot, inline, kernel, norm_at, with_room
from ._curves.pieces import Curves, straight_curves
from ._hierarchy import search_stack

__all__ = [
    "NORM_SIGNATURE",
    "ClosedForms",
    "Curves",
    "Rings",
    "Sites",
    "Tracer",
    "Tree",
    "callback",
    "density_at",
    "hot",
    "inline",
    "kernel",
    "norm_at",
    "push_children",
    "search_stack",
    "stack_surroundings",
    "straight_curves",
    "with_room",
]
