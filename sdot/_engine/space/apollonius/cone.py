"""The light cone, on which the curved faces of a cell become flat.

Put the target at the origin, and lift each point x to ``X = (x, r)`` with ``r = |x|``. A rival at the offset
``D e``, lighter by ``D eps``, leaves the target the half-space ``e . x - eps r <= D (1 - eps^2) / 2``, and a
wall is the case ``eps = 0``. So an edge is a plane section of the cone: a conic, which a rational quadratic
Bezier curve gives exactly. ``<X, Y> = x . y - r s`` is Minkowski's product, in which the cone is
``<X, X> = 0``.
"""

from __future__ import annotations

import math
from typing import NamedTuple, TypeAlias

from ...._runtime.compile import hot, inline
from ..vectors import Vector, cross, dot, minus, plus, times

Lifted: TypeAlias = tuple[float, float, float, float]
Place: TypeAlias = tuple[float, float]
"""A place on an arc: the parameters ``(1 - t, t)``, each to its own full precision."""

_TINY = 1e-150
# No arc of an ellipse is longer than a third of it, so only rounding can ask for a weight below this.
_LEAST_WEIGHT = 0.3


class HalfSpace(NamedTuple):
    """``normal . X <= height``, with the normal ``(e, -eps)``."""

    normal: Lifted
    height: float


class Arc(NamedTuple):
    """``X = (s^2 start + 2 s t middle + t^2 end) / (s^2 + 2 s t weight + t^2)``, for ``s = 1 - t``."""

    start: Lifted
    middle: Lifted
    end: Lifted
    weight: float


class Conic(NamedTuple):
    """Where two faces meet, directed so that the first is on its left as seen from outside.

    Attributes
    ----------
    left, other : Lifted
        Two normals of its plane. The second is a sum or difference, lest they be nearly parallel.
    spin, boost : Vector
        Their outer product. The first is normal to the plane of the three targets.
    circle : Lifted
        Its directions from the origin form the circle ``circle . (u, 1) = 0`` on the sphere.
    opening : float
        Positive for a hyperbola, and negative for an ellipse.
    """

    left: Lifted
    other: Lifted
    spin: Vector
    boost: Vector
    circle: Lifted
    opening: float


class Ellipse(NamedTuple):
    """``X = centre + across cos(angle) + along sin(angle)``."""

    centre: Lifted
    across: Lifted
    along: Lifted


@hot
def spatial(a: Lifted) -> Vector:
    return a[0], a[1], a[2]


@hot
def mixed(s: float, a: Lifted, t: float, b: Lifted) -> Lifted:
    return s * a[0] + t * b[0], s * a[1] + t * b[1], s * a[2] + t * b[2], s * a[3] + t * b[3]


@hot
def scaled(s: float, a: Lifted) -> Lifted:
    return s * a[0], s * a[1], s * a[2], s * a[3]


@hot
def euclid(a: Lifted, b: Lifted) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3]


@hot
def minkowski(a: Lifted, b: Lifted) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] - a[3] * b[3]


@hot
def _blossom(arc: Arc, one: Place, two: Place) -> tuple[Lifted, float]:
    first, second, third = one[0] * two[0], one[0] * two[1] + one[1] * two[0], one[1] * two[1]
    ends = mixed(first, arc.start, third, arc.end)
    return mixed(1.0, ends, second, arc.middle), first + third + second * arc.weight


@hot
def point_on(arc: Arc, place: Place) -> Lifted:
    point, weight = _blossom(arc, place, place)
    return scaled(1.0 / weight, point)


@inline
def part_of(arc: Arc, one: Place, two: Place) -> Arc:
    """Return the arc between two places. An end that it shares with the whole is the same to the last bit."""
    (start, before), (end, after) = _blossom(arc, one, one), _blossom(arc, two, two)
    (middle, weight), norm = _blossom(arc, one, two), 1.0 / math.sqrt(before * after)
    return Arc(scaled(1.0 / before, start), scaled(norm, middle), scaled(1.0 / after, end), norm * weight)


