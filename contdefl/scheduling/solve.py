"""The public `solve`: every solution at one parameter point, found here or on a cluster."""

from __future__ import annotations

import time
import warnings
from collections.abc import Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from contdefl.errands import call_of, complete
from contdefl.errors import ContdeflError, RunError
from contdefl.problem.files import load_problem
from contdefl.problem.problem import Problem, resolve_options
from contdefl.scheduling.clusters.base import Cluster, to_stderr
from contdefl.scheduling.clusters.choice import ClusterOptions
from contdefl.scheduling.interrupts import Interrupts
from contdefl.search.given import with_guesses
from contdefl.search.notes import index_notes
from contdefl.search.results import as_solutions
from contdefl.search.rounds import Found, search
from contdefl.search.solution import Solutions
from contdefl.spectral.geometry import geometry_of
from contdefl.threads import one_thread

if TYPE_CHECKING:
    from distributed import Client


def solve(
    problem: Problem | str | PathLike[str],
    parameters: Mapping[str, float] | None = None,
    *,
    guesses: Any = None,
    measures: str | Sequence[str] | Mapping[str, str] = (),
    client: Client | None = None,
    workers: int | None = None,
    worker_timeout: float | None = None,
    **options: Any,
) -> Solutions:
    """Search for all the solutions of a problem, with `parameters` in place of its defaults.

    `problem` may also be a built-in name or a path. `measures` are worked out beside the problem's own:
    expressions, or a dict of them by name.

    `guesses` are tried before the search's own starts. Each is text, a function of the variables, a pair
    `(x, values)`, a `Solution`, or a dict of these by unknown, with numbers for the scalars.

    The options are tolerance, require, effort, max_solutions, degree, max_degree, method, seed and
    eigenvalues. Each solution is verified on a mesh of its own and listed once, small ones first. The
    result's `search` says why the search stopped, and whether the list is known to be cut off. Where the
    problem's time derivatives give a solution no index, a `RuntimeWarning` says why.

    The search runs in this process, unless it is given a Dask `client` or a number of local `workers`, as
    `sweep` is. The result is the same.
    """
    where = ClusterOptions(client=client, workers=workers, worker_timeout=worker_timeout)
    solutions = solve_on(where, problem, parameters, options, guesses, measures)
    for note in index_notes(solutions):
        warnings.warn(note, RuntimeWarning, stacklevel=2)
    return solutions


def solve_on(
    where: ClusterOptions,
    problem: Problem | str | PathLike[str],
    parameters: Mapping[str, float] | None,
    options: Mapping[str, Any],
    guesses: Any = None,
    measures: Any = (),
) -> Solutions:
    problem = problem if isinstance(problem, Problem) else load_problem(problem)
    point, chosen = problem.parameter_values(parameters), resolve_options(problem, **options)
    chosen, named = with_guesses(problem, chosen, guesses, point[None]), problem.with_measures(measures)
    arguments = problem, point, chosen, np.random.default_rng(chosen.seed)
    with one_thread():
        with np.errstate(all="ignore"):  # off the clock, and before each worker would compile
            geometry_of(problem.model, chosen.max_degree).prepare(point)
        began = time.perf_counter()
        if where.names_a_cluster:
            with Interrupts(), where.cluster() as cluster:
                found = _result_on(cluster, call_of(search, *arguments))
        else:
            found = complete(search(*arguments))
        return as_solutions(problem, point, chosen, found, time.perf_counter() - began, named)


def _result_on(cluster: Cluster, call: bytes) -> Found:
    from contdefl.scheduling.farm import Farm, in_words

    with Farm(cluster, cluster.connect(to_stderr, watched=False), to_stderr) as farm:
        farm.submit([call], [None], "search")
        while not (ended := list(farm.collect())):
            pass
    ((_, result),) = ended
    if isinstance(result, ContdeflError):
        raise result
    if isinstance(result, BaseException):
        raise RunError(f"The search failed on the cluster ({in_words(result)}). Try it without one.")
    return result
