"""The one writer of a store, and its commit protocol.

1. Chunks are written beyond the committed lengths, where no reader looks.
2. The root's `zarr.json`, which holds every array's shape, is replaced. That one write is the commit.
3. Each array's own metadata and the arrays over the grid are brought up to date. A resume does this again.
"""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from contdefl.arrays import Ints
from contdefl.errors import StoreError
from contdefl.problem.grid import Box
from contdefl.store.chunks import Array
from contdefl.store.columns import Rows, read_solutions
from contdefl.store.growing import GrowingColumn, Outbox
from contdefl.store.header import FORMAT, FORMAT_VERSION, Header
from contdefl.store.layout import GROUPS, ROOT, Layout
from contdefl.store.lock import Lock
from contdefl.store.notice import Beacon, Standing
from contdefl.store.parcels import OFFSETS, ROW_NAMES, Parcel
from contdefl.store.place import Folder, Place
from contdefl.store.reader import Reader, reader_at
from contdefl.store.records import RemarkRows, SolutionRows
from contdefl.store.tally import Request, Tally, Visit

_GROUP = {"zarr_format": 3, "node_type": "group", "attributes": {}}


class Writer:
    """Adds rows after those of `committed`, or to an empty store. Others see them after `commit`."""

    def __init__(self, place: Place, lock: Lock, header: Header, committed: Reader | None) -> None:
        self.header = header
        self.at_opening = committed
        self.is_whole = True  # False once an addition was cut short, which bars any further commit
        self.tally = committed.tally() if committed else Tally(header.grid)
        self._place, self._lock = place, lock
        self._layout = Layout(header)
        self._outbox = Outbox(lock.confirm)
        self._published: dict[str, Any] = {}  # each node's own metadata, as last written
        self._tables = {
            table: {name: self._continued(committed, table, name, array) for name, array in arrays.items()}
            for table, arrays in self._layout.tables.items()
        }

    def create(self, replacing: Sequence[str] = ()) -> None:
        """Lay out an empty store. The first write marks the place as ours, should the rest be cut short."""
        self._write_root({"being_created": True, "replacing": replacing}, {})
        for name in replacing:
            self._place.delete_folder(name)
        for array, values in self._layout.coordinates:
            self._outbox.send(array.write, self._place, 0, values)
        self._write_derived()
        self._publish(complete=False)

    def add(self, box: Box, step: int, parcel: Parcel) -> Visit:
        rows, points = parcel.renaming(self.length("solutions")), parcel.column("solutions", "point")
        with self._adding():
            for table, columns in parcel.tables.items():
                own = self._tables[table]
                moved = {name: rows[parcel.column(table, name)] for name in ROW_NAMES if name in columns}
                for offset, target in OFFSETS.items() if "offset" in columns else ():
                    moved[offset] = own[target].append(columns[target]) + parcel.column(table, offset)
                for name in own.keys() - OFFSETS.values():
                    own[name].append(moved.get(name, columns[name]))
            self.tally.add_rows(points, parcel.rows(RemarkRows, "remarks"))
            handovers = len(parcel.column("handovers", "point"))
            return self._add_visit(Visit(box, step, False, len(points), handovers))

    def add_failure(self, box: Box, step: int) -> Visit:
        with self._adding():
            return self._add_visit(Visit(box, step, True, 0, 0))

    def add_request(self, points: Ints, step: int) -> Request:
        request = Request(points, step, self.length("visits"))
        same = {"step": np.full(len(points), step), "visits": np.full(len(points), request.visits)}
        with self._adding():
            self._append("requests", {"point": points, **same})
        return request

    def length(self, table: str) -> int:
        return next(iter(self._tables[table].values())).length

    def solutions(self, rows: Rows) -> SolutionRows:
        """Rows of the solution table, committed or not."""
        return read_solutions(self.header, self._tables["solutions"], rows)

    def column(self, table: str, name: str, rows: Rows) -> NDArray[Any]:
        return self._tables[table][name].read(rows)

    def reader(self) -> Reader:
        """The store as last committed."""
        return reader_at(self._place)

    def commit(self) -> None:
        if not self.is_whole:
            raise StoreError(f"Writing to {self._place.label} was cut short. Its last commit stands.")
        self._outbox.wait()
        for columns in self._tables.values():
            for column in columns.values():
                column.flush()
        self._outbox.wait()
        self._publish(complete=False)
        self._write_derived()

    def mark_complete(self) -> None:
        """To follow a commit, so that a store which says it is complete has its step 3 behind it."""
        self._publish(complete=True)

    def beacon(self, read: Callable[[], Standing], on_stop: Callable[[], None]) -> Beacon:
        return Beacon(self._place, self._lock.confirm, read, on_stop)

    def close(self) -> None:
        self._outbox.close()

    @contextmanager
    def _adding(self) -> Iterator[None]:
        was_whole, self.is_whole = self.is_whole, False
        yield
        self.is_whole = was_whole

    def _continued(self, committed: Reader | None, table: str, name: str, array: Array) -> GrowingColumn:
        """A column that an older format lacks is filled in, unseen until the next commit."""
        stored = committed.stored(table, name) if committed else None
        column = GrowingColumn(self._place, array, self._outbox, stored)
        if committed and not stored:
            column.append(committed.column(table, name))
        return column

    def _add_visit(self, visit: Visit) -> Visit:
        row = {**vars(visit), **vars(visit.box)}
        self._append("visits", {name: np.array([row[name]]) for name in self._tables["visits"]})
        self.tally.add_visit(visit)
        return visit

    def _append(self, table: str, values: Mapping[str, Any]) -> None:
        for name, column in self._tables[table].items():
            column.append(values[name])

    def _nodes(self) -> dict[str, Any]:
        nodes: dict[str, Any] = dict.fromkeys(GROUPS, _GROUP)
        nodes |= {array.path: array.metadata(array.chunk_shape[0]) for array in self._layout.whole_arrays()}
        for columns in self._tables.values():
            nodes |= {column.array.path: column.metadata() for column in columns.values()}
        return nodes

    def _publish(self, complete: bool) -> None:
        attributes = {"complete": complete, **self.header.attributes(self._layout.dimensions)}
        attributes["labels"] = self._layout.labels  # for readers that refuse arrays of text
        self._write_root(attributes, dict(sorted(self._nodes().items())))

    def _write_root(self, attributes: dict[str, Any], nodes: dict[str, Any]) -> None:
        root = {
            **_GROUP,
            "attributes": {"format": FORMAT, "format_version": FORMAT_VERSION, **attributes},
            "consolidated_metadata": {"kind": "inline", "must_understand": False, "metadata": nodes},
        }
        self._settle()
        self._lock.confirm()
        self._place.write(ROOT, json.dumps(root).encode())
        self._settle()

    def _settle(self) -> None:
        if isinstance(self._place, Folder):
            self._place.settle()

    def _write_derived(self) -> None:
        layout, shape = self._layout, self.header.grid.shape
        self._outbox.send(layout.counts.write, self._place, 0, self.tally.counts().reshape(shape))
        self._outbox.send(layout.status.write, self._place, 0, self.tally.status().reshape(shape))
        nodes = self._nodes()
        for path, metadata in nodes.items():
            if self._published.get(path) != metadata:
                self._outbox.send(self._place.write, f"{path}/{ROOT}", json.dumps(metadata).encode())
        self._outbox.wait()
        self._published = nodes
