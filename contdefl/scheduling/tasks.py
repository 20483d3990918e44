"""Computations as Dask tasks. Nothing here blocks for long, so the driver stays free to commit and stop."""

import asyncio
import pickle
import uuid
import warnings
from collections.abc import Callable, Coroutine, Iterator, Sequence
from concurrent.futures import CancelledError
from concurrent.futures import Future as Pending
from contextlib import contextmanager, suppress
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple, Protocol, TypeVar

from distributed import Client, Future

from contdefl import __version__
from contdefl.errors import RunError
from contdefl.scheduling.build import source_digest
from contdefl.scheduling.resumable import TaskOutcome

T = TypeVar("T")
_FETCHES = 6  # large results on their way here or waiting to be taken in; the others stay on their workers


def _portable() -> tuple[Callable[..., str | None], Callable[..., Any]]:
    """The functions that run on workers.

    Nested functions are pickled by value. So the scheduler needs no contdefl, and a worker that has none can
    still say so.
    """

    def installation_fault(version: str, digest: str) -> str | None:
        try:
            import contdefl
        except ImportError:
            return "has no contdefl"
        if (found := getattr(contdefl, "__version__", None)) != version:
            return f"has contdefl {found}" if found else "has no contdefl"
        try:
            from contdefl.scheduling.build import source_digest
        except ImportError:
            return f"has an older commit of contdefl {found}"
        return None if source_digest() == digest else f"has another commit of contdefl {found}"

    def task(build: str, orders: bytes, *paused: Any) -> Any:
        if fault := installation_fault(*build.split()):
            return fault
        try:
            from contdefl.scheduling import resumable
        except ImportError as error:
            return f"cannot import contdefl ({error})"
        return resumable.resume(orders, *paused) if paused else resumable.begin(orders)

    return installation_fault, task


_installation_fault, _task = _portable()


class Ticket(Protocol):
    @property
    def may_be_large(self) -> bool: ...


class Arrival(NamedTuple):
    ticket: Any
    future: Future  # it keeps a paused computation alive
    result: TaskOutcome | BaseException


class Tasks:
    def __init__(self, client: Client) -> None:
        self.client, self._build = client, f"{__version__} {source_digest()}"
        self._out: dict[Future, tuple[Any, Pending[None]]] = {}
        self._arrived: SimpleQueue[tuple[Future, Any]] = SimpleQueue()
        self._room = asyncio.Semaphore(_FETCHES)

    def __len__(self) -> int:
        return len(self._out)

    def check_workers(self, timeout: float) -> None:
        """Refuse workers that cannot run our tasks. A late or slow one is caught by its first task."""

        async def faults() -> Any:
            return await self.client.run(_installation_fault, *self._build.split(), on_error="ignore")

        with self.connected(), suppress(TimeoutError):
            for address, fault in self.in_background(faults()).result(timeout).items():
                if fault:
                    raise _unfit(f"The worker at {address}", fault)

    def begin(self, orders: Sequence[Any], tickets: Sequence[Ticket], name: str, priority: int) -> None:
        """One task for each of the orders. `collect` gives its ticket back."""
        keys = [f"{name}-{uuid.uuid4().hex}" for _ in orders]
        packed = [pickle.dumps(each, pickle.HIGHEST_PROTOCOL) for each in orders]
        with self._submitting():
            # They are pure. But if it is told so, Dask hashes the orders, at 30 ms a megabyte.
            builds = [self._build] * len(keys)
            self._await(
                self.client.map(_task, builds, packed, key=keys, priority=priority, pure=False), tickets
            )

    def resume(self, orders: Any, ticket: Ticket, paused: Future, priority: int) -> None:
        """Dask runs a task where its input is."""
        given = self._build, pickle.dumps(orders, pickle.HIGHEST_PROTOCOL), paused
        with self._submitting():
            future = self.client.submit(_task, *given, key=f"merge-{uuid.uuid4().hex}", priority=priority)
            self._await([future], [ticket])

    def collect(self, timeout: float) -> Iterator[Arrival]:
        """What has arrived, or else the first to do so within the timeout."""
        for _ in range(max(self._arrived.qsize(), 1)):
            try:
                future, result = self._arrived.get(timeout=timeout)
            except Empty:
                return
            if future.cancelled() or isinstance(result, CancelledError | asyncio.CancelledError):
                raise _disconnected()
            if isinstance(result, str):
                raise _unfit("A worker", result)
            ticket = self._out.pop(future)[0]
            if ticket.may_be_large:
                with self.connected():
                    self._loop.call_soon_threadsafe(self._room.release)
            yield Arrival(ticket, future, result)

    def close(self) -> None:
        """Withdraw our tasks, and leave the client as it was."""
        for future, (_, fetch) in self._out.items():
            with suppress(Exception):
                fetch.cancel()
                future.release()
        self._out.clear()

    def in_background(self, work: Coroutine[Any, Any, T]) -> Pending[T]:
        """In the client's own event loop, where its methods do not block."""
        try:
            return asyncio.run_coroutine_threadsafe(work, self._loop)
        except RuntimeError:
            work.close()
            raise _disconnected() from None

    @contextmanager
    def connected(self) -> Iterator[None]:
        if self.client.status != "running":
            raise _disconnected()
        try:
            yield
        except Exception as error:
            if isinstance(error, OSError) or self.client.status != "running":
                raise _disconnected() from None
            raise

    @property
    def _loop(self) -> asyncio.AbstractEventLoop:
        loop: Any = self.client.loop
        return loop.asyncio_loop

    @contextmanager
    def _submitting(self) -> Iterator[None]:
        with self.connected(), warnings.catch_warnings():
            # Scattered data would be lost with its worker, so orders travel in the graph whatever their size.
            warnings.filterwarnings("ignore", "Sending large graph")
            yield

    def _await(self, futures: Sequence[Future], tickets: Sequence[Ticket]) -> None:
        for future, ticket in zip(futures, tickets, strict=True):
            self._out[future] = ticket, self.in_background(self._fetch(future, ticket.may_be_large))

    async def _fetch(self, future: Future, may_be_large: bool) -> None:
        done, loop = asyncio.Event(), asyncio.get_running_loop()
        future.add_done_callback(lambda future: loop.call_soon_threadsafe(done.set))
        try:
            await done.wait()
            if may_be_large:
                await self._room.acquire()
            result = await self.client.gather(future)
        except Exception as error:
            result = error
        self._arrived.put((future, result))


def _unfit(worker: str, fault: str) -> RunError:
    return RunError(
        f"{worker} {fault}. Install contdefl version {__version__} on every worker, from the same commit."
    )


def _disconnected() -> RunError:
    return RunError("The connection to the Dask scheduler was lost, or it cancelled our tasks.")
