"""What to sweep, and into which store."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from contdefl.errors import InputError
from contdefl.problem.grid import make_grid
from contdefl.problem.names import quoted
from contdefl.problem.problem import Problem, resolve_options
from contdefl.scheduling.memory import check_memory
from contdefl.scheduling.tiling import choose_tiles
from contdefl.search.given import with_guesses
from contdefl.spectral.geometry import geometry_of
from contdefl.store.header import Header
from contdefl.store.opening import earlier_run
from contdefl.store.place import Archive, Folder, Location, place_at
from contdefl.store.reader import Reader, open_reader
from contdefl.store.tally import Status

_POINTS_SAMPLED = 10_000  # for the domain on which a guess is needed


@dataclass(frozen=True)
class Order:
    header: Header
    store: Location
    seed_from: Location | None = None
    overwrite: bool = False

    def check(self) -> Reader | None:
        """Refuses what it can without writing. Returns what this sweep has committed so far."""
        place, grid = place_at(self.store), self.header.grid
        if self.seed_from is not None and f"{place.address}/".startswith(
            f"{place_at(self.seed_from).address}/"
        ):
            raise InputError("The store to seed from is only read. Choose an --out that lies outside it.")
        earlier = earlier_run(place, self.header, self.overwrite)
        if not (earlier and earlier.complete):
            if isinstance(place, Archive):
                place.refuse()
            check_memory(grid.size, len(grid.shape))
        return earlier


def describe(
    problem: Problem,
    parameters: Mapping[str, object],
    measures: object,
    options: Mapping[str, object],
    guesses: object = None,
) -> Header:
    """The sweep, checked. `measures` are stored beside the problem's own."""
    grid, model = make_grid(problem, parameters), problem.model
    points = grid.parameters(np.linspace(0, grid.size - 1, min(grid.size, _POINTS_SAMPLED)).astype(np.int64))
    return Header(
        name=problem.name,
        problem=problem.text,
        variables=model.variables,
        unknowns=model.unknowns,
        scalars=model.scalars,
        measures=problem.with_measures(measures),
        grid=grid,
        options=with_guesses(problem, resolve_options(problem, **options), guesses, points),
        tiles=choose_tiles(grid.shape, geometry_of(model).budget.tiles),
        time_derivatives=model.linearised is not None,
    )


def recorded(store: Location, seed_from: Location | None) -> Order:
    """The sweep that a store records. A store is data: of the places it names, only a folder is opened."""
    reader = open_reader(store)
    named = reader.header.seeded_from
    if seed_from is None and named is not None and (reader.status != Status.DONE).any():
        beside = [reader.place.path.parent / named] if isinstance(reader.place, Folder) else []
        seed_from = next((path for path in (Path(named), *beside) if os.path.isdir(path)), None)
        if seed_from is None:
            raise InputError(
                f"The sweep was seeded from {quoted(named)}, which is not here. Give it with --seed-from."
            )
    return Order(reader.header, store, seed_from)
