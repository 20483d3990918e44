"""The public `sweep`."""

from __future__ import annotations

import warnings
import weakref
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from contdefl.analysis.atlas import Atlas, open_atlas, survey_of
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
    store: Location | None = None,
    client: Client | None = None,
    *,
    workers: int | None = None,
    guesses: Any = None,
    measures: str | Sequence[str] | Mapping[str, str] = (),
    overwrite: bool = False,
    seed_from: Location | None = None,
    worker_timeout: float | None = None,
    progress: bool = False,
    **options: Any,
) -> Atlas:
    """Find the solutions at every point of a parameter grid, store them, and return their atlas.

    In `parameters`, a sequence or a range such as "0:1:11" is an axis of the grid, and a number fixes its
    parameter. `store` is a path or a URL. The same call continues an unfinished store, and only opens a
    complete one. `overwrite` replaces a contdefl store, and nothing else. Without a store the results lie in
    a temporary folder, for as long as the atlas is in use.

    The work runs on `client`, which is left open, or else on `workers` local processes, by default one for
    each core. After `worker_timeout` seconds without any worker (300 by default) it ends in a `RunError`.

    `measures` are stored beside the problem's own. `seed_from` is an earlier store of the same equation,
    whose solutions are tried first. `progress` draws a bar on standard error. `guesses`, which are tried
    at each full search, and the solver's options are as for `solve`.

    Points that keep failing get the count -1 and raise a `RuntimeWarning`; the rest are finished.
    """
    problem = problem if isinstance(problem, Problem) else load_problem(problem)
    header = describe(problem, parameters, measures, options, guesses)
    cluster = ClusterOptions(client=client, workers=workers, worker_timeout=worker_timeout).cluster()
    with ExitStack() as cleanup:
        if store is None:
            store = Path(cleanup.enter_context(TemporaryDirectory(prefix="contdefl-")), "sweep.zarr")
        with Interrupts() as interrupts, cluster:
            failures = run(Order(header, store, seed_from, overwrite), cluster, interrupts, progress)
        atlas = open_atlas(store)
        weakref.finalize(survey_of(atlas).reader, cleanup.pop_all().close)
    if failures:
        warnings.warn(failures, RuntimeWarning, stacklevel=2)
    return atlas
