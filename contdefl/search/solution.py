"""Solutions as users hold them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike

from contdefl.arrays import Complexes, Floats, Ints
from contdefl.errors import InputError, RunError
from contdefl.problem.language.grouping import as_first_released
from contdefl.problem.language.numbers import to_integer
from contdefl.problem.names import counted
from contdefl.problem.options import Options
from contdefl.problem.problem import Problem, resolve_options
from contdefl.roots.system import NO_INDEX
from contdefl.search.evaluation import domain_of, evaluated
from contdefl.search.frames import check_measures, frame
from contdefl.search.listing import assignments
from contdefl.search.mode import Mode
from contdefl.search.notes import columns_of, cure_for, listing, place_of, search_listing, unresolved_notes
from contdefl.search.report import SearchReport
from contdefl.shown import Shown
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.geometry import measure
from contdefl.spectral.metric import scales_of
from contdefl.stability.analyser import analyser_for
from contdefl.stability.modes import modes_of
from contdefl.stability.spectrum import ENDLESSLY_UNSTABLE, REASONS
from contdefl.threads import one_thread
from contdefl.verification.error_location import ErrorLocation, error_location
from contdefl.verification.measure_errors import measured
from contdefl.verification.presented import Presented
from contdefl.verification.verified import Verified

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Solution(Shown):
    """One solution at one parameter point. Call it to get its values.

    `measures` has each measure's value. `error` estimates the maximum error relative to max(1, max abs u), on
    the safe side, and `resolved` says that it is within the tolerance. `measure_errors` estimates each
    measure's absolute error, also on the safe side; for a row of a format-1 store only `measure_error` does.
    `degree` is that of `coefficients`, or where there are none, the highest of a piece.

    `index` is the number of unstable modes: with a time derivative, of all the eigenvalues with a positive
    real part. It is None where it is not defined. Symmetric copies share an `orbit`.
    """

    error: float
    resolved: bool
    degree: int
    index: int | None
    orbit: int
    measures: dict[str, float]
    _problem: Problem
    _expansion: Expansion  # a batch of one
    _series: Expansion | None
    measure_errors: dict[str, float]
    _verified: Verified  # differs from the expansion where the user has fixed the degree
    _cure: str = ""  # what would help if it is not resolved

    @property
    def parameters(self) -> dict[str, float]:
        """Each parameter's value."""
        return dict(
            zip(self._expansion.model.parameters, self._expansion.parameters[0].tolist(), strict=True)
        )

    @property
    def scalars(self) -> dict[str, float]:
        """The unknown numbers."""
        return dict(zip(self._expansion.model.scalars, self._expansion.scalars[0].tolist(), strict=True))

    @property
    def domain(self) -> dict[str, tuple[float, float]]:
        """The ends of each variable, which `coefficients` maps onto [-1, 1]; for infinity, the cut-off."""
        return domain_of(self._expansion)

    @property
    def circle(self) -> bool:
        """Whether it stands for all its rotated copies, or for those shifted between periodic sides."""
        return bool(self._verified.circles[0])

    @property
    def error_place(self) -> dict[str, float] | None:
        """Where the error is largest; None on an interval."""
        return self._error_location and dict(self._error_location.place)

    @property
    def inner_error(self) -> float | None:
        """Like `error`, without a tenth of each variable beside each side; None on an interval."""
        return self._error_location and min(self._error_location.inner_error, self.error)

    @property
    def eigenvalues(self) -> Complexes | None:
        """The growth rates σ of perturbations e^(σt), rightmost first; None without a time derivative."""
        return None if self._spectrum is None else self._spectrum[:, 0] + 1j * self._spectrum[:, 1]

    @property
    def eigenvalue_errors(self) -> Floats | None:
        """An estimate of each one's absolute error, on the safe side."""
        return None if self._spectrum is None else self._spectrum[:, 2]

    @property
    def index_note(self) -> str:
        """Why a solution of a problem with time derivatives has no index; empty if it has one."""
        reason = REASONS.get(self._verified.index[0])
        return f"It has no index, since {reason}" if reason else ""

    @property
    def coefficients(self) -> Floats:
        """Of one Legendre series: an axis for the unknowns if there are several, then one per variable.

        Where no single series is accurate enough, this is an `InputError`.
        """
        if self._series is None:
            raise InputError(
                "No single Legendre series is as accurate as this solution, which has a jump, a kink, a thin "
                "layer or a long tail. Use `pieces`, or call the solution for its values."
            )
        return _without_lone_axis(self._series.coefficients[0, :, 0])

    @property
    def pieces(self) -> list[tuple[float, float, Floats]]:
        """(start, end, coefficients) along the first variable. Each series maps its piece onto [-1, 1]."""
        expansion, breaks = self._expansion, self._expansion.breaks[0].tolist()
        series = [expansion.coefficients[0, :, k, : degree + 1] for k, degree in enumerate(expansion.degrees)]
        return list(zip(breaks, breaks[1:], map(_without_lone_axis, series), strict=False))

    def __call__(
        self, *points: ArrayLike, derivative: int | Sequence[int] = 0, unknown: str | None = None
    ) -> Floats:
        """The values at the points: `solution(x)`, or `solution(x, y)` with arrays that broadcast.

        `derivative` is a number on an interval, and a pair such as (1, 0) in two variables. With several
        unknowns the result has a leading axis for them, unless `unknown` names one. A periodic variable may
        take any value.
        """
        return evaluated(self._expansion, "solution", points, derivative, unknown)[0]

    def measure(self, expression: str) -> float:
        """The value of an expression such as `u'(0)` or `integral(u^2)`, or of a named measure."""
        if isinstance(expression, str) and expression in self.measures:
            return self.measures[expression]
        return float(measure(self._expansion, self._problem.formula(expression))[0])

    def measure_error(self, expression: str) -> float:
        """An estimate of the absolute error of `measure(expression)`, on the safe side."""
        if isinstance(expression, str) and not np.isnan(self.measure_errors.get(expression, np.nan)):
            return self.measure_errors[expression]
        values, errors = measured(self._verified, [self._problem.formula(expression)])
        return float(errors[0, 0] + abs(values[0, 0] - self.measure(expression)))

    def mode(self, k: int = 0) -> Mode:
        """The eigenfunction of `eigenvalues[k]`."""
        if (values := self.eigenvalues) is None:
            raise InputError("This problem has no time derivative, so it has no modes. Add one, such as u_t.")
        if not len(values):
            reason = self.index_note or "None was asked for, or none lies outside a continuous spectrum."
            raise InputError(f"This solution has no listed eigenvalue, and so no mode. {reason}")
        k = to_integer(k, "The number of a mode", -len(values), len(values) - 1)
        return Mode(complex(values[k]), self._modes[k], self._expansion)

    @cached_property
    def _modes(self) -> list[Expansion]:
        analyser = analyser_for(self._problem.model, resolve_options(self._problem, eigenvalues=0))
        assert analyser and self.eigenvalues is not None
        with one_thread():
            modes = modes_of(analyser, self._verified.expansion, self._verified.scales[0], self.eigenvalues)
        if modes is None:
            raise RunError("The modes of this solution could not be found again. Solve it without --degree.")
        return modes

    @cached_property
    def _error_location(self) -> ErrorLocation | None:
        with one_thread():
            return error_location(self._verified, self._expansion) if self._expansion.variables > 1 else None

    @property
    def _spectrum(self) -> Floats | None:
        table = self._verified.eigenvalues
        return None if table is None else table[0, ~np.isnan(table[0, :, 0])]

    def __repr__(self) -> str:
        facts = [
            assignments({**self.scalars, **self.measures}),
            f"degree {self.degree}",
            f"error {self.error:.1e}",
        ]
        facts += ["not resolved"] * (not self.resolved) + [f"index {self.index}"] * (self.index is not None)
        facts += ["a circle"] * self.circle
        return f"<Solution of {place_of(self)}: {', '.join(filter(None, facts))}>"

    def _table_html(self) -> str:
        return listing(f"Solution of {place_of(self)}", [self], unresolved_notes([self])).html()

    def __reduce__(self) -> tuple[Any, ...]:
        # Compiled formulas stay out of the pickle: the problem's text rebuilds them.
        members = {entry.name: getattr(self, entry.name) for entry in fields(self)}
        members["_verified"] = self._verified.moved(_without_model(self._verified.expansion))
        members |= {
            name: members[name] and _without_model(members[name]) for name in ("_expansion", "_series")
        }
        return _restored, (members | {"_problem": self._problem.text},)


