"""Sentences for the user on why a search, or a guess, led to no solution, and on what to try."""

from collections.abc import Iterator, Sequence

import numpy as np

from contdefl.problem.names import counted, quoted
from contdefl.problem.options import Options
from contdefl.problem.problem import Problem
from contdefl.search.candidates import Candidates, Fate
from contdefl.search.domains import why_undefined
from contdefl.search.guesses import Followed
from contdefl.search.report import GuessReport
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.geometry import measure
from contdefl.verification.verified import Verified

COMMON = 0.05  # a smaller share of starts without a value comes from their own size, and tells nothing
_REASONS = {
    Fate.PAST_THE_LIMIT: "it led to a solution that is not among the simplest. Raise --max-solutions.",
    Fate.CONTINUUM: "it led to a member of a continuum, which is not listed.",
    Fate.UNDECIDED: "it led to a root that the finest mesh could neither confirm nor reject.",
    Fate.FALSE_ROOT: (
        "it led to a root of the discrete equations that does not settle as the mesh is refined{cutoff}. "
        "Another solver may accept such a root, but it solves no differential equation{as_typed}."
    ),
}


def what_was_seen(candidates: Candidates) -> Iterator[str]:
    """By a search that found no solution."""
    evidence, problem = candidates.evidence, candidates.problem
    is_common = evidence.undefined >= COMMON * evidence.attempts
    if is_common and evidence.undefined_at and (cause := why_undefined(evidence.undefined_at)):
        yield f"At {evidence.undefined} of {counted(evidence.attempts, 'start')} there was {cause}."
    if not evidence.was_evaluated:
        return
    if evidence.nearest_outside is not None:
        yield (
            f"It met {counted(evidence.outside, 'root')} outside the window that `require` sets; the nearest "
            f"{_fails(evidence.nearest_outside, problem, candidates.options)}. Widen the window to see them."
        )
        return
    if evidence.rejected or evidence.rough:
        count = counted(evidence.rejected + evidence.rough, "root")
        cutoff = " or the cut-off is moved out" * (None in problem.model.domain[0])
        yield f"It met {count} of the discrete equations, but none settles as the mesh is refined{cutoff}."
    else:
        yield f"The smallest residual was {evidence.misfit:.1e} of the size of the equations' terms."
    values = candidates.point
    for position, gap in sorted(evidence.gaps.items(), key=lambda each: abs(each[1] / values[each[0]]))[:1]:
        name = problem.model.parameters[position]
        yield f"There seem to be solutions at {name} = {values[position] + gap:.3g}: sweep from there."
    yield "A guess, a check of the signs and conditions, or more --effort may help."


def guess_report(
    guess: Followed, listed: Sequence[Verified], problem: Problem, options: Options
) -> GuessReport:
    fate = guess.fate
    if guess.solution in listed:
        return GuessReport(listed.index(guess.solution), fate.value)
    if fate == Fate.SOLUTION:  # simpler ones have taken its place since
        fate = Fate.PAST_THE_LIMIT
    if fate == Fate.OUTSIDE:
        reason = f"it led to a solution outside the window, which {_fails(guess.last, problem, options)}."
    elif fate == Fate.UNDEFINED and not np.isfinite(guess.last.coefficients).all():
        reason = "it has no finite value somewhere in the domain."
    elif fate == Fate.UNDEFINED:
        reason = f"the equations have no value on it: there is {why_undefined(guess.last) or 'an overflow'}."
    elif fate == Fate.NO_CONVERGENCE:
        reason = (
            f"the iteration stalled, at a residual of {guess.misfit:.1e} of the size of the equations' "
            "terms. Try another height or shape, and give every unknown and scalar."
        )
    else:
        is_cut = None in problem.model.domain[0]
        reason = _REASONS[fate].format(
            cutoff=" or the cut-off is moved out" * is_cut, as_typed=" on an infinite domain" * is_cut
        )
    return GuessReport(None, fate.value, reason)


def _fails(root: Expansion, problem: Problem, options: Options) -> str:
    """The first requirement that it does not meet."""
    for text, margins in problem.requirements(options).items():
        for margin in margins:
            if not (value := measure(root, margin)[0]) >= 0:
                return f"misses {quoted(text)}" + f" by {-value:.3g}" * bool(np.isfinite(value))
    return "lies on its edge"
