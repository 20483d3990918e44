"""How far one curve is followed.

It has an allowance of work for going away from the user's problem, and a larger one for coming back.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from contdefl.arrays import Floats
from contdefl.search.curve import FreedCurve
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.space import Space

LEAST_COST = 4e-5  # of an iteration; below it the time goes into Python
HOMEWARD = 10  # the allowance for coming back, in units of that for going away
TRAVELLING, BOUNDED = 4, 10  # it is so much larger still while the scales grow by no more than that
STRETCH = 0.15  # the most work in one errand, so that a long curve does not hold up the others


def allowance(space: Space, iterations: float) -> float:
    return iterations * max(space.cost, LEAST_COST)


class Stretch(NamedTuple):
    budgeted: "BudgetedCurve"  # as it stands afterwards
    root: Expansion | None  # of the user's problem, if the curve has returned there
    work: float
    iterations: int
    least_gap: float


@dataclass
class BudgetedCurve:
    curve: FreedCurve
    allowance: float  # for going away
    dearest: float  # the cost of a space at which it ends
    spent: Floats = field(default_factory=lambda: np.zeros(2))  # going away, and coming back
    farthest: float = 0.0  # its largest gap since it last returned
    turned_at: Floats | float = np.inf  # the scales there

    @staticmethod
    def along(curve: FreedCurve, iterations: float, dear: float) -> "BudgetedCurve":
        return BudgetedCurve(curve, allowance(curve.space, iterations), max(curve.space.cost, dear))

    @property
    def goes_on(self) -> bool:
        away, back = self.spent.tolist()
        return not self.curve.has_ended and away < self.allowance and back < HOMEWARD * self.allowance

    def next_stretch(self, infinite: Floats) -> Stretch:
        """Up to the next return. Scales beyond `infinite` end the curve."""
        curve, root = self.curve, None
        began, iterations, least = curve.work, curve.iterations, curve.gap
        while self.goes_on and root is None and curve.work < began + STRETCH:
            work, gap = curve.work, curve.gap
            root = curve.advance()
            self._charge(curve.work - work, gap)
            least = min(least, curve.gap, key=abs)
            curve.has_ended |= bool((curve.scales > infinite).any()) or curve.space.cost > self.dearest
        if root is not None:
            self.farthest = 0
        return Stretch(self, root, curve.work - began, curve.iterations - iterations, least)

    def _charge(self, work: float, gap_before: float) -> None:
        """A curve that comes back without growing carries a front, which may have far to go.

        New meshes make it waver on the way, which is not taken for going away again.
        """
        gap = abs(self.curve.gap)
        if gap > self.farthest:
            self.farthest, self.turned_at = gap, self.curve.scales
        is_homeward = gap < abs(gap_before) or gap < self.farthest / 10
        is_travelling = is_homeward and (self.curve.scales <= BOUNDED * self.turned_at).all()
        self.spent[int(is_homeward)] += work / (TRAVELLING if is_travelling else 1)
