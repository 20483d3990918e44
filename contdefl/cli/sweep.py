"""`contdefl sweep`: find the solutions at every point of a parameter grid."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

from contdefl.cli import arguments
from contdefl.cli.launch import launch

if TYPE_CHECKING:
    from contdefl.scheduling.order import Order

Parameters = Annotated[
    list[str] | None,
    Option(
        "--parameter",
        "-p",
        metavar="NAME=VALUES",
        help="An axis of the grid: START:STOP:COUNT, START:STOP:COUNT:log or 1,2,5. One value fixes it.",
    ),
]
Out = Annotated[
    str, Option("--out", metavar="STORE", help="A path or URL. An unfinished store of this sweep is resumed.")
]
Overwrite = Annotated[
    bool, Option("--overwrite", help="Replace the contdefl store at --out, if there is one.")
]


def sweep(
    problem: arguments.ProblemArgument,
    out: Out,
    parameters: Parameters = None,
    measures: arguments.Measures = None,
    guesses: arguments.Guesses = None,
    overwrite: Overwrite = False,
    seed_from: arguments.SeedFrom = None,
    detach: arguments.Detach = False,
    workers: arguments.Workers = None,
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
    """Find the solutions at every point of a parameter grid, and store them."""
    from contdefl.scheduling.clusters.choice import ClusterOptions

    options = arguments.solver_options(
        tolerance, require, effort, max_solutions, degree, max_degree, method, seed, eigenvalues
    )

    def order() -> "Order":
        from contdefl.problem.assignments import parse_assignments
        from contdefl.problem.files import load_problem
        from contdefl.scheduling.order import Order, describe

        loaded = load_problem(problem)
        header = describe(loaded, parse_assignments(loaded, parameters), measures or (), options, guesses)
        return Order(header, out, seed_from, overwrite)

    where = ClusterOptions(workers, scheduler, scheduler_file, cluster_file, worker_timeout)
    launch(order, where, detach)
