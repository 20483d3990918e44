"""The plan of a search: the degree, the cut-off and the size of each round, and when to stop."""

from math import ceil, inf

import numpy as np

from contdefl.arrays import Floats
from contdefl.problem.model import Model
from contdefl.problem.options import Options
from contdefl.search.guesses import guessed
from contdefl.search.ledger import Ledger
from contdefl.search.settings import CUTOFFS, iteration_cost, settings_for, tail_shares
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.system import Resolution
from contdefl.verification.cutoffs import at_cutoff, cutoff_of, is_unbounded, shifted
from contdefl.verification.sizes import root_mean_squares

LARGEST_SYSTEM = 1024  # the degree times the number of unknowns
SPARE_DEGREES = 12  # above the order of the equation

# The rungs of the ladder of degrees that rounds take in turn while no solution is known. Roots that are
# rough even near the top of these are a sign of finer solutions, and add the second list.
BLIND_RUNGS = (0, 1, 0, 2, 3, 1, 4, 5)
FINE_RUNGS = (6, 3, 7, 5, 8, 4, 9)
# Afterwards they are counted from the rung that resolves the known solutions.
RELATIVE_RUNGS = (0, 1, 0, 2, -1, 1, 0, -2)
RELATIVE_CUTOFFS = (1, 2, 1, 1, 0.5)

GUESS_TAIL = 1e-2  # the first round is a rung above the one that resolves the guesses this well
LIGHT_EFFORT = 0.2  # below this a search is one round, of fewer and shorter attempts


class Schedule:
    def __init__(self, model: Model, point: Floats, options: Options, effort: float, ledger: Ledger) -> None:
        self._model, self._effort, self._ledger = model, effort, ledger
        self._settings = settings_for(model)
        usable = [degree for degree in self._settings.degrees if degree >= max(model.orders) + SPARE_DEGREES]
        highest = min(options.max_degree or inf, max(usable[0], LARGEST_SYSTEM // len(model.unknowns)))
        self._degrees = [degree for degree in usable if degree <= highest] or [int(highest)]
        self._cutoffs = CUTOFFS if is_unbounded(model) else (inf,)
        self._fruitful: Resolution | None = None  # where the last find was made
        self._rounds = self._last_find = self._misses = 0
        self._met_fine_roots, self._guess_rung = False, 0
        if model.guesses and effort >= LIGHT_EFFORT:
            guesses = guessed(model, point, Resolution(self._degrees[-1], self._cutoffs[0]))
            self._guess_rung = self._rung_for(
                guesses[np.isfinite(root_mean_squares(guesses).sum(axis=1))], GUESS_TAIL
            )
        self.max_iterations = 50 if effort >= LIGHT_EFFORT else 14

    def record(self, resolution: Resolution, finds: int) -> None:
        self._rounds += 1
        if finds:
            self._fruitful, self._last_find = resolution, self._rounds
        else:
            self._misses += 1

    def record_late_finds(self, finds: int) -> None:
        if finds:
            self._fruitful, self._last_find = None, self._rounds

    def note_fine_roots(self, degree: int) -> None:
        self._met_fine_roots |= self._degrees.index(degree) >= max(BLIND_RUNGS) - 1

    def wants_coarse_roots_judged(self) -> bool:
        """Before the search ends, and now and then while it has nothing else."""
        if self.is_light:
            return False
        return self.has_gone_quiet() or (not len(self._ledger.solutions) and self._rounds % 8 == 4)

    def next_resolution(self, hints: Expansion | None) -> Resolution:
        """A resolution is kept while it yields, so that the simplest solutions come first."""
        if self._fruitful and self._last_find == self._rounds:
            return self._fruitful
        turn = self._misses
        if self._guess_rung and not self._rounds:
            rung, cutoff = self._guess_rung + 1.0, self._cutoffs[0]
        elif len(self._ledger.solutions) or hints:
            rung = min(self._needed_rung(hints), len(self._degrees) - 1) + _in_turn(RELATIVE_RUNGS, turn)
            cutoff = self._usual_cutoff() * _in_turn(RELATIVE_CUTOFFS, turn)
        else:
            rung, cutoff = _in_turn(self._blind_rungs(), turn), _in_turn(self._cutoffs, turn)
        return Resolution(self._degrees[int(np.clip(rung, 0, len(self._degrees) - 1))], cutoff)

    def starts(self, degree: int) -> int:
        """Dear rounds have fewer starts. Many solutions can be combined in many ways, and get more."""
        lowest, own = (iteration_cost(self._model, each) for each in (self._degrees[0], degree))
        thinning = (lowest / own) ** 0.5
        if self.is_light:
            return ceil(self._settings.starts * thinning * self._effort / LIGHT_EFFORT / 2)
        return ceil(self._settings.starts * thinning * np.clip(self._ledger.shapes / 4, 1, 3))

    @property
    def is_light(self) -> bool:
        return self._effort < LIGHT_EFFORT

    def has_gone_quiet(self) -> bool:
        """The more roots there were, true or false, and the later, the longer a silence must last."""
        ledger = self._ledger
        if len(ledger.solutions):
            roots = min(len(ledger.solutions), 16) + min(ledger.rejected + ledger.rough, 16) / 2
            wanted = self._settings.quiet_rounds + roots / 2 + 1.5 * max(self._last_find - 1, 0)
        else:
            wanted = max(len(self._blind_rungs()), 2 * len(self._cutoffs))
        return self._rounds - self._last_find >= self._effort * wanted

    def has_outgrown_its_degrees(self) -> bool:
        """Whether a long family of solutions reaches past the highest degree of the search."""
        return self._ledger.shapes >= 8 and self._needed_rung() == len(self._degrees)

    def _blind_rungs(self) -> tuple[int, ...]:
        return BLIND_RUNGS + FINE_RUNGS * self._met_fine_roots

    def _usual_cutoff(self) -> float:
        """Where the last find was made; failing that, half of where verification left the solutions."""
        if self._fruitful:
            return self._fruitful.cutoff
        lengths = cutoff_of(self._ledger.solutions.expansion)
        return shifted(lengths.min(), -2) if len(lengths) and np.isfinite(lengths[0]) else self._cutoffs[0]

    def _needed_rung(self, hints: Expansion | None = None) -> int:
        """The lowest that resolves the known solutions well enough to find them, or one past the top."""
        solutions = Expansion.join([self._ledger.solutions.expansion, *([hints] if hints else [])])
        return self._rung_for(at_cutoff(solutions, self._usual_cutoff()), self._settings.tail)

    def _rung_for(self, functions: Expansion, tail: float) -> int:
        resolves = (np.all(tail_shares(functions, degree) <= tail) for degree in self._degrees)
        return next((rung for rung, enough in enumerate(resolves) if enough), len(self._degrees))


def _in_turn(choices: tuple[float, ...], turn: int) -> float:
    return choices[turn % len(choices)]
