"""Findings as a worker packs them, so that the writer has little to do but append.

Long runs of coefficients, which are most of the bytes, come as finished chunks. Rows find their coefficients
by offset, so such a run can begin and end on a chunk's border, with zeros in the gaps.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from contdefl.arrays import Floats, Ints
from contdefl.problem.grid import Grid
from contdefl.store.chunks import Sealed, sealed
from contdefl.store.layout import COEFFICIENTS_IN_CHUNK, column_type
from contdefl.store.records import NEW_ROW, NO_ROW, Findings, Shape, SolutionRows, starts_of

ROW_NAMES = ("source", "target", "orbit")  # the columns that name a row of the solution table
OFFSETS = {"offset": "coefficients", "first_piece": "piece_degree", "piece_offset": "piece_coefficients"}

Values = NDArray[Any] | list[Sealed]
Record = TypeVar("Record")


@dataclass(frozen=True)
class Parcel:
    """Offsets count from its own start. A row is named by its place among `named` and then the new rows."""

    tables: dict[str, dict[str, Values]]
    named: Ints  # the earlier rows that it names
    handed: Ints  # the new rows that are handed over...
    handed_solutions: SolutionRows  # ...which the next jobs will need

    def column(self, table: str, name: str) -> NDArray[Any]:
        return np.asarray(self.tables[table][name])

    def rows(self, record: Callable[..., Record], table: str) -> Record:
        return record(**self.tables[table])

    def renaming(self, first_row: int) -> Ints:
        """The store's row for each of its names. The last is for no row."""
        new = first_row + np.arange(len(self.column("solutions", "point")))
        return np.concatenate([self.named, new, [NO_ROW]])


def pack(findings: Findings, grid: Grid, shape: Shape) -> Parcel:
    solutions, arcs = findings.solutions, dict(vars(findings.arcs))
    tables: dict[str, dict[str, Any]] = {
        "solutions": {
            **_with_offsets(solutions, shape),
            "orbit": findings.orbit,
            "parameters": grid.parameters(solutions.point)[:, list(grid.positions)],
        },
        "edges": dict(vars(findings.edges)),
        "arcs": {**_with_offsets(arcs.pop("solutions"), shape), **arcs},
        "special_curves": dict(vars(findings.curves)),
        "handovers": dict(vars(findings.handovers)),
        "remarks": dict(vars(findings.remarks)),
    }
    rows = np.concatenate([each[name] for each in tables.values() for name in ROW_NAMES if name in each])
    named = np.unique(rows[(rows >= 0) & (rows < NEW_ROW)]).astype(np.int64)
    for table, columns in tables.items():
        for name, values in columns.items():
            if name in ROW_NAMES:
                columns[name] = _places(values.astype(np.int64), named)
            elif name.endswith("coefficients") and 2 * len(values) >= COEFFICIENTS_IN_CHUNK:
                columns[name] = _as_chunks(values)
            else:
                columns[name] = np.ascontiguousarray(values, column_type(table, name))
    sources = findings.handovers.source
    handed = np.unique(sources[sources >= NEW_ROW]).astype(np.int64) - NEW_ROW
    return Parcel(tables, named, handed, solutions.take(shape, handed))


def _with_offsets(solutions: SolutionRows, shape: Shape) -> dict[str, Any]:
    return {
        **vars(solutions),
        "offset": starts_of(shape.counts(solutions.degree)),
        "first_piece": starts_of(solutions.pieces),
        "piece_offset": starts_of(shape.counts(solutions.piece_degree)),
    }


def _places(rows: Ints, named: Ints) -> Ints:
    places = np.where(rows >= NEW_ROW, rows - NEW_ROW + len(named), np.searchsorted(named, rows))
    return np.where(rows == NO_ROW, -1, places).astype(np.int32)


def _as_chunks(coefficients: Floats) -> list[Sealed]:
    padded = np.pad(coefficients, (0, -len(coefficients) % COEFFICIENTS_IN_CHUNK)).astype("<f8", copy=False)
    return [sealed(chunk) for chunk in padded.reshape(-1, COEFFICIENTS_IN_CHUNK)]
