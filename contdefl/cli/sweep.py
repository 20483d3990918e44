"""`contdefl sweep`: find the solutions at every point of a parameter grid."""

import gc
import shlex
import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated

from typer import Option

from contdefl.cli import arguments
from contdefl.errors import RunError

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
SeedFrom = Annotated[
    str | None, Option("--seed-from", metavar="STORE", help="Start from an earlier sweep's solutions.")
]
Workers = Annotated[
    int | None, Option("--workers", metavar="N", help="Local worker processes. [default: one for each core]")
]
Scheduler = Annotated[str | None, Option("--scheduler", metavar="ADDRESS", help="Use this Dask scheduler.")]
SchedulerFile = Annotated[
    Path | None, Option("--scheduler-file", metavar="FILE", help="Use the Dask scheduler that wrote FILE.")
]
ClusterFile = Annotated[
    Path | None,
    Option("--cluster", metavar="FILE", help="Start the Dask cluster that a TOML file describes."),
]
WorkerTimeout = Annotated[
    float | None,
    Option(
        "--worker-timeout",
        metavar="SECONDS",
        help="Give up after this long without any worker. [default: 300; with --cluster 3600]",
    ),
]


def sweep(
    problem: arguments.ProblemArgument,
    out: Out,
    parameters: Parameters = None,
    measures: arguments.Measures = None,
    seed_from: SeedFrom = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    scheduler_file: SchedulerFile = None,
    cluster_file: ClusterFile = None,
    worker_timeout: WorkerTimeout = None,
    tolerance: arguments.Tolerance = None,
    require: arguments.Require = None,
    effort: arguments.Effort = None,
    max_solutions: arguments.MaxSolutions = None,
    degree: arguments.Degree = None,
    max_degree: arguments.MaxDegree = None,
    method: arguments.Method = None,
    seed: arguments.Seed = None,
) -> None:
    """Find the solutions at every point of a parameter grid, and store them."""
    from contdefl.scheduling.clusters.choice import choose_cluster
    from contdefl.scheduling.interrupts import Interrupts

    options = {
        "tolerance": tolerance,
        "require": require,
        "effort": effort,
        "max_solutions": max_solutions,
        "degree": degree,
        "max_degree": max_degree,
        "method": method,
        "seed": seed,
    }
    try:
        # Local workers start here, and do their imports while we do ours.
        with (
            Interrupts() as interrupts,
            choose_cluster(
                workers=workers,
                scheduler=scheduler,
                scheduler_file=scheduler_file,
                cluster_file=cluster_file,
                worker_timeout=worker_timeout,
            ) as cluster,
        ):
            from contdefl.problem.assignments import parse_assignments
            from contdefl.problem.files import load_problem
            from contdefl.scheduling.run import describe, run

            loaded = load_problem(problem)
            header = describe(loaded, parse_assignments(loaded, parameters), measures or (), options)
            failures = run(header, out, cluster, interrupts, seed_from, show_progress=True)
    except KeyboardInterrupt:
        _say_how_to_resume()
        raise

    from contdefl.analysis.atlas import open_atlas
    from contdefl.views.terminal import print_summary

    gc.freeze()  # or Python spends a good part of a second on its way out, collecting Dask and SymPy
    print_summary(open_atlas(out))
    if failures:
        raise RunError(failures)


def _say_how_to_resume() -> None:
    from contdefl.problem.names import printable

    command = printable(shlex.join(["contdefl", *sys.argv[1:]]))
    with suppress(OSError):  # the terminal may be what went away
        print(f"Interrupted. Finished work is kept. To resume, run it again:\n  {command}", file=sys.stderr)
