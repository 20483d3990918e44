"""Whether two solutions at nearby parameters lie on one smooth arc, with no special point between them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from contdefl.arrays import Bools, Floats, Ints
from contdefl.verification.sensitivity import norms

# As shares of the chord from one solution to the other.
BEND = 0.3  # how far the step along either tangent may miss the chord
TWIST = 0.02  # how far their mean may; it is exact on a parabola, and a jump or an S-bend shows in it
ALIGNED = 0.8  # the least cosine between the responses; an eigenvalue that passes 0 turns them apart
TANGENT_NOISE = 1e-6  # of the solution's size


@dataclass(frozen=True)
class Look:
    """Sketches, each (rows, components, points), and what else tells one arc from another."""

    values: Floats
    response: Floats
    tangent: Floats
    sign: Ints
    index: Ints
    blur: Floats

    def of(self, rows: Ints | Bools) -> Look:
        return Look(*(column[rows] for column in vars(self).values()))


def joins(a: Look, b: Look, step: Floats, lenience: Floats | float = 1) -> Bools:
    """Row by row; `step` is the change of the parameter from a to b."""
    sizes = np.maximum(norms(a.values), norms(b.values))
    scales = np.maximum(sizes, 1e-3 * sizes.max(axis=1, keepdims=True) + 1e-12)

    def length(sketches: Floats) -> Floats:
        return norms(norms(sketches) / scales)

    chord = b.values - a.values
    from_a, from_b = step[:, None, None] * a.tangent - chord, step[:, None, None] * b.tangent - chord
    noise = (a.blur + b.blur) * (np.maximum(1, sizes) / scales).max(axis=1) + TANGENT_NOISE * np.minimum(
        1, np.abs(step)
    )
    span = lenience * length(chord)
    smooth = np.maximum(length(from_a), length(from_b)) <= BEND * span + noise
    smooth &= length(from_a + from_b) / 2 <= TWIST * span + noise
    overlap = np.einsum("rcp,rcp->r", a.response, b.response)
    aligned = overlap >= ALIGNED**lenience * norms(norms(a.response)) * norms(norms(b.response))
    return smooth & aligned & (a.sign == b.sign) & (a.sign != 0) & (a.index == b.index)


def hermite(
    share: Floats | float, start: Floats, start_slope: Floats, end: Floats, end_slope: Floats
) -> Floats:
    """The cubic with these values and slopes at the shares 0 and 1."""
    chord = end - start
    bulge = (1 - share) * (start_slope - chord) - share * (end_slope - chord)
    return start + share * (chord + (1 - share) * bulge)
