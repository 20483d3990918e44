"""Whole commands with more workers, a larger grid, and more pieces."""

import json
import tempfile
from pathlib import Path

from benchmarks.commands import CONTDEFL, Run, channel_sweep, run

SMALL, LARGE = (81, 201), (257, 634)  # ten times the points
WAVES = """unknowns = ["u"]
domain = { x = [0, 1] }
parameters = { k = 1 }
equations = ["u'' + k^2*u = 0"]
conditions = ["u(0) = 0", "u(1) = sin(k)"]
"""
FEW_WAVES, MANY_WAVES = 800, 10_000  # radians, which take about 120 and 1,200 pieces


def measure() -> dict:
    def sweep(shape: tuple[int, int], workers: int) -> Run:
        with tempfile.TemporaryDirectory() as folder:
            return channel_sweep(Path(folder) / "channel.zarr", *shape, workers)

    small, large = ({workers: sweep(shape, workers) for workers in (1, 2)} for shape in (SMALL, LARGE))
    return {
        "two_workers": {
            name: {"seconds": runs[2].seconds, "times_faster": runs[1].seconds / runs[2].seconds}
            for name, runs in (("small_grid", small), ("large_grid", large))
        },
        "ten_times_the_grid": _growth(small[1], large[1]),
        "ten_times_the_pieces": _pieces(),
    }


def _pieces() -> dict:
    """The start of a command would hide the growth, so the search's own time is given too."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "waves.toml").write_text(WAVES)
        runs = [run(CONTDEFL, "solve", str(path), "-p", f"k={k}", "--json") for k in (FEW_WAVES, MANY_WAVES)]
    results = [json.loads(each.output) for each in runs]
    return _growth(*runs) | {
        "pieces": [each["solutions"][0]["pieces"] for each in results],
        "search_seconds": [each["search"]["seconds"] for each in results],
    }


def _growth(small: Run, large: Run) -> dict:
    return {
        "seconds": [small.seconds, large.seconds],
        "megabytes": [small.megabytes, large.megabytes],
        "times_longer": large.seconds / small.seconds,
        "times_the_memory": large.megabytes / small.megabytes,
    }
