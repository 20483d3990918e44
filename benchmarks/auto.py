"""Bratu through its fold, beside AUTO as the package xpplab builds it.

AUTO gets the coarsest mesh on which u'(0) is right to 1e-8. That is a mesh point, where collocation is far
more accurate than in between, so the comparison favours it.
"""

import tempfile
import time
from operator import itemgetter
from pathlib import Path

import numpy as np
import xpplab
from distributed import Client
from scipy.optimize import brentq

import contdefl

ERROR = 1e-8
MESHES = (10, 15, 20, 30, 40, 60)
REPEATS = 3  # of each side, in turn; the fastest counts
# The closed form is lam = 8 t^2 / cosh(t)^2, u'(0) = 4 t tanh t. This t is the fold.
TURN = 1.1996786402577337
MODEL = """u'=v
v'=-lam*exp(u)
par lam=0.1
b u
b u'
@ total=1,dt=0.005,meth=rk4,bound=1e6
done
"""


def measure() -> dict:
    with tempfile.TemporaryDirectory() as folder:
        (model := Path(folder) / "bratu.ode").write_text(MODEL)
        mesh = next(mesh for mesh in MESHES if _auto(model, mesh)["error"] <= ERROR)
        runs = [(_sweep(Path(folder) / str(turn)), _auto(model, mesh)) for turn in range(REPEATS)]
    ours, peer = (min(side, key=itemgetter("ms_per_solution")) for side in zip(*runs, strict=True))
    return {**ours, "auto": peer, "times_faster": peer["ms_per_solution"] / ours["ms_per_solution"]}


def _exact_slopes(lam: float) -> list[float]:
    roots = (
        brentq(lambda t: 8 * t**2 / np.cosh(t) ** 2 - lam, *ends, xtol=1e-15)
        for ends in ((0, TURN), (TURN, 9))
    )
    return [4 * t * np.tanh(t) for t in roots]


def _error(lams, slopes) -> float:
    """Away from the fold, where the slope at a given lam is ill-conditioned."""
    pairs = [(lam, slope) for lam, slope in zip(lams, slopes, strict=True) if 0.1 <= lam < 3.5]
    return max(
        min(abs(slope - exact) for exact in _exact_slopes(lam)) / max(1, slope) for lam, slope in pairs
    )


def _sweep(folder: Path) -> dict:
    folder.mkdir()
    with Client(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as client:
        contdefl.sweep("bratu", {"lam": [0.5, 1]}, folder / "start-up.zarr", client=client)
        grid = {"lam": np.linspace(0.1, 4, 10_000)}
        began = time.perf_counter()
        atlas = contdefl.sweep(
            "bratu", grid, folder / "bratu.zarr", client=client, tolerance=ERROR, measures=["u'(0)"]
        )
        seconds = time.perf_counter() - began
    table = atlas.table()
    error = _error(table["lam"][::10], table["u'(0)"][::10])
    return {
        "seconds": seconds,
        "solutions": len(table),
        "ms_per_solution": 1e3 * seconds / len(table),
        "error": error,
    }


def _auto(path: Path, mesh: int) -> dict:
    model = xpplab.load(path)
    model.set(u=0, v=_exact_slopes(0.1)[0])
    model.run()
    # About a thousand steps: on longer runs the package's own bookkeeping makes each step dearer.
    steps = {"ds": 0.02, "dsmax": 0.02, "dsmin": 1e-6, "nmax": 20_000, "npr": 100_000}
    bounds = {"parmin": 0.099, "parmax": 4, "normmax": 1e4, "epsl": ERROR, "epsu": ERROR}
    began = time.perf_counter()
    points = model.auto.start("bvp", "lam", ntst=mesh, ncol=4, **steps, **bounds)
    seconds = time.perf_counter() - began
    sample = list(points)[10::10]
    error = _error([point.value for point in sample], [point.u0["V"] for point in sample])
    return {
        "mesh": mesh,
        "solutions": len(points),
        "ms_per_solution": 1e3 * seconds / len(points),
        "error": error,
    }
