"""What a driver and its onlookers tell each other through the store: how it stands, and that it should stop.

Whether a driver is alive is told by its lock. A notice only adds the details.
"""

import json
import os
import socket
import threading
import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from typing import Any, get_args, get_type_hints

from contdefl.errors import StoreError
from contdefl.store.place import Place

NOTICE, STOP = "driver.json", "stop"
POST_SECONDS = 1.0


@dataclass(frozen=True)
class Standing:
    points: int
    done: int = 0
    solutions: int = 0
    workers: int = 0
    rate: float | None = None  # points a second
    seconds_left: float | None = None
    stage: str | None = None  # what is going on, if that is not the search of new points


@dataclass(frozen=True)
class Notice:
    id: str
    host: str
    process: int
    standing: Standing
    exit_status: int | None = None  # once it has ended
    message: str | None = None


class Beacon:
    """The driver's side. It keeps the notice current, and calls `on_stop` when it is asked to."""

    def __init__(
        self,
        place: Place,
        confirm: Callable[[], None],
        read: Callable[[], Standing],
        on_stop: Callable[[], None],
    ) -> None:
        self._place, self._confirm_lock, self._read, self._on_stop = place, confirm, read, on_stop
        self._notice = Notice(uuid.uuid4().hex, socket.gethostname(), os.getpid(), read())
        self._ended = threading.Event()
        self._post(self._notice)
        self._thread = threading.Thread(target=self._keep_posting, name="contdefl-notice", daemon=True)
        self._thread.start()

    def end(self, exit_status: int, message: str | None = None) -> None:
        """A sweep that has ended well leaves nothing behind."""
        self._ended.set()
        self._thread.join()
        with suppress(StoreError):
            self._confirm_lock()
            self._place.delete(STOP)
            if exit_status:
                self._post(
                    replace(self._notice, standing=self._read(), exit_status=exit_status, message=message)
                )
            else:
                self._place.delete(NOTICE)

    def _keep_posting(self) -> None:
        while not self._ended.wait(POST_SECONDS):
            with suppress(StoreError):  # if the fault lasts, the next commit meets it too
                if (standing := self._read()) != self._notice.standing:
                    self._post(replace(self._notice, standing=standing))
                if self._place.read(STOP) == self._notice.id.encode():
                    self._on_stop()
                    self._place.delete(STOP)

    def _post(self, notice: Notice) -> None:
        self._confirm_lock()
        self._place.write(NOTICE, json.dumps(asdict(notice)).encode())
        self._notice = notice


def read_notice(place: Place) -> Notice | None:
    """None if there is none, or it makes no sense."""
    try:
        fields = json.loads(place.read(NOTICE) or b"")
        return _checked(Notice(**fields | {"standing": _checked(Standing(**fields["standing"]))}))
    except (ValueError, TypeError, KeyError, RecursionError):
        return None


def _checked(record: Any) -> Any:
    for name, hint in get_type_hints(type(record)).items():
        value, kinds = getattr(record, name), get_args(hint) or (hint,)
        is_absurd = isinstance(value, int | float) and not 0 <= value < 1e12
        if is_absurd or not isinstance(value, (*kinds, int) if float in kinds else kinds):
            raise ValueError(name)
    return record
