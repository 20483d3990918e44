"""The results of a sweep."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from contdefl.analysis.branch import Branch, branches_of, curves_of
from contdefl.analysis.special_curves import SpecialCurve
from contdefl.analysis.summary import summary
from contdefl.analysis.survey import State, Survey
from contdefl.analysis.tables import solution_columns, special_columns, suspect_columns
from contdefl.errors import RunError
from contdefl.problem.problem import Problem
from contdefl.search.frames import check_measures, frame
from contdefl.search.listing import assignments
from contdefl.search.report import SearchReport
from contdefl.search.solution import Solutions
from contdefl.shown import Shown
from contdefl.store.place import Location
from contdefl.store.reader import Reader, open_reader
from contdefl.store.records import Remark

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

_ADVICE = {
    State.CUT_OFF: "The list is cut off: more solutions exist, or may exist, past the sweep's limits.",
    State.CONTINUUM: "There is a continuum of solutions here, which is not listed.",
    State.SUSPECT: "This point fails the audit, so a solution may be missing.",
}
_PROVISIONAL = "The sweep is unfinished, so a neighbouring point may still add solutions."


def open_atlas(store: Location) -> Atlas:
    """The store at a path or URL, as of its last commit. A sweep may still be writing to it."""
    return Atlas(open_reader(store))


class Atlas(Shown):
    """Every solution of a sweep, with its branches, special points and audit. Get one from `open_atlas`.

    Each part is read when it is first asked for.
    """

    def __init__(self, reader: Reader) -> None:
        self._survey = Survey(reader)

    @property
    def problem(self) -> Problem:
        """The problem that was swept."""
        return self._survey.reader.problem

    @property
    def complete(self) -> bool:
        """Whether the sweep has finished, with no failed point."""
        return self._survey.reader.complete

    @property
    def counts(self) -> xr.DataArray:
        """An xarray of the number of solutions at each grid point; -1 where it is not done, or has failed."""
        return self._over_grid(self._survey.reader.counts.copy(), "n_solutions")

    @property
    def status(self) -> xr.DataArray:
        """How to read each count: done, cut_off, continuum, suspect, pending or failed."""
        names = np.array([state.name.lower() for state in State], dtype=object)
        return self._over_grid(names[self._survey.states], "status")

    def at(self, parameters: Mapping[str, object]) -> Solutions:
        """The solutions at one grid point. A point that is not done, or has failed, is a RunError."""
        return solutions_at(self._survey, self._survey.grid.locate(parameters))

    def table(self, *measures: str) -> pd.DataFrame:
        """A DataFrame with a row for each solution, in grid order. Each expression given adds a column."""
        check_measures(measures)
        return frame(solution_columns(self._survey, self._survey.network.order, measures))

    @cached_property
    def branches(self) -> list[Branch]:
        """A list of each `Branch`: curves if one parameter was swept, and sheets otherwise."""
        return branches_of(self._survey)

    @cached_property
    def curves(self) -> Curves:
        """On two or more axes, each `SpecialCurve` of folds, of branch points or of Hopf points.

        Called with all the swept parameters but one, it gives the curves of all branches along that grid
        line.
        """
        return Curves(self._survey)

    @property
    def special_points(self) -> pd.DataFrame:
        """A row for each special point: on each grid line, or as a cusp between. Copies share a row."""
        return self._special_points.copy()

    def fold_curves(self, parameters: Mapping[str, object] | None = None) -> list[pd.DataFrame]:
        """Rows of `special_points`, in order along each curve of folds. Give all swept parameters but two."""
        _, indices = self._survey.slice(parameters, free=2)
        return [self._special_points.iloc[numbers] for numbers in self._survey.fold_curves(indices)]

    @property
    def suspect_points(self) -> pd.DataFrame:
        """A row for each grid point that fails the audit, with the reason."""
        return frame(suspect_columns(self._survey))

    def __repr__(self) -> str:
        return "\n\n".join(part.text() for part in summary(self._survey))

    def _table_html(self) -> str:
        return "".join(part.html() for part in summary(self._survey))

    @cached_property
    def _special_points(self) -> pd.DataFrame:
        return frame(special_columns(self._survey, solutions=True))

    def _over_grid(self, values: np.ndarray, name: str) -> xr.DataArray:
        import xarray as xr

        grid = self._survey.grid
        coordinates = {axis: along.copy() for axis, along in zip(grid.names, grid.values, strict=True)}
        return xr.DataArray(values.reshape(grid.shape), coordinates, grid.names, name)


class Curves(Sequence[SpecialCurve]):
    def __init__(self, survey: Survey) -> None:
        self._survey = survey

    def __call__(self, parameters: Mapping[str, object] | None = None) -> list[Branch]:
        return curves_of(self._survey, parameters)

    @cached_property
    def _all(self) -> list[SpecialCurve]:
        return [curve for plane in self._survey.planes() for curve in self._survey.special_curves(plane)]

    def __len__(self) -> int:
        return len(self._all)

    def __getitem__(self, position: Any) -> Any:
        return self._all[position]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and self._all == list(other)

    def __repr__(self) -> str:
        return repr(self._all)


def survey_of(atlas: Atlas) -> Survey:
    return atlas._survey


def solutions_at(survey: Survey, point: int) -> Solutions:
    grid = survey.grid
    state = State(survey.states[point])
    if state in (State.PENDING, State.FAILED):
        values = grid.parameters(np.array([point]))[0, list(grid.positions)]
        what = "has not reached" if state is State.PENDING else "failed at"
        place = assignments(dict(zip(grid.names, values, strict=True)))
        raise RunError(f"The sweep {what} {place}, so its solutions are not known. Run it again to resume.")
    report = SearchReport(
        stopped=state.name.lower(),
        advice=_ADVICE.get(state, "" if survey.reader.complete else _PROVISIONAL),
        cut_off=bool(survey.audit.cut_off[point]),
        continuum=bool(survey.audit.continuum[point]),
        unseen=survey.remarked(Remark.SEARCHED).get(point),
        algebraic_tails=point in survey.remarked(Remark.ALGEBRAIC_TAILS),
    )
    return Solutions(survey.solutions_at(point), report)
