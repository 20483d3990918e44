"""Every function in a store, by one number: the rows of the solution table, then those of the arc table."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from contdefl.arrays import Bools, Floats, Ints
from contdefl.search.solution import Solution, solutions_from
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.geometry import measure
from contdefl.store.functions import from_rows
from contdefl.store.reader import Reader
from contdefl.store.records import NO_SERIES, Shape
from contdefl.verification.presented import Presented

_NUMBERS_AT_ONCE = 1 << 21  # coefficients read in one go
_TERMS_OF_A_PIECE = 32  # at most about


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
        for names in (("axis", "value"), ("across", "across_value")):
            axis, value = (self.reader.column("arcs", name, ids[between] - self.first_arc) for name in names)
            given = ~np.isnan(value)
            parameters[between[given], np.take(grid.positions, axis[given])] = value[given]
        return parameters

    def measure(self, text: str, ids: Ints) -> Floats:
        """A stored measure, by name or expression, or a new one worked out from the coefficients."""
        stored = self.reader.measures
        for known in (list(stored), list(stored.values())):
            if text in known:
                return self.column("measures", ids)[:, known.index(text)]
        formula, values = self.reader.problem.formula(text), np.empty(len(ids))
        for places, expansion in self.batches(ids):
            values[places] = measure(expansion, formula)
        return values

    def are_in_window(self, ids: Ints) -> Bools:
        """Those on the grid are. Between two of them, a curve may leave the window and come back."""
        inside, between = np.ones(len(ids), bool), np.flatnonzero(ids >= self.first_arc)
        if len(between) and (margins := self.reader.problem.margins(self.reader.options)):
            for places, expansion in self.batches(ids[between]):
                inside[between[places]] = np.all([measure(expansion, each) >= 0 for each in margins], axis=0)
        return inside

    def degrees(self, ids: Ints) -> Ints:
        """As a Solution has them: that of the series, or where there is none, the highest of a piece."""
        degrees = self.column("degree", ids)
        without = np.flatnonzero(degrees == NO_SERIES)
        for places, expansion in self.batches(ids[without]):
            degrees[without[places]] = expansion.terms - 1
        return degrees

    def batches(self, ids: Ints) -> Iterator[tuple[Ints, Expansion]]:
        """The functions in bounded batches with the same degrees, each with its places in `ids`."""
        return ((shown.rows, shown.solutions.expansion) for shown in self.presented(ids))

    def presented(self, ids: Ints) -> Iterator[Presented]:
        """Likewise, with all that is stored of them."""
        reader, order = self.reader, np.argsort(ids)
        degrees = self.column("degree", ids[order]) + _TERMS_OF_A_PIECE * self.column("pieces", ids[order])
        block = 2 * (np.cumsum(Shape.of(reader.header).counts(degrees)) // _NUMBERS_AT_ONCE) + (
            ids[order] >= self.first_arc
        )
        for places in np.split(order, np.flatnonzero(np.diff(block)) + 1) if len(ids) else ():
            own = ids[places]
            rows = (
                reader.solutions(own)
                if own[0] < self.first_arc
                else reader.arc_solutions(own - self.first_arc)
            )
            for shown in from_rows(reader.problem.model, rows, self.parameters(own)):
                yield shown._replace(rows=places[shown.rows])

    def solutions(self, ids: Ints, orbit: Ints) -> list[Solution]:
        reader, by_place = self.reader, dict[int, Solution]()
        for shown in self.presented(ids):
            batch = solutions_from(
                reader.problem, shown, list(reader.measures), reader.options, orbit[shown.rows]
            )
            by_place.update(zip(shown.rows.tolist(), batch, strict=True))
        return [by_place[place] for place in range(len(ids))]
