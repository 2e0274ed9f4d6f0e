"""A private per-user folder of checksummed files. Whatever goes wrong with it costs only time."""

from __future__ import annotations

import contextlib
import hashlib
import os
import tempfile
from pathlib import Path

import platformdirs

_DIGEST = hashlib.sha256().digest_size


def cache_folder() -> Path:
    """Return ``$SDOT_CACHE_DIR``, or else the platform's cache folder for this user."""
    return Path(os.environ.get("SDOT_CACHE_DIR") or platformdirs.user_cache_dir("sdot"))


def _path(key: str) -> Path:
    return cache_folder() / f"{hashlib.sha256(key.encode()).hexdigest()[:40]}.bin"


def read_checked(key: str) -> bytes | None:
    """Return what was stored under ``key``, or ``None`` if it is absent, damaged or not this user's."""
    try:
        with _path(key).open("rb") as file:
            # The contents get executed, so only the user, or an administrator, may have written them.
            if hasattr(os, "getuid") and os.fstat(file.fileno()).st_uid not in (0, os.getuid()):
                return None
            stored = file.read()
    except OSError:
        return None
    data = stored[_DIGEST:]
    return data if hashlib.sha256(key.encode() + data).digest() == stored[:_DIGEST] else None


def write_checked(key: str, data: bytes) -> None:
    """Store ``data`` under ``key`` in one atomic step, or not at all."""
    with contextlib.suppress(OSError):
        cache_folder().mkdir(mode=0o700, parents=True, exist_ok=True)
        handle, temporary = tempfile.mkstemp(dir=cache_folder(), suffix=".part")
        try:
            with os.fdopen(handle, "wb") as file:
                file.write(hashlib.sha256(key.encode() + data).digest() + data)
            os.replace(temporary, _path(key))
        finally:
            Path(temporary).unlink(missing_ok=True)
