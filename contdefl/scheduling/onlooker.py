"""Watching a sweep that runs elsewhere, and stopping it. It all goes through the store."""

import time
from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import Any

from contdefl.errors import FAILED, RunError, StoreError
from contdefl.problem.names import counted, printable
from contdefl.scheduling.display import Display, time_left
from contdefl.store.lock import is_held
from contdefl.store.notice import POST_SECONDS, STOP, Notice, read_notice
from contdefl.store.place import Archive, Place, command_for
from contdefl.store.reader import reader_at

HEARING_SECONDS = 30.0  # within which a driver takes up a request to stop


@dataclass(frozen=True)
class Driver:
    is_running: bool = False
    notice: Notice | None = None  # its own, or if none is running, that of the last

    def facts(self) -> dict[str, Any]:
        notice = self.notice if self.is_running else None
        details = notice and {"host": notice.host, "process": notice.process, **asdict(notice.standing)}
        return {"running": self.is_running, "driver": details}

    def in_words(self, place: Place) -> str:
        """Of a store that is not complete."""
        notice = self.notice
        if not self.is_running:
            last_words = f" {printable(notice.message)}" if notice and notice.message else ""
            return f"No driver is running.{last_words} {how_to_go_on(place)}"
        if notice is None:
            return "A driver is running."
        standing = notice.standing
        facts = [counted(standing.workers, "worker")]
        if standing.rate:
            facts.append(f"{standing.rate:,.{0 if standing.rate >= 100 else 2}f} points a second")
        facts.append(printable(standing.stage) if standing.stage else time_left(standing))
        return f"A driver is running, as {_named(notice)}: {', '.join(facts)}."


def how_to_go_on(place: Place) -> str:
    if isinstance(place, Archive):
        return "To go on, unpack it and resume its folder."
    return f"To go on, run `{command_for('resume', place)}`."


def driver_of(place: Place) -> Driver:
    is_running, notice = is_held(place), read_notice(place)
    return Driver(is_running, None if is_running and notice and notice.exit_status else notice)


def follow(place: Place) -> tuple[int, str | None]:
    """Draws the progress until the driver ends. Returns its exit status, and what it said."""
    with Display(shown=True) as display:
        while is_held(place):
            if notice := read_notice(place):
                display.draw(notice.standing)
            time.sleep(POST_SECONDS / 2)
    if reader_at(place).complete:
        return 0, None
    if (notice := read_notice(place)) and notice.exit_status:
        return notice.exit_status if notice.exit_status < 256 else FAILED, printable(notice.message or "")
    return FAILED, f"The sweep is unfinished, and its driver is gone. {how_to_go_on(place)}"


def stop(place: Place) -> bool:
    """Returns once no driver is running, and says whether one was."""
    asked: Notice | None = None
    was_running, deadline = False, time.monotonic() + HEARING_SECONDS
    try:
        while is_held(place):
            was_running, notice = True, read_notice(place)
            if notice and notice.exit_status is None and (asked is None or notice.id != asked.id):
                place.write(STOP, notice.id.encode())
                asked = notice
            if time.monotonic() > deadline and (asked is None or place.read(STOP) is not None):
                raise RunError(
                    f"The driver{f', {_named(asked)},' if asked else ''} has not answered for "
                    f"{HEARING_SECONDS:g} s. It may be suspended: end it where it runs."
                )
            time.sleep(POST_SECONDS / 5)
    finally:
        with suppress(StoreError):
            if asked:
                place.delete(STOP)
    return was_running


def _named(notice: Notice) -> str:
    return f"process {notice.process} on {printable(notice.host)}"
