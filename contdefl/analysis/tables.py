"""The columns of the tables that users get. Only `frame` needs pandas."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from contdefl.analysis.special import KIND_NAMES
from contdefl.analysis.survey import Survey
from contdefl.arrays import Ints

if TYPE_CHECKING:
    import pandas as pd

Columns = dict[str, Any]


def solution_columns(survey: Survey, rows: Ints, measures: tuple[str, ...] = ()) -> Columns:
    """`measures` are further expressions. An index or an eigenvalue that is not defined is masked."""
    error, index = (survey.library.column(name, rows) for name in ("error", "index"))
    facts = {
        "index": np.ma.masked_less(index, 0),
        "orbit": survey.orbit[rows],
        **({"circle": survey.records.circle[rows] > 0} if survey.records.circle.any() else {}),
        "degree": survey.library.degrees(rows),
        "error": error,
        "resolved": error <= survey.reader.options.tolerance,
    }
    for k, (real, imaginary, _) in enumerate(survey.library.column("eigenvalues", rows).transpose(1, 2, 0)):
        facts |= {
            f"eigenvalue_{k}_re": np.ma.masked_invalid(real),
            f"eigenvalue_{k}_im": np.ma.masked_invalid(imaginary),
        }
    parameters, quantities = _numbers(survey, rows, measures)
    return _joined(parameters, {"branch": survey.network.branch_of(rows)}, quantities, facts)


def special_columns(survey: Survey, measures: tuple[str, ...] = (), *, solutions: bool = False) -> Columns:
    special = survey.special
    facts: Columns = {
        "along": np.array([*survey.grid.names, ""], dtype=object)[special.axis],
        "branch": special.branch,
        "copies": special.copies,
        "converged": special.converged,
    }
    if survey.reader.header.time_derivatives:
        facts["frequency"] = np.ma.masked_invalid(special.frequency)
    if solutions:
        facts["solution"] = np.empty(len(special), dtype=object)
        facts["solution"][:] = survey.library.solutions(special.id, np.zeros(len(special), dtype=int))
    parameters, quantities = _numbers(survey, special.id, measures)
    kind = np.array([KIND_NAMES[kind] for kind in special.kind.tolist()], dtype=object)
    return _joined({}, {"kind": kind}, parameters | quantities, facts)


def suspect_columns(survey: Survey) -> Columns:
    audit = survey.audit
    points = audit.suspects
    facts = {
        "solutions": survey.reader.counts[points],
        "reason": np.array(["; ".join(audit.reasons(point)) for point in points], dtype=object),
        "searched_harder": audit.searched_harder[points],
    }
    parameters = dict(zip(survey.grid.parameter_names, survey.grid.parameters(points).T, strict=True))
    return _joined(parameters, facts, {}, {})


def frame(columns: Columns) -> pd.DataFrame:
    import pandas as pd

    def plain(column: Any) -> Any:
        if isinstance(column, np.ma.MaskedArray) and column.dtype == float:
            return column.filled(np.nan)
        if isinstance(column, np.ma.MaskedArray):
            return pd.arrays.IntegerArray(column.data, np.ma.getmaskarray(column))
        return column

    return pd.DataFrame({name: plain(column) for name, column in columns.items()})


def _numbers(survey: Survey, ids: Ints, measures: tuple[str, ...]) -> tuple[Columns, Columns]:
    """The parameters; and the measures and scalars."""
    library, header = survey.library, survey.reader.header
    parameters = dict(zip(survey.grid.parameter_names, library.parameters(ids).T, strict=True))
    quantities = dict(zip(header.measures, library.column("measures", ids).T, strict=True))
    quantities |= {text: library.measure(text, ids) for text in measures}
    quantities |= zip(header.scalars, library.column("scalars", ids).T, strict=True)
    return parameters, {name: column for name, column in quantities.items() if name not in parameters}


def _joined(named: Columns, ours: Columns, more_named: Columns, more_ours: Columns) -> Columns:
    """The columns in this order. A user's name that is also one of ours gets an underscore."""
    taken = {*named, *ours, *more_named, *more_ours}

    def renamed(columns: Mapping[str, Any]) -> Columns:
        result = {}
        for name, column in columns.items():
            if name in ours or name in more_ours:
                while name in taken:
                    name += "_"
                taken.add(name)
            result[name] = column
        return result

    return renamed(named) | ours | renamed(more_named) | more_ours
