"""How two sweeps differ, in words."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from contdefl.arrays import Bools, Floats
from contdefl.problem.grid import Grid
from contdefl.problem.model import Model
from contdefl.problem.names import quoted
from contdefl.problem.problem import Problem
from contdefl.store.header import Header

_ROUNDING = 1e-14  # grid values this close, relative to their size, are the same...
_ROUNDING_OF_STEP = 1e-9  # ...and so are those within this part of the smallest step
_EQUATION = (
    "variables",
    "unknowns",
    "parameters",
    "scalars",
    "domain",
    "interior",
    "equations",
    "conditions",
)


def differences(stored: Header, wanted: Header) -> list[str]:
    """What keeps `wanted` from continuing `stored`. Names, comments and layout of the problem do not."""
    if stored.problem != wanted.problem and (parts := _problem_differences(stored, wanted)):
        return [f"the problem ({quoted(stored.name)} there) differs in its {' and '.join(parts)}"]
    found = list(_grid_differences(stored.grid, wanted.grid))
    there, here = stored.options.settings(), wanted.options.settings()
    found += [
        f"{name} is {_shown(there[name])} there and {_shown(here[name])} here"
        for name in there
        if there[name] != here[name]
    ]
    if stored.options.guesses != wanted.options.guesses:
        found.append("the guesses differ")
    if list(stored.measures.items()) != list(wanted.measures.items()):
        found.append(f"the measures are {_measures(stored)} there and {_measures(wanted)} here")
    return found


def equation_differences(first: Model, second: Model) -> list[str]:
    """The parts of the boundary-value problem itself that differ."""
    return [part for part in _EQUATION if getattr(first, part) != getattr(second, part)]


def _problem_differences(stored: Header, wanted: Header) -> list[str]:
    there, here = Problem.from_text(stored.problem), Problem.from_text(wanted.problem)
    if parts := equation_differences(there.model, here.model):
        return parts
    no_options = replace(wanted.options, require=())
    if set(there.margins(no_options)) != set(here.margins(no_options)):
        return ["require"]
    if replace(there.model, linearised=None) != replace(here.model, linearised=None):
        return ["guesses or typical scalars"]
    return ["time derivatives"] if there.model != here.model else []


def _grid_differences(stored: Grid, wanted: Grid) -> Iterator[str]:
    if stored.names != wanted.names:
        yield f"the grid's axes are {', '.join(stored.names)} there and {', '.join(wanted.names)} here"
        return
    for name, there, here in zip(stored.names, stored.values, wanted.values, strict=True):
        if len(there) != len(here):
            yield (
                f"the grid has {len(there)} values of {name} from {there[0]:.15g} to {there[-1]:.15g} there, "
                f"and {len(here)} from {here[0]:.15g} to {here[-1]:.15g} here"
            )
        elif (apart := _apart(there, here)).any():
            yield f"the grid has {name} = {there[apart][0]:.15g} there and {here[apart][0]:.15g} here"
    for name, old, new in zip(stored.parameter_names, stored.base, wanted.base, strict=True):
        if name not in stored.names and old != new:
            yield f"the fixed parameter {name} is {old:.15g} there and {new:.15g} here"


def _apart(first: Floats, second: Floats) -> Bools:
    step = np.diff(first).min() if len(first) > 1 else 0.0
    return ~np.isclose(first, second, rtol=_ROUNDING, atol=_ROUNDING_OF_STEP * step)


def _measures(header: Header) -> str:
    named = (text if name == text else f"{name} = {text}" for name, text in header.measures.items())
    return _shown(tuple(named))


def _shown(value: object) -> str:
    if isinstance(value, tuple):
        return ", ".join(map(quoted, value)) or "empty"
    return "automatic" if value is None else str(value)
