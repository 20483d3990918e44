"""Why a search stopped, in a word for programs and in sentences for people."""

from enum import StrEnum

from contdefl.problem.names import counted
from contdefl.search.candidates import Candidates
from contdefl.search.explanations import what_was_seen
from contdefl.search.report import SearchReport
from contdefl.search.unseen import UNSETTLED, in_words


class Ending(StrEnum):
    QUIET = "no_new_solutions"
    NONE_FOUND = "none_found"
    FULL = "max_solutions"
    OUT_OF_WORK = "work_limit"
    TOO_FINE = "degree_limit"
    CONTINUUM = "continuum"
    UNEVALUABLE = "could_not_evaluate"


_NARROW = 'Narrow the window with --require, as in "max(abs({unknown})) <= 10"'
_ADVICE = {
    Ending.QUIET: "The search stopped because new starts and curves no longer led to new solutions.",
    Ending.NONE_FOUND: "No solution was found, which is no proof that there is none.",
    Ending.FULL: (
        "The list is cut off at --max-solutions {max_solutions}: these are the simplest solutions found, and "
        f"there may be endlessly many. {_NARROW}, or raise the limit."
    ),
    Ending.OUT_OF_WORK: (
        "The list is cut off: the search reached its limit of work before it had stopped finding solutions. "
        f"There may be endlessly many, with gaps among the last. {_NARROW}, or raise --effort."
    ),
    Ending.TOO_FINE: (
        "The list is cut off: the solutions get ever finer, up to the highest degree of the search, and "
        f"there may be endlessly many. {_NARROW}."
    ),
    Ending.CONTINUUM: (
        "The problem has a continuum of solutions, which is not listed. Add a condition that picks one of "
        "them (an amplitude for an eigenfunction, a phase for a solution that can be shifted), and an "
        "unknown number under `scalars` (the eigenvalue, the period, or a drift that will come out as 0). "
        "Layers so far apart that rounding hides their pull on each other also form a continuum."
    ),
    Ending.UNEVALUABLE: (
        "The equations could not be evaluated at any start, so nothing is known about their solutions. Look "
        "for a division by zero, an overflow, or a root or logarithm of a negative number; or give "
        "`guesses` at which every term is finite."
    ),
}
_TAILS = (
    "A continuum of solutions with algebraic tails seems to lie beside these, and is not listed: they "
    "meet the conditions at infinity too, but only as slowly as a power. The listed ones decay faster."
)


def report(ending: Ending, candidates: Candidates, unseen: float, has_tails: bool) -> SearchReport:
    """A long cut-off can make algebraic tails look like any other continuum. It is named only once."""
    evidence, has_solutions = candidates.evidence, bool(candidates.solutions)
    continuum = candidates.continuum and not has_tails
    endings: list[Ending] = [ending] * (ending != Ending.QUIET) + [Ending.CONTINUUM] * continuum
    endings = endings or [Ending.QUIET if has_solutions else Ending.NONE_FOUND]
    unseen = 1.0 if ending in (Ending.FULL, Ending.TOO_FINE) else unseen
    fields = {"unknown": candidates.model.unknowns[0], "max_solutions": candidates.options.max_solutions}
    advice = [_ADVICE[each].format(**fields) for each in endings]
    if candidates.model.is_linear and has_solutions and endings == [Ending.QUIET] and not has_tails:
        advice = ["The problem is linear, so it has no other solution."]
    elif ending in (Ending.QUIET, Ending.OUT_OF_WORK) and unseen:
        advice.append(f"The chance that another round would find a new solution is {in_words(unseen)}.")
        advice += ["Raise --effort to lower it."] * (ending == Ending.QUIET and unseen > UNSETTLED)
    if not has_solutions and not continuum:
        advice += what_was_seen(candidates)
    advice += [_TAILS] * has_tails
    # A continuum explains the roots that do not settle, also those that were met before it was known.
    is_undecided = evidence.undecided > 0 and not (
        continuum or (candidates.model.is_linear and has_solutions)
    )
    if is_undecided:
        advice.append(
            f"The finest mesh could neither confirm nor reject {counted(evidence.undecided, 'root')} of "
            "the discrete equations, so a solution may be missing or not resolved. "
            + candidates.verifier.geometry.limit
        )
    return SearchReport(
        stopped=endings[0].value,
        advice=" ".join(advice),
        cut_off=ending in (Ending.FULL, Ending.OUT_OF_WORK, Ending.TOO_FINE) or is_undecided,
        continuum=continuum,
        unevaluable=ending == Ending.UNEVALUABLE,
        attempts=evidence.attempts,
        iterations=evidence.iterations,
        rejected=evidence.rejected,
        unseen=unseen,
        algebraic_tails=has_tails,
    )
