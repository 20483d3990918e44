"""What a search has seen besides solutions. If it finds none, this is all that it can tell the user."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from contdefl.roots.attempts import UNDEFINED, Attempts
from contdefl.spectral.expansion import Expansion


@dataclass
class Evidence:
    attempts: int = 0
    iterations: int = 0
    undefined: int = 0  # starts at which the equations had no value
    undefined_at: Expansion | None = None  # the first of them
    misfit: float = np.inf  # the smallest residual, as a share of the equations' terms
    outside: int = 0  # roots outside the window
    nearest_outside: Expansion | None = None
    rough: int = 0  # roots that their space did not resolve
    rejected: int = 0  # roots that were no solutions
    undecided: int = 0  # those of them that the finest mesh could not judge
    gaps: dict[int, float] = field(default_factory=dict)  # by parameter, the least change that gave a root

    @property
    def was_evaluated(self) -> bool:
        return self.attempts > self.undefined

    def note_attempts(self, ended: Attempts, function_of: Callable[[int], Expansion]) -> None:
        undefined = np.flatnonzero(ended.outcome == UNDEFINED)
        self.attempts += len(ended.x)
        self.iterations += int(ended.iterations.sum())
        self.undefined += len(undefined)
        self.misfit = float(np.nanmin([self.misfit, *ended.misfit]))
        if len(undefined) and self.undefined_at is None:
            self.undefined_at = function_of(int(undefined[0]))

    def note_value(self, position: int, gap: float) -> None:
        self.gaps[position] = min(gap, self.gaps.get(position, gap), key=abs)