class _Tabled(Shown, Iterable[Solution]):
    def table(self, *measures: str) -> pd.DataFrame:
        """A row for each solution, as in an atlas's table. Each expression given adds a column."""
        check_measures(measures)
        return frame(columns_of(list(self), measures))


class Solutions(Sequence[Solution], _Tabled):
    """A sequence of the solutions at one parameter point, small ones first.

    `search` is a `SearchReport`, which says how far to trust the list. A slice has `table` and `plot` too.
    """

    def __init__(self, solutions: Iterable[Solution], search: SearchReport) -> None:
        self._solutions = list(solutions)
        self.search = search

    def __len__(self) -> int:
        return len(self._solutions)

    @overload
    def __getitem__(self, position: int) -> Solution: ...
    @overload
    def __getitem__(self, position: slice) -> list[Solution]: ...
    def __getitem__(self, position: int | slice) -> Solution | list[Solution]:
        return (
            SolutionList(self._solutions[position])
            if isinstance(position, slice)
            else self._solutions[position]
        )

    def __repr__(self) -> str:
        return search_listing(self).text()

    def _table_html(self) -> str:
        return search_listing(self).html()


class SolutionList(list[Solution], _Tabled):
    """A slice of solutions: a plain list that still shows itself."""

    def _table_html(self) -> str:
        return listing(counted(len(self), "solution"), self).html()


