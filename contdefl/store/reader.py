"""The committed tables of a store, as columns."""

from __future__ import annotations

import json
from collections.abc import Container
from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from contdefl.arrays import Ints
from contdefl.errors import InputError, StoreError
from contdefl.problem.grid import Box
from contdefl.store.chunks import Array, damaged
from contdefl.store.columns import ALL, Absent, Column, Rows, read_solutions
from contdefl.store.header import FORMAT, FORMAT_VERSION, Header
from contdefl.store.layout import CHECKSUMS, INNER_DIMENSIONS, ROOT, SINCE_FORMAT_2, Layout, axis_array
from contdefl.store.place import Location, Place, place_at
from contdefl.store.records import CurveRows, EdgeRows, HandoverRows, RemarkRows, SolutionRows
from contdefl.store.tally import Request, Tally, Visit
from contdefl.store.unchecked import Unchecked

if TYPE_CHECKING:
    from contdefl.problem.problem import Problem

_READERS = 4  # threads; reading and decompressing leave Python free


class Reader:
    """A store as it was at one commit, whatever a running sweep adds later. Columns load on demand.

    The tables are "solutions", "edges", "arcs", "special_curves", "handovers" and "remarks", with the
    columns of their records. "solutions" also has "orbit", and "arcs" the columns of its solutions. Codes,
    signs, axes and directions are int8, and other whole numbers int64.

    Rows lie in the order in which tasks finished. Only their order within one grid point is the same in
    every run.
    """

    def __init__(self, place: Place, root: dict[str, Any]) -> None:
        self.place = place
        self.location = place.label
        try:
            attributes, nodes = root["attributes"], root["consolidated_metadata"]["metadata"]
            axes = [axis_array(axis["dimension"], axis["count"]) for axis in attributes["grid"]["axes"]]
            self.header = Header.from_attributes(attributes, [axis.read(place, 0).values for axis in axes])
            self.complete = bool(attributes["complete"])  # nothing is left to do, and no point has failed
            self._layout = Layout(self.header)
            absent = SINCE_FORMAT_2 if attributes["format_version"] == 1 else {}
            self._tables = {
                table: self._open_table(arrays, nodes, absent.get(table, set()))
                for table, arrays in self._layout.tables.items()
            }
        except (KeyError, TypeError, ValueError) as error:
            raise damaged(place, f"{ROOT} is incomplete or altered ({error!r})") from None
        for table, columns in self._tables.items():
            lengths = {(column.array.dimensions[0], column.length) for column in columns.values()}
            if len(lengths) > len(dict(lengths)):
                raise damaged(place, f"the columns of the table of {table} differ in length")
        self.grid, self.options, self.measures = self.header.grid, self.header.options, self.header.measures

    @cached_property
    def problem(self) -> Problem:
        from contdefl.problem.problem import Problem

        return Problem.from_text(self.header.problem)

    @cached_property
    def counts(self) -> Ints:
        """For each grid point, flat, its number of solutions; -1 where it is pending or has failed."""
        return self._tally.counts()

    @cached_property
    def status(self) -> Ints:
        """For each grid point, flat, its `Status`."""
        return self._tally.status()

    @cached_property
    def _tally(self) -> Tally:
        return self.tally()

    def length(self, table: str, column: str | None = None) -> int:
        columns = self._tables[table]
        return columns[column or next(iter(columns))].length

    def column(self, table: str, name: str, rows: Rows = ALL) -> NDArray[Any]:
        """One column, at the rows of a slice or of an array in any order."""
        return self._tables[table][name].read(rows)

    def solutions(self, rows: Rows = ALL) -> SolutionRows:
        return read_solutions(self.header, self._tables["solutions"], rows)

    def arc_solutions(self, rows: Rows = ALL) -> SolutionRows:
        return read_solutions(self.header, self._tables["arcs"], rows)

    def edges(self, rows: Rows = ALL) -> EdgeRows:
        return EdgeRows(*(self.column("edges", field.name, rows) for field in fields(EdgeRows)))

    def handovers(self, rows: Rows = ALL) -> HandoverRows:
        """Every hand-over that was ever made, settled or not."""
        return HandoverRows(*(self.column("handovers", field.name, rows) for field in fields(HandoverRows)))

    def remarks(self) -> RemarkRows:
        return RemarkRows(*(self.column("remarks", field.name) for field in fields(RemarkRows)))

    def special_curves(self) -> CurveRows:
        return CurveRows(*(self.column("special_curves", field.name) for field in fields(CurveRows)))

    def visits(self) -> list[Visit]:
        names = ("start", "stop", "step", "failed", "solutions", "handovers")
        rows = zip(*(self.column("visits", name).tolist() for name in names), strict=True)
        return [Visit(Box(tuple(start), tuple(stop)), *rest) for start, stop, *rest in rows]

    def requests(self) -> list[Request]:
        point, step, visits = (self.column("requests", name) for name in ("point", "step", "visits"))
        rounds = [np.flatnonzero(visits == count) for count in np.unique(visits)]
        return [Request(point[rows], int(step[rows[0]]), int(visits[rows[0]])) for rows in rounds]

    def tally(self) -> Tally:
        tally = Tally(self.grid)
        for visit in self.visits():
            tally.add_visit(visit)
        tally.add_rows(self.column("solutions", "point"), self.remarks())
        return tally

    def check(self, derived: bool = True) -> None:
        """Read every chunk, and raise StoreError at one that is missing, damaged or stale."""
        layout = self._layout
        for array, _ in layout.coordinates:
            array.read(self.place, 0)
        for array, values in ((layout.counts, self.counts), (layout.status, self.status)) if derived else ():
            if (array.read(self.place, 0).values.ravel() != values).any() and self.complete:
                raise damaged(self.place, f"{array.path} is stale: it disagrees with the tables")
        columns = [each for table in self._tables.values() for each in table.values()]
        chunks = [(column, number) for column in columns for number in range(column.chunk_count)]
        with ThreadPoolExecutor(_READERS) as pool:  # by chunks, since one column is most of a store
            list(pool.map(lambda chunk: Column.check(*chunk), chunks))

    def stored(self, table: str, name: str) -> Column | None:
        """None if the store's format lacks it."""
        column = self._tables[table][name]
        return None if isinstance(column, Absent) else column

    def _open_table(
        self, arrays: dict[str, Array], nodes: dict[str, Any], absent: Container[str]
    ) -> dict[str, Column]:
        columns: dict[str, Column] = {}
        for name, array in arrays.items():
            if name in absent:
                has_rows = name not in INNER_DIMENSIONS and "point" in columns
                columns[name] = Absent(self.place, array, columns["point"].length if has_rows else 0, [])
            else:
                columns[name] = self._open_column(array, nodes[array.path])
        return columns

    def _open_column(self, array: Array, metadata: dict[str, Any]) -> Column:
        length = int(metadata["shape"][0])
        expected = array.metadata(length)
        if any(metadata[key] != expected[key] for key in ("shape", "data_type", "chunk_grid")):
            raise ValueError(f"{array.path} has another shape, type or chunking")
        if (checksums := metadata["attributes"].get(CHECKSUMS)) is None:
            return Unchecked(self.place, array, length, self._has_measures)
        if len(checksums) != -(-length // array.chunk_shape[0]):
            raise ValueError(f"{array.path} has another number of checksums than of chunks")
        return Column(self.place, array, length, list(checksums))

    def _has_measures(self, row: int) -> bool:
        from contdefl.spectral.geometry import measure
        from contdefl.store.functions import from_rows

        blank = Absent(self.place, self._layout.tables["solutions"]["measures"], row + 1, [])
        rows = read_solutions(self.header, self._tables["solutions"] | {"measures": blank}, np.array([row]))
        (shown,) = from_rows(self.problem.model, rows, self.grid.parameters(rows.point))
        formulas = map(self.problem.formula, self.measures.values())
        return any(np.isfinite(measure(shown.solutions.expansion, formula)[0]) for formula in formulas)


def open_reader(location: Location) -> Reader:
    return reader_at(place_at(location))


def reader_at(place: Place) -> Reader:
    root = read_root(place)
    if root is None:
        what = "is not a contdefl store" if place.names() else "does not exist, or is empty"
        raise InputError(f"{place.label} {what}. Give the path or URL that a sweep wrote with --out.")
    if not is_created(root):
        raise StoreError(f"The sweep into {place.label} has not written anything yet. Wait, or run it again.")
    return Reader(place, root)


def read_root(place: Place) -> dict[str, Any] | None:
    """The root's metadata, or None if there is no store of ours."""
    data = place.read(ROOT)
    try:
        root = json.loads(data or b"")
    except (ValueError, RecursionError):
        if {"n_solutions", "solution_point"} <= set(place.names()):
            raise damaged(place, f"{ROOT} is {'missing' if data is None else 'unreadable'}") from None
        return None
    attributes = root.get("attributes") if isinstance(root, dict) else None
    if not isinstance(attributes, dict) or attributes.get("format") != FORMAT:
        return None
    version = attributes.get("format_version")
    if not isinstance(version, int) or version < 1:
        raise damaged(place, f"{ROOT} has no format version")
    if version > FORMAT_VERSION:
        raise StoreError(
            f"The store {place.label} has format version {version}, which is newer than this contdefl reads "
            f"({FORMAT_VERSION}). Upgrade contdefl."
        )
    return root


def is_created(root: dict[str, Any]) -> bool:
    """Whether the root is more than the claim that a writer stakes before it lays out the arrays."""
    return "being_created" not in root["attributes"]
