"""Smooth curves through stations: cubics along the arc, limited so that they invent no wiggle or fold.

Coordinates are fractions of the frame.
"""

import numpy as np

from contdefl.arrays import Bools, Floats, Ints

_PIECE = 0.004  # the length of one straight piece of the drawn line
_MAX_PIECES = 24  # between two stations
_CHORD_ERROR = 2e-4
_MAX_TURN = 0.3  # radians between two vertices of a simplified line


def smooth(x: Floats, y: Floats, hidden: Floats, special: Bools) -> tuple[Floats, Floats, Floats]:
    """x and y along the curve, and each point's place: k at station k, and fractions in between.

    `hidden` is a third coordinate, which adds to the arc length but is not drawn.
    """
    lengths = np.maximum(np.linalg.norm(np.diff([x, y, hidden]), axis=0), 1e-12)
    pieces = 2 * np.clip(np.ceil(lengths / (2 * _PIECE)), 1, _MAX_PIECES // 2).astype(int)
    segment = np.repeat(np.arange(len(lengths)), pieces)
    t = (np.arange(len(segment)) - (np.cumsum(pieces) - pieces)[segment]) / pieces[segment]
    # The parameter turns only at stations, which are the folds. A measure may turn anywhere, and may have
    # a corner at a special point, as max(abs(u)) has at a pitchfork.
    return (
        _cubics(x, lengths, _slopes(x, lengths, peaks=False, corners=np.zeros_like(special)), segment, t),
        _cubics(y, lengths, _slopes(y, lengths, peaks=True, corners=special), segment, t),
        np.append(segment + t, len(lengths)),
    )


def simplified(x: Floats, y: Floats) -> Ints:
    """The vertices that a line needs in order to look the same."""
    steps = np.diff(np.clip(x, -1, 2) + 1j * np.clip(y, -1, 2))
    turns = np.abs(np.angle(steps[1:] * steps[:-1].conj()))
    lengths = (np.abs(steps[1:]) + np.abs(steps[:-1])) / 2
    # An arc of length l that turns by a strays l a / 8 from its chord.
    need = np.sqrt(lengths * turns / (8 * _CHORD_ERROR)) + turns / _MAX_TURN + 5 * lengths
    kept = np.flatnonzero(np.diff(np.floor(np.cumsum(need)), prepend=0)) + 1
    return np.unique([0, *kept, len(x) - 1])


def _slopes(values: Floats, lengths: Floats, *, peaks: bool, corners: Bools) -> tuple[Floats, Floats]:
    """At the start and at the end of each segment."""
    secants = np.diff(values) / lengths
    before, after = secants[:-1], secants[1:]
    inner = (before * lengths[1:] + after * lengths[:-1]) / (lengths[1:] + lengths[:-1])
    bound = 3 * np.minimum(np.abs(before), np.abs(after))  # Fritsch and Carlson's, for monotone cubics
    if peaks:  # a segment between a rise and a fall holds a summit, which the bound would flatten
        summit = np.zeros(len(secants), dtype=bool)
        summit[1:-1] = secants[:-2] * secants[2:] < 0
        bound[summit[:-1] | summit[1:]] = np.inf
    turns = before * after < 0
    inner = np.where(turns & (not peaks), 0, np.clip(inner, -bound, bound))
    start, end = np.append(secants[0], inner), np.append(inner, secants[-1])

    # At a loose end or a corner, the segment is the parabola that its other end gives.
    loose = np.concatenate([[True], turns & corners[1:-1], [True]])
    for slopes, others, mine, theirs in (
        (start, end, loose[:-1], loose[1:]),
        (end, start, loose[1:], loose[:-1]),
    ):
        parabola = np.clip(2 * secants - others, np.minimum(0, 3 * secants), np.maximum(0, 3 * secants))
        slopes[mine] = np.where(theirs, secants, parabola)[mine]
    return start, end


def _cubics(
    values: Floats, lengths: Floats, slopes: tuple[Floats, Floats], segment: Ints, t: Floats
) -> Floats:
    rise = np.diff(values)
    start, end = ((each * lengths - rise)[segment] for each in slopes)
    inside = values[segment] + t * (rise[segment] + (1 - t) * ((1 - t) * start - t * end))
    return np.append(inside, values[-1])
