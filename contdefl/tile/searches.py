"""Where a box is searched by LSTR-deflation, and how long.

A search costs as much as continuing thousands of solutions, and a branch has to be touched only once. So the
searches stand on lattices over the whole grid, whose density does not grow with the grid's until it is large.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from contdefl.arrays import Bools, Ints
from contdefl.roots.newton import evaluate_all
from contdefl.search.discrete import Discrete
from contdefl.search.endings import Ending
from contdefl.search.report import SearchReport
from contdefl.search.rounds import search
from contdefl.spectral.expansion import Expansion
from contdefl.store.records import Remark
from contdefl.tile.visit import Visit

LIGHT, FULL, HARDER = 0.05, 1.0, 3.0  # the patience of a search
CHECK = 0.3  # enough to meet again a continuum, or an equation with no value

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
            last = visit.table.solution(row).expansion
            self.search(point, 2 * LIGHT, [last, replace(last, coefficients=-last.coefficients)])

    def search(self, point: int, patience: float, hints: list[Expansion] | None = None) -> None:
        """Search a point. If it has a continuum or cannot be evaluated, so may its neighbours."""
        visit, pending = self._visit, [(point, patience)]
        while pending:
            point, patience = pending.pop()
            if self._done.get(point, 0) >= patience:
                continue
            self._done[point] = patience
            before = len(visit.table)
            report = self._search_once(point, patience, hints)
            # A short search runs out of work on any rich problem, and a suspect point must stay one.
            if patience == FULL or report.stopped == Ending.FULL:
                self._cut_off[point] = report.cut_off
            flags = {
                Remark.CUT_OFF: self._cut_off.get(point),
                Remark.CONTINUUM: report.continuum,
                Remark.UNEVALUABLE: report.unevaluable,
                Remark.ALGEBRAIC_TAILS: report.algebraic_tails,
            }
            for remark in filter(flags.get, flags):
                visit.remark(np.array([point]), remark)
            if patience >= FULL and report.unseen is not None:
                visit.remark(np.array([point]), Remark.SEARCHED, report.unseen)
            if report.continuum or report.unevaluable:
                pending += [(neighbour, CHECK) for neighbour in _neighbours(visit, point)]
            elif patience < FULL and len(visit.table) > before and self._promotions:
                self._promotions -= 1
                pending.append((point, FULL))

    def _search_once(self, point: int, patience: float, hints: list[Expansion] | None) -> SearchReport:
        visit, table, options = self._visit, self._visit.table, self._visit.options
        parameters = visit.grid.parameters(np.array(point))
        rng = np.random.default_rng([options.seed, point, round(100 * patience)])
        if hints is None:
            hints = [each.expansion for each in table.solutions_at(*_neighbours(visit, point))[:HINTS]]
        known = table.solutions_at(point)
        found, report, _ = search(
            visit.problem, parameters, options, rng, known=known, hints=hints, patience=patience
        )
        for solution in found:
            visit.admit_at(point, solution)
        self._settle()
        return report


def _on_lattice(visit: Visit, kind: int) -> Bools:
    grid, lattices = visit.grid, visit.verifier.geometry.budget.lattices
    axes = max(1, sum(length > 1 for length in grid.shape))
    count = lattices[axes - 1][kind] if axes <= len(lattices) else 2
    count = max(count, (grid.size / POINTS_PER_SEARCH[kind]) ** (1 / axes))
    count *= max(1, visit.options.effort) ** (1 / axes)
    chosen = np.ones(len(visit.points), dtype=bool)
    for index, length in zip(np.unravel_index(visit.points, grid.shape), grid.shape, strict=True):
        chosen &= np.isin(index, np.round(np.linspace(0, length - 1, round(count))))
    return chosen


def _neighbours(visit: Visit, point: int) -> list[int]:
    around = np.array([visit.grid.neighbours(np.array(point), *heading) for heading in visit.headings])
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
    empty, geometry = visit.points[visit.table.counts(visit.points) == 0], visit.verifier.geometry
    parameters, valued = visit.grid.parameters(empty), np.zeros(len(empty), dtype=bool)
    with np.errstate(all="ignore"):
        for point in parameters[:1]:
            space = geometry.search_space(point, geometry.budget.degrees[0], geometry.natural_cutoff(point))
            discrete = Discrete(space, geometry.budget.degrees[0], point)
            for size in (0.0, 0.1, -0.1, 1.0, -1.0, 10.0, -10.0):
                x = discrete.from_samples(discrete.blank.samples + size).repeat((~valued).sum(), axis=0)
                residuals = np.empty(x.shape)
                space.run(evaluate_all, x, parameters[~valued], residuals)
                valued[~valued] = np.isfinite(residuals).all(axis=1)
    return empty[~valued]
