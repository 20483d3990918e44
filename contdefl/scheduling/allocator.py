"""What glibc's allocator does with freed memory."""

import ctypes
import os
from functools import cache

M_TRIM_THRESHOLD, M_MMAP_THRESHOLD = -1, -3  # from malloc.h
LARGEST_ADAPTIVE = 32 << 20  # bytes; as far as glibc would have gone by itself


@cache
def keep_freed_pages() -> None:
    """Undoes a setting of Dask's that makes a task a third slower.

    Its nanny exports MALLOC_TRIM_THRESHOLD_. With that set, glibc stops raising its thresholds as large
    blocks come and go, so it maps and unmaps the pages of every batch of Jacobians.
    """
    if "MALLOC_TRIM_THRESHOLD_" in os.environ:
        _call("mallopt", M_MMAP_THRESHOLD, LARGEST_ADAPTIVE)
        _call("mallopt", M_TRIM_THRESHOLD, 2 * LARGEST_ADAPTIVE)


def return_freed_pages() -> None:
    """What one thread has freed is otherwise of no use to another."""
    _call("malloc_trim", 0)


def _call(name: str, *arguments: int) -> None:
    if os.name == "posix" and (function := getattr(ctypes.CDLL(None), name, None)):
        function(*arguments)
