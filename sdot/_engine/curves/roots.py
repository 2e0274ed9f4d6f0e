"""Where a polynomial piece reaches a line, or turns back."""

from __future__ import annotations

from ..._runtime.compile import hot, inline
from ..._runtime.types import Floats
from ..plane import Point
from .pieces import Span, bend, jet, point_at


@inline
def parameter_at(terms: Floats, span: Span, u: Point, level: float, low: float, high: float) -> float:
    """Return the t in [low, high] at which ``u . z(t)``, monotone there, comes nearest to ``level``."""
    x0, y0 = point_at(terms, span, low)
    x1, y1 = point_at(terms, span, high)
    before, after = u[0] * x0 + u[1] * y0 - level, u[0] * x1 + u[1] * y1 - level
    if not before * after < 0.0:
        return low if abs(before) <= abs(after) else high
    t, curvature = low + (high - low) * before / (before - after), bend(terms, span, u)
    for _ in range(60 if span[1] - span[0] > 2 else 0):
        x, y, dx, dy = jet(terms, span, t)
        value = u[0] * x + u[1] * y - level
        if abs(value) <= 1e-16 * (abs(u[0] * x) + abs(u[1] * y)):
            break
        low, high = (t, high) if value * before > 0.0 else (low, t)
        slope = u[0] * dx + u[1] * dy
        step = -value / slope
        if not (newton := low <= t + step <= high):
            step = 0.5 * (low + high) - t
        t += step
        if abs(step) < 1e-14 or (newton and curvature * step * step < 1e-17 * abs(slope)):
            break
    return t


@hot
def _value_and_slope(series: Floats, count: int, t: float) -> Point:
    value = slope = 0.0
    for k in range(count - 1, -1, -1):
        slope, value = slope * t + value, value * t + series[k]
    return value, slope


@inline
def sign_changes(series: Floats, count: int, roots: Floats) -> int:
    """Write the t in (-1, 1) where a power series changes sign to ``roots``, in order. Returns how many."""
    rest = curviest = 0.0
    for k in range(1, count):
        rest, curviest = rest + abs(series[k]), curviest + k * (k - 1) * abs(series[k])
    if abs(series[0]) >= rest:
        return 0
    found, position, width, whole, halvings = 0, 0, 1 << 26, 1 << 26, 0
    while position < whole and found < len(roots):
        low, high = 2.0 * position / whole - 1.0, 2.0 * (position + width) / whole - 1.0
        value, slope = _value_and_slope(series, count, 0.5 * (low + high))
        half = 0.5 * (high - low)
        may_vanish = abs(value) <= (abs(slope) + 0.5 * curviest * half) * half
        if may_vanish and abs(slope) <= curviest * half and width > 1 and halvings < 2000:
            width, halvings = width // 2, halvings + 1
            continue
        positive = _value_and_slope(series, count, low)[0] > 0.0
        if positive != (_value_and_slope(series, count, high)[0] > 0.0):
            roots[found] = _root(series, count, low, high, positive)
            found += 1
        position += width
        width = position & -position
    return found


@hot
def _root(series: Floats, count: int, low: float, high: float, falling: bool) -> float:
    t = 0.5 * (low + high)
    for _ in range(50):
        value, slope = _value_and_slope(series, count, t)
        low, high = (t, high) if (value > 0.0) == falling else (low, t)
        step = -value / slope
        if not low <= t + step <= high:
            step = 0.5 * (low + high) - t
        t += step
        if abs(step) < 1e-12:
            break
    return t


@hot
def turning_points(terms: Floats, span: Span, u: Point, series: Floats, roots: Floats) -> int:
    """Find where ``u . z(t)`` turns back. ``series`` is scratch space."""
    count, rest = span[1] - span[0] - 1, 0.0
    for k in range(count):
        series[k] = (k + 1) * (u[0] * terms[span[0] + k + 1, 0] + u[1] * terms[span[0] + k + 1, 1])
        rest += abs(series[k]) if k else 0.0
    if abs(series[0]) >= rest:
        return 0
    if rest == abs(series[1]):
        roots[0] = -series[0] / series[1]
        return 1
    return sign_changes(series, count, roots)
