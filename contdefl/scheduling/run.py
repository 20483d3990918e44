"""One run of a sweep, from checking its input to the last commit."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from math import prod

import numpy as np

from contdefl.errors import InputError
from contdefl.problem.grid import make_grid
from contdefl.problem.names import counted, quoted
from contdefl.problem.problem import Problem, resolve_options
from contdefl.scheduling.clusters.base import Cluster
from contdefl.scheduling.coordinator import Coordinator
from contdefl.scheduling.interrupts import Interrupts
from contdefl.scheduling.progress import Progress
from contdefl.scheduling.seeding import Seeder
from contdefl.scheduling.tiling import choose_tiles
from contdefl.spectral.geometry import geometry_of
from contdefl.store.header import Header
from contdefl.store.opening import earlier_run, open_writer
from contdefl.store.place import Location, Place, place_at
from contdefl.store.reader import Reader, open_reader
from contdefl.store.records import Remark
from contdefl.store.tally import Status
from contdefl.tile.orientation import orientation_of

_POINTS_NAMED = 3


def describe(
    problem: Problem,
    parameters: Mapping[str, object],
    measures: str | Sequence[str],
    options: Mapping[str, object],
) -> Header:
    """The sweep, checked. `measures` are stored beside the problem's own, each under its text."""
    grid, model = make_grid(problem, parameters), problem.model
    stored = problem.measures
    if not isinstance(measures, Iterable):
        raise InputError(f'measures must be a list of expressions such as "u(0.5)", not {quoted(measures)}.')
    for text in [measures] if isinstance(measures, str) else measures:
        problem.formula(text)
        stored.setdefault(text.strip(), text.strip())
    return Header(
        name=problem.name,
        problem=problem.text,
        variables=model.variables,
        unknowns=model.unknowns,
        scalars=model.scalars,
        measures=stored,
        grid=grid,
        options=resolve_options(problem, **options),
        tiles=choose_tiles(grid.shape, geometry_of(model).budget.tiles),
    )


def run(
    header: Header,
    store: Location,
    cluster: Cluster,
    interrupts: Interrupts,
    seed_from: Location | None,
    show_progress: bool,
) -> str | None:
    """Start or continue the sweep. If points have failed, returns a sentence that says which."""
    place = place_at(store)
    with Progress(header.grid.size, show_progress) as progress:
        _refuse_overlap(place, seed_from)
        earlier = earlier_run(place, header)
        if earlier and earlier.complete:
            earlier.check()
            if show_progress:
                progress.note(f"{place.label} is already complete: there is nothing to do.")
            return None
        problem = Problem.from_text(header.problem)
        seeder = None
        if seed_from is not None:
            seeder = Seeder(open_reader(seed_from), problem, header.grid)
            header = replace(header, seeded_from=place_at(seed_from).label)
        with np.errstate(all="ignore"):  # before there is a store, and before each worker would compile
            geometry_of(problem.model).prepare(header.grid.parameters(np.array(0)))
        with open_writer(store, header, progress.note) as writer:
            if writer.at_opening and writer.header.orientation is None:
                writer.header = replace(writer.header, orientation=orientation_of(writer.at_opening))
            coordinator = Coordinator(writer, seeder)
            if earlier and show_progress:
                done = coordinator.planner.points_visited
                progress.note(f"Resuming {place.label}: {done:,} of {header.grid.size:,} points are done.")
            if coordinator.planner.tiles_due or not coordinator.wrap_up():
                from contdefl.scheduling.loop import Loop

                client = cluster.connect(prod(writer.header.tiles), progress.note, progress.is_live)
                Loop(coordinator, cluster, client, progress).run(interrupts)
            failed = writer.tally.status() == Status.FAILED
            return _failures(writer.reader()) if failed.any() else None


def _refuse_overlap(place: Place, seed_from: Location | None) -> None:
    if seed_from is not None and f"{place.address}/".startswith(f"{place_at(seed_from).address}/"):
        raise InputError("The store to seed from is only read. Choose an --out that lies outside it.")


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
