"""The kinds of object that plugins make, and how each is recognised."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from typing import NamedTuple


class Role(NamedTuple):
    """The hook that names such objects, and the members of the protocol in `protocols`."""

    hook: str
    methods: tuple[str, ...]
    attributes: tuple[str, ...] = ()


ROLES = {
    "cost": Role("sdot_register_costs", ("evaluate", "tracer"), ("degree",)),
    "domain": Role("sdot_register_domains", ("boundary",)),
    "density": Role("sdot_register_densities", ("values",)),
    "quadrature": Role("sdot_register_quadratures", ("integrate",)),
    "guess": Role("sdot_register_guesses", ("weights",)),
    "method": Role("sdot_register_methods", ("solve",)),
}


def shortfall(role: str, value: object) -> str | None:
    """Say why ``value`` cannot play ``role``, or return ``None`` if it can."""
    if inspect.isclass(value):
        return f"the class {value.__name__}, and not an instance of it"
    missing = [f"{name}()" for name in ROLES[role].methods if not _has_method(value, name)]
    missing += [name for name in ROLES[role].attributes if not hasattr(value, name)]
    if not missing or (role == "domain" and is_solid(value)):
        return None
    hint = ". A formula or a function of dx and dy is a cost too" if role == "cost" else ""
    return f"an object of type {type(value).__name__}, which lacks {' and '.join(missing)}{hint}"


def is_solid(domain: object) -> bool:
    """Tell a domain in space from one in the plane."""
    return _has_method(domain, "corners") and not _has_method(domain, "boundary")


def _has_method(value: object, name: str) -> bool:
    if isinstance(value, Mapping) and name == "values":  # That of a table is not a density's.
        return False
    # A Shapely geometry has a property called boundary, which takes time to read.
    return not isinstance(getattr(type(value), name, None), property) and callable(getattr(value, name, None))
