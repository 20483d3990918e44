"""Undo a setting of Dask's that makes a task a third slower.

Its nanny exports MALLOC_TRIM_THRESHOLD_. With that set, glibc stops raising its thresholds as large blocks
come and go, so it maps and unmaps the pages of every batch of Jacobians.
"""

import ctypes
import os
from functools import cache

M_TRIM_THRESHOLD, M_MMAP_THRESHOLD = -1, -3  # from malloc.h
LARGEST_ADAPTIVE = 32 << 20  # bytes; as far as glibc would have gone by itself


@cache
def keep_freed_pages() -> None:
    if os.name == "posix" and "MALLOC_TRIM_THRESHOLD_" in os.environ:
        mallopt = getattr(ctypes.CDLL(None), "mallopt", None)
        if mallopt:
            mallopt(M_MMAP_THRESHOLD, LARGEST_ADAPTIVE)
            mallopt(M_TRIM_THRESHOLD, 2 * LARGEST_ADAPTIVE)
