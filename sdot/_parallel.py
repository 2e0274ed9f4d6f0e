"""Sharing batches of cells among threads.

The batches do not depend on the number of threads, so neither do the results. A pool lives for one call
only, which leaves nothing behind for a forked child to trip over.
"""

from __future__ import annotations

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from ._checks import whole_number

Result = TypeVar("Result")


def thread_count(threads: int | None) -> int:
    """Return ``threads``, or else ``$SDOT_THREADS``, or else the number of usable processors."""
    if threads is not None:
        return whole_number(threads, "threads", 1)
    if setting := os.environ.get("SDOT_THREADS", "").strip():
        return whole_number(int(setting) if setting.isdecimal() else setting, "SDOT_THREADS", 1)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_batches(work: Callable[[int, int], Result], count: int, threads: int, largest: int) -> list[Result]:
    """Return ``work(first, last)`` for ranges of at most ``largest`` that cover ``count`` items."""
    batches = 1 if count < largest // 5 else 2 * -(-count // (2 * largest))
    cuts = [count * k // batches for k in range(batches + 1)]
    if threads == 1 or batches == 1:
        return list(map(work, cuts[:-1], cuts[1:]))
    pool = ThreadPoolExecutor(min(threads, batches), thread_name_prefix="sdot")
    try:
        return list(pool.map(work, cuts[:-1], cuts[1:]))
    finally:
        pool.shutdown(cancel_futures=True)
