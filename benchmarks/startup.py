"""The time to the first answer, and to later ones in the same process."""

import os
import subprocess
import sys
import tempfile
import time
from statistics import median
from unittest.mock import patch

import contdefl
from benchmarks.commands import CONTDEFL, seconds

HEAVY = {"numpy", "scipy", "sympy", "numba", "dask", "distributed", "zarr", "xarray", "pandas", "matplotlib"}
NEEDED = "import typer, numpy, scipy.special, sympy, lark, threadpoolctl, numba"
REPEATS = 7


def measure() -> dict:
    with tempfile.TemporaryDirectory() as folder, patch.dict(os.environ, CONTDEFL_CACHE=folder):
        first = seconds(CONTDEFL, "solve", "bratu")
    later = seconds(CONTDEFL, "solve", "bratu", repeats=REPEATS)
    return {
        "compile_seconds": first - later,
        "help_seconds": seconds(CONTDEFL, "--help", repeats=REPEATS),
        "heavy_imports_of_help": sorted(HEAVY & _imports("--help")),
        "solve_bratu_seconds": later,
        "its_libraries_import_seconds": seconds(sys.executable, "-c", NEEDED, repeats=REPEATS),
        "later_call_seconds": {name: _later_call(name) for name in ("bratu", "channel")},
    }


def _imports(*arguments: str) -> set[str]:
    command = [sys.executable, "-X", "importtime", CONTDEFL, *arguments]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    return {line.rpartition("|")[2].strip() for line in lines}


def _later_call(name: str) -> float:
    """Each with a seed of its own, so that none meets the meshes of another by design."""
    times = []
    for seed in range(1 + REPEATS):
        began = time.perf_counter()
        contdefl.solve(name, seed=seed)
        times.append(time.perf_counter() - began)
    return median(times[1:])
