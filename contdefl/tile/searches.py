"""Where a box is searched by LSTR-deflation, and how long.

A search costs as much as continuing thousands of solutions, and a branch has to be touched only once. So the
searches stand on lattices over the whole grid, whose density does not grow with the grid's until it is large.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from contdefl.arrays import Bools, Ints
from contdefl.search.endings import Ending
from contdefl.search.hunt import hunt
from contdefl.search.solution import SearchReport
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.family import discretise
from contdefl.spectral.system import Resolution
from contdefl.store.records import Remark
from contdefl.tile.visit import Visit
from contdefl.verification.cutoffs import is_unbounded
from contdefl.verification.ladder import ladder_for

LIGHT, FULL, HARDER = 0.05, 1.0, 3.0  # the patience of a search
CHECK = 0.3  # enough to meet again a continuum, or an equation with no value

# Lattice points along each axis, by (variables, axes): for full searches, and for light ones.
LATTICES = {(1, 1): (9, 33), (1, 2): (4, 10), (1, 3): (3, 5), (2, 1): (3, 9), (2, 2): (2, 4), (2, 3): (2, 3)}
POINTS_PER_SEARCH = (4000, 400)  # on large grids the lattices grow to keep this density
LEADS = 6  # the most long searches that one visit makes for one reason
HINTS = 24

Item = TypeVar("Item")


class Searcher:
    """Runs the searches of one visit. `settle` spreads each find before the next search begins."""

    def __init__(self, visit: Visit, settle: Callable[[], None]) -> None:
        self._visit, self._settle = visit, settle
        self._done: dict[int, float] = {}  # the greatest patience at each point
        self._cut_off: dict[int, bool] = {}
        self._promotions = 1  # of a short search that finds something, to a full one

    def survey(self) -> None:
        """The searches of a first visit."""
        visit = self._visit
        full, light = (visit.points[_on_lattice(visit, kind)] for kind in (0, 1))
        middle = visit.points[len(visit.points) // 2 :][:1]
        for point in full.tolist():
            self.search(point, FULL)
        for point in (light if len(light) else middle).tolist():
            self.search(point, LIGHT)
        for point in _unevaluable(visit).tolist():
            self.search(point, CHECK)
        if any(self._cut_off.values()):
            visit.remark(_nearest_is(visit, self._cut_off), Remark.CUT_OFF)

    def search_harder(self, suspects: Ints) -> None:
        """Suspect points come in runs with one cause, and a find at one spreads to the rest."""
        for point in _spaced(suspects.tolist()):
            self.search(point, HARDER)
        for point in suspects.tolist():
            self.search(point, CHECK)
        self._visit.remark(suspects, Remark.SEARCHED_HARDER)

    def follow_leads(self) -> None:
        """A branch that went to infinity often comes back, and a continuum shows as a singular root."""
        visit = self._visit
        new = np.arange(len(visit.known), len(visit.table))
        singular = np.unique(visit.table["point"][new[visit.table["sign"][new] == 0]])
        for point in _spaced(singular.tolist()):
            self.search(point, CHECK)
        for point, row in _spaced(visit.leads):
            last = visit.table.take(np.array([row])).expansion
            self.search(
                point, 2 * LIGHT, Expansion.join([last, replace(last, coefficients=-last.coefficients)])
            )

    def search(self, point: int, patience: float, hints: Expansion | None = None) -> None:
        """Search a point. If it has a continuum or cannot be evaluated, so may its neighbours."""
        visit, pending = self._visit, [(point, patience)]
        while pending:
            point, patience = pending.pop()
            if self._done.get(point, 0) >= patience:
                continue
            self._done[point] = patience
            before = len(visit.table)
            report = self._hunt(point, patience, hints)
            # A short search runs out of work on any rich problem, and a suspect point must stay one.
            if patience == FULL or report.stopped == Ending.FULL:
                self._cut_off[point] = report.cut_off
            flags = {
                Remark.CUT_OFF: self._cut_off.get(point),
                Remark.CONTINUUM: report.continuum,
                Remark.UNEVALUABLE: report.unevaluable,
            }
            visit.remarks.update((point, remark) for remark, raised in flags.items() if raised)
            if report.continuum or report.unevaluable:
                pending += [(neighbour, CHECK) for neighbour in _neighbours(visit, point)]
            elif patience < FULL and len(visit.table) > before and self._promotions:
                self._promotions -= 1
                pending.append((point, FULL))

    def _hunt(self, point: int, patience: float, hints: Expansion | None) -> SearchReport:
        visit, table, options = self._visit, self._visit.table, self._visit.options
        parameters = visit.grid.parameters(np.array(point))
        rng = np.random.default_rng([options.seed, point, round(100 * patience)])
        known = table.take(table.rows_at(point))
        if hints is None:
            hints = table.take(table.rows_at(*_neighbours(visit, point))[:HINTS]).expansion
        found, report = hunt(
            visit.problem, parameters, options, rng, known=known, hints=hints, patience=patience
        )
        if len(found):
            visit.admit_at(point, found)
            self._settle()
        return report


def _on_lattice(visit: Visit, kind: int) -> Bools:
    grid, variables = visit.grid, len(visit.problem.model.variables)
    axes = max(1, sum(length > 1 for length in grid.shape))
    count = LATTICES.get((variables, axes), (2, 2))[kind]
    count = max(count, (grid.size / POINTS_PER_SEARCH[kind]) ** (1 / axes)) * max(
        1, visit.options.effort
    ) ** (1 / axes)
    chosen = np.ones(len(visit.points), dtype=bool)
    for index, length in zip(np.unravel_index(visit.points, grid.shape), grid.shape, strict=True):
        chosen &= np.isin(index, np.round(np.linspace(0, length - 1, round(count))))
    return chosen


def _neighbours(visit: Visit, point: int) -> list[int]:
    around = np.array([visit.grid.neighbours(np.array(point), *way) for way in visit.ways])
    return around[visit.table.holds(around)].tolist()


def _spaced(items: list[Item]) -> list[Item]:
    return items[:: max(1, -(-len(items) // LEADS))]


def _nearest_is(visit: Visit, searched: dict[int, bool]) -> Ints:
    """The points of the box whose nearest searched point has the flag."""
    indices = np.column_stack(np.unravel_index(visit.points, visit.grid.shape))
    theirs = np.column_stack(np.unravel_index(list(searched), visit.grid.shape))
    nearest = np.abs(indices[:, None] - theirs).sum(axis=2).argmin(axis=1)
    return visit.points[np.array(list(searched.values()))[nearest]]


def _unevaluable(visit: Visit) -> Ints:
    """The points without solutions where the equations have no value on the simplest functions."""
    empty, model = visit.points[visit.table.counts(visit.points) == 0], visit.problem.model
    if not len(empty):
        return empty
    system = discretise(model, Resolution(ladder_for(model).rungs[1], 1.0 if is_unbounded(model) else np.inf))
    parameters, valued = visit.grid.parameters(empty), np.zeros(len(empty), dtype=bool)
    for size in (0.0, 0.1, -0.1, 1.0, -1.0, 10.0, -10.0):
        x = np.tile(size * (system.wavenumbers == 0), (len(empty), 1))
        with np.errstate(all="ignore"):
            valued |= np.isfinite(system.residual(x, parameters)).all(axis=1)
        if valued.all():
            break
    return empty[~valued]
