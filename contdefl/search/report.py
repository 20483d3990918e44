"""How far to trust a list of solutions, as users read it."""

from collections.abc import Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class GuessReport:
    """What came of one guess: in a word for programs, and in a sentence for people."""

    solution: int | None  # the position, from 0, of the listed solution that it led to
    outcome: str
    reason: str = ""  # why it led to none


@dataclass(frozen=True)
class SearchReport:
    """Why a search stopped, what it may have missed, and what it cost."""

    stopped: str
    advice: str = ""
    cut_off: bool = False  # more solutions exist or may exist, past a limit
    continuum: bool = False  # a continuum of solutions was met, and is not listed
    unevaluable: bool = False  # the equation had no finite value
    attempts: int = 0
    iterations: int = 0
    rejected: int = 0  # roots of the discrete equations that were no solutions
    seconds: float = field(default=0.0, compare=False)
    unseen: float | None = None  # the chance that one more round would find a new solution
    guesses: tuple[GuessReport, ...] = ()
    algebraic_tails: bool = False  # a continuum of slowly decaying solutions lies beside the listed ones

    def on_guesses(self, labels: Sequence[str]) -> list[str]:
        """A sentence for each guess. `labels` are the names of the solutions."""
        return [
            f"Guess {number} led to {labels[guess.solution]}."
            if guess.solution is not None
            else f"Guess {number} gave no listed solution: {guess.reason}"
            for number, guess in enumerate(self.guesses, 1)
        ]
