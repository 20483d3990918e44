"""The search at one point: LSTR-deflation beside deflated Newton, and beside solve_bvp from random starts.

    python benchmarks/search.py [SEEDS [PART OF A CASE'S NAME]]

A run succeeds if it finds every reference solution. "to_all" is the cost up to the round that completed
the list, as a median over the runs that succeeded; "seconds" goes on until the search stops. solve_bvp gets
as long as that whole LSTR search, and is handed starts of the right size. All times are CPU seconds.
"""

import json
import sys
import time
from collections.abc import Callable
from statistics import median
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import solve_bvp
from threadpoolctl import threadpool_limits

from contdefl import Problem, errands, load_problem
from contdefl.arrays import Floats
from contdefl.problem.problem import resolve_options
from contdefl.search import rounds as searching

SLOW_SHARE = 5  # the slow cases get a fifth of the seeds
AGREEMENT = 2e-5


class FirstOrder(NamedTuple):
    """A problem as solve_bvp takes it. `place` is where the case's measure reads the first component."""

    slopes: Callable[[Floats, Floats], list[Floats]]
    conditions: Callable[[Floats, Floats], list[float]]
    order: int
    ends: tuple[float, float]
    place: float


class Case(NamedTuple):
    problem: Problem
    parameters: dict[str, float]
    measure: str
    values: list[float]  # from closed forms, shooting or collocation
    peer: FirstOrder | None = None
    slow: bool = False


def channel(alpha: float, reynolds: float, values: list[float]) -> Case:
    def slopes(y: Floats, u: Floats) -> list[Floats]:
        return [*u[1:], -alpha * (y * u[3] + 3 * u[2]) - reynolds * (u[0] * u[3] - u[1] * u[2])]

    peer = FirstOrder(slopes, lambda a, b: [a[0], a[2], b[0] - 1, b[1]], 4, (0, 1), 0.5)
    return Case(load_problem("channel"), {"alpha": alpha, "Re": reynolds}, "u(0.5)", values, peer)


def carrier(eps: float, values: list[float]) -> Case:
    def slopes(x: Floats, u: Floats) -> list[Floats]:
        return [u[1], (1 - 2 * (1 - x**2) * u[0] - u[0] ** 2) / eps**2]

    problem = Problem(
        unknowns="u",
        domain={"x": [-1, 1]},
        equations=f"{eps}^2*u'' + 2*(1 - x^2)*u + u^2 = 1",
        conditions="u(-1) = u(1) = 0",
    )
    peer = FirstOrder(slopes, lambda a, b: [a[0], b[0]], 2, (-1, 1), 0.05)
    return Case(problem, {}, "u(0.05)", values, peer, slow=len(values) > 8)


def cases() -> dict[str, Case]:
    bratu = FirstOrder(lambda _, u: [u[1], -np.exp(u[0])], lambda a, b: [a[0], b[0]], 2, (0, 1), 0.5)
    power = FirstOrder(lambda _, u: [u[1], -1.2 * (1 + u[0] ** 4)], lambda a, b: [a[1], b[0]], 2, (0, 1), 0)
    eight = [-2.360310901, -2.337771771, -2.309102294, -2.285544766, -0.4442999759, -0.07919145848]
    eight += [0.9162678688, 1.495755025]
    sixteen = [-2.397843107, -2.397836848, -2.397809743, -2.397803484, -1.371657386, -1.321752201]
    sixteen += [-1.286893767, -1.228489863, -0.5065230311, -0.2654165414, 1.030746306, 1.133944984]
    sixteen += [1.141993876, 1.142089894, 1.150107371, 1.404825942]
    breuer = [126.400290748, 521.448370542, *[527.512695668, 533.258830677] * 4]
    return {
        "bratu": Case(load_problem("bratu"), {}, "u(0.5)", [0.1405392144, 4.09146724619], bratu),
        "power": Case(load_problem("power"), {}, "u(0)", [0.675077629891, 1.1004133969], power),
        "channel (0, -20)": channel(0, -20, [-0.871455738, 0.471086792, 0.564390593]),
        "channel (2, -40)": channel(2, -40, [-0.923704425, 0.515082896, 2.636075804]),
        "channel (-2, -40)": channel(-2, -40, [-1.250174144, 0.239049146, 0.513283339]),
        "channel (8, -40)": channel(8, -40, [-0.255938347, 0.308935939, 0.487936869, 0.519361547]),
        "carrier 0.2": carrier(0.2, eight),
        "carrier 0.1": carrier(0.1, sixteen),
        "allen-cahn": Case(
            load_problem("allen-cahn"), {}, "u(0.5, 0.5)", [-0.9999975, 0.01188, 0.9999974], slow=True
        ),
        "breuer": Case(load_problem("breuer"), {}, "integral(u^2)", breuer, slow=True),
    }


