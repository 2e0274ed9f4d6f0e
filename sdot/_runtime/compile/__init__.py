"""Compiling kernels with numba, and keeping the machine code between runs."""

from .blend import blended
from .buffers import with_room
from .calls import DENSITY_SIGNATURE, NORM_SIGNATURE, density_at, norm_at
from .decorators import callback, hot, inline, kernel
from .internals import Callback
from .store import cache_folder, read_checked, write_checked

__all__ = [
    "DENSITY_SIGNATURE",
    "NORM_SIGNATURE",
    "Callback",
    "blended",
    "cache_folder",
    "callback",
    "density_at",
    "hot",
    "inline",
    "kernel",
    "norm_at",
    "read_checked",
    "with_room",
    "write_checked",
]
