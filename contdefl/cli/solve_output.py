"""What `contdefl solve` prints."""

import json
import math
from collections import Counter
from dataclasses import asdict

from contdefl.problem.names import counted
from contdefl.search.listing import Listing, assignments, growth_rate
from contdefl.search.notes import circle_notes, index_notes, rightmost, unresolved_notes
from contdefl.search.solution import Solution, Solutions
from contdefl.search.unseen import UNSETTLED


def as_json_text(solutions: Solutions, parameters: dict[str, float], measures: list[str]) -> str:
    rows = [
        {
            "measures": {name: _finite(each.measure(name)) for name in measures},
            "measure_errors": {name: _finite(each.measure_error(name)) for name in measures},
            "scalars": each.scalars,
            "error": _finite(each.error),
            "resolved": each.resolved,
            **_error_location(each),
            "degree": each.degree,
            "pieces": len(each.pieces),
            "index": each.index,
            **_spectrum(each),
            "orbit": each.orbit,
            "circle": each.circle,
        }
        for each in solutions
    ]
    return json.dumps(
        {"parameters": parameters, "solutions": rows, "search": asdict(solutions.search)}, indent=2
    )


def as_table_text(solutions: Solutions, name: str, parameters: dict[str, float], measures: list[str]) -> str:
    """A row for each solution. Copies that agree in every measure share a row."""
    copies = Counter(each.orbit for each in solutions)
    symmetric = len(copies) < len(solutions)
    place = " at ".join(filter(None, [name, assignments(parameters)]))
    title = f"{place}: {counted(len(solutions), 'solution')}"
    if symmetric:
        title += f", as {counted(len(copies), 'shape')} with their symmetric copies"

    alike: dict[tuple[str, ...], list[Solution]] = {}
    for each in sorted(solutions, key=lambda solution: solution.orbit):
        numbers = {**each.scalars, **{measure: each.measure(measure) for measure in measures}}
        names = list(numbers)
        shown = (f"{value:.10g}" for value in numbers.values())
        alike.setdefault((str(each.index), str(each.orbit + 1), *shown), []).append(each)
    has_copies = symmetric or any(each.circle for each in solutions)
    rows = [
        [shape, *[_copies(group)] * has_copies, *numbers, *_facts(group[0]).values()]
        for (_, shape, *numbers), group in alike.items()
    ]
    header = ["shape" * symmetric, *["copies"] * has_copies, *names, *_facts(solutions[0])] if rows else []
    search = solutions.search
    effort = f"{counted(search.attempts, 'start')}, {counted(search.iterations, 'iteration')}"
    effort += f", {counted(search.rejected, 'false root')} rejected" * (search.rejected > 0)
    noun = "shape" if symmetric else "solution"
    guesses = search.on_guesses([f"{noun} {each.orbit + 1}" for each in solutions])
    spectra = _spectra([(shape, group[0]) for (_, shape, *_), group in alike.items()], noun)
    notes = [
        *spectra,
        *circle_notes(solutions),
        *unresolved_notes(solutions),
        *index_notes(solutions),
        *guesses,
        search.advice,
        f"({effort}, {search.seconds:.2f} s)",
    ]
    return Listing(title, header, rows, notes).text()


def warnings_for(solutions: Solutions) -> list[str]:
    search = solutions.search
    is_doubtful = search.cut_off or (search.unseen or 0) > UNSETTLED
    return (
        unresolved_notes(solutions)
        + index_notes(solutions)
        + [search.advice] * (is_doubtful or search.continuum or search.algebraic_tails)
    )


def _copies(group: list[Solution]) -> str:
    return counted(len(group), "circle") if group[0].circle else str(len(group))


def _facts(solution: Solution) -> dict[str, str]:
    error = f"{solution.error:.1e}" + " (not resolved)" * (not solution.resolved)
    facts = {"index": "-" if solution.index is None else str(solution.index)}
    facts |= {"rightmost eigenvalue": rightmost(solution)} if solution.eigenvalues is not None else {}
    return facts | {"degree": str(solution.degree), "error": error}


def _error_location(solution: Solution) -> dict[str, object]:
    if solution.inner_error is None:
        return {}
    return {"inner_error": _finite(solution.inner_error), "error_place": solution.error_place}


def _spectrum(solution: Solution) -> dict[str, object]:
    values, errors = solution.eigenvalues, solution.eigenvalue_errors
    if values is None or errors is None:
        return {"eigenvalues": None, "eigenvalue_errors": None}
    pairs = [[each.real, each.imag] for each in values.tolist()]
    return {"eigenvalues": pairs, "eigenvalue_errors": errors.tolist(), "index_note": solution.index_note}


def _spectra(rows: list[tuple[str, Solution]], noun: str) -> list[str]:
    """A line for each row that has eigenvalues. A conjugate pair is shown once."""
    lines = []
    for label, solution in rows:
        values, errors = solution.eigenvalues, solution.eigenvalue_errors
        if values is not None and errors is not None and len(values):
            pairs = zip(values[values.imag >= 0], errors[values.imag >= 0], strict=True)
            lines.append(
                f"  {noun} {label}: " + ", ".join(growth_rate(*each, 6, pair=True) for each in pairs)
            )
    return ["Eigenvalues s of perturbations exp(s*t), rightmost first:", *lines] if lines else []


def _finite(value: float) -> float | None:
    """JSON has no NaN."""
    return value if math.isfinite(value) else None
