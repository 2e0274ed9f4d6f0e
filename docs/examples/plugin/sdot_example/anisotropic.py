"""A cost: travel is slower across a direction than along it."""

import math
from collections.abc import Callable

import sdot


def anisotropic(ratio: float = 2.0, angle: float = 0.0) -> sdot.Cost:
    """Distance that counts `ratio` times over across the direction `angle`, in degrees."""
    if not ratio > 0:
        raise sdot.InputError(f"cost 'anisotropic': ratio must be positive, not {ratio}")
    cos, sin = math.cos(math.radians(angle)), math.sin(math.radians(angle))
    along, across = f"{cos}*dx + {sin}*dy", f"{cos}*dy - {sin}*dx"
    return sdot.norm_cost(f"hypot({along}, {ratio}*({across}))")


@sdot.hookimpl
def sdot_register_costs() -> dict[str, Callable[..., sdot.Cost]]:
    return {"anisotropic": anisotropic}
