"""Solutions solved again in other spaces, to compare with. They start so near that one Newton step does."""

from collections.abc import Iterable

import numpy as np

from contdefl.arrays import Floats, Ints
from contdefl.roots.newton import NO_AXES, Corrections
from contdefl.roots.sharing import step_all
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.space import Space

SPAN = 0.08  # of the scales: roots this near to each other may share a Jacobian


def solved_again(
    space: Space,
    solutions: Expansion,
    scales: Floats,
    polish: Iterable[int] = (),
    leaders: Ints | None = None,
) -> tuple[Expansion, Expansion]:
    """The solutions and their responses in another space. The rows `polish` are freed of rounding.

    For `leaders`, see `roots.sharing`. By default every row is one.
    """
    roots = Corrections.at(space.project(solutions), solutions.parameters, scales, NO_AXES)
    space.run(step_all, roots, np.arange(len(solutions)) if leaders is None else leaders)
    roots.x[~roots.converged] = np.nan
    polish_rows(space, roots, polish)
    again = space.expand(roots.x, roots.parameters)
    return again, space.direction(roots.response, again)


def leaders_among(space: Space, roots: Corrections) -> Ints:
    """Rows from each of which to the next the root, and its response, change by about SPAN at most."""
    if len(roots.x) < 3:
        return np.arange(len(roots.x))
    units = space.units(np.ones(roots.scales.shape[1])) * roots.scales[1:, space.components]
    moved, turned = (
        np.linalg.norm(np.diff(each, axis=0) / units, axis=1) for each in (roots.x, roots.response)
    )
    steps = np.maximum(moved, turned / np.linalg.norm(roots.response[1:] / units, axis=1)) / SPAN
    changes_line = np.count_nonzero(np.diff(roots.parameters, axis=0), axis=1) > 1
    is_long = changes_line | ~(steps < 0.5)
    passes = np.diff(np.floor(np.cumsum(np.where(is_long, 1, steps))), prepend=0) > 0
    return np.flatnonzero(np.append(passes, True) | np.append(True, is_long))


def polish_rows(space: Space, roots: Corrections, rows: Iterable[int]) -> dict[int, Floats]:
    """Moves these roots, and returns the rounding errors of those for which it could."""
    errors = {}
    for row in rows:
        if polished := space.polished(roots.x[row], roots.parameters[row], roots.scales[row]):
            roots.x[row], errors[row] = polished
    return errors


def on_longer_domains(
    space: Space, solutions: Expansion, scales: Floats, leaders: Ints | None = None
) -> list[Expansion]:
    """The solutions with the cut-off twice and four times as far out; none on a finite domain."""
    found: list[Expansion] = []
    while len(found) < 2 and (longer := space.longer()):
        space = longer
        found.append(solutions := solved_again(space, solutions, scales, leaders=leaders)[0])
    return found
