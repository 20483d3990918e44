"""What a task is given: plain data, so that a worker needs neither the store nor the problem file."""

from dataclasses import dataclass

from contdefl.arrays import Floats, Ints
from contdefl.problem.grid import Box, Grid
from contdefl.problem.options import Options
from contdefl.store.records import HandoverRows, SolutionRows


@dataclass(frozen=True)
class Seeds:
    """Solutions from an earlier store, each to be carried from `parameters` to the grid point in its row."""

    solutions: SolutionRows
    parameters: Floats  # (rows, all the problem's parameters)


@dataclass(frozen=True)
class Job:
    """One visit to a box of grid points. Known solutions are named by their place in `known`."""

    problem: str  # the text of a problem file
    grid: Grid
    options: Options
    measures: tuple[str, ...]  # expressions
    box: Box
    first_visit: bool  # the box has not been searched yet
    known: SolutionRows  # every stored solution in the box, and the sources of the hand-overs
    handovers: HandoverRows
    suspects: Ints  # points that the audit wants searched harder
    seeds: Seeds | None = None
    orientation: int = 1  # the store's sign of det J, times that of this version
