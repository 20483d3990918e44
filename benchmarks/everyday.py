"""Everyday sweeps on one worker, beside the first release."""

import tempfile
from collections.abc import Mapping
from pathlib import Path

import contdefl
from benchmarks.commands import CONTDEFL, first_release, run

CARRIER = """unknowns = ["u"]
domain = { x = [-1, 1] }
parameters = { eps = 0.2 }
equations = ["eps^2*u'' + 2*(1 - x^2)*u + u^2 = 1"]
conditions = ["u(-1) = 0", "u(1) = 0"]
"""


def measure() -> dict:
    with tempfile.TemporaryDirectory() as folder, first_release() as released:
        (carrier := Path(folder) / "carrier.toml").write_text(CARRIER)
        sweeps = {
            "readme": ("channel", "-p", "alpha=-2:8:21", "-p", "Re=-40:-5:36"),
            "carrier": (str(carrier), "-p", "eps=0.08:0.5:43"),
        }
        return {name: _beside(released, Path(folder) / name, sweep) for name, sweep in sweeps.items()}


def _beside(released: Mapping[str, str], stem: Path, sweep: tuple[str, ...]) -> dict:
    figures, counts = {}, {}
    for side, environment in (("now", {}), ("first_release", released)):
        store = f"{stem}-{side}.zarr"
        done = run(CONTDEFL, "sweep", *sweep, "--workers", "1", "--out", store, environment=environment)
        atlas = contdefl.open_atlas(store)
        counts[side], resolved = atlas.counts.values, atlas.table()["resolved"]
        figures[side] = {
            "seconds": done.seconds,
            "solutions": len(resolved),
            "not_resolved": int((~resolved).sum()),
        }
    return figures | {
        "points_with_fewer_solutions": int((counts["now"] < counts["first_release"]).sum()),
        "times_faster": figures["first_release"]["seconds"] / figures["now"]["seconds"],
    }
