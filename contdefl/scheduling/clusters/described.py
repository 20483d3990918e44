"""A cluster that we start from a TOML file, which gives its `class`, its `arguments` and its `size`."""

from __future__ import annotations

import inspect
import time
import tomllib
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from contdefl.errors import InputError, RunError
from contdefl.problem.names import known_name, quoted
from contdefl.scheduling.clusters.base import LOOPBACK, Cluster, Notify, announce_dashboard

if TYPE_CHECKING:
    from distributed import Client

    from contdefl.scheduling.clusters.queue import Jobs

_KEYS = ("class", "arguments", "size")
_TOP_UP_SECONDS = 20.0


class DescribedCluster(Cluster):
    patience = 3600.0  # jobs wait in queues

    def __init__(self, path: Path) -> None:
        super().__init__()
        self._path = path
        keys = {known_name("cluster file key", key, _KEYS): value for key, value in _read(path).items()}
        self._size, arguments = keys.get("size"), keys.get("arguments", {})
        if self._size is not None and (type(self._size) is not int or self._size < 1):
            raise InputError(f"In {path}, size must be a number of workers, not {quoted(self._size)}.")
        if not isinstance(arguments, dict):
            raise InputError(f"In {path}, arguments must be a table: start it with the line [arguments].")
        self._class = _cluster_class(keys.get("class"), path)
        self._arguments = _with_private_dashboard(self._class, arguments)
        self.is_ours = self._size is not None
        self._jobs: Jobs | None = None
        self._top_up_at = 0.0

    def connect(self, notify: Notify, watched: bool, most_useful: int | None = None) -> Client:
        from contdefl.scheduling.clusters.queue import Jobs

        self._mute_dask()
        try:
            self._cluster = self._class(**self._arguments)
            self._cleanup.callback(self._close, self._cluster)
            if self._size and hasattr(self._cluster, "worker_spec"):
                self._jobs = Jobs(self._cluster, self._size)
            elif self._size:
                self._cluster.scale(self._size)
        except Exception as error:
            kind = InputError if isinstance(error, TypeError | ValueError) else RunError
            raise kind(f"Cannot start the cluster of {self._path}: {error}") from None
        client = self._open_client(self._cluster)
        announce_dashboard(client, notify)
        return client

    def replenish(self, present: set[str]) -> None:
        with suppress(Exception):  # if it stays empty, the sweep says so and gives up in time
            if self._jobs:
                self._jobs.replace_lost(present)
            elif self._size and len(present) < self._size and time.monotonic() > self._top_up_at:
                self._top_up_at = time.monotonic() + _TOP_UP_SECONDS
                self._cluster.scale(self._size)


def _read(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"Cannot read the cluster file {path}: {error.strerror}.") from None
    except ValueError as error:
        raise InputError(f"The cluster file {path} is not valid TOML: {error}.") from None


def _cluster_class(name: object, path: Path) -> Any:
    """Only a Dask cluster will do: the file must not be a way to call just any function."""
    import distributed
    import distributed.deploy

    parts = name.split(".") if isinstance(name, str) else []
    if len(parts) < 2 or not all(part.isidentifier() and not part.startswith("__") for part in parts):
        raise InputError(
            f'{path} must name a Dask cluster class, as in class = "dask_jobqueue.SLURMCluster".'
        )
    try:
        found = getattr(import_module(".".join(parts[:-1])), parts[-1], None)
    except ImportError as error:
        package = parts[0].replace("_", "-")
        raise InputError(
            f"Cannot import {quoted(name)}, named in {path}: {error}. Check the name, or install {package}."
        ) from None
    if found is distributed.SSHCluster or (
        isinstance(found, type) and issubclass(found, distributed.deploy.Cluster)
    ):
        return found
    raise InputError(f"{quoted(name)}, named in {path}, is not a Dask cluster class.")


def _with_private_dashboard(cluster_class: Any, arguments: dict[str, Any]) -> dict[str, Any]:
    """Dask's dashboard listens on every interface unless it is told otherwise."""
    import dask.config

    accepted = inspect.signature(cluster_class).parameters
    private = {"dashboard_address": f"{LOOPBACK}:0"}
    if "scheduler_options" not in accepted:
        return private | arguments if "dashboard_address" in accepted else arguments
    # dask-jobqueue reads these options from Dask's configuration only if it is given none.
    queue = getattr(getattr(cluster_class, "job_cls", None), "config_name", None)
    options = arguments.get("scheduler_options", dask.config.get(f"jobqueue.{queue}.scheduler-options", {}))
    return arguments | {"scheduler_options": private | options} if isinstance(options, dict) else arguments
