"""What each tile still owes. The state follows from the recorded visits, so a resume replays them."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from contdefl.arrays import Ints
from contdefl.problem.grid import Box, Grid
from contdefl.scheduling.tiling import Tiling, halves, region
from contdefl.scheduling.turns import NEVER, Turns
from contdefl.store.reader import Reader
from contdefl.store.records import NO_ROW, HandoverRows
from contdefl.store.tally import Request, Visit

# A debt is a hand-over, or, with no source, a point to search harder. Sorting by the fields in this order
# gives the same sequence however the rows of different tiles came to be interleaved in the store.
_DEBT = np.dtype([(name, np.int64) for name in ("point", "axis", "direction", "source", "step")])
_TRIES = 2  # for a whole tile and for one point: a task can be blamed for a worker that another one killed
_FEW_TILES = 32
_HOPELESS = 64  # after this many points have failed in a row, boxes that fail are no longer split


@dataclass(frozen=True)
class Plan:
    """The next visit to a box, which is a whole tile unless that has failed."""

    box: Box
    step: int
    first_visit: bool
    earlier_visits: int
    rows: Ints  # of the solutions in its tile
    handovers: HandoverRows
    suspects: Ints
    is_early: bool = False  # made before the tile's first turn, so it neither takes nor sends anything


class Planner:
    def __init__(self, grid: Grid, tiles: tuple[int, ...]) -> None:
        self.audits = 0  # rounds since the last first visit
        self.next_step = 0  # above every step so far
        self._grid = grid
        self._tiling = Tiling(grid.shape, tiles)
        self._turns = Turns(self._tiling)
        self._rows = 0
        self._row_ranges: list[list[range]] = [[] for _ in range(len(self._tiling))]
        self._debts = [np.empty(0, _DEBT)] * len(self._tiling)
        self._visits = np.zeros(grid.shape, np.int32)
        # Failures are forgotten with the run, so that a resume tries again.
        self._given_up = np.zeros(grid.shape, bool)
        self._failures: Counter[Box] = Counter()
        self._split: set[Box] = set()
        self._failed_in_a_row = 0
        for tile in range(len(self._tiling)):
            self._turns.set_due(tile, self._first_turn(tile))
        # White tiles would wait for the black ones. On a large grid those keep a cluster busy meanwhile, and
        # a second visit would only burden the driver.
        self._early = set(np.flatnonzero(self._tiling.colours).tolist() * (len(self._tiling) <= _FEW_TILES))

    def replay(self, reader: Reader) -> None:
        requests = {request.visits: request for request in reader.requests()}
        first_handover = 0
        for count, visit in enumerate(reader.visits(), start=1):
            if not visit.failed:
                self.finish(visit, reader.handovers(slice(first_handover, first_handover + visit.handovers)))
                first_handover += visit.handovers
            if count in requests:
                self.request(requests[count])

    @property
    def tiles_due(self) -> int:
        return self._turns.tiles_due

    @property
    def points_visited(self) -> int:
        return int(np.count_nonzero((self._visits > 0) | self._given_up))

    def take(self) -> Plan | None:
        """A visit that can start now. It must end in `finish` or `fail`."""
        self._early = {tile for tile in self._early if not self._visits[region(self._tiling.box(tile))].any()}
        for tile in self._early:
            self._turns.claim(tile)
        if turn := self._turns.take():  # these first, since other tiles wait for them
            return self._in_turn(*turn)
        return self._out_of_turn(min(self._early)) if self._early else None

    def _out_of_turn(self, tile: int) -> Plan:
        self._early.remove(tile)
        box, none = self._tiling.box(tile), np.empty(0, np.int64)
        return Plan(box, 0, True, 0, none, HandoverRows(none, none, none, none), none, is_early=True)

    def _in_turn(self, tile: int, step: int) -> Plan:
        debts = self._debts[tile]
        box = self._tiling.box(tile)
        while box in self._split or np.ptp(np.sign(self._visits[region(box)])):
            box = next(half for half in halves(box) if self._has_work(half, debts))
        debts = np.sort(debts[box.contains(self._grid, debts["point"])])
        handed = debts[debts["source"] != NO_ROW]
        earlier_visits = int(self._visits[region(box)].max())
        return Plan(
            box=box,
            step=step,
            first_visit=earlier_visits == 0,
            earlier_visits=earlier_visits,
            rows=np.concatenate([np.arange(r.start, r.stop) for r in self._row_ranges[tile] or [range(0)]]),
            handovers=HandoverRows(
                *(handed[name].copy() for name in ("source", "axis", "direction", "point"))
            ),
            suspects=np.unique(debts["point"][debts["source"] == NO_ROW]),
        )

    def finish(self, visit: Visit, handovers: HandoverRows) -> None:
        """Take in a visit, whose solutions are the next rows of the store."""
        tile = self._tiling.tile_of(visit.box)
        self._row_ranges[tile].append(range(self._rows, self._rows + visit.solutions))
        self._rows += visit.solutions
        if not self._visits[visit.box.start]:
            self.audits = 0
        self._visits[region(visit.box)] += 1
        self.next_step = max(self.next_step, visit.step + 1)
        self._failed_in_a_row = 0
        self._leave(visit.box, has_paid=visit.step >= self._first_turn(tile))
        debts = np.empty(len(handovers.point), _DEBT)
        for name, column in vars(handovers).items():
            debts[name] = column
        self._owe(debts, visit.step)

    def fail(self, plan: Plan) -> bool:
        """Take in a visit that failed. True means that its box is given up for this run."""
        box, tile = plan.box, self._tiling.tile_of(plan.box)
        self._failures[box] += 1
        is_last_resort = box.size == 1 or self._failed_in_a_row >= _HOPELESS
        if self._failures[box] >= (_TRIES if is_last_resort or box == self._tiling.box(tile) else 1):
            if is_last_resort:
                self._failed_in_a_row += 1
                self._given_up[region(box)] = True
                self._leave(box)
                return True
            self._split.add(box)
        elif plan.is_early:
            self._early.add(tile)
        self._turns.give_back(tile)
        return False

    def request(self, request: Request) -> None:
        self.audits += 1
        debts = np.zeros(len(request.points), _DEBT)
        debts["point"], debts["source"] = request.points, NO_ROW
        self._owe(debts, request.step)

    def _first_turn(self, tile: int) -> int:
        return int(self._tiling.colours[tile])

    def _has_work(self, box: Box, debts: np.ndarray) -> bool:
        return self._is_unsearched(box) or bool(box.contains(self._grid, debts["point"]).any())

    def _is_unsearched(self, box: Box) -> bool:
        return not (self._visits[region(box)].astype(bool) | self._given_up[region(box)]).all()

    def _leave(self, box: Box, has_paid: bool = True) -> None:
        tile = self._tiling.tile_of(box)
        debts = self._debts[tile]
        self._set_debts(tile, debts[~box.contains(self._grid, debts["point"])] if has_paid else debts)
        self._turns.give_back(tile)

    def _owe(self, debts: np.ndarray, step: int) -> None:
        """Each debt falls due at its tile's first turn from `step` on."""
        debts = debts[~self._given_up.reshape(-1)[debts["point"]]]
        tiles = self._tiling.tiles_of(debts["point"])
        debts["step"] = step + (step + self._tiling.colours[tiles]) % 2
        for tile in np.unique(tiles).tolist():
            self._set_debts(tile, np.concatenate([self._debts[tile], debts[tiles == tile]]))

    def _set_debts(self, tile: int, debts: np.ndarray) -> None:
        self._debts[tile] = debts
        if self._is_unsearched(self._tiling.box(tile)):
            self._turns.set_due(tile, self._first_turn(tile))
        else:
            self._turns.set_due(tile, int(debts["step"].min(initial=NEVER)))
