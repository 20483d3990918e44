"""The chance that one more round of search would find a new solution, after Good and Turing.

A trial is a random start or a curve. Leave out one of T rounds: it would have been the first to find each
solution that only one of all the trials has led to. So rare solutions tell of unseen ones. If n trials have
led to a solution, it adds RARITY^n to a sum R, and a further round finds about

    (R + ENOUGH * resolutions) / T

new ones. The chance of at least one is 1 - exp(-that). The second term stands for the solutions that no trial
has hinted at, and keeps the search going until each of its resolutions has had a turn. Symmetric copies count
as one solution. `benchmarks/unseen.py` checks the estimate against what further rounds do find.
"""

from collections import Counter
from collections.abc import Iterable
from math import ceil, expm1, log1p

ENOUGH = 0.01  # the search stops at this chance, divided by the effort
UNSETTLED = 0.05  # above this chance the user is warned, and a search that ran out of work is cut off
# Good and Turing have 1 for n = 1. But deflation turns most starts away from a known solution before they
# meet it, and a new one is not shielded so.
RARITY = 0.15


class Frequencies:
    """How many trials have led to each orbit."""

    def __init__(self, given: Iterable[int]) -> None:
        self._by_starts, self._by_curves, self._given = Counter[int](), Counter[int](), set(given)

    def note_given(self, orbit: int) -> None:
        """A guess, a neighbour or the homotopy led to it. No chance was involved, so it is not rare."""
        self._given.add(orbit)

    def note_start(self, orbit: int) -> None:
        self._by_starts[orbit] += 1

    def note_curve(self, origin: int, end: int) -> None:
        """The curve would have led back too, had a start found its end first."""
        if origin != end:
            self._by_curves[end] += 1
            self._by_curves[origin] += bool(self._by_starts[end] or end in self._given)

    def rarity(self, orbits: set[int]) -> float:
        counts = (self._by_starts[each] + self._by_curves[each] for each in sorted(orbits - self._given))
        return sum(RARITY ** max(count, 1) for count in counts)


def chance_of_more(rarity: float, unexplored: int, rounds: int, resolutions: int) -> float:
    """`unexplored` orbits have curves that are still to be followed. Each is as promising as a rare one."""
    return -expm1(-(rarity + ENOUGH * resolutions) / max(rounds, 1) - RARITY * unexplored)


def rounds_for(chance: float, rarity: float, resolutions: int) -> int:
    """After which the chance of more is down to this, with every curve followed."""
    return ceil((rarity + ENOUGH * resolutions) / -log1p(-min(chance, 0.5)))


def in_words(chance: float) -> str:
    return "over 90%" if chance > 0.9 else f"about {float(f'{100 * chance:.1g}'):g}%"
