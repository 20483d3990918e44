"""What a sweep says on standard error while it runs."""

import time
from contextlib import suppress
from datetime import timedelta

from rich.console import Console
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from contdefl.problem.names import printable

_DRAW_SECONDS = 0.25
_LOG_SECONDS = 30.0  # between lines, where there is no terminal to draw on


class Progress:
    """A bar on a terminal or in a notebook, and a line now and then in a log. Notes are always shown."""

    def __init__(self, points: int, shown: bool) -> None:
        self._shown = shown
        self._console = Console(stderr=True, highlight=False, markup=False, emoji=False)
        self.is_live = shown and (self._console.is_interactive or self._console.is_jupyter)
        self._live = Live(
            console=self._console, auto_refresh=False, redirect_stdout=False, redirect_stderr=False
        )
        self.points = points
        self._start: tuple[float, int] | None = None  # the time and the points done, when work began
        self._searched_at = 0.0  # when the count of points last rose
        self._done = 0
        self._updated = 0.0
        self._log_at = 0.0
        self._text = ""

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *exception: object) -> None:
        with suppress(OSError):
            self._live.stop()

    def note(self, text: str) -> None:
        with suppress(OSError):  # the terminal may be gone, which is no reason to lose work
            self._console.print(printable(text), soft_wrap=True)

    def wants_update(self, last: bool) -> bool:
        return self._shown and (last or time.monotonic() - self._updated >= _DRAW_SECONDS)

    def update(self, done: int, solutions: int, stage: str | None = None, last: bool = False) -> None:
        """`stage` says what is going on, if that is not the search of new points."""
        now = self._updated = time.monotonic()
        if self._start is None or (stage and done == self._start[1]):
            self._start = now, done
        if done != self._done:
            self._done, self._searched_at = done, now
        text = f"{done:,}/{self.points:,} points, {solutions:,} solutions, {stage or self._time_left(now)}"
        if self.is_live:
            with suppress(OSError):
                self._live.start()
                self._live.update(self._bar(text), refresh=text != self._text)
        elif last or (now >= self._log_at and done > self._start[1]):
            self._log_at = now + _LOG_SECONDS
            self.note(text)
        self._text = text

    def _time_left(self, now: float) -> str:
        assert self._start is not None
        started, done_before = self._start
        if self._done == done_before:
            return "time left not yet known"
        pace = (self._searched_at - started) / (self._done - done_before)
        expected = pace * (self.points - self._done)
        # Count down between results, but not to nothing when a tile is slow.
        return f"{_clock(max(expected - (now - self._searched_at), expected / 2, 1))} left"

    def _bar(self, text: str) -> Table:
        row = Table.grid(padding=(0, 1))
        width = min(max(self._console.width - 66, 10), 40)
        row.add_row(ProgressBar(self.points, self._done, width), Text(text, no_wrap=True))
        return row


def _clock(seconds: float) -> str:
    return str(timedelta(seconds=round(seconds)))
