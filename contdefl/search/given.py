"""The guesses of a caller, as plain data: text stays text, and a function or a solution is sampled."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from contdefl.arrays import Floats
from contdefl.errors import InputError
from contdefl.problem.guesses import Samples
from contdefl.problem.language.grammar import NAME
from contdefl.problem.language.numbers import to_number
from contdefl.problem.limits import MAX_ENTRIES
from contdefl.problem.names import counted, lookup, quoted, split_outside_brackets
from contdefl.problem.options import Options
from contdefl.problem.problem import Problem
from contdefl.search.sampling import FORMS, Sampler
from contdefl.search.solution import Solution, expansion_of


def with_guesses(problem: Problem, options: Options, guesses: Any, points: Floats) -> Options:
    """`points` are (points, parameters), over all of whose domains a function is sampled."""
    if guesses is None:
        return options
    is_numbers = isinstance(guesses, np.ndarray) and guesses.dtype != object
    is_one = is_numbers or callable(guesses) or isinstance(guesses, str | Mapping) or _is_table(guesses)
    is_one = is_one or not isinstance(guesses, Iterable)
    listed = [guesses] if is_one else list(guesses)
    if len(listed) > MAX_ENTRIES:
        raise InputError(f"There are {len(listed):,} guesses, above the limit of {MAX_ENTRIES}.")
    first, given = len(problem.model.guesses) + 1, []
    for number, guess in enumerate(listed, first):
        sampler = Sampler(problem.model, points, f"Guess {number}")
        given.append(tuple(_entries(guess, problem.model.unknowns, sampler).items()))
    options = replace(options, guesses=tuple(given))
    problem.guesses(options)  # so that a bad text is refused before any work
    return options


def _entries(guess: Any, names: Sequence[str], sampler: Sampler) -> dict[str, str | Samples]:
    """Of a guess for these unknowns."""
    if isinstance(guess, str) and re.match(rf"\s*{NAME}(\([\w, ]*\))?\s*=(?!=)", guess):
        parts = split_outside_brackets(guess.replace(";", ","), ",")
        guess = {
            name.partition("(")[0].strip(): text
            for name, _, text in (part.partition("=") for part in parts if part.strip())
        }
    if isinstance(guess, Mapping):
        return {name: each for typed in guess for name, each in _named(typed, guess[typed], sampler).items()}
    if isinstance(guess, Solution):
        return _of_solution(guess, names, sampler)
    if callable(guess):
        return dict(zip(names, sampler.of_function(guess, names), strict=True))
    if _is_table(guess):
        return dict(zip(names, sampler.of_table(guess[:-1], guess[-1], names), strict=True))
    if not isinstance(guess, str | Real):
        raise InputError(f"{sampler.label} is {quoted(guess)}. {FORMS}")
    if len(names) > 1:
        raise InputError(
            f'{sampler.label} must name its unknowns, as in "{names[0]} = ..., {names[1]} = ...".'
        )
    return {names[0]: _text(guess, sampler)}


def _named(typed: object, guess: Any, sampler: Sampler) -> dict[str, str | Samples]:
    model = sampler.model
    names = (*model.unknowns, *model.scalars)
    if (name := lookup(typed, names) if isinstance(typed, str) else None) is None:
        raise InputError(
            f"{sampler.label} is for {quoted(typed)}, but only {', '.join(names)} can be guessed."
        )
    if name in model.scalars or isinstance(guess, str):
        return {name: _text(guess, sampler)}
    return {name: _entries(guess, [name], sampler).get(name, "0")}


def _text(value: object, sampler: Sampler) -> str:
    return value if isinstance(value, str) else repr(to_number(value, f"A value in {sampler.label.lower()}"))


def _is_table(guess: Any) -> bool:
    """(x, values) or (x, y, values)."""
    if not isinstance(guess, tuple | list) or len(guess) not in (2, 3):
        return False
    places = guess[0]
    is_flat = isinstance(places, list | tuple | range) or getattr(places, "ndim", 0) == 1
    return is_flat and len(places) > 0 and all(isinstance(place, Real) for place in places)


def _of_solution(solution: Solution, names: Sequence[str], sampler: Sampler) -> dict[str, str | Samples]:
    """It may be that of another problem. Its unknowns then go by their names, or else by their order."""
    theirs, ours = expansion_of(solution).model, sampler.model
    shared = {name: name for name in names if name in theirs.unknowns}
    if not shared and len(names) == len(theirs.unknowns):
        shared = dict(zip(names, theirs.unknowns, strict=True))
    if not shared or len(theirs.variables) != len(ours.variables):
        raise InputError(
            f"{sampler.label} is a solution for {', '.join(theirs.unknowns)} in "
            f"{counted(len(theirs.variables), 'variable')}, which does not fit this problem. {FORMS}"
        )
    breaks = [expansion_of(solution).breaks[0], *map(np.array, list(solution.domain.values())[1:])]

    def values(*places: Floats) -> list[Floats]:
        return [solution(*places, unknown=name) for name in shared.values()]

    sampled = dict(zip(shared, sampler.of_function(values, list(shared), breaks), strict=True))
    return sampled | {name: repr(value) for name, value in solution.scalars.items() if name in ours.scalars}
