"""Roots that their degree does not resolve. Most are false; a few are the shadow of a thin layer.

They wait here for a round at a higher degree, which starts from them. That is cheaper than verifying each.
"""

from typing import NamedTuple

from contdefl.arrays import Floats
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.system import Resolution
from contdefl.verification.cutoffs import cutoff_of

ROUGH = 0.1  # the share of a root in its top modes, above which it waits
JUDGED_AT_ONCE = 3


class _Waiting(NamedTuple):
    root: Expansion
    roughness: float


class CoarseRoots:
    def __init__(self) -> None:
        self._waiting: list[_Waiting] = []

    def add(self, roots: Expansion, roughness: Floats) -> None:
        self._waiting += [_Waiting(roots[row], share) for row, share in enumerate(roughness)]

    def take_below(self, resolution: Resolution) -> list[Expansion]:
        """The roots that this resolution sees more sharply, as one batch or none."""
        finer = [
            root.degree < resolution.degree and cutoff_of(root)[0] == resolution.cutoff
            for root, _ in self._waiting
        ]
        taken = [each.root for each, take in zip(self._waiting, finer, strict=True) if take]
        self._waiting = [each for each, take in zip(self._waiting, finer, strict=True) if not take]
        return [Expansion.join(taken)] if taken else []

    def take_smoothest(self) -> list[Expansion]:
        """The few that are likeliest to be solutions."""
        self._waiting.sort(key=lambda each: each.roughness)
        taken, self._waiting = self._waiting[:JUDGED_AT_ONCE], self._waiting[JUDGED_AT_ONCE:]
        return [each.root for each in taken]
