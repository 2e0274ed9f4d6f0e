"""Names for the types that every layer uses."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Indices: TypeAlias = NDArray[np.int32 | np.uint32 | np.int64]
Flags: TypeAlias = NDArray[np.bool_]
Shapes: TypeAlias = NDArray[np.object_]
"""Shapely geometries."""

Field: TypeAlias = Callable[[Floats, Floats], Floats]
"""A function of x and y, on arrays."""

Json: TypeAlias = "bool | int | float | str | list[Json] | dict[str, Json] | None"
