"""Work that may be done side by side, without saying where.

A computation is a coroutine. Where it has something dear to do, it awaits an `errand`: a call of a pure
function, which may be such a coroutine itself. Coroutines that run `together` share their objects, and their
errands go out in one wave. They go on, in a fixed order, once the whole wave is answered. So no result can
depend on who ran an errand, or on when.

`complete` runs it all in this thread, and `scheduling` on a cluster. Calls and answers are pickled either
way, which is what makes the two agree to the last bit.
"""

import pickle
from collections.abc import Awaitable, Callable, Coroutine, Generator, Iterable
from contextvars import ContextVar
from functools import partial
from inspect import iscoroutine
from types import coroutine
from typing import Any, Generic, NamedTuple, TypeVar, overload

import numpy as np

from contdefl.pickling import pickled

T = TypeVar("T")
Routine = Coroutine[Any, Any, T]


class Errand(NamedTuple):
    call: bytes
    work: float  # an estimate from counts, in the units of `Space.cost`: about seconds
    answer_bytes: int = 0  # an estimate, where the answer is far larger than the call


Wave = list[Errand]
announcements: ContextVar[list[Errand]] = ContextVar("announcements")  # for whoever listens


@overload
async def errand(
    work: float, function: Callable[..., Routine[T]], *arguments: Any, answer_bytes: int = 0
) -> T: ...
@overload
async def errand(work: float, function: Callable[..., T], *arguments: Any, answer_bytes: int = 0) -> T: ...
async def errand(work: float, function: Callable[..., Any], *arguments: Any, answer_bytes: int = 0) -> Any:
    """The function gets copies of the arguments, and the caller a copy of the result."""
    return await _result(Errand(call_of(function, *arguments), work, answer_bytes))


def announce(work: float, function: Callable[..., Routine[T]], *arguments: Any) -> Callable[[], Routine[T]]:
    """An errand whose result is wanted only later. A cluster may begin it now."""
    later = Errand(call_of(function, *arguments), work)
    announcements.get([]).append(later)
    return partial(_result, later)


async def next_wave() -> None:
    """Lets the other coroutines get on."""
    await _answers_to([])


class Crew:
    """Coroutines that run together. More may join while they do."""

    def __init__(self, members: Iterable[Routine[Any]] = ()) -> None:
        self._members = list(members)

    def add(self, member: Routine[Any]) -> None:
        self._members.append(member)

    async def finish(self) -> list[Any]:
        """Their results, in the order of joining."""
        results: dict[int, Any] = {}
        waves: dict[int, Wave] = {}

        def advance(number: int, answers: list[bytes] | None) -> None:
            try:
                waves[number] = self._members[number].send(answers)
            except StopIteration as end:
                results[number] = end.value
                waves.pop(number, None)

        try:
            while True:
                while (joining := len(waves) + len(results)) < len(self._members):
                    advance(joining, None)
                if not waves:
                    return [results[number] for number in range(len(results))]
                answers = iter(await _answers_to([each for wave in waves.values() for each in wave]))
                for number, wave in list(waves.items()):
                    advance(number, [next(answers) for _ in wave])
        finally:
            for member in self._members:
                member.close()


async def together(members: Iterable[Routine[T]]) -> list[T]:
    return await Crew(members).finish()


class Shared(Generic[T]):
    """A result that several coroutines may wait for. The first to ask works it out."""

    def __init__(self, function: Callable[..., Awaitable[T]], *arguments: Any) -> None:
        self._call, self._is_begun, self._result = (function, arguments), False, list[T]()

    @property
    def is_ready(self) -> bool:
        return bool(self._result)

    async def result(self) -> T:
        if not self._is_begun:
            self._is_begun, (function, arguments) = True, self._call
            self._result.append(await function(*arguments))
        while not self.is_ready:
            await next_wave()
        return self._result[0]


def complete(routine: Routine[T]) -> T:
    """Runs it and all its errands here."""
    answers = None
    with np.errstate(all="ignore"):
        try:
            while True:
                answers = [complete(answer_to(each.call)) for each in routine.send(answers)]
        except StopIteration as end:
            return end.value
        finally:
            routine.close()


def call_of(function: Callable[..., Any], *arguments: Any) -> bytes:
    return pickled((function, arguments))


async def result_of(call: bytes) -> Any:
    function, arguments = pickle.loads(call)
    result = function(*arguments)
    return await result if iscoroutine(result) else result


async def answer_to(call: bytes) -> bytes:
    return pickled(await result_of(call))


async def _result(sent: Errand) -> Any:
    (answer,) = await _answers_to([sent])
    return pickle.loads(answer)


@coroutine
def _answers_to(wave: Wave) -> Generator[Wave, list[bytes], list[bytes]]:
    return (yield wave)
