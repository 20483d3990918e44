"""The public `sweep`."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from contdefl.analysis.atlas import Atlas, open_atlas
from contdefl.problem.files import load_problem
from contdefl.problem.problem import Problem
from contdefl.scheduling.clusters.choice import ClusterOptions
from contdefl.scheduling.interrupts import Interrupts
from contdefl.scheduling.order import Order, describe
from contdefl.scheduling.run import run
from contdefl.store.place import Location

if TYPE_CHECKING:
    from distributed import Client


def sweep(
    problem: Problem | Location,
    parameters: Mapping[str, Any],
    store: Location,
    client: Client | None = None,
    *,
    workers: int | None = None,
    measures: str | Sequence[str] = (),
    seed_from: Location | None = None,
    worker_timeout: float | None = None,
    progress: bool = False,
    **options: Any,
) -> Atlas:
    """Find the solutions at every point of a parameter grid, store them, and return their atlas.

    In `parameters`, a sequence or a range such as "0:1:11" is an axis of the grid, and a number fixes its
    parameter. `store` is a path or a URL. The same call continues an unfinished store, and only opens a
    complete one.

    The work runs on `client`, which is left open, or else on `workers` local processes, by default one for
    each core. After `worker_timeout` seconds without any worker (300 by default) it ends in a `RunError`.

    `measures` are stored beside the problem's own. `seed_from` is an earlier store of the same equation,
    whose solutions are tried first. `progress` draws a bar on standard error. The other keywords are the
    solver's options, as for `solve`.

    Points that keep failing get the count -1 and raise a `RuntimeWarning`; the rest are finished.
    """
    problem = problem if isinstance(problem, Problem) else load_problem(problem)
    header = describe(problem, parameters, measures, options)
    cluster = ClusterOptions(client=client, workers=workers, worker_timeout=worker_timeout).cluster()
    with Interrupts() as interrupts, cluster:
        failures = run(Order(header, store, seed_from), cluster, interrupts, progress)
    if failures:
        warnings.warn(failures, RuntimeWarning, stacklevel=2)
    return open_atlas(store)
