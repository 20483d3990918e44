"""What one Dask task does: it runs a computation until that ends, or has errands that are worth sharing out.

A paused computation stays in its worker's memory, as the task's result, and the next task takes it up. No
task ever waits for another. If the computation has been lost, it is begun again with the answers so far.
"""

import pickle
from collections.abc import Mapping
from contextvars import copy_context
from dataclasses import dataclass
from math import inf
from typing import Any, NamedTuple

import numpy as np

from contdefl.errands import Errand, Routine, Wave, announcements, answer_to, call_of, result_of
from contdefl.scheduling.allocator import keep_freed_pages
from contdefl.threads import one_thread

DETOUR = 0.07  # the work that could be done while a wave goes out and comes back

History = Mapping[int, list[bytes]]  # by the number of a wave that was shared out, each bundle's result


class Sharing(NamedTuple):
    grain: float  # the work in one task
    room: float  # the bytes that the driver may hold for one computation: its answers so far, and a wave


@dataclass
class Ended:
    result: Any


@dataclass
class Paused:
    wave: int
    bundles: list[bytes]  # calls
    ahead: list[bytes]  # those that a later wave will ask for
    computation: "_Computation | None" = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Paused, (self.wave, self.bundles, self.ahead)


class Lost:
    """The paused computation is not on this worker."""


TaskOutcome = Ended | Paused | Lost


def begin(orders: bytes) -> TaskOutcome:
    call, history, sharing = pickle.loads(orders)
    return _Computation(call).run(None, history, sharing)


def resume(orders: bytes, before: TaskOutcome) -> TaskOutcome:
    """Dask may have worked `before` out again, after a worker died, and with another outcome."""
    wave, results, sharing = pickle.loads(orders)
    if not (isinstance(before, Paused) and before.wave == wave and before.computation):
        return Lost()
    computation, before.computation = before.computation, None  # it can go on only once
    return computation.run(results, {}, sharing)


class _Computation:
    def __init__(self, call: bytes) -> None:
        self._stack: list[Routine[Any]] = [result_of(call)]  # each answers the wave of the one before
        self._waves = self._bytes_answered = 0
        self._sent_ahead: set[bytes] = set()

    def run(self, results: list[bytes] | None, history: History, sharing: Sharing) -> TaskOutcome:
        keep_freed_pages()
        with one_thread(), np.errstate(all="ignore"):
            return copy_context().run(self._run, results and self._answers_in(results), history, sharing)

    def _run(self, answers: list[bytes] | None, history: History, sharing: Sharing) -> TaskOutcome:
        last_shared, announced = max(history, default=0), list[Errand]()
        announcements.set(announced)
        while True:
            try:
                wave = self._stack[-1].send(answers)
            except StopIteration as end:
                del self._stack[-1]
                if not self._stack:
                    return Ended(end.value)
                answers = end.value
                continue
            self._waves += 1
            if self._waves in history:
                answers = self._answers_in(history[self._waves])
                continue
            if self._waves > last_shared and (paused := self._shared(wave, announced, *sharing)):
                return paused
            self._stack.append(_in_turn([errand.call for errand in wave]))
            answers = None

    def _shared(self, wave: Wave, announced: list[Errand], grain: float, room: float) -> Paused | None:
        """Runs of errands of about `grain` work, if sharing them out gains enough and there is room."""
        fits = self._bytes_answered + sum(len(each.call) + each.answer_bytes for each in wave) <= room
        ahead = [each.call for each in announced if fits and each.work >= grain]
        self._sent_ahead.update(ahead)
        announced.clear()
        bundles, works = list[list[bytes]](), list[float]()
        for call, work, _ in wave:
            # What was sent ahead is a bundle by itself, which the driver knows again.
            work = inf if self._sent_ahead and call in self._sent_ahead else work
            if not works or works[-1] + work > grain:
                bundles.append([])
                works.append(0)
            bundles[-1].append(call)
            works[-1] += work
        gains = sum(works) - max(works, default=0) >= max(grain / 2, DETOUR)
        if not (ahead or inf in works or (fits and gains)):
            return None
        now = [call_of(_bundle, calls) for calls in bundles]
        later = [call_of(_bundle, [call]) for call in ahead]
        return Paused(self._waves, now, later, self)

    def _answers_in(self, results: list[bytes]) -> list[bytes]:
        self._bytes_answered += sum(map(len, results))
        return [answer for result in results for answer in pickle.loads(result)]


async def _in_turn(calls: list[bytes]) -> list[bytes]:
    return [await answer_to(call) for call in calls]


async def _bundle(calls: list[bytes]) -> bytes:
    return pickle.dumps(await _in_turn(calls), pickle.HIGHEST_PROTOCOL)