@hot
def conic_of(left: HalfSpace, right: HalfSpace) -> Conic:
    sign = math.copysign(1.0, dot(spatial(left.normal), spatial(right.normal)))
    one, two, height = (
        left.normal,
        mixed(1.0, right.normal, -sign, left.normal),
        right.height - sign * left.height,
    )
    spin = cross(spatial(one), spatial(two))
    boost = minus(times(two[3], spatial(one)), times(one[3], spatial(two)))
    return Conic(
        one, two, spin, boost, mixed(height, one, -left.height, two), dot(spin, spin) - dot(boost, boost)
    )


@hot
def _turned(conic: Conic, a: Lifted) -> Lifted:
    """Apply the Lorentz rotation that moves points along the conic: at one of them, this is the tangent."""
    x = plus(times(a[3], conic.spin), cross(conic.boost, spatial(a)))
    return x[0], x[1], x[2], dot(conic.spin, spatial(a))


@inline
def joining(conic: Conic, start: Lifted, end: Lifted, forward: bool) -> Arc:
    """Return the arc of the conic between two of its points: of an ellipse, the shorter.

    Its middle is ``weight * halfway + bulge * inward``, and there are two ways to these numbers. The
    ends alone give them, however nearly parallel the faces, unless the arc runs nearly along a ray from
    the origin. The faces give them even then.
    """
    halfway, inward = mixed(0.5, start, 0.5, end), _turned(conic, mixed(1.0, end, -1.0, start))
    apart = spatial(mixed(start[3], end, -end[3], start))
    chord = 0.25 * dot(apart, apart) / (start[3] * end[3])
    lean = minkowski(halfway, inward)
    square = lean * lean + chord * minkowski(inward, inward)
    clearance = square / (halfway[3] * halfway[3] * euclid(inward, inward))
    if clearance > 0.0 and clearance * clearance > 2.0 * dot(conic.spin, conic.spin) - conic.opening:
        norm = math.copysign(1.0 / math.sqrt(square), lean)
        weight, bulge = lean * norm, chord * norm
    else:
        stretch = chord / max(minkowski(conic.circle, conic.circle), _TINY)
        if conic.opening < 0.0:
            stretch = min(stretch, (_LEAST_WEIGHT**2 - 1.0) / conic.opening)
        weight, bulge = (
            math.sqrt(1.0 + stretch * conic.opening),
            (-0.5 if forward else 0.5) * math.sqrt(stretch),
        )
    return Arc(start, mixed(weight, halfway, bulge, inward), end, weight)


@hot
def centre_of(conic: Conic) -> Lifted:
    """Return the centre of an ellipse. It is on the cone's upper half if ``r > 0 > <centre, centre>``."""
    one, two = -minkowski(conic.circle, conic.other), minkowski(conic.circle, conic.left)
    x, y, z, r = mixed(one / conic.opening, conic.left, two / conic.opening, conic.other)
    return x, y, z, -r


@inline
def ellipse_of(conic: Conic, centre: Lifted) -> Ellipse:
    """Return axes with which the angle rises along the conic's direction."""
    axis = cross(conic.boost, cross(conic.spin, conic.boost))
    if not dot(axis, axis) > (1e-30 * dot(conic.boost, conic.boost)) ** 3:  # Collinear targets give a circle.
        axis = (1.0, 0.0, 0.0) if abs(conic.boost[0]) < abs(conic.boost[1]) else (0.0, 1.0, 0.0)
        axis = cross(conic.boost, axis)
    x, y, z = times(math.sqrt(-minkowski(centre, centre) / dot(axis, axis)), axis)
    across = (x, y, z, 0.0)
    return Ellipse(centre, across, scaled(1.0 / math.sqrt(-conic.opening), _turned(conic, across)))


@hot
def point_at(ellipse: Ellipse, angle: float) -> Lifted:
    return mixed(
        1.0, ellipse.centre, 1.0, mixed(math.cos(angle), ellipse.across, math.sin(angle), ellipse.along)
    )


@hot
def angle_of(ellipse: Ellipse, point: Lifted) -> float:
    offset = mixed(1.0, point, -1.0, ellipse.centre)
    sine = euclid(offset, ellipse.along) / euclid(ellipse.along, ellipse.along)
    return math.atan2(sine, euclid(offset, ellipse.across) / euclid(ellipse.across, ellipse.across))
