"""One run of a sweep, from checking its input to the last commit."""

from collections.abc import Callable
from dataclasses import replace
from math import prod
from typing import Self

import numpy as np

from contdefl.errors import FAILED, exit_status
from contdefl.problem.names import counted
from contdefl.problem.problem import Problem
from contdefl.scheduling.clusters.base import Cluster
from contdefl.scheduling.coordinator import Coordinator
from contdefl.scheduling.display import Display
from contdefl.scheduling.interrupts import Interrupts
from contdefl.scheduling.order import Order
from contdefl.scheduling.progress import Progress
from contdefl.scheduling.seeding import Seeder
from contdefl.spectral.geometry import geometry_of
from contdefl.store.header import Header
from contdefl.store.opening import open_writer
from contdefl.store.place import place_at
from contdefl.store.reader import Reader, open_reader
from contdefl.store.records import Remark
from contdefl.store.tally import Status
from contdefl.store.writer import Writer
from contdefl.tile.orientation import orientation_of

_POINTS_NAMED = 3
_WORKERS_FOR_A_TILE = 4


def run(
    order: Order,
    cluster: Cluster,
    interrupts: Interrupts,
    show_progress: bool,
    on_start: Callable[[], None] = lambda: None,
) -> str | None:
    """Start or continue the sweep. If points have failed, returns a sentence that says which."""
    header, store, seed_from, earlier = order.header, order.store, order.seed_from, order.check()
    label = place_at(store).label
    with Display(show_progress) as display:
        if earlier and earlier.complete:
            earlier.check()
            if show_progress:
                display.note(f"{label} is already complete: there is nothing to do.")
            return None
        problem, seeder = Problem.from_text(header.problem), None
        if seed_from is not None:
            seeder = Seeder(open_reader(seed_from), problem, header.grid)
            header = replace(header, seeded_from=place_at(seed_from).label)
        with np.errstate(all="ignore"):  # before there is a store, and before each worker would compile
            geometry_of(problem.model).prepare(header.grid.parameters(np.array(0)))
        progress = Progress(header.grid.size, display)
        with (
            open_writer(store, header, display.note, order.overwrite) as writer,
            _Announced(writer, progress, interrupts) as end,
        ):
            if writer.at_opening and writer.header.orientation is None:
                writer.header = replace(writer.header, orientation=orientation_of(writer.at_opening))
            coordinator = Coordinator(writer, seeder)
            if earlier and show_progress:
                done = coordinator.planner.points_visited
                display.note(f"Resuming {label}: {done:,} of {header.grid.size:,} points are done.")
            if coordinator.planner.tiles_due or not coordinator.wrap_up():
                from contdefl.scheduling.farm import Farm
                from contdefl.scheduling.loop import Loop

                client = cluster.connect(display.note, display.is_live, _most_useful(writer.header))
                with Farm(cluster, client, display.note) as farm:
                    on_start()
                    Loop(coordinator, farm, progress).run(interrupts)
            if (writer.tally.status() == Status.FAILED).any():
                end.failures = _failures(writer.reader())
            return end.failures


class _Announced:
    """While entered, onlookers are told how the sweep stands; and then how it has ended."""

    def __init__(self, writer: Writer, progress: Progress, interrupts: Interrupts) -> None:
        self._beacon = writer.beacon(lambda: progress.standing, interrupts.ask)
        self.failures: str | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, reason: BaseException | None, traceback: object) -> None:
        if reason is None:
            self._beacon.end(FAILED if self.failures else 0, self.failures)
        else:
            self._beacon.end(exit_status(reason), str(reason) or "The sweep was interrupted.")


def _most_useful(header: Header) -> int:
    """A local worker takes some seconds of a core to start, which a small sweep would not repay."""
    return _WORKERS_FOR_A_TILE * prod(header.tiles)


def _failures(reader: Reader) -> str:
    grid, remarks = reader.grid, reader.remarks()
    failed = np.flatnonzero(reader.status == Status.FAILED)
    named = [
        "(" + ", ".join(f"{name} = {value:.12g}" for name, value in zip(grid.names, row, strict=True)) + ")"
        for row in grid.parameters(failed[:_POINTS_NAMED])[:, list(grid.positions)]
    ]
    unevaluable = np.isin(failed, remarks.point[remarks.remark == Remark.UNEVALUABLE])
    sentences = [
        f"The sweep failed at {counted(len(failed), 'point')} of {grid.size}, whose count is stored as -1: "
        + ", ".join(named + ["..."] * (len(failed) > _POINTS_NAMED))
        + "."
    ]
    if unevaluable.any():
        sentences.append(
            f"At {unevaluable.sum()} of them the equation could not be evaluated: look for a division by "
            "zero, or the root or logarithm of a negative number."
        )
    if not unevaluable.all():
        sentences.append("Run the same sweep again to retry those whose task failed.")
    return " ".join(sentences)
