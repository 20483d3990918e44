"""Appending to a column, beyond its committed length."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.typing import NDArray

from contdefl.store.chunks import Array, Sealed, checksum_of
from contdefl.store.columns import Column
from contdefl.store.layout import CHECKSUMS
from contdefl.store.parcels import Values
from contdefl.store.place import Place

_THREADS = 8  # they mostly wait, for fsync or the network
_BACKLOG = 24  # writes; it bounds the memory that waits for a slow disk


class Outbox:
    """Writes files in the background. Once one has failed, so does every later `wait`."""

    def __init__(self, confirm_lock: Callable[[], None]) -> None:
        self._confirm_lock = confirm_lock
        self._threads = ThreadPoolExecutor(_THREADS, thread_name_prefix="contdefl-store")
        self._writes: deque[Future[None]] = deque()

    def send(self, write: Callable[..., object], *arguments: Any) -> None:
        self._writes.append(self._threads.submit(self._write, write, *arguments))
        self.wait(leaving=_BACKLOG)

    def wait(self, leaving: int = 0) -> None:
        while len(self._writes) > leaving:
            self._writes[0].result()
            self._writes.popleft()

    def close(self) -> None:
        self._threads.shutdown(cancel_futures=True)

    def _write(self, write: Callable[..., object], *arguments: Any) -> None:
        self._confirm_lock()
        write(*arguments)


class GrowingColumn(Column):
    """A chunk is written as soon as it is full. The last one stays in memory, and is written at a commit."""

    def __init__(self, place: Place, array: Array, outbox: Outbox, committed: Column | None = None) -> None:
        length = committed.length if committed else 0
        super().__init__(place, array, length, committed.checksums() if committed else [])
        self._outbox, self._flushed = outbox, length
        self._unwritten: dict[int, NDArray[Any] | Sealed] = {}
        self._tail = array.unfilled_chunk()  # its memory is touched only as rows come
        number, used = divmod(length, self.chunk_rows)
        if committed and used:
            self._tail[:used] = committed.chunk(number)[:used]

    def append(self, values: Values) -> int:
        """Returns the row at which they begin. Finished chunks begin at the next border."""
        if isinstance(values, list):
            self.append(np.zeros(-self.length % self.chunk_rows))
            for chunk in values:
                self.length += self.chunk_rows
                self._send_full(chunk)
            return self.length - len(values) * self.chunk_rows
        first = self.length
        while len(values):
            used = self.length % self.chunk_rows
            fitting, values = values[: self.chunk_rows - used], values[self.chunk_rows - used :]
            self._tail[used : used + len(fitting)] = fitting
            self.length += len(fitting)
            if self.length % self.chunk_rows == 0:
                full, self._tail = self._tail, np.empty_like(self._tail)
                self._send_full(full)
        return first

    def flush(self) -> None:
        """Send the last chunk. Wait for the outbox before appending again."""
        number, used = divmod(self.length, self.chunk_rows)
        if used and self.length > self._flushed:
            self._tail[used:] = self.array.fill_value
            self._outbox.send(self.array.write, self.place, number, self._tail)
        self._flushed = self.length

    def metadata(self) -> dict[str, Any]:
        """Once the outbox is empty."""
        used = self.length % self.chunk_rows
        checksums = self._checksums + [checksum_of(self._tail[:used])] * bool(used)
        return self.array.metadata(self.length, **{CHECKSUMS: checksums})

    def chunk(self, number: int) -> NDArray[Any]:
        if number == self.length // self.chunk_rows:
            return self._tail
        unwritten = self._unwritten.get(number)
        unwritten = self.array.decoded(unwritten.body) if isinstance(unwritten, Sealed) else unwritten
        return super().chunk(number) if unwritten is None else unwritten

    def _send_full(self, chunk: NDArray[Any] | Sealed) -> None:
        number = len(self._checksums)
        self._unwritten[number] = chunk
        self._checksums.append(0)
        self._outbox.send(self._write_full, number)

    def _write_full(self, number: int) -> None:
        self._checksums[number] = self.array.write(self.place, number, self._unwritten[number])
        del self._unwritten[number]
