"""Whole sweeps with more workers, and with a larger grid."""

import tempfile
from pathlib import Path

from benchmarks.commands import channel_sweep

SMALL, LARGE = (81, 201), (257, 634)  # ten times the points


def measure() -> dict:
    def run(shape: tuple[int, int], workers: int) -> float:
        with tempfile.TemporaryDirectory() as folder:
            return channel_sweep(Path(folder) / "channel.zarr", *shape, workers)

    small, large = ({workers: run(shape, workers) for workers in (1, 2)} for shape in (SMALL, LARGE))
    return {
        "seconds_by_workers": {"small_grid": small, "large_grid": large},
        "two_workers_times_faster": {"small_grid": small[1] / small[2], "large_grid": large[1] / large[2]},
        "ten_times_the_grid_times_longer": large[1] / small[1],
    }
