"""The columns of an atlas's tables."""

from __future__ import annotations

import numpy as np

from contdefl.analysis.special import KIND_NAMES
from contdefl.analysis.survey import Survey
from contdefl.arrays import Ints
from contdefl.search.frames import Columns, fact_columns, joined


def solution_columns(survey: Survey, rows: Ints, measures: tuple[str, ...] = ()) -> Columns:
    """`measures` are further expressions."""
    error, index = (survey.library.column(name, rows) for name in ("error", "index"))
    circle = survey.records.circle[rows] > 0 if survey.records.circle.any() else None
    degrees, spectra = survey.library.degrees(rows), survey.library.column("eigenvalues", rows)
    resolved = error <= survey.reader.options.tolerance
    facts = fact_columns(index, survey.orbit[rows], circle, degrees, error, resolved, spectra)
    parameters, quantities = _numbers(survey, rows, measures)
    return joined(parameters, {"branch": survey.network.branch_of(rows)}, quantities, facts)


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
    return joined({}, {"kind": kind}, parameters | quantities, facts)


def suspect_columns(survey: Survey) -> Columns:
    audit = survey.audit
    points = audit.suspects
    facts = {
        "solutions": survey.reader.counts[points],
        "reason": np.array(["; ".join(audit.reasons(point)) for point in points], dtype=object),
        "searched_harder": audit.searched_harder[points],
    }
    parameters = dict(zip(survey.grid.parameter_names, survey.grid.parameters(points).T, strict=True))
    return joined(parameters, facts, {}, {})


def _numbers(survey: Survey, ids: Ints, measures: tuple[str, ...]) -> tuple[Columns, Columns]:
    """The parameters; and the measures and scalars."""
    library, header = survey.library, survey.reader.header
    parameters = dict(zip(survey.grid.parameter_names, library.parameters(ids).T, strict=True))
    quantities = dict(zip(header.measures, library.column("measures", ids).T, strict=True))
    quantities |= {text: library.measure(text, ids) for text in measures}
    quantities |= zip(header.scalars, library.column("scalars", ids).T, strict=True)
    return parameters, {name: column for name, column in quantities.items() if name not in parameters}
