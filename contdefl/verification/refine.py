"""From roots of the discrete equations to verified solutions of the differential equation."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from contdefl.arrays import Floats, Ints
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.system import Resolution
from contdefl.verification.climb import BELIEVED, LOOSEST, STRIKES, Aim, Decided, Verdict, climb
from contdefl.verification.cutoffs import at_cutoff, cutoff_of, is_unbounded, shifted
from contdefl.verification.ladder import ladder_for
from contdefl.verification.levels import Change
from contdefl.verification.sensitivity import Axis
from contdefl.verification.sizes import sketch
from contdefl.verification.verified import Verified

NEGLIGIBLE_TAIL = 2e-15
LENGTHENINGS = 24  # of the cut-off, by sqrt(2) each
SLOW_DECAY = 0.4  # changes that shrink by less than this, far out, follow a power of the cut-off
FAR_OUT = 64.0


def verify(
    start: Expansion,
    degree: int | Ints,
    tolerance: float,
    *,
    axes: tuple[Axis, ...] = (),
    trusted: bool = False,
    top_degree: int | None = None,
) -> tuple[Verified, Ints]:
    """Refine each row of `start`, which is about a root at `degree`, and give a Verdict on it.

    `trusted` starts lie next to solutions that were verified at that degree and cut-off. The slopes of the
    result hold a tangent for each of `axes`.
    """
    if not len(start):
        return Verified.none(start.model), np.empty(0, dtype=np.int64)
    aim = Aim(tolerance, ladder_for(start.model, top_degree), axes, trusted)
    degrees = aim.ladder.at_least(np.broadcast_to(degree, len(start)))
    with np.errstate(all="ignore"):
        if not trusted:
            degrees = aim.ladder.economical(start, degrees, NEGLIGIBLE_TAIL)
        if not is_unbounded(start.model):
            return _at_one_cutoff(start, degrees, np.inf, aim)
        cutoffs = cutoff_of(start)
        groups = (np.flatnonzero(cutoffs == cutoff) for cutoff in np.unique(cutoffs))
        return _in_order(
            (rows, _lengthen(start[rows], degrees[rows], cutoffs[rows[0]], aim)) for rows in groups
        )


def _at_one_cutoff(start: Expansion, degrees: Ints, cutoff: float, aim: Aim) -> tuple[Verified, Ints]:
    groups = (np.flatnonzero(degrees == degree) for degree in np.unique(degrees))
    return _in_order(
        (rows, climb(start[rows], Resolution(int(degrees[rows[0]]), cutoff), aim)) for rows in groups
    )


def _in_order(groups: Iterable[tuple[Ints, Iterable[Decided]]]) -> tuple[Verified, Ints]:
    parts = [part._replace(rows=rows[part.rows]) for rows, group in groups for part in group]
    if len(parts) == 1:
        return parts[0].solutions, parts[0].verdict
    order = np.argsort(np.concatenate([part.rows for part in parts]))
    verdict = np.concatenate([part.verdict for part in parts])
    return Verified.join([part.solutions for part in parts])[order], verdict[order]


def _lengthen(start: Expansion, degrees: Ints, cutoff: float, aim: Aim) -> Iterator[Decided]:
    """Move the cut-off outwards. True solutions stay put; those that the cut-off made drift along with it."""
    cutoff = shifted(cutoff, -1 if aim.trusted else 0)
    short, verdict = _at_one_cutoff(at_cutoff(start, cutoff), degrees, cutoff, aim)
    rows, decided = np.arange(len(start)), verdict != Verdict.SOLUTION
    past: Floats = np.full((2, len(rows)), np.inf)  # the last absolute and relative changes
    strikes, tolerance = np.zeros(len(rows)), min(aim.tolerance, LOOSEST)
    reported = short
    for remaining in range(LENGTHENINGS, -1, -1):
        if decided.any():
            yield Decided(rows[decided], reported[decided], verdict[decided])
        rows, short, past, strikes = rows[~decided], short[~decided], past[:, ~decided], strikes[~decided]
        if not len(rows):
            return
        cutoff = shifted(cutoff, 1)
        longer = at_cutoff(short.expansion, cutoff)
        long, verdict = _at_one_cutoff(longer, short.degree, cutoff, aim._replace(trusted=True))
        values = sketch(short.expansion)
        change = Change.between(long.expansion, short.expansion, values)
        latest = np.array([change.peak * np.maximum(1, np.abs(values).max(axis=(1, 2))), change.relative])
        ratio = latest / past
        strikes += (ratio[0] > 0.95) | ((ratio[1] > 0.95) & (change.relative > 0.05))
        past = latest

        error = np.maximum(long.error, 1.5 * change.peak / (1 - np.minimum(ratio[0], 0.9)))
        hidden = (change.peak <= short.error + long.error) & (change.relative <= BELIEVED)
        slow = (cutoff >= FAR_OUT) & (ratio[0] > SLOW_DECAY) & (ratio[0] < 0.95) & (change.peak <= BELIEVED)
        stays = (
            (error <= tolerance) | (hidden & (long.error > tolerance)) | (slow & (change.relative <= 0.05))
        )
        stays |= hidden & (ratio[0] > SLOW_DECAY)
        failed, drifts = verdict != Verdict.SOLUTION, (strikes >= STRIKES) & ~stays
        verdict = np.select(
            [failed, stays, drifts], [verdict, Verdict.SOLUTION, Verdict.SPURIOUS], Verdict.TOO_FINE
        )
        decided = failed | stays | drifts | (remaining == 1)
        index = np.where(long.index == short.index, long.index, -1)
        reported, short = replace(long, error=error, blur=long.blur + 10 * change.mean, index=index), long
