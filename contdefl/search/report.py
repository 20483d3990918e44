"""How far to trust a list of solutions, as users read it."""

from collections.abc import Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class GuessReport:
    """What came of one guess.

    `solution` is the position, from 0, of the listed solution that it led to, or None. `outcome` is a word
    for programs, and `reason` says in a sentence why it led to none.
    """

    solution: int | None
    outcome: str
    reason: str = ""


@dataclass(frozen=True)
class SearchReport:
    """Why a search stopped, what it may have missed, and what it cost.

    - `stopped` says why in a word, and `advice` in sentences.
    - `unseen` is the chance that one more round would find a new solution.
    - `cut_off`: more solutions exist, or may exist, past a limit.
    - `continuum`: it met a continuum of solutions, which is not listed.
    - `algebraic_tails`: a continuum of slowly decaying solutions seems to lie beside the listed ones.
    - `unevaluable`: no start gave finite values. There are then no solutions, and the command exits with 1.
    - `guesses` has a `GuessReport` for each guess.
    - `attempts`, `iterations` and `seconds` are its starts, iterations and time.
    - `rejected` counts the roots of the discrete equations that were no solutions.

    From an atlas, `stopped` is the point's status, `guesses` is empty and the last four numbers are 0.
    `unseen` and `algebraic_tails` are then known only at the points that had a full search.
    """

    stopped: str
    advice: str = ""
    cut_off: bool = False
    continuum: bool = False
    unevaluable: bool = False
    attempts: int = 0
    iterations: int = 0
    rejected: int = 0
    seconds: float = field(default=0.0, compare=False)
    unseen: float | None = None
    guesses: tuple[GuessReport, ...] = ()
    algebraic_tails: bool = False

    def on_guesses(self, labels: Sequence[str]) -> list[str]:
        """A sentence for each guess. `labels` are the names of the solutions."""
        return [
            f"Guess {number} led to {labels[guess.solution]}."
            if guess.solution is not None
            else f"Guess {number} gave no listed solution: {guess.reason}"
            for number, guess in enumerate(self.guesses, 1)
        ]
