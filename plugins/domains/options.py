"""Checking the options that domains share."""

from __future__ import annotations

import numpy as np

import sdot


def numbers(value: object, shape: tuple[int, ...], name: str, expected: str) -> list[float]:
    """Return finite numbers of this shape, as a flat list."""
    try:
        array = np.asarray(value)
        if array.shape == shape and array.dtype.kind in "iuf" and np.isfinite(array).all():
            return array.astype(float).ravel().tolist()
    except ValueError:
        pass
    raise sdot.InputError(f"domain: {name} must be {expected}, not {repr(value)[:80]}")


def periodic_flags(value: object, dimension: int) -> tuple[bool, ...]:
    """Return a flag for each axis, from one for all, one for each, or the letters of the periodic axes."""
    axes = "xyz"[:dimension]
    if isinstance(value, bool | np.bool_):
        return (bool(value),) * dimension
    if isinstance(value, str) and value and set(value.lower()) <= set(axes):
        return tuple(axis in value.lower() for axis in axes)
    flags = np.array(value, dtype=object)
    if flags.shape == (dimension,) and all(
        isinstance(f, int | np.integer | np.bool_) and f in (0, 1) for f in flags
    ):
        if list(map(str, flags)) == ["0", "1"]:
            raise sdot.InputError(
                "domain: periodic=[0, 1] could be two flags or two axes. Write 'y' or 'xy'."
            )
        return tuple(map(bool, flags))
    raise sdot.InputError(
        f"domain: periodic must be true or false, {dimension} such flags with one for each axis, or the "
        f"letters of the periodic axes among {axes!r}, not {repr(value)[:80]}"
    )
