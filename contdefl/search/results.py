"""What a search has found, as the list that users get."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from contdefl.arrays import Floats
from contdefl.problem.options import Options
from contdefl.problem.problem import Problem
from contdefl.search.explanations import guess_report
from contdefl.search.rounds import Found
from contdefl.search.solution import Solutions, solutions_from
from contdefl.search.symmetry import orbit_labels, symmetries
from contdefl.spectral.metric import order_keys
from contdefl.stability.analyser import analyser_for
from contdefl.verification.presented import presented
from contdefl.verification.verified import Verified


def as_solutions(
    problem: Problem,
    point: Floats,
    options: Options,
    found: Found,
    seconds: float,
    measures: Mapping[str, str],
) -> Solutions:
    formulas, solutions = [problem.formula(text) for text in measures.values()], []
    ordered = sorted(found.solutions, key=lambda solution: order_keys(solution.expansion)[0])
    orbits = np.unique(orbit_labels(ordered, symmetries(problem.model, point)), return_inverse=True)[1]
    for solution, orbit in zip(_with_eigenvalues(problem, options, ordered), orbits, strict=True):
        (shown,) = presented(solution, options, formulas)
        solutions += solutions_from(problem, shown, list(measures), options, orbit[None], solution)
    guesses = tuple(guess_report(guess, ordered, problem, options) for guess in found.guesses)
    return Solutions(solutions, replace(found.report, guesses=guesses, seconds=seconds))


def _with_eigenvalues(problem: Problem, options: Options, solutions: list[Verified]) -> list[Verified]:
    """Each by itself: a symmetry of the steady problem need not be one of the dynamics."""
    analysers = (analyser_for(problem.model, options) for _ in solutions)
    return [
        analyser.analysed(each) if analyser else each
        for analyser, each in zip(analysers, solutions, strict=True)
    ]
