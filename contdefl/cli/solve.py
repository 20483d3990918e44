"""`contdefl solve`: every solution at one parameter point."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from typing import Annotated

from typer import Option

from contdefl.cli import arguments
from contdefl.errors import InputError, RunError

_Assignments = Annotated[
    list[str] | None, Option("--parameter", "-p", metavar="NAME=VALUE", help="Set a parameter.")
]
_Plot = Annotated[str | None, Option("--plot", metavar="FILE", help="Draw the solutions into this file.")]
_Workers = Annotated[
    int | None, Option("--workers", metavar="N", help="Search on N local worker processes. [default: none]")
]
_SECONDS_BETWEEN_SIGNS = 15


@contextmanager
def _heartbeat() -> Iterator[None]:
    """A long search says that it is still at work."""
    is_over = threading.Event()

    def beat() -> None:
        for seconds in count(_SECONDS_BETWEEN_SIGNS, _SECONDS_BETWEEN_SIGNS):
            if is_over.wait(_SECONDS_BETWEEN_SIGNS):
                return
            print(f"Still at work after {seconds} s.", file=sys.stderr, flush=True)

    threading.Thread(target=beat, daemon=True).start()
    try:
        yield
    finally:
        is_over.set()


def solve(
    problem: arguments.ProblemArgument,
    assignments: _Assignments = None,
    measures: arguments.Measures = None,
    guesses: arguments.Guesses = None,
    as_json: arguments.Json = False,
    plot: _Plot = None,
    workers: _Workers = None,
    scheduler: arguments.Scheduler = None,
    scheduler_file: arguments.SchedulerFile = None,
    cluster_file: arguments.ClusterFile = None,
    worker_timeout: arguments.WorkerTimeout = None,
    tolerance: arguments.Tolerance = None,
    require: arguments.Require = None,
    effort: arguments.Effort = None,
    max_solutions: arguments.MaxSolutions = None,
    degree: arguments.Degree = None,
    max_degree: arguments.MaxDegree = None,
    method: arguments.Method = None,
    seed: arguments.Seed = None,
    eigenvalues: arguments.Eigenvalues = None,
) -> None:
    """Search for the solutions at one parameter point."""
    import gc

    from contdefl.cli.solve_output import as_json_text, as_table_text, warnings_for
    from contdefl.problem.assignments import parse_assignments
    from contdefl.problem.files import load_problem
    from contdefl.scheduling.clusters.choice import ClusterOptions
    from contdefl.scheduling.solve import solve_on
    from contdefl.views.destination import PICTURES, Destination

    picture = None if plot is None else Destination(plot, PICTURES)
    loaded = load_problem(problem)
    given = {}
    for name, value in parse_assignments(loaded, assignments).items():
        if not isinstance(value, float):
            raise InputError(f"`solve` takes one value of {name}. Use `contdefl sweep` for several.")
        given[name] = value
    wanted = list(dict.fromkeys([*loaded.measures, *(measures or ())]))
    for measure in wanted:
        loaded.formula(measure)  # so that a mistake is refused before the search

    options = arguments.solver_options(
        tolerance, require, effort, max_solutions, degree, max_degree, method, seed, eigenvalues
    )
    where = ClusterOptions(workers, scheduler, scheduler_file, cluster_file, worker_timeout)
    with _heartbeat():
        solutions = solve_on(where, loaded, given, options, guesses)
    gc.freeze()  # or Python spends a good part of a second on its way out, collecting Numba and SymPy
    parameters = {**loaded.parameters, **given}
    if as_json:
        print(as_json_text(solutions, parameters, wanted))
    if solutions.search.unevaluable:
        raise RunError(solutions.search.advice)
    if as_json:
        for warning in warnings_for(solutions):
            print(f"Warning: {warning}", file=sys.stderr)
    else:
        print(as_table_text(solutions, loaded.name, parameters, wanted))
    if picture is not None:
        from contdefl.views.profiles import save_profiles

        save_profiles(solutions, picture, loaded.name, parameters)