def search(case: Case, method: str, seed: int) -> dict[str, Any]:
    problem, rounds = case.problem, []
    options, point = resolve_options(problem, method=method), problem.parameter_values(case.parameters)
    began = time.process_time()

    def watch(progress: searching.Progress) -> None:
        rounds.append((progress.solutions, progress.iterations, time.process_time() - began))

    found = errands.complete(
        searching.search(problem, point, options, np.random.default_rng(seed), watch=watch)
    ).solutions
    values = np.sort([each.expansion.measure(problem.formula(case.measure))[0] for each in found])
    complete = len(values) == len(case.values) and np.allclose(
        values, sorted(case.values), AGREEMENT, AGREEMENT
    )
    _, iterations, seconds = next(each for each in rounds if each[0] == len(found))
    return {
        "complete": complete,
        "seconds": rounds[-1][2],
        "seconds_to_all": seconds,
        "iterations_to_all": iterations,
    }


def random_starts(case: Case, peer: FirstOrder, seconds: float, seed: int) -> dict[str, Any]:
    """Starts are sums of four sines and cosines, of heights from 0.1 to 10."""
    rng, mesh, missing = np.random.default_rng(seed), np.linspace(*peer.ends, 41), list(case.values)
    rates = np.pi * np.arange(1, 5)[:, None] / (peer.ends[1] - peer.ends[0])
    began = time.process_time()
    while missing and time.process_time() - began < seconds:
        heights = 10 ** rng.uniform(-1, 1) * rng.standard_normal((4, 1)) / np.arange(1, 5)[:, None]
        angles = rates * (mesh - mesh[0]) + rng.choice([0, np.pi / 2])
        start = [(heights * rates**k * np.sin(angles + k * np.pi / 2)).sum(axis=0) for k in range(peer.order)]
        with np.errstate(all="ignore"):
            result = solve_bvp(peer.slopes, peer.conditions, mesh, np.array(start), tol=1e-5, max_nodes=2000)
        if result.success:
            value = result.sol(peer.place)[0]
            nearest = min(case.values, key=lambda each: abs(each - value))
            if nearest in missing and abs(nearest - value) < 1e-4:
                missing.remove(nearest)
    return {"complete": not missing, "seconds_to_all": time.process_time() - began}


def summary(runs: list[dict[str, Any]]) -> dict[str, float | None]:
    complete = [run for run in runs if run["complete"]]
    figures: dict[str, float | None] = {"share_complete": len(complete) / len(runs)}
    for key in [key for key in runs[0] if key != "complete"]:
        counted = runs if key == "seconds" else complete
        figures[key] = round(median(run[key] for run in counted), 3) if counted else None
    return figures


def measure(seeds: int = 20, only: str = "") -> dict[str, Any]:
    """For each case, the number of seeds and a summary of each method."""
    figures = {}
    with threadpool_limits(1):
        for name, case in cases().items():
            if only not in name:
                continue
            own = range(max(1, seeds // SLOW_SHARE) if case.slow else seeds)
            runs = {method: [search(case, method, seed) for seed in own] for method in ("lstr", "newton")}
            if case.peer:
                runs["solve_bvp"] = [
                    random_starts(case, case.peer, runs["lstr"][seed]["seconds"], seed) for seed in own
                ]
            figures[name] = {"seeds": len(own), **{method: summary(each) for method, each in runs.items()}}
    return figures


if __name__ == "__main__":
    print(json.dumps(measure(int(sys.argv[1]) if sys.argv[1:] else 20, *sys.argv[2:]), indent=2))
