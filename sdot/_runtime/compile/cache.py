"""A disk cache for numba's machine code.

Numba's own cache goes stale when a callee in another file changes, raises on a damaged file, and
shares one index between processes. This one keeps one checksummed file for each function and
signature, under a key that covers the source of everything the function can reach.
"""

from __future__ import annotations

import functools
import hashlib
import os
import pickle
import sys
import weakref
from collections.abc import Callable
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

import numba
import numpy as np
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult

from .store import read_checked, write_checked


class DiskCache(NullCache):
    """Stores one function's compiled forms. ``identity`` must change whenever its code would."""

    def __init__(self, identity: Callable[[], str]) -> None:
        self._identity = identity

    def _key(self, signature: Any, codegen: Any) -> str:
        versions = (
            sys.version,
            numba.__version__,
            np.__version__,
            os.environ.get("NUMBA_BOUNDSCHECK"),
            _OWN_SOURCE,
        )
        return repr((self._identity(), str(signature), codegen.magic_tuple(), versions))

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        data = read_checked(self._key(sig, target_context.codegen()))
        if data is not None:
            try:
                return CompileResult._rebuild(target_context, *pickle.loads(data))
            except Exception:
                pass  # Written for code that has since moved: compile it again.
        _announce()
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if not cres.library.has_dynamic_globals:
            write_checked(self._key(sig, cres.codegen), serialize.dumps(cres._reduce()))


@functools.cache
def _announce() -> None:
    if sys.stderr is not None:
        print("sdot: compiling kernels for this machine. Later runs reuse them.", file=sys.stderr, flush=True)


def source_identity(function: Any) -> str:
    """Name ``function``, with a digest of its file, those of the kernels it calls, and its constants."""
    parts: set[str] = set()
    _gather(function, set(), parts)
    digest = hashlib.sha256("".join(sorted(parts)).encode()).hexdigest()
    return f"{function.__module__}.{function.__qualname__}:{digest}"


def _gather(function: FunctionType, seen: set[FunctionType], parts: set[str]) -> None:
    if function in seen:
        return
    seen.add(function)
    parts.add(_stamps.get(function) or stamp(function))
    for name in _names(function.__code__):
        value = function.__globals__.get(name)
        callee = getattr(value, "py_func", None) or getattr(value, "_defn", None)
        if isinstance(callee, FunctionType):
            _gather(callee, seen, parts)
        elif isinstance(value, np.ndarray):
            parts.add(name + hashlib.sha256(value.tobytes()).hexdigest())
        elif isinstance(value, int | float):
            parts.add(f"{name}={value!r}")
        elif hasattr(value, "_fields"):
            parts.add(f"{name}{value._fields}")  # type: ignore[union-attr]


def _names(code: CodeType) -> set[str]:
    return set(code.co_names).union(*(_names(c) for c in code.co_consts if isinstance(c, CodeType)))


_stamps: weakref.WeakKeyDictionary[Any, str] = weakref.WeakKeyDictionary()


def stamp(function: Any) -> str:
    """Note the digest of a function's file now, since the file may be replaced before it is compiled."""
    path = Path(function.__code__.co_filename)
    try:
        _stamps[function] = _file_digest(path, path.stat().st_mtime_ns)
    except OSError:
        _stamps[function] = repr(
            (function.__code__.co_code, function.__code__.co_consts, function.__code__.co_names)
        )
    return _stamps[function]


@functools.cache
def _file_digest(path: Path, modified: int) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


# The options that kernels are compiled with are part of every key.
_OWN_SOURCE = _file_digest(Path(__file__).with_name("decorators.py"), 0)
