"""Compiling kernels with numba, and keeping the machine code between runs."""

from .calls import DENSITY_SIGNATURE, NORM_SIGNATURE, density_at, norm_at
from .decorators import callback, inline, kernel
from .store import cache_folder, read_checked, write_checked

__all__ = [
    "DENSITY_SIGNATURE",
    "NORM_SIGNATURE",
    "cache_folder",
    "callback",
    "density_at",
    "inline",
    "kernel",
    "norm_at",
    "read_checked",
    "write_checked",
]
