"""Arguments and options that several commands share. An option that is None takes its default."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

ProblemArgument = Annotated[
    str, Argument(metavar="PROBLEM", help="A built-in name, or the path of a problem file.")
]
StoreArgument = Annotated[
    str, Argument(metavar="STORE", help="A path, or a URL such as s3://bucket/run.zarr.")
]

Measures = Annotated[
    list[str] | None,
    Option(
        "--measure", "-m", metavar="EXPR", help='A number to work out for each solution, such as "u(0.5)".'
    ),
]
Guesses = Annotated[
    list[str] | None,
    Option("--guess", metavar="TEXT", help='A start to try first, such as "4x(1 - x)" or "u = x, c = 3".'),
]
Json = Annotated[bool, Option("--json", help="Print JSON.")]

Tolerance = Annotated[
    float | None,
    Option(
        "--tolerance",
        help="Wanted maximum error, relative to max(1, max abs u). [default: 1e-10; in two variables 1e-6]",
    ),
]
Require = Annotated[
    list[str] | None,
    Option("--require", metavar="EXPR", help='Count only solutions that meet this, such as "min(u) >= 0".'),
]
Effort = Annotated[
    float | None,
    Option("--effort", help="Search until the chance of a further solution is 1% / EFFORT. [default: 1]"),
]
MaxSolutions = Annotated[
    int | None, Option("--max-solutions", help="The most solutions at one parameter point. [default: 200]")
]
Degree = Annotated[
    int | None, Option("--degree", help="Give each solution as one polynomial of this degree.")
]
MaxDegree = Annotated[
    int | None,
    Option("--max-degree", help="The highest degree. [default: none; in two variables 192 or 256]"),
]
Method = Annotated[
    str | None,
    Option(
        "--method", metavar="lstr|newton", help="newton is deflated Newton, for comparison. [default: lstr]"
    ),
]
Seed = Annotated[int | None, Option("--seed", help="The same seed gives the same answer. [default: 0]")]

Eigenvalues = Annotated[
    int | None,
    Option("--eigenvalues", metavar="K", help="With a time derivative, list the K rightmost. [default: 6]"),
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
Detach = Annotated[
    bool, Option("--detach", help="Return once the sweep runs on its own, with a log beside the store.")
]


def solver_options(*values: object) -> dict[str, object]:
    """By their names in Python, from the order in which the commands declare them."""
    names = ("tolerance", "require", "effort", "max_solutions", "degree", "max_degree", "method", "seed")
    return dict(zip((*names, "eigenvalues"), values, strict=True))
