"""How far a sweep has come, and how long the rest may take."""

import time

from contdefl.scheduling.display import Display
from contdefl.store.notice import Standing

_UPDATE_SECONDS = 0.25


class Progress:
    def __init__(self, points: int, display: Display) -> None:
        self.points, self.standing, self._display = points, Standing(points, stage="starting"), display
        self.note, self.is_live = display.note, display.is_live
        self._start: tuple[float, int] | None = None  # the time and the points done, when work began
        self._searched_at = 0.0  # when the count of points last rose
        self._updated = 0.0

    @property
    def wants_update(self) -> bool:
        return time.monotonic() - self._updated >= _UPDATE_SECONDS

    def update(self, done: int, solutions: int, workers: int, stage: str | None, last: bool = False) -> None:
        """`stage` says what is going on, if that is not the search of new points."""
        now = self._updated = time.monotonic()
        if self._start is None or (stage and done == self._start[1]):
            self._start = now, done
        if done != self.standing.done:
            self._searched_at = now
        (started, done_before), rate, left = self._start, None, None
        if done > done_before and self._searched_at > started:
            rate = (done - done_before) / (self._searched_at - started)
            expected = (self.points - done) / rate
            # Count down between results, but not to nothing when a tile is slow.
            left = max(expected - (now - self._searched_at), expected / 2, 1) if done < self.points else None
        self.standing = Standing(self.points, done, solutions, workers, rate, left, stage)
        self._display.draw(self.standing, last)
