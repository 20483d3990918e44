"""Every solution at one parameter point."""

from collections.abc import Mapping
from os import PathLike
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from contdefl.problem.files import load_problem
from contdefl.problem.problem import Problem, resolve_options
from contdefl.search.hunt import hunt
from contdefl.search.output import at_requested_degree
from contdefl.search.solution import Solutions, solutions_from
from contdefl.search.symmetry import orbit_labels


def solve(
    problem: Problem | str | PathLike[str], parameters: Mapping[str, float] | None = None, **options: Any
) -> Solutions:
    """Search for all the solutions of a problem, with `parameters` in place of its defaults.

    `problem` may also be a built-in name or a path.

    The options are tolerance, require, effort, max_solutions, degree, max_degree, method and seed. Each
    solution is verified at a higher degree and listed once, small ones first. The result's `search` says why
    the search stopped, and whether the list is known to be cut off.
    """
    problem = problem if isinstance(problem, Problem) else load_problem(problem)
    point = problem.parameter_values(parameters)
    chosen = resolve_options(problem, **options)
    # The matrices are small, and one thread also makes the rounding, and so the search, repeatable.
    with threadpool_limits(1, user_api="blas"):
        found, report = hunt(problem, point, chosen, np.random.default_rng(chosen.seed))
        if not len(found):
            return Solutions([], report)
        found = found[np.argsort(found.order_key, kind="stable")]
        orbits = np.unique(orbit_labels(found), return_inverse=True)[1]
        found = at_requested_degree(found, chosen)
    solutions = solutions_from(
        problem,
        found.expansion,
        degree=found.degree,
        error=found.error,
        tolerance=chosen.tolerance,
        index=found.index,
        orbit=orbits,
        measures={name: found.expansion.measure(problem.formula(name)) for name in problem.measures},
    )
    return Solutions(solutions, report)
