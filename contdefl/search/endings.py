"""Why a search stopped, in a word for programs and in sentences for people."""

from enum import StrEnum

from contdefl.problem.names import counted
from contdefl.problem.options import Options
from contdefl.search.candidates import Candidates
from contdefl.search.solution import SearchReport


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
    Ending.QUIET: "The search stopped because new starts no longer led to new solutions.",
    Ending.NONE_FOUND: "No solution was found. That is no proof: a guess or more --effort may find one.",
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


def report(
    ending: Ending, candidates: Candidates, options: Options, attempts: int, iterations: int, seconds: float
) -> SearchReport:
    cut_off = ending in (Ending.FULL, Ending.OUT_OF_WORK, Ending.TOO_FINE)
    endings: list[Ending] = [ending] if ending != Ending.QUIET else []
    endings += [Ending.CONTINUUM] * candidates.continuum
    endings = endings or [Ending.QUIET if len(candidates.solutions) else Ending.NONE_FOUND]
    unknown = candidates.model.unknowns[0]
    advice = [_ADVICE[each].format(unknown=unknown, max_solutions=options.max_solutions) for each in endings]
    if candidates.outside and not len(candidates.solutions):
        advice.append(f"It met {counted(candidates.outside, 'root')} outside the window that `require` sets.")
    is_undecided = candidates.undecided > 0 and not (candidates.model.is_linear and candidates.solutions)
    if is_undecided:
        advice.append(
            f"The finest mesh could neither confirm nor reject {counted(candidates.undecided, 'root')} of "
            "the discrete equations, so a solution may be missing or not resolved. "
            + candidates.verifier.geometry.limit
        )
    return SearchReport(
        stopped=endings[0].value,
        advice=" ".join(advice),
        cut_off=cut_off or is_undecided,
        continuum=candidates.continuum,
        unevaluable=ending == Ending.UNEVALUABLE,
        attempts=attempts,
        iterations=iterations,
        rejected=candidates.rejected,
        seconds=seconds,
    )
