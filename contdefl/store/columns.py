"""Reading the columns of a table."""

from collections.abc import Mapping
from dataclasses import fields
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from contdefl.arrays import Ints
from contdefl.store.chunks import Array, checksum_of, damaged
from contdefl.store.header import Header
from contdefl.store.layout import INNER_DIMENSIONS
from contdefl.store.place import Place
from contdefl.store.records import Shape, SolutionRows, rows_of_runs

Rows = Ints | slice
ALL = slice(None)
_LONG_RUN = 256  # numbers; runs this long on average are copied as slices, shorter ones by index


class Column:
    """The first `length` rows of an array. Whatever its last chunk holds beyond them is not committed.

    A chunk's own checksum shows that it is whole, and the commit's `checksums` that it is current: they
    repeat that of each full chunk, and give that of the committed rows of the last.
    """

    def __init__(self, place: Place, array: Array, length: int, checksums: list[int]) -> None:
        self.place, self.array, self.length, self._checksums = place, array, length, checksums
        self.chunk_rows = array.chunk_shape[0]
        self._latest: tuple[int, NDArray[Any]] | None = None

    def read(self, rows: Rows = ALL) -> NDArray[Any]:
        if isinstance(rows, slice):
            start, stop, step = rows.indices(self.length)
            if step == 1:
                return self.read_runs(np.array([start]), np.array([max(stop - start, 0)]))
            rows = np.arange(start, stop, step)
        rows = np.asarray(rows, dtype=np.int64)
        values = self._room_for(len(rows))
        if not len(rows):
            return values
        if rows.min() < 0 or rows.max() >= self.length:
            raise IndexError(f"{self.array.path} has only {self.length} rows")
        numbers, within = np.divmod(rows, self.chunk_rows)
        order = np.argsort(numbers, kind="stable")
        for group in np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1):
            values[group] = self.chunk(int(numbers[group[0]]))[within[group]]
        return values

    def read_runs(self, starts: Ints, sizes: Ints) -> NDArray[Any]:
        """The rows from each start on, one run after the other."""
        places = np.concatenate([[0], np.cumsum(sizes)])
        if not places[-1]:
            return self._room_for(0)
        if (starts + sizes).max() > self.length:
            raise damaged(self.place, f"{self.array.path} is too short")
        firsts = np.flatnonzero(np.concatenate([[True], starts[1:] != (starts + sizes)[:-1]]))
        if len(firsts) > 1 and places[-1] < _LONG_RUN * len(firsts):
            return self.read(rows_of_runs(starts, sizes))
        values = self._room_for(places[-1])
        bounds = pairwise(places[[*firsts, -1]].tolist())
        for row, (place, end) in sorted(zip(starts[firsts].tolist(), bounds, strict=True)):
            while place < end:
                number, within = divmod(row, self.chunk_rows)
                size = min(end - place, self.chunk_rows - within)
                values[place : place + size] = self.chunk(number)[within : within + size]
                row, place = row + size, place + size
        return values

    def chunk(self, number: int) -> NDArray[Any]:
        latest = self._latest
        if latest is None or latest[0] != number:
            latest = self._latest = number, self._load(number)
        return latest[1]

    @property
    def chunk_count(self) -> int:
        return -(-self.length // self.chunk_rows)

    def check(self, number: int) -> None:
        self._load(number)

    def checksums(self) -> list[int]:
        """Of the full chunks."""
        return self._checksums[: self.length // self.chunk_rows]

    def _load(self, number: int) -> NDArray[Any]:
        chunk, checksum = self.array.read(self.place, number)
        if chunk.size and not self._is_current(number, chunk, checksum):
            raise damaged(
                self.place, f"chunk {number} of {self.array.path} is stale: it lacks rows that were committed"
            )
        return chunk

    def _is_current(self, number: int, chunk: NDArray[Any], checksum: int) -> bool:
        rows = self.length - number * self.chunk_rows
        return self._checksums[number] == (checksum if rows >= self.chunk_rows else checksum_of(chunk[:rows]))

    def _room_for(self, count: int) -> NDArray[Any]:
        return np.empty((count, *self.array.chunk_shape[1:]), self.array.dtype)


class Absent(Column):
    """A column that the store's format lacks. It reads as zeros, or as NaN."""

    def _load(self, number: int) -> NDArray[Any]:
        return np.full(
            self.array.chunk_shape, 0 if self.array.dtype.startswith("int") else np.nan, self.array.dtype
        )


def read_solutions(header: Header, table: Mapping[str, Column], rows: Rows) -> SolutionRows:
    shape, names = Shape.of(header), [field.name for field in fields(SolutionRows)]
    columns = {name: table[name].read(rows) for name in names if name not in INNER_DIMENSIONS}
    pieces = rows_of_runs(table["first_piece"].read(rows), columns["pieces"])
    columns |= {name: table[name].read(pieces) for name in ("piece_ends", "piece_degree")}
    for prefix, own in (("", rows), ("piece_", pieces)):
        sizes = shape.counts(columns[f"{prefix}degree"])
        columns[f"{prefix}coefficients"] = table[f"{prefix}coefficients"].read_runs(
            table[f"{prefix}offset"].read(own), sizes
        )
    return SolutionRows(**columns)
