"""The same Jacobian, in modes that meet the mean Robin condition or penalty of each side.

A stiff condition swamps every mode that ignores it, so that no block of smooth ones would resemble the whole.
"""

from dataclasses import replace

import numpy as np

from contdefl.arrays import Floats
from contdefl.spectral.planar.frame import PLAIN, Frame
from contdefl.spectral.planar.jacobian import Coupling, Jacobian, acts_on_sides, along_sides

WEAKEST = 2.0  # a weaker spring is left to the block
STEPS = 4  # springs are rounded to so many values in an octave, whose modes are kept


class RobinJacobian:
    def __init__(self, given: Jacobian) -> None:
        self.jacobian, self._given, self._changed = given, given, dict[int, Frame]()
        couplings = dict(given.couplings)
        for i, frame in enumerate(given.frames):
            key = Coupling(i, PLAIN, i, PLAIN)
            if (
                frame.order == 2
                and key in couplings
                and acts_on_sides(couplings[key])
                and (springs := _springs(given, i, couplings[key])).any()
            ):
                self._changed[i] = frame.with_springs(springs)
                couplings[key] = couplings[key] - given.diffusions[i] * _on_rim(given, frame, springs)
        self._rotations = {i: given.frames[i].rotation_to(frame) for i, frame in self._changed.items()}
        if self._changed:
            frames = [self._changed.get(i, frame) for i, frame in enumerate(given.frames)]
            columns, rows = (
                np.reshape([*map(self.moments, each)], each.shape) for each in (given.columns, given.rows)
            )
            self.jacobian = replace(given, frames=frames, couplings=couplings, columns=columns, rows=rows)

    def moments(self, given: Floats) -> Floats:
        """A right side, in the new modes."""
        return self._rotated(given, 1)

    def vector(self, given: Floats) -> Floats:
        return self._rotated(given, -1)

    def moments_as_given(self, moments: Floats) -> Floats:
        return self._rotated(moments, 1, back=True)

    def vector_as_given(self, x: Floats) -> Floats:
        return self._rotated(x, -1, back=True)

    def _rotated(self, entries: Floats, power: int, back: bool = False) -> Floats:
        """Times this `power` of their frame's scale, the entries are amplitudes of orthonormal modes."""
        rotated = entries.copy() if self._rotations else entries
        for i, rotation in self._rotations.items():
            part, (source, target) = self._given.basis.parts[i], (self._given.frames[i], self._changed[i])
            source, target, turn = (
                (target, source, rotation.back) if back else (source, target, rotation.onwards)
            )
            amplitudes = entries[part].reshape(source.shape) * source.scale**power
            rotated[part] = (turn(amplitudes) / target.scale**power).ravel()
        return rotated


def _springs(jacobian: Jacobian, equation: int, weighted: Floats) -> Floats:
    """(variable, end), relative to the diffusion across the side."""
    means = np.array([sides.sum(axis=1) for sides in along_sides(weighted)]) / 2
    springs = means / (jacobian.principal[equation] * jacobian.frames[equation].diffusion[:, None])
    is_stiff = (springs > WEAKEST) & (springs < np.inf)
    return 2 ** (np.round(STEPS * np.log2(np.where(is_stiff, springs, 1))) / STEPS) * is_stiff


def _on_rim(jacobian: Jacobian, frame: Frame, springs: Floats) -> Floats:
    """The coupling that the new modes' stiffness has taken in."""
    rim, weights = np.zeros(jacobian.basis.weights.shape), jacobian.basis.plain_weights
    rim[[0, -1], 1:-1] = frame.diffusion[0] * springs[0, :, None]
    rim[1:-1, [0, -1]] = frame.diffusion[1] * springs[1]
    return rim * weights
