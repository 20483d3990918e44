"""The user's guesses, each on a mesh of its own. A guess may have a layer that no even mesh shows."""

import numpy as np

from contdefl.arrays import Floats
from contdefl.search.discrete import Discrete
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.metric import scales_of

ERROR = 1e-3
ROUNDS = 12


def resolved_guesses(first: Discrete, inherited: Floats, dearest: float) -> list[Expansion]:
    guesses = []
    for row in range(len(first.model.guesses)):
        discrete = first
        for _ in range(ROUNDS):
            guess = discrete.expand(discrete.guesses()[row : row + 1])
            if not np.isfinite(guess.coefficients).all():
                break
            space, scales = discrete.space, scales_of(guess, inherited)
            allowed = ERROR * scales
            finer = space.adapted(guess, allowed, scales[0]) if space.defects(guess, allowed)[0] > 1 else None
            if finer is None or finer.cost > dearest:
                break
            discrete = Discrete(finer, first.canvas.degree, first.point)
        guesses += [guess] * bool(np.isfinite(guess.coefficients).all())
    return guesses
