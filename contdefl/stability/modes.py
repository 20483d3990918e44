"""The eigenfunctions of a solution's listed eigenvalues. They are found when asked for, never stored."""

from dataclasses import replace

import numpy as np

from contdefl.arrays import Complexes, Floats
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.legendre import along_each_axis, vandermonde
from contdefl.stability.analyser import GROWTH, Analyser, grown
from contdefl.stability.pencil import Pencil
from contdefl.stability.selection import RECOGNISED, Selection
from contdefl.stability.state import as_state

SAMPLES = {1: 1025, 2: 129}  # along each piece, among which the largest value is looked for
EQUAL = 0.99  # of peaks that are this nearly as high, the first is made real and positive


def modes_of(
    analyser: Analyser, solution: Expansion, scales: Floats, values: Complexes
) -> list[Expansion] | None:
    """For each eigenvalue its real and imaginary part. A mode settles later than its eigenvalue does."""
    selection = analyser.wanting(len(values)).selection(solution, scales)
    if not isinstance(selection, Selection):
        return None
    trial = selection.trial
    pencil = Pencil(grown(trial.space, GROWTH * trial.space.size) or trial.space, as_state(solution), scales)
    with np.errstate(all="ignore"):
        found = pencil.eigenpairs(trial.target._replace(wanted=2 * trial.target.wanted))
    if not found or len(found.values) < len(values):
        return None
    modes, left = [], found.values.copy()
    for value in values:
        nearest = int(np.abs(left - value).argmin())
        if abs(left[nearest] - value) > RECOGNISED * max(np.abs(values).max(), trial.target.shift):
            return None
        left[nearest], vector = np.inf, found.vectors[nearest : nearest + 1]
        parts = pencil.modes(vector / _peak(pencil.modes(vector)))
        modes.append(replace(parts, model=solution.model, parameters=solution.parameters[[0, 0]]))
    return modes


def _peak(parts: Expansion) -> complex:
    table = vandermonde(np.linspace(-1, 1, SAMPLES[parts.variables]), parts.terms - 1).T
    real, imaginary = along_each_axis(parts.coefficients, table, parts.variables).reshape(2, -1)
    values = real + 1j * imaginary
    heights = np.abs(values)
    first = int((heights >= EQUAL * heights.max()).argmax())
    first += int((np.diff(heights[first:], append=-1) <= 0).argmax())
    return values[first] * heights.max() / heights[first] if heights[first] else 1.0
