"""The ways in which a Python function becomes machine code."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, NoReturn, TypeVar, cast

import numba

from ..errors import InputError
from .cache import DiskCache, Unstored
from .internals import Callback, Store, attach, c_function, guard_forks, has_option, ignore_constants

if TYPE_CHECKING:
    from numba.core.typing import Signature

Function = TypeVar("Function", bound=Callable[..., object])

# Without reference counts, passing a tuple of arrays costs nothing. The price is that a kernel cannot
# allocate: Python hands it its buffers.
_ECONOMIES = {"_nrt": False, "no_cfunc_wrapper": True}

guard_forks()


def _refuse(*_: object, **__: object) -> NoReturn:
    raise InputError(
        "NUMBA_DISABLE_JIT is set, but sdot's kernels cannot run as plain Python. Unset it, or set it to 0."
    )


def _jit(function: Function, store: Callable[[Function], Store], **economies: bool) -> Function:
    options = {name: value for name, value in (_ECONOMIES | economies).items() if has_option(name)}
    jitted = numba.njit(nogil=True, error_model="numpy", **options)(function)  # type: ignore[call-overload]
    if jitted is function:
        # NUMBA_DISABLE_JIT. A plugin's own kernels may run as Python, but ours use LLVM's instructions.
        ours = function.__module__.startswith("sdot.")
        return cast(Function, functools.wraps(function)(functools.partial(_refuse))) if ours else function
    ignore_constants(jitted)
    attach(jitted, store(jitted))
    return cast(Function, jitted)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the result on disk.

    It releases the GIL, divides by zero as NumPy does, and cannot allocate arrays.
    """
    return _jit(function, DiskCache)


def inline(function: Function) -> Function:
    """Compile a function that only kernels call. It is stored as a part of them."""
    return _jit(function, Unstored, no_cpython_wrapper=True)


def hot(function: Function) -> Function:
    """Like `inline`, for an inner loop: the body is always copied into its callers."""
    return _jit(function, Unstored, no_cpython_wrapper=True, forceinline=True)


def callback(function: Callable[..., object], signature: Signature, identity: str = "") -> Callback:
    """Compile a function to a C function, whose ``address`` is valid while the result is alive.

    It is kept on disk as a kernel is. A change in the text ``identity`` has it compiled again.
    """
    if getattr(numba.config, "DISABLE_JIT", False):
        _refuse()
    return c_function(function, signature, DiskCache(function, f"{signature} {identity}"))