def solutions_from(
    problem: Problem,
    shown: Presented,
    names: Sequence[str],
    options: Options,
    orbit: Ints,
    verified: Verified | None = None,
) -> list[Solution]:
    """A Solution for each row.

    `names` are those of the measures, and `verified` is what `shown` was made from.
    """
    solutions, series = shown.solutions, shown.series
    return [
        Solution(
            error=float(solutions.error[row]),
            resolved=bool(solutions.error[row] <= options.tolerance),
            degree=(series or solutions.expansion).terms - 1,
            index=int(solutions.index[row]) if solutions.index[row] >= 0 else None,
            orbit=int(orbit[row]),
            measures=dict(zip(names, shown.measures[row].tolist(), strict=True)),
            _problem=problem,
            _expansion=solutions.expansion[row],
            _series=series and series[row],
            measure_errors=dict(zip(names, shown.measure_errors[row].tolist(), strict=True)),
            _verified=(verified or solutions)[row],
            _cure=cure_for(options, len(problem.model.variables)),
        )
        for row in range(len(solutions))
    ]


def is_endlessly_unstable(solution: Solution) -> bool:
    return solution._verified.index[0] in ENDLESSLY_UNSTABLE


def expansion_of(solution: Solution) -> Expansion:
    return solution._expansion


def problem_of(solution: Solution) -> Problem:
    return solution._problem


def _without_lone_axis(coefficients: Floats) -> Floats:
    return (coefficients if len(coefficients) > 1 else coefficients[0]).copy()


def _without_model(expansion: Expansion) -> Expansion:
    return replace(expansion, model=None)  # type: ignore[arg-type]


def _restored(members: dict[str, Any]) -> Solution:
    problem, verified = Problem.from_text(members["_problem"]), members["_verified"]
    members |= {
        name: members[name] and replace(members[name], model=problem.model)
        for name in ("_expansion", "_series")
    }
    verified = verified.moved(replace(verified.expansion, model=problem.model))
    members.update(_problem=problem, _verified=verified)
    return Solution(**members)


def _rebuilt(facts: list[Any], text: str, columns: tuple[Floats, ...]) -> Solution:
    """From a pickle of version 0.1, which holds one series."""
    problem, (coefficients, scalars, parameters, domain) = Problem.from_text(as_first_released(text)), columns
    series = Expansion.of_series(problem.model, coefficients, domain[:, 0], scalars, parameters)
    error, unknown = np.array(facts[:1]), np.array([NO_INDEX])
    verified = Verified(series, scales_of(series, np.ones(1)), error, error, -unknown, unknown)
    return Solution(*facts, problem, series, series, dict.fromkeys(facts[-1], np.nan), verified)  # type: ignore[call-arg]
