"""The ways in which a Python function becomes machine code."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import compiler_lock, sigutils
from numba.core.ccallback import CFunc

from .cache import DiskCache, source_identity, stamp

Function = TypeVar("Function", bound=Callable[..., Any])

# Without reference counts, passing a tuple of arrays costs nothing. The price is that a kernel cannot
# allocate: Python hands it its buffers.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}

if hasattr(os, "register_at_fork"):
    # A child forked while another thread compiles would inherit a lock that nobody releases.
    _lock = compiler_lock.global_compiler_lock._lock
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock._at_fork_reinit
    )


def _dispatcher(function: Callable[..., Any], **options: Any) -> Any:
    stamp(function)
    dispatcher = numba.njit(**_OPTIONS, **options)(function)
    if dispatcher is not function:
        # Numba would compile the function once more for each constant that it is called with.
        template = dispatcher.get_call_template
        dispatcher.get_call_template = lambda given, named: template(tuple(map(_general, given)), named)
    return dispatcher


def _general(argument: Any) -> Any:
    if isinstance(argument, numba.types.BaseAnonymousTuple):
        return numba.types.BaseTuple.from_types([_general(item) for item in cast(Any, argument)])
    return numba.types.unliteral(argument)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the result on disk.

    It releases the GIL, divides by zero as NumPy does, and cannot allocate arrays.
    """
    dispatcher = _dispatcher(function)
    if dispatcher is not function:  # NUMBA_DISABLE_JIT hands the function back.
        dispatcher._cache = DiskCache(functools.cache(lambda: source_identity(function)))
    return cast(Function, dispatcher)


def inline(function: Function) -> Function:
    """Compile a function that only kernels call. It is stored as a part of them."""
    return cast(Function, _dispatcher(function, no_cpython_wrapper=True))


def hot(function: Function) -> Function:
    """Like `inline`, for an inner loop: the body is always copied into its callers."""
    return cast(Function, _dispatcher(function, no_cpython_wrapper=True, forceinline=True))


def callback(function: Callable[..., Any], signature: Any, identity: str) -> Any:
    """Compile generated code to a C function, whose ``address`` is valid while the result is alive.

    ``identity`` is any text that determines the code, such as its source.
    """
    compiled: Any = CFunc(function, sigutils.normalize_signature(signature), {}, {"error_model": "numpy"})
    compiled._cache = DiskCache(lambda: identity)
    compiled.compile()
    return compiled
