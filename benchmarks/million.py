"""One real sweep of a million points, with the memory of the driver alone."""

import resource
import tempfile
import time
from pathlib import Path

import contdefl


def measure() -> dict:
    """It runs first, since the peak is that of the whole process."""
    with tempfile.TemporaryDirectory() as folder:
        store, began = Path(folder) / "channel.zarr", time.perf_counter()
        grid = {"alpha": "-2:2:1000", "Re": "-40:-15:1000"}
        atlas = contdefl.sweep("channel", grid, store, workers=2, tolerance=1e-8)
        return {
            "points_with_three_solutions": int((atlas.counts == 3).sum()),
            "suspect_points": len(atlas.suspect_points),
            "seconds": time.perf_counter() - began,
            "driver_peak_mb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
            "store_mb": sum(path.stat().st_size for path in store.rglob("*")) / 2**20,
        }
