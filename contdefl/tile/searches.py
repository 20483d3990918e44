"""Where a box is searched by LSTR-deflation, and how long.

A search costs as much as continuing thousands of solutions, and a branch has to be touched only once. So the
searches stand on lattices over the whole grid, whose density does not grow with the grid's until it is large.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from contdefl.arrays import Bools, Floats, Ints
from contdefl.errands import Routine, announce, errand, together
from contdefl.problem.options import Options
from contdefl.problem.problem import Problem
from contdefl.search.discrete import Discrete
from contdefl.search.endings import Ending
from contdefl.search.report import SearchReport
from contdefl.search.rounds import search
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.space import residuals_of
from contdefl.store.records import Remark
from contdefl.tile.spread import spread
from contdefl.tile.visit import Visit
from contdefl.verification.verified import Verified

LIGHT, FULL, HARDER = 0.05, 1.0, 3.0  # the patience of a search
CHECK = 0.3  # enough to meet again a continuum, or an equation with no value

POINTS_PER_SEARCH = (4000, 400)  # on large grids the lattices grow to keep this density
LEADS = 6  # the most long searches that one visit makes for one reason
HINTS = 24
AT_ONCE = 64  # searches
USUAL_SHARE = 0.1  # of its limit of work, that a search takes

Item = TypeVar("Item")


class _Order(NamedTuple):
    point: int
    patience: float
    hints: list[Expansion] | None = None  # by default the neighbours' solutions
    is_promotable: bool = True


_Outcome = tuple[list[Verified], SearchReport]


class Searcher:
    """Runs the searches of one visit. Those of one kind run together, and their finds are then spread.

    A full search takes long, so the visit goes on with what it has, and takes the finds later.
    """

    def __init__(self, visit: Visit) -> None:
        self._visit = visit
        self._done: dict[int, float] = {}  # the greatest patience at each point
        self._cut_off: dict[int, bool] = {}
        self._promotions = 1  # of a short search that finds something, to a full one
        self._rows_seen = len(visit.known)
        self._under_way: list[tuple[_Order, Callable[[], Routine[_Outcome]]]] = []

    async def survey(self) -> None:
        """The searches of a first visit."""
        visit = self._visit
        full, light = (visit.points[_on_lattice(visit, kind)].tolist() for kind in (0, 1))
        light = light or [int(visit.points[len(visit.points) // 2])]
        for point in full:
            self._begin(_Order(point, FULL))
        if not len(visit.table):
            await self._search([first := _Order(light[len(light) // 2], LIGHT, is_promotable=False)])
            # A sheet that has no end in any tile covers the grid, and so meets the lattice's full searches.
            if not full and (visit.arcs or np.ptp(visit.table.counts(visit.points))):
                self._promote(first)
            await self._search(self._leads())
        await self._finish()
        await self._search([*self._leads(), *(_Order(point, LIGHT) for point in light)])
        await self._search([_Order(point, CHECK) for point in _unevaluable(visit).tolist()])
        await self._finish()
        if any(self._cut_off.values()):
            visit.remark(_nearest_is(visit, self._cut_off), Remark.CUT_OFF)

    async def search_harder(self, suspects: Ints) -> None:
        """Suspect points come in runs with one cause, and a find at one spreads to the rest."""
        await self._search([_Order(point, HARDER) for point in _spaced(suspects.tolist())])
        await self._search([_Order(point, CHECK) for point in suspects.tolist()])
        self._visit.remark(suspects, Remark.SEARCHED_HARDER)

    async def follow_leads(self) -> None:
        await self._search(self._leads())
        await self._finish()

    def _leads(self) -> list[_Order]:
        """A branch that went to infinity often comes back, and a continuum shows as a singular root."""
        visit, table = self._visit, self._visit.table
        new, self._rows_seen = np.arange(self._rows_seen, len(table)), len(table)
        singular = np.unique(table["point"][new[table["sign"][new] == 0]])
        orders = [_Order(point, CHECK) for point in _spaced(singular.tolist())]
        for point, row in _spaced(visit.leads):
            last = table.solution(row).expansion
            orders.append(_Order(point, 2 * LIGHT, [last, replace(last, coefficients=-last.coefficients)]))
        visit.leads.clear()
        return orders

    def _begin(self, order: _Order) -> None:
        if self._is_due(order):
            self._under_way.append((order, announce(*self._errand_for(order))))

    def _promote(self, short: _Order) -> None:
        if self._promotions:
            self._promotions -= 1
            self._begin(short._replace(patience=FULL))

    async def _finish(self) -> None:
        while begun := self._under_way:
            self._under_way = []
            outcomes = await together(outcome() for _, outcome in begun)
            await self._search(await self._take_in([order for order, _ in begun], outcomes))

    async def _search(self, orders: list[_Order]) -> None:
        while orders := list(filter(self._is_due, orders)):
            follow_ups = []
            for first in range(0, len(orders), AT_ONCE):
                some = orders[first : first + AT_ONCE]
                outcomes = await together(errand(*self._errand_for(order)) for order in some)
                follow_ups += await self._take_in(some, outcomes)
            orders = follow_ups

    async def _take_in(self, orders: list[_Order], outcomes: list[_Outcome]) -> list[_Order]:
        """Returns the searches of the neighbours of a point with a continuum, or with no value."""
        visit, follow_ups = self._visit, list[_Order]()
        for order, (found, report) in zip(orders, outcomes, strict=True):
            before = len(visit.table)
            for solution in found:
                visit.admit_at(order.point, solution)
            self._note(order, report)
            if report.continuum or report.unevaluable:
                follow_ups += [_Order(neighbour, CHECK) for neighbour in _neighbours(visit, order.point)]
            elif len(visit.table) > before and order.is_promotable and order.patience < FULL:
                self._promote(order)
        await spread(visit)
        return follow_ups

    def _is_due(self, order: _Order) -> bool:
        is_due = self._done.get(order.point, 0) < order.patience
        if is_due:
            self._done[order.point] = order.patience
        return is_due

    def _errand_for(self, order: _Order) -> tuple[Any, ...]:
        visit, table, (point, patience, hints, _) = self._visit, self._visit.table, order
        if hints is None:
            hints = [each.expansion for each in table.solutions_at(*_neighbours(visit, point))[:HINTS]]
        given = (visit.problem, visit.grid.parameters(np.array(point)), visit.options)
        stream = [visit.options.seed, point, round(100 * patience)]
        work = USUAL_SHARE * visit.verifier.geometry.budget.work * patience * visit.options.effort
        return work, _searched, *given, stream, table.solutions_at(point), hints, patience

    def _note(self, order: _Order, report: SearchReport) -> None:
        point, patience = order.point, order.patience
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
            self._visit.remark(np.array([point]), remark)
        if patience >= FULL and report.unseen is not None:
            self._visit.remark(np.array([point]), Remark.SEARCHED, report.unseen)


async def _searched(
    problem: Problem,
    parameters: Floats,
    options: Options,
    stream: list[int],
    known: list[Verified],
    hints: list[Expansion],
    patience: float,
) -> _Outcome:
    rng = np.random.default_rng(stream)
    found = await search(problem, parameters, options, rng, known=known, hints=hints, patience=patience)
    return found.solutions, found.report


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
                valued[~valued] = np.isfinite(residuals_of(space, x, parameters[~valued])).all(axis=1)
    return empty[~valued]
