"""At which degree, and which cut-off, each round of a search runs."""

from math import inf

import numpy as np

from contdefl.problem.model import Model
from contdefl.problem.options import Options
from contdefl.search.cutoffs import is_unbounded
from contdefl.search.settings import CUTOFFS, settings_for, tail_shares
from contdefl.search.verified import Verified
from contdefl.spectral.system import Resolution

LARGEST_SYSTEM = 1024  # the degree times the number of unknowns


class Schedule:
    def __init__(self, model: Model, options: Options) -> None:
        self._settings = settings_for(model)
        lowest = self._settings.degrees[0]
        highest = min(options.max_degree or inf, max(lowest, LARGEST_SYSTEM // len(model.unknowns)))
        self.degrees = [degree for degree in self._settings.degrees if degree <= highest] or [int(highest)]
        self._cutoffs = CUTOFFS if is_unbounded(model) else (inf,)
        self._fruitful: Resolution | None = None
        self._misses = 0

    def record(self, resolution: Resolution, finds: int) -> None:
        if finds:
            self._fruitful = resolution
        self._stay = resolution if finds else None
        self._misses += not finds

    _stay: Resolution | None = None

    def next(self, solutions: Verified) -> Resolution:
        """A resolution is kept while it yields, so that the simplest solutions come first."""
        if self._stay:
            return self._stay
        turn, top = self._misses, len(self.degrees) - 1
        if not len(solutions):
            rung = (0, 0, 1, 2, 0, 3, 4, 2, 6, 4, 8)[turn % 11]
            if len(self._cutoffs) > 1:
                rung = (0, 1, 2)[turn // len(self._cutoffs) % 3]
            return Resolution(self.degrees[min(rung, top)], self._cutoffs[turn % len(self._cutoffs)])
        needed = self.needed_rung(solutions)
        rung = (needed, needed + 1, max(needed - 1, 0), needed + 2)[turn % 4] if turn else needed
        cutoff = self._fruitful.cutoff if self._fruitful else self._cutoffs[0]
        return Resolution(self.degrees[min(rung, top)], cutoff * (1, 2, 1, 1, 0.5)[turn % 5])

    def needed_rung(self, solutions: Verified) -> int:
        """The lowest rung that resolves all these solutions well enough to find them; past the top if none."""
        expansion = solutions.expansion
        if self._fruitful:
            from contdefl.search.cutoffs import at_cutoff

            expansion = at_cutoff(expansion, self._fruitful.cutoff)
        for rung, degree in enumerate(self.degrees):
            if np.all(tail_shares(expansion, degree) <= self._settings.tail):
                return rung
        return len(self.degrees)
