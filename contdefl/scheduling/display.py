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
from contdefl.store.notice import Standing

_LOG_SECONDS = 30.0  # between lines, where there is no terminal to draw on


class Display:
    """A bar on a terminal or in a notebook, and a line now and then in a log. Notes are always shown."""

    def __init__(self, shown: bool) -> None:
        self._shown = shown
        self._console = Console(stderr=True, highlight=False, markup=False, emoji=False)
        self.is_live = shown and (self._console.is_interactive or self._console.is_jupyter)
        self._live = Live(
            console=self._console, auto_refresh=False, redirect_stdout=False, redirect_stderr=False
        )
        self._log_at = 0.0
        self._text = ""

    def __enter__(self) -> "Display":
        return self

    def __exit__(self, *exception: object) -> None:
        with suppress(OSError):
            self._live.stop()

    def note(self, text: str) -> None:
        with suppress(OSError):  # the terminal may be gone, which is no reason to lose work
            self._console.print(printable(text), soft_wrap=True)

    def draw(self, standing: Standing, last: bool = False) -> None:
        text, now = in_a_line(standing), time.monotonic()
        if self.is_live:
            with suppress(OSError):
                self._live.start()
                self._live.update(self._bar(standing, text), refresh=text != self._text)
        elif self._shown and (last or (now >= self._log_at and standing.rate)):
            self._log_at = now + _LOG_SECONDS
            self.note(text)
        self._text = text

    def _bar(self, standing: Standing, text: str) -> Table:
        row = Table.grid(padding=(0, 1))
        width = min(max(self._console.width - 66, 10), 40)
        row.add_row(ProgressBar(standing.points, standing.done, width), Text(text, no_wrap=True))
        return row


def in_a_line(standing: Standing) -> str:
    counts = f"{standing.done:,}/{standing.points:,} points, {standing.solutions:,} solutions"
    return f"{counts}, {printable(standing.stage) if standing.stage else time_left(standing)}"


def time_left(standing: Standing) -> str:
    seconds = standing.seconds_left
    return "time left not yet known" if seconds is None else f"{timedelta(seconds=round(seconds))} left"
