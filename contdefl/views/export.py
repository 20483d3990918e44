"""A store as CSV, a block of rows at a time."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TextIO

import numpy as np

from contdefl.analysis.survey import Survey
from contdefl.analysis.tables import solution_columns, special_columns
from contdefl.arrays import Floats, Ints
from contdefl.errors import InputError
from contdefl.problem.names import printable
from contdefl.search.frames import Columns
from contdefl.spectral.measures.points import values_at
from contdefl.views.section import Section

_ROWS_AT_ONCE = 1 << 16
# A spreadsheet that expects semicolons starts a new cell after each one, quoted or not.
_FORMULA_START = re.compile(r"""(^|;)(?=[\s"]*[-=+@－＝＋＠])""")


def solution_blocks(survey: Survey, section: Section, measures: Sequence[str]) -> Iterator[Columns]:
    for rows in _blocks(_rows_in(survey, section), _ROWS_AT_ONCE):
        yield solution_columns(survey, rows, tuple(measures))


def special_blocks(survey: Survey, section: Section, measures: Sequence[str]) -> Iterator[Columns]:
    inside = section.holds(survey.special.parameters)
    yield {name: column[inside] for name, column in special_columns(survey, tuple(measures)).items()}


def curve_blocks(survey: Survey, section: Section) -> Iterator[Columns]:
    """A row for each point of each curve of special points, in order along it."""
    if len(section.axes) < 2:
        raise InputError("Curves of special points need two parameters that vary. Use --special for one.")
    names = survey.grid.parameter_names
    number, kind, frequency = (_unused(name, set(names)) for name in ("curve", "kind", "frequency"))
    yield dict.fromkeys((number, kind, *names, frequency), np.empty(0))
    planes = (plane for plane in survey.planes() if section.indices.items() <= plane.items())
    for position, curve in enumerate(curve for plane in planes for curve in survey.special_curves(plane)):
        labels = {number: np.full(len(curve), position), kind: np.full(len(curve), curve.kind, object)}
        values = np.ma.masked_all(len(curve)) if curve.frequency is None else curve.frequency
        yield {**labels, **curve.parameters, frequency: values}


def profile_blocks(survey: Survey, section: Section, samples: int) -> Iterator[Columns]:
    """A row for each solution and place. The places are evenly spaced, `samples` along each variable."""
    header, network = survey.reader.header, survey.network
    size = samples ** len(header.variables)
    taken = {*survey.grid.parameter_names, *header.variables, *header.unknowns, *header.scalars}
    branch, solution = (_unused(name, taken) for name in ("branch", "solution"))
    sorted_points = survey.records.point[network.order]

    for rows in _blocks(_rows_in(survey, section), max(1, _ROWS_AT_ONCE // size)):
        labels: Columns = dict(
            zip(survey.grid.parameter_names, survey.library.parameters(rows).T, strict=True)
        )
        labels[branch] = network.branch_of(rows)
        labels[solution] = network.rank[rows] - np.searchsorted(sorted_points, survey.records.point[rows])
        labels |= zip(header.scalars, survey.library.column("scalars", rows).T, strict=True)
        sampled = zip((*header.variables, *header.unknowns), _sampled(survey, rows, samples), strict=True)
        yield {name: np.repeat(column, size) for name, column in labels.items()} | dict(sampled)


def write_csv(blocks: Iterable[Columns], file: TextIO) -> None:
    """Numbers have the fewest digits that read back exactly. A masked value is an empty cell."""
    writer = csv.writer(file, lineterminator="\n")
    for number, columns in enumerate(blocks):
        if number == 0:
            writer.writerow(map(as_text, columns))
        writer.writerows(zip(*map(_cells, columns.values()), strict=True))


def as_text(text: str) -> str:
    """The text, with an apostrophe wherever a spreadsheet would start a formula."""
    return _FORMULA_START.sub(r"\1'", printable(text))


def _cells(column: Any) -> list[Any]:
    return list(map(as_text, column)) if column.dtype == object else column.tolist()


def _rows_in(survey: Survey, section: Section) -> Ints:
    order = survey.network.order
    return order[section.holds_points(survey.records.point[order])] if section.indices else order


def _blocks(rows: Ints, size: int) -> Iterator[Ints]:
    """At least one, so that an empty table still has its header."""
    return (rows[start : start + size] for start in range(0, max(len(rows), 1), size))


def _unused(name: str, taken: set[str]) -> str:
    return _unused(name + "_", taken) if name in taken else name


def _sampled(survey: Survey, rows: Ints, samples: int) -> Floats:
    """(variables + unknowns, rows * places), where the last variable runs fastest."""
    header = survey.reader.header
    variables = len(header.variables)
    steps = np.arange(samples) / (samples - 1)
    fractions = np.reshape(np.meshgrid(*[steps] * variables, indexing="ij"), (variables, -1))
    table = np.empty((len(rows), variables + len(header.unknowns), fractions.shape[1]))
    for places, expansion in survey.library.batches(rows):
        low, high = expansion.domain[..., :1], expansion.domain[..., 1:]
        table[places, :variables] = coordinates = low * (1 - fractions) + high * fractions
        table[places, variables:] = values_at(expansion, [0] * variables, list(coordinates.swapaxes(0, 1)))
    return table.swapaxes(0, 1).reshape(table.shape[1], -1)
