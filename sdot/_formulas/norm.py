"""A cost that is a norm given as a formula."""

from __future__ import annotations

import functools
import json
from typing import TYPE_CHECKING, NamedTuple

import attrs
import numpy as np
from numpy.typing import ArrayLike

from .._checks import read_only
from .._errors import InputError
from .._types import Floats
from . import axioms
from .arrays import ArrayFunction
from .kinks import ANGLES, branch_angles, directions, merged, root_angles, sharp_angles
from .parsing import parse, quoted
from .powers import multiply_out
from .source import norm_source
from .tree import OPERATIONS, Node, constant_exponent, fold, in_order
from .version import generator_version

if TYPE_CHECKING:
    from .._cells.diagram import Sites, Tracer


@attrs.frozen
class NormCost:
    """A smooth, strictly convex norm. Make one with `norm_cost`.

    Attributes
    ----------
    formula : str
    euclidean : float or None
        k if the norm is k times the Euclidean one, whose cells have closed forms.
    """

    formula: str
    euclidean: float | None = attrs.field(repr=False)

    @property
    def degree(self) -> float:
        """A norm grows in proportion to its argument."""
        return 1

    @property
    def kinks(self) -> Floats:
        """The sorted angles in [0, pi) of the lines through the origin on which the norm is not smooth."""
        return read_only(np.array(_generated(self.formula).kinks if self.euclidean is None else [], float))

    @property
    def address(self) -> int:
        """The compiled norm, for `sdot.kernels.norm_at`."""
        from .machine_code import address_of

        return address_of(_generated(self.formula).source, "norm")

    def evaluate(self, dx: ArrayLike, dy: ArrayLike) -> tuple[Floats, Floats, Floats]:
        """Return the norm and the two components of its gradient. At the origin all three are zero."""
        dx, dy = np.broadcast_arrays(np.asarray(dx, dtype=float), np.asarray(dy, dtype=float))
        if self.euclidean is not None:
            length = np.hypot(dx, dy)
            divisor = np.where(length == 0, 1.0, length)
            return self.euclidean * length, self.euclidean * (dx / divisor), self.euclidean * (dy / divisor)
        from .machine_code import evaluate_norm

        out = np.empty((3, *dx.shape))
        evaluate_norm(self.address, dx.flatten(), dy.flatten(), out.reshape(3, dx.size))
        return out[0], out[1], out[2]

    def tracer(self, sites: Sites) -> Tracer:
        """Return the object that outlines this norm's cells around ``sites``."""
        from .._cells.norm_tracer import NormTracer

        return NormTracer(self, sites)


def norm_cost(formula: str) -> NormCost:
    """Make a cost from a norm written as a formula in ``dx`` and ``dy``.

    The gradient is derived and compiled for you, and kept on disk for later runs.

    Parameters
    ----------
    formula : str
        In Python's syntax. It is parsed, never evaluated.

    Raises
    ------
    InputError
        If the formula is not a smooth, strictly convex norm. The message names the property that fails,
        and a point where it does.

    Examples
    --------
    >>> import sdot
    >>> cost = sdot.norm_cost("sqrt(dx**2 + 4*dy**2)")
    >>> [float(part) for part in cost.evaluate(0.0, 3.0)]
    [6.0, 0.0, 2.0]
    """
    if not isinstance(formula, str):
        raise InputError(f"cost: expected a formula in dx and dy as text, not {type(formula).__name__}")
    return _checked_cost(str(formula))


@functools.lru_cache(maxsize=1024)
def _checked_cost(formula: str) -> NormCost:
    tree = parse(formula, ("dx", "dy"), "cost")
    value = ArrayFunction(tree)
    try:
        axioms.check_positive(value)
        axioms.check_homogeneous(value, 1, _reach(tree))
        axioms.check_symmetric(value)
        euclidean = _euclidean_factor(tree)
        if euclidean is None:
            _generated(formula)
    except InputError as error:
        raise InputError(f"cost: {quoted(formula)} is not a smooth, strictly convex norm: {error}") from None
    except (RecursionError, OverflowError):
        raise InputError(
            f"cost: {quoted(formula)} is too deep, or too large in its parts, to differentiate"
        ) from None
    return NormCost(formula, euclidean)


def _reach(tree: Node) -> float:
    """Return k such that no part of the formula overflows or underflows for lengths from 2**-k to 2**k."""
    x, y = directions(ANGLES[::64])

    def value(node: Node, *args: Floats) -> Floats:
        if args:
            return OPERATIONS[node.op].function(*args)
        return {"x": x, "y": y}.get(node.op, np.full_like(x, node.value))

    def degree(node: Node, *degrees: float) -> float:
        if node.op in ("*", "/"):
            return sum(degrees)
        exponent = 0.5 if node.op == "sqrt" else constant_exponent(node)
        if exponent is not None:
            return degrees[0] * abs(float(exponent))
        return max(degrees, default=float(node.op != "number"))

    parts = in_order([tree])
    with np.errstate(all="ignore"):
        sizes = abs(np.log2([abs(values * 1.0).max() for values in fold(parts, value)]))
    room = max(1000 - sizes[np.isfinite(sizes)].max(initial=0), 20)
    return min(40, room / 2 / max(1.0, *fold(parts, degree)))


def _euclidean_factor(tree: Node) -> float | None:
    value = ArrayFunction(tree)

    def factor_on(angles: Floats) -> float | None:
        x, y = directions(angles)
        ratio = value(x, y) / np.hypot(x, y)
        return float(ratio[0]) if np.ptp(ratio) <= 1e-15 * ratio[0] else None

    if factor_on(ANGLES) is None:
        return None
    branches = branch_angles(tree)
    return factor_on(np.concatenate([[0.0], (branches[:-1] + branches[1:]) / 2]))


class _Generated(NamedTuple):
    source: str
    kinks: list[float]


@functools.lru_cache(maxsize=1024)
def _generated(formula: str) -> _Generated:
    """Return a norm's code from the disk if it is there, since importing sympy takes longer than a solve."""
    from .._compile import read_checked, write_checked

    key = f"norm {generator_version()} {formula}"
    stored = read_checked(key)
    if stored is not None:
        return _Generated(*json.loads(stored))
    generated = _generate(parse(formula, ("dx", "dy"), "cost"))
    write_checked(key, json.dumps(generated).encode())
    return generated


def _generate(tree: Node) -> _Generated:
    """Derive the gradient, and run the checks that need it."""
    from .derivatives import with_gradient
    from .flatness import is_linear

    trees = multiply_out(with_gradient(tree), share_roots=True)
    gx, gy = map(ArrayFunction, trees[1:])

    def gradient(x: Floats, y: Floats) -> Floats:
        return np.array([gx(x, y), gy(x, y)])

    with np.errstate(all="ignore"):
        kinks = merged([branch_angles(tree), root_angles(tree)])
        sharp = sharp_angles(gradient)
        kinks = merged([kinks, sharp[(abs(np.sin(sharp[:, None] - kinks)) > 1e-6).all(axis=1)]])
        axioms.check_convex(gradient, kinks)
        axioms.check_no_corners(gradient, kinks)
        axioms.check_no_flats(gradient, kinks, functools.partial(is_linear, tree))
    return _Generated(norm_source(trees, _reach(tree)), kinks.tolist())
