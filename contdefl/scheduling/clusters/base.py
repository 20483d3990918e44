"""What a sweep needs of a cluster. Each kind closes only what it started."""

from __future__ import annotations

import logging
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import TYPE_CHECKING, Any, Self

from contdefl.errors import InputError, RunError
from contdefl.problem.names import printable, quoted

if TYPE_CHECKING:
    from distributed import Client

LOOPBACK = "127.0.0.1"
_LOGGERS = ("distributed", "distributed.client", "tornado", "tornado.application", "asyncio", "bokeh")
_SILENCE_SECONDS = (6.0, 30.0)  # a worker's heartbeats are up to 5 s apart
_ROOM_TO_GROW = 64  # threads
_COURTESY_SECONDS = 3.0
Notify = Callable[[str], None]


def to_stderr(text: str) -> None:
    """Notifies where there is no display."""
    print(printable(text), file=sys.stderr)


class Cluster:
    patience = 300.0  # seconds without any worker, after which a sweep gives up
    is_ours = False  # we can ask it for more workers
    is_frozen = False  # its scheduler has stopped answering

    def __init__(self) -> None:
        self._cleanup = ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._cleanup.close()

    @property
    def silence(self) -> float:
        """The seconds after which a worker or a scheduler is taken to be frozen."""
        return min(max(self.patience, _SILENCE_SECONDS[0]), _SILENCE_SECONDS[1])

    def connect(self, notify: Notify, watched: bool, most_useful: int | None = None) -> Client:
        """Start what is still to be started. `watched` says that someone is looking on."""
        raise NotImplementedError

    def threads_to_feed(self, present: int) -> int:
        """A cluster may grow, and an adaptive one does so only if it sees tasks waiting."""
        return max(present, _ROOM_TO_GROW)

    def replenish(self, present: set[str]) -> None:
        """Replace lost workers where we can. Called about once a second, with the names of the others."""

    def dismiss(self, name: str) -> None:
        """End a worker that was given up, where we can."""

    def _mute_dask(self) -> None:
        """Dask logs a traceback for each lost worker or connection. The sweep has its own words for those."""
        for name in _LOGGERS:
            logger = logging.getLogger(name)
            self._cleanup.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL + 1)

    def _open_client(self, target: Any, **keywords: Any) -> Client:
        import dask.config
        from distributed import Client

        # Each connection would keep its last thousand messages, with the jobs in them. A scheduler that is
        # already there keeps its log of events, which the watch reads.
        self._cleanup.enter_context(dask.config.set({"distributed.admin.low-level-log-length": 0}))
        try:
            client = Client(target, set_as_default=False, name="contdefl", **keywords)
        except OSError as error:
            raise RunError(
                f"Cannot reach the Dask scheduler at {quoted(target)}: {error.__cause__ or error}. Check the "
                "address, that the scheduler is running, and the TLS settings if it has any."
            ) from None
        except (ValueError, TypeError, RuntimeError, AssertionError) as error:
            raise InputError(
                f"Cannot use the scheduler address {quoted(target)}: {error}. It looks like tcp://host:8786; "
                "for tls://, Dask's configuration must name the certificates."
            ) from None
        self._cleanup.callback(self._close, client)
        return client

    def _close(self, opened: Any) -> None:
        """A client or a Dask cluster. It may report a refused job again, or time out, which is no news."""
        with suppress(Exception):
            opened.close(timeout=_COURTESY_SECONDS if self.is_frozen else 60)


class CallersClient(Cluster):
    def __init__(self, client: Client) -> None:
        from distributed import Client

        super().__init__()
        if not isinstance(client, Client):
            raise InputError(f"client must be a dask.distributed.Client, not {quoted(client)}.")
        if client.asynchronous:
            raise InputError("The client is asynchronous. Give one that was made without asynchronous=True.")
        if client.status != "running":
            raise InputError(f"The client is {client.status}. Give one that is connected.")
        self._client = client

    def connect(self, notify: Notify, watched: bool, most_useful: int | None = None) -> Client:
        return self._client


def announce_dashboard(client: Client, notify: Notify) -> None:
    """Name the scheduler's dashboard, unless its web server runs without one."""

    def has_dashboard(dask_scheduler: Any) -> bool:  # nested, so that the scheduler needs no contdefl
        applications = dask_scheduler.http_application.applications
        return any("Bokeh" in type(application).__name__ for application in applications)

    async def asked() -> bool:
        return await client.run_on_scheduler(has_dashboard)

    with suppress(Exception):  # a scheduler may forbid running code, and the link is only a courtesy
        if client.sync(asked, callback_timeout=_COURTESY_SECONDS):
            notify(f"Dashboard: {client.dashboard_link}")
