"""A scheduler that someone else started, given by its address or by its scheduler file."""

from __future__ import annotations

import json
import time
from pathlib import Path
from typing import TYPE_CHECKING

from contdefl.errors import InputError
from contdefl.problem.names import quoted
from contdefl.scheduling.clusters.base import Cluster, Notify, announce_dashboard

if TYPE_CHECKING:
    from distributed import Client

_POLL_SECONDS = 0.1


class RunningScheduler(Cluster):
    def __init__(self, address: str) -> None:
        from distributed.comm.addressing import get_address_host_port, parse_address

        super().__init__()
        try:
            parse_address(address)
            get_address_host_port(address)
        except (ValueError, TypeError, RuntimeError) as error:
            raise InputError(
                f"{quoted(address)} is not a scheduler's address ({error}). It looks like tcp://host:8786."
            ) from None
        self._address = address

    def connect(self, notify: Notify, watched: bool, most_useful: int | None = None) -> Client:
        self._mute_dask()
        client = self._open_client(self._address)
        announce_dashboard(client, notify)
        return client


def address_in(scheduler_file: Path, notify: Notify) -> str:
    """The scheduler may be starting alongside us, so its file gets as long to appear as a connection."""
    import dask.config
    import distributed  # noqa: F401  (it supplies the setting's default)
    from dask.utils import parse_timedelta

    patience = parse_timedelta(dask.config.get("distributed.comm.timeouts.connect"))
    deadline = time.monotonic() + patience
    if not _text_of(scheduler_file):
        notify(f"Waiting up to {patience:g} s for the scheduler file {scheduler_file}.")
    while not _text_of(scheduler_file):
        if time.monotonic() > deadline:
            raise InputError(
                f"The scheduler file {scheduler_file} is missing or empty. Check the path, and that the "
                "scheduler was started with --scheduler-file."
            )
        time.sleep(_POLL_SECONDS)
    time.sleep(_POLL_SECONDS)  # it is not written in one piece
    try:
        return str(json.loads(_text_of(scheduler_file))["address"])
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{scheduler_file} is not a Dask scheduler file: it holds no address.") from None


def _text_of(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        return b""
    except OSError as error:
        raise InputError(f"Cannot read the scheduler file {path}: {error.strerror}.") from None
