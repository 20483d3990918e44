"""Jobs as Dask tasks. Nothing here blocks for long, so the coordinator stays free to commit and to stop."""

import asyncio
import pickle
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from queue import Empty, SimpleQueue
from typing import Any

from distributed import Client, Future

from contdefl import __version__
from contdefl.errors import RunError
from contdefl.store.records import Findings
from contdefl.tile.job import Job

Result = Findings | BaseException
_FETCHES = 16  # results on their way here or waiting to be stored; the others stay on their workers


def _portable() -> tuple[Callable[[str], str | None], Callable[[str, bytes], Any]]:
    """The functions that run on workers.

    Nested functions are pickled by value. So the scheduler needs no contdefl, and a worker that has none can
    still say so.
    """

    def installation_fault(version: str) -> str | None:
        try:
            import contdefl
        except ImportError:
            return "has no contdefl"
        found = getattr(contdefl, "__version__", None)
        return None if found == version else f"has contdefl {found}" if found else "has no contdefl"

    def visit(version: str, job: bytes) -> Any:
        if fault := installation_fault(version):
            return fault
        try:
            from contdefl.tile import task
        except ImportError as error:
            return f"cannot import contdefl ({error})"
        return task.run_job(pickle.loads(job))

    return installation_fault, visit


_installation_fault, _visit = _portable()


class Tasks:
    def __init__(self, client: Client) -> None:
        self._client = client
        self._tickets: dict[Future, Any] = {}
        self._finished: deque[Future] = deque()
        self._fetching = 0
        self._news: SimpleQueue[tuple[Future, Any]] = SimpleQueue()

    def __len__(self) -> int:
        return len(self._tickets)

    def check_workers(self) -> None:
        """Refuse workers that cannot run our jobs. One that joins later is caught by its first task."""
        with self._connected():
            faults = self._client.run(_installation_fault, __version__, on_error="ignore")
        for address, fault in faults.items():
            if fault:
                raise _unfit(f"The worker at {address}", fault)

    def threads(self) -> int:
        with self._connected():
            return sum(self._client.nthreads().values())

    def submit(self, job: Job, ticket: Any) -> None:
        """Start the job. `collect` gives the ticket back with its result."""
        payload = pickle.dumps(job, pickle.HIGHEST_PROTOCOL)
        with self._connected(), warnings.catch_warnings():
            # Scattered data would be lost with its worker, so a job travels in the graph whatever its size.
            warnings.filterwarnings("ignore", "Sending large graph")
            future = self._client.submit(_visit, __version__, payload, key=f"tile-{uuid.uuid4().hex}")
        self._tickets[future] = ticket
        future.add_done_callback(lambda future: self._news.put((future, None)))

    def collect(self, timeout: float) -> tuple[Any, Result] | None:
        """One job's ticket, and its findings or the reason that it failed; None if none has arrived."""
        while self._finished and self._fetching < _FETCHES:
            self._fetch(self._finished.popleft())
        try:
            future, fetched = self._news.get(timeout=timeout)
        except Empty:
            return None
        if fetched is None:
            self._finished.append(future)
            return self.collect(0)
        self._fetching -= 1
        if future.cancelled() or fetched.cancelled() or isinstance(fetched.exception(), CancelledError):
            raise _disconnected()
        result = fetched.exception() or fetched.result()
        future.release()
        if isinstance(result, str):
            raise _unfit("A worker", result)
        return self._tickets.pop(future), result

    def close(self) -> None:
        """Withdraw our tasks, and leave the client as it was."""
        for future in self._tickets:
            with suppress(Exception):
                future.release()
        self._tickets.clear()

    @contextmanager
    def _connected(self) -> Iterator[None]:
        if self._client.status != "running":
            raise _disconnected()
        try:
            yield
        except Exception as error:
            if isinstance(error, OSError) or self._client.status != "running":
                raise _disconnected() from None
            raise

    def _fetch(self, future: Future) -> None:
        async def result() -> Any:
            return await self._client.gather(future, asynchronous=True)

        self._fetching += 1
        loop: Any = self._client.loop
        with self._connected():
            fetch = asyncio.run_coroutine_threadsafe(result(), loop.asyncio_loop)
        fetch.add_done_callback(lambda fetched: self._news.put((future, fetched)))


def _unfit(worker: str, fault: str) -> RunError:
    return RunError(f"{worker} {fault}. Install contdefl version {__version__} on every worker.")


def _disconnected() -> RunError:
    return RunError("The connection to the Dask scheduler was lost, or it cancelled the sweep's tasks.")
