"""Appending to a column, beyond its committed length."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from numpy.typing import NDArray

from contdefl.store.chunks import Array
from contdefl.store.columns import Column
from contdefl.store.place import Place

_THREADS = 8  # they mostly wait, for fsync or the network
_BACKLOG = 48  # writes; it bounds the memory that waits for a slow disk


class Outbox:
    """Writes files in the background. Once one has failed, so does every later `wait`."""

    def __init__(self, confirm_lock: Callable[[], None]) -> None:
        self._confirm_lock = confirm_lock
        self._threads = ThreadPoolExecutor(_THREADS, thread_name_prefix="contdefl-store")
        self._writes: deque[Future[None]] = deque()

    def send(self, write: Callable[..., None], *arguments: Any) -> None:
        self._writes.append(self._threads.submit(self._write, write, *arguments))
        self.wait(leaving=_BACKLOG)

    def wait(self, leaving: int = 0) -> None:
        while len(self._writes) > leaving:
            self._writes[0].result()
            self._writes.popleft()

    def close(self) -> None:
        self._threads.shutdown(cancel_futures=True)

    def _write(self, write: Callable[..., None], *arguments: Any) -> None:
        self._confirm_lock()
        write(*arguments)


class GrowingColumn(Column):
    """A chunk is written as soon as it is full. The last one stays in memory, and is written at a commit."""

    def __init__(self, place: Place, array: Array, length: int, outbox: Outbox) -> None:
        super().__init__(place, array, length)
        self._outbox = outbox
        self._flushed = length
        self._unwritten: dict[int, NDArray[Any]] = {}
        self._tail = array.blank_chunk()
        number, used = divmod(length, self.chunk_rows)
        if used:
            self._tail[:used] = self._load(number)[:used]

    def append(self, values: NDArray[Any]) -> None:
        while len(values):
            number, used = divmod(self.length, self.chunk_rows)
            fitting, values = values[: self.chunk_rows - used], values[self.chunk_rows - used :]
            self._tail[used : used + len(fitting)] = fitting
            self.length += len(fitting)
            if self.length % self.chunk_rows == 0:
                self._unwritten[number], self._tail = self._tail, self.array.blank_chunk()
                self._outbox.send(self._write_full, number)

    def flush(self) -> None:
        """Send the last chunk. Wait for the outbox before appending again."""
        number, used = divmod(self.length, self.chunk_rows)
        if used and self.length > self._flushed:
            self._outbox.send(self.array.write, self.place, number, self._tail)
        self._flushed = self.length

    def chunk(self, number: int) -> NDArray[Any]:
        if number == self.length // self.chunk_rows:
            return self._tail
        unwritten = self._unwritten.get(number)
        return super().chunk(number) if unwritten is None else unwritten

    def _write_full(self, number: int) -> None:
        self.array.write(self.place, number, self._unwritten[number])
        del self._unwritten[number]
