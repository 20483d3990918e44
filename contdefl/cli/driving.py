"""A driver in this process, from its cluster's start to the summary."""

from __future__ import annotations

import shlex
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING

from contdefl.errors import RunError

if TYPE_CHECKING:
    from contdefl.scheduling.clusters.choice import ClusterOptions
    from contdefl.scheduling.order import Order


def drive(
    make_order: Callable[[], Order], where: ClusterOptions, on_start: Callable[[], None] = lambda: None
) -> None:
    from contdefl.scheduling.interrupts import Interrupts

    try:
        # Local workers start here, and do their imports while we do ours.
        with Interrupts() as interrupts, where.cluster() as cluster:
            from contdefl.scheduling.run import run

            order = make_order()
            failures = run(order, cluster, interrupts, show_progress=True, on_start=on_start)
    except KeyboardInterrupt:
        _say_how_to_resume()
        raise

    from contdefl.analysis.atlas import open_atlas
    from contdefl.scheduling.allocator import return_freed_pages
    from contdefl.views.terminal import print_summary

    return_freed_pages()
    print_summary(open_atlas(order.store))
    if failures:
        raise RunError(failures)


def _say_how_to_resume() -> None:
    from contdefl.problem.names import printable

    command = printable(shlex.join(["contdefl", *(word for word in sys.argv[1:] if word != "--overwrite")]))
    with suppress(OSError):  # the terminal may be what went away
        print(f"Interrupted. Finished work is kept. To resume, run it again:\n  {command}", file=sys.stderr)
