"""A whole sweep of the channel, beside the solve_bvp loop that a user would write.

The loop runs along Re, warm-started, with exact Jacobians, and is handed all three branches. On each branch
it gets the loosest tolerance at which it is as accurate as the sweep is asked to be.
"""

import tempfile
import time
from itertools import takewhile
from pathlib import Path

import numpy as np
from scipy.integrate import solve_bvp

import contdefl
from benchmarks.commands import channel_sweep
from contdefl.arrays import Floats

ERROR = 1e-8
SAMPLED_ALPHAS = (-2.0, -1.0, 0.5, 1.0, 2.0)
PEER_TOLERANCES = 1e-4 * 0.8 ** np.arange(35)
CHECKED = np.linspace(0, 1, 41)


def measure() -> dict:
    with tempfile.TemporaryDirectory() as folder:
        store = Path(folder) / "channel.zarr"
        seconds = channel_sweep(store, 81, 201, workers=1).seconds
        atlas = contdefl.open_atlas(store)
        assert (atlas.counts == 3).all() and not len(atlas.suspect_points)
        reynolds = atlas.counts["Re"].values
        # The error of both is measured against solutions to a hundredth of the tolerance.
        exact = contdefl.sweep(
            "channel", {"alpha": SAMPLED_ALPHAS, "Re": reynolds}, Path(folder) / "exact.zarr"
        )
        lines = {
            alpha: [exact.at({"alpha": alpha, "Re": value}) for value in reynolds] for alpha in SAMPLED_ALPHAS
        }
        our_error = max(
            _error(solution(CHECKED), truth)
            for alpha, line in lines.items()
            for value, truth in zip(reynolds, line, strict=True)
            for solution in atlas.at({"alpha": alpha, "Re": value})
        )
        solutions = int(atlas.counts.sum())
        runs = [_loosest(lines, reynolds, branch) for branch in range(3)]
    peer_seconds = np.mean([run[0] for run in runs])
    return {
        "seconds": seconds,
        "solutions": solutions,
        "ms_per_solution": 1e3 * seconds / solutions,
        "error": our_error,
        "solve_bvp": {
            "ms_per_solution": 1e3 * peer_seconds,
            "tol": [run[2] for run in runs],
            "error": max(run[1] for run in runs),
        },
        "times_faster": peer_seconds * solutions / seconds,
    }


def _error(values: Floats, truth: contdefl.Solutions) -> float:
    return float(min(np.abs(values - true(CHECKED)).max() for true in truth) / max(1, np.abs(values).max()))


def _loosest(lines: dict, reynolds: Floats, branch: int) -> tuple[float, float, float]:
    """The seconds for each solution of one branch, the largest error, and the tolerance."""
    for tolerance in PEER_TOLERANCES:
        runs = (_loop(alpha, reynolds, line, branch, tolerance) for alpha, line in lines.items())
        if len(right := list(takewhile(lambda run: run[1] <= ERROR, runs))) == len(lines):
            return np.mean([run[0] for run in right]), max(run[1] for run in right), tolerance
    raise ArithmeticError(f"solve_bvp does not reach {ERROR} on branch {branch}.")


def _loop(alpha: float, reynolds: Floats, line: list, branch: int, tolerance: float) -> tuple[float, float]:
    """The seconds for each solution of one branch, and the largest error."""
    mesh = np.linspace(0, 1, 21)
    guess = np.array([line[0][branch](mesh, derivative=order) for order in range(4)])
    spent = worst = 0.0
    for value, truth in zip(reynolds, line, strict=True):
        began = time.perf_counter()
        result = _solve(alpha, value, mesh, guess, tolerance)
        spent += time.perf_counter() - began
        mesh, guess = result.x, result.y
        worst = max(worst, _error(result.sol(CHECKED)[0], truth))
        if worst > ERROR:
            break
    return spent / len(reynolds), worst


def _solve(alpha: float, reynolds: float, mesh: Floats, guess: Floats, tolerance: float):
    def slopes(y, u):
        return np.array(
            [u[1], u[2], u[3], -alpha * (y * u[3] + 3 * u[2]) - reynolds * (u[0] * u[3] - u[1] * u[2])]
        )

    def jacobian(y, u):
        matrix = np.zeros((4, 4, len(y)))
        matrix[0, 1] = matrix[1, 2] = matrix[2, 3] = 1
        matrix[3] = (
            -reynolds * u[3],
            reynolds * u[2],
            reynolds * u[1] - 3 * alpha,
            -alpha * y - reynolds * u[0],
        )
        return matrix

    at_start, at_end = np.zeros((2, 4, 4))
    at_start[0, 0] = at_start[1, 2] = at_end[2, 0] = at_end[3, 1] = 1
    return solve_bvp(
        slopes,
        lambda a, b: np.array([a[0], a[2], b[0] - 1, b[1]]),
        mesh,
        guess,
        fun_jac=jacobian,
        bc_jac=lambda a, b: (at_start, at_end),
        tol=tolerance,
        max_nodes=100_000,
    )
