"""Every function in a store, by one number: the rows of the solution table, then those of the arc table."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from contdefl.arrays import Floats, Ints
from contdefl.search.solution import Solution, solutions_from
from contdefl.spectral.expansion import Expansion
from contdefl.store.columns import coefficient_counts
from contdefl.store.reader import Reader

_NUMBERS_AT_ONCE = 1 << 21  # coefficients read in one go


class Library:
    """Reads what it is asked for, and keeps nothing. `ids` may come in any order, and may repeat."""

    def __init__(self, reader: Reader) -> None:
        self.reader = reader
        self.first_arc = reader.length("solutions")

    def column(self, name: str, ids: Ints) -> NDArray[Any]:
        """A column that solutions and arcs both have."""
        is_arc = ids >= self.first_arc
        on_grid = self.reader.column("solutions", name, ids[~is_arc])
        if not is_arc.any():
            return on_grid
        values = np.empty((len(ids), *on_grid.shape[1:]), on_grid.dtype)
        values[~is_arc] = on_grid
        values[is_arc] = self.reader.column("arcs", name, ids[is_arc] - self.first_arc)
        return values

    def parameters(self, ids: Ints) -> Floats:
        """(ids, all the problem's parameters)."""
        grid = self.reader.grid
        parameters = grid.parameters(self.column("point", ids))
        between = np.flatnonzero(ids >= self.first_arc)
        axis, value = (
            self.reader.column("arcs", name, ids[between] - self.first_arc) for name in ("axis", "value")
        )
        parameters[between, np.take(grid.positions, axis)] = value
        return parameters

    def measure(self, text: str, ids: Ints) -> Floats:
        """A stored measure, by name or expression, or a new one worked out from the coefficients."""
        stored = self.reader.measures
        for known in (list(stored), list(stored.values())):
            if text in known:
                return self.column("measures", ids)[:, known.index(text)]
        formula, values = self.reader.problem.formula(text), np.empty(len(ids))
        for places, expansion in self.batches(ids):
            values[places] = expansion.measure(formula)
        return values

    def expansion(self, ids: Ints) -> Expansion:
        """These functions, of which there is at least one, padded to their highest degree."""
        places, parts = zip(*self.batches(ids), strict=True)
        return Expansion.join(parts)[np.argsort(np.concatenate(places))]

    def batches(self, ids: Ints) -> Iterator[tuple[Ints, Expansion]]:
        """The functions in batches of one degree and of bounded size, each with its places in `ids`."""
        if not len(ids):
            return
        order = np.argsort(ids)
        sizes = coefficient_counts(self.reader.header, self.column("degree", ids[order]))
        block = 2 * (np.cumsum(sizes) // _NUMBERS_AT_ONCE) + (ids[order] >= self.first_arc)
        for places in np.split(order, np.flatnonzero(np.diff(block)) + 1):
            for members, expansion in self._by_degree(ids[places]):
                yield places[members], expansion

    def solutions(self, ids: Ints, orbit: Ints) -> list[Solution]:
        error, index, measures = (self.column(name, ids) for name in ("error", "index", "measures"))
        by_place: dict[int, Solution] = {}
        for places, expansion in self.batches(ids):
            batch = solutions_from(
                self.reader.problem,
                expansion,
                degree=np.full(len(places), expansion.degree),
                error=error[places],
                tolerance=self.reader.options.tolerance,
                index=index[places],
                orbit=orbit[places],
                measures=dict(zip(self.reader.measures, measures[places].T, strict=True)),
            )
            by_place.update(zip(places.tolist(), batch, strict=True))
        return [by_place[place] for place in range(len(ids))]

    def _by_degree(self, ids: Ints) -> Iterator[tuple[Ints, Expansion]]:
        reader, header = self.reader, self.reader.header
        rows = (
            reader.solutions(ids) if ids[0] < self.first_arc else reader.arc_solutions(ids - self.first_arc)
        )
        sizes, parameters = coefficient_counts(header, rows.degree), self.parameters(ids)
        offsets = np.cumsum(sizes) - sizes
        for degree in np.unique(rows.degree):
            members = np.flatnonzero(rows.degree == degree)
            flat = rows.coefficients[offsets[members, None] + np.arange(sizes[members[0]])]
            coefficients = flat.reshape(len(members), -1, *[degree + 1] * len(header.variables))
            others = (rows.scalars[members], parameters[members], rows.domain[members])
            yield members, Expansion(reader.problem.model, coefficients, *others)
