"""Every solution at one parameter point."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np

from contdefl.problem.files import load_problem
from contdefl.problem.problem import Problem, resolve_options
from contdefl.search.explanations import guess_report
from contdefl.search.rounds import search
from contdefl.search.solution import Solutions, solutions_from
from contdefl.search.symmetry import orbit_labels, symmetries
from contdefl.spectral.metric import order_keys
from contdefl.threads import one_thread
from contdefl.verification.presented import presented


def solve(
    problem: Problem | str | PathLike[str], parameters: Mapping[str, float] | None = None, **options: Any
) -> Solutions:
    """Search for all the solutions of a problem, with `parameters` in place of its defaults.

    `problem` may also be a built-in name or a path.

    The options are tolerance, require, effort, max_solutions, degree, max_degree, method and seed. Each
    solution is verified on a mesh of its own and listed once, small ones first. The result's `search` says
    why the search stopped, and whether the list is known to be cut off.
    """
    problem = problem if isinstance(problem, Problem) else load_problem(problem)
    point = problem.parameter_values(parameters)
    chosen = resolve_options(problem, **options)
    formulas, solutions = [problem.formula(name) for name in problem.measures], []
    with one_thread():
        found, report, guesses = search(problem, point, chosen, np.random.default_rng(chosen.seed))
        found.sort(key=lambda solution: order_keys(solution.expansion)[0])
        orbits = np.unique(orbit_labels(found, symmetries(problem.model, point)), return_inverse=True)[1]
        for solution, orbit in zip(found, orbits, strict=True):
            (shown,) = presented(solution, chosen, formulas)
            solutions += solutions_from(
                problem, shown, list(problem.measures), chosen.tolerance, orbit[None], solution
            )
        told = tuple(guess_report(guess, found, problem, chosen) for guess in guesses)
    return Solutions(solutions, replace(report, guesses=told))
