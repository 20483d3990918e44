"""The README's sweep on one worker, and the first use's compilation."""

import os
import resource
import tempfile
from pathlib import Path
from unittest.mock import patch

import numpy as np

import contdefl
from benchmarks.commands import CONTDEFL, seconds

GRID = ("-p", "alpha=-2:8:21", "-p", "Re=-40:-5:36")


def measure() -> dict:
    with tempfile.TemporaryDirectory() as folder, patch.dict(os.environ, CONTDEFL_CACHE=folder):
        first, later = (seconds(CONTDEFL, "solve", "bratu") for _ in range(2))
        store, before = Path(folder) / "channel.zarr", _children_seconds()
        wall = seconds(CONTDEFL, "sweep", "channel", *GRID, "--workers", "1", "--out", str(store))
        cpu, atlas = _children_seconds() - before, contdefl.open_atlas(store)
        special, table = atlas.special_points, atlas.table()
    return {
        "compile_seconds": first - later,
        "seconds": wall,
        "cpu_seconds": cpu,
        "solutions": len(table),
        "not_resolved": int((~table["resolved"]).sum()),
        "worst_escape": float((special["alpha"][special["kind"] == "escape"] - np.pi**2 / 4).abs().max()),
    }


def _children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
