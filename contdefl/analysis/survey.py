"""All that is worked out from a store, each part when it is first needed. Views build on this."""

from collections.abc import Iterator, Mapping
from enum import IntEnum
from functools import cached_property
from itertools import combinations, product

import numpy as np

from contdefl.analysis.audit import Audit, audit
from contdefl.analysis.curves import Curve, Tracer
from contdefl.analysis.folds import fold_curves
from contdefl.analysis.library import Library
from contdefl.analysis.network import Network, number_orbits
from contdefl.analysis.slots import Records
from contdefl.analysis.special import SpecialPoints, special_points
from contdefl.analysis.special_curves import Plane, SpecialCurve
from contdefl.arrays import Ints
from contdefl.errors import InputError
from contdefl.search.solution import Solution
from contdefl.store.reader import Reader
from contdefl.store.records import CurveRows, Remark, RemarkRows
from contdefl.store.tally import Status


class State(IntEnum):
    """How to read the count at a grid point. The later ones matter more."""

    DONE = 0
    CUT_OFF = 1
    CONTINUUM = 2
    SUSPECT = 3
    PENDING = 4
    FAILED = 5


class Survey:
    def __init__(self, reader: Reader) -> None:
        self.reader, self.grid = reader, reader.grid
        self.library = Library(reader)
        self.long_axes = [axis for axis, length in enumerate(self.grid.shape) if length > 1] or [0]

    @cached_property
    def records(self) -> Records:
        return Records(self.reader)

    @cached_property
    def audit(self) -> Audit:
        return audit(self.records, settled=self.reader.complete)

    @cached_property
    def network(self) -> Network:
        return Network(self.records, self.library)

    @cached_property
    def special(self) -> SpecialPoints:
        return special_points(self.library, self.network)

    @cached_property
    def states(self) -> Ints:
        """For each grid point, flat, its State."""
        states = np.full(self.grid.size, State.DONE, np.int8)
        states[self.audit.cut_off] = State.CUT_OFF
        states[self.audit.continuum] = State.CONTINUUM
        states[self.audit.suspects] = State.SUSPECT
        states[self.reader.status == Status.PENDING] = State.PENDING
        states[self.reader.status == Status.FAILED] = State.FAILED
        return states

    @cached_property
    def orbit(self) -> Ints:
        """For each row, its orbit, counted from 0 at each point."""
        order = self.network.order
        orbits = number_orbits(self.records.point[order], self.reader.column("solutions", "orbit")[order])
        return orbits[self.network.rank]

    def rows_at(self, point: int) -> Ints:
        """The solutions at one point, in their stable order."""
        rows = np.flatnonzero(self.records.point == point)
        return rows[np.argsort(self.reader.column("solutions", "order_key", rows), kind="stable")]

    @cached_property
    def _remarks(self) -> RemarkRows:
        return self.reader.remarks()

    def remarked(self, remark: Remark) -> dict[int, float]:
        """The points that have this remark, each with its latest value."""
        rows = self._remarks.remark == remark
        return dict(zip(self._remarks.point[rows].tolist(), self._remarks.value[rows].tolist(), strict=True))

    def solutions_at(self, point: int) -> list[Solution]:
        rows = self.rows_at(point)
        orbits = number_orbits(self.records.point[rows], self.reader.column("solutions", "orbit", rows))
        return self.library.solutions(rows, orbits)

    def slice(self, parameters: Mapping[str, object] | None, free: int) -> tuple[list[int], dict[int, int]]:
        """The `free` axes that these values leave, and the index on each of the others."""
        indices = self.grid.indices({} if parameters is None else parameters)
        axes = [axis for axis in self.long_axes if axis not in indices]
        if len(axes) != free:
            names = ", ".join(self.grid.names[axis] for axis in self.long_axes)
            wanted = {1: "one parameter", 2: "two parameters"}[free]
            if len(self.long_axes) < free:
                raise InputError(f"This needs a sweep of at least {wanted}, but only {names} was swept.")
            raise InputError(
                f"Leave exactly {wanted} free among {names}, and give a value for each other one."
            )
        return axes, {axis: indices.get(axis, 0) for axis in range(len(self.grid.shape)) if axis not in axes}

    def curves(self, axis: int, indices: Mapping[int, int]) -> list[Curve]:
        """The curves along `axis`, by branch, where `indices` gives the index on each other axis."""
        return self._tracer.curves(axis, indices)

    def fold_curves(self, indices: Mapping[int, int]) -> list[Ints]:
        """Numbers of special points along each curve of folds, where `indices` fixes all axes but two."""
        return fold_curves(self.library, self.network, self.special, indices)

    def special_curves(self, indices: Mapping[int, int]) -> list[SpecialCurve]:
        """Those of folds, of branch points and of Hopf points, where `indices` fixes all axes but two."""
        plane = Plane(self.library, self.special, self._segments, indices)
        return list(plane.curves(self.fold_curves(indices)))

    def planes(self) -> Iterator[dict[int, int]]:
        """The indices on the other axes, for every plane of two."""
        for free in combinations(self.long_axes, 2):
            others = [axis for axis in range(len(self.grid.shape)) if axis not in free]
            for place in product(*(range(self.grid.shape[axis]) for axis in others)):
                yield dict(zip(others, place, strict=True))

    @cached_property
    def _segments(self) -> CurveRows:
        return self.reader.special_curves()

    @cached_property
    def _tracer(self) -> Tracer:
        return Tracer(self.network)
