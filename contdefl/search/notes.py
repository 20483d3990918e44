"""Solutions as tables, and the sentences that go below them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from contdefl.problem.names import counted
from contdefl.problem.options import Options
from contdefl.search.frames import Columns, fact_columns, joined
from contdefl.search.listing import Listing, assignments, growth_rate
from contdefl.stability.spectrum import REASONS, without_index
from contdefl.verification.estimate import ON_THE_RIM

if TYPE_CHECKING:
    from contdefl.search.solution import Solution, Solutions


def search_listing(solutions: Solutions) -> Listing:
    count, search = len(solutions), solutions.search
    title = f"{counted(count, 'solution')} of {place_of(solutions[0])}" if count else "No solutions"
    notes = [*circle_notes(solutions), *unresolved_notes(solutions), *index_notes(solutions)]
    notes += [*search.on_guesses([f"solution {k}" for k in range(count)]), search.advice]
    return listing(title, solutions, notes)


def place_of(solution: Solution) -> str:
    return " at ".join(filter(None, [solution._problem.name, assignments(solution.parameters)]))


def listing(title: str, solutions: Sequence[Solution], notes: Sequence[str] = ()) -> Listing:
    has_circles = any(each.circle for each in solutions)
    rows = [
        {
            "": str(position),
            **{name: f"{value:.10g}" for name, value in {**each.scalars, **each.measures}.items()},
            # The blank keeps these apart from measures of the same name.
            " index": "-" if each.index is None else str(each.index),
            **({" rightmost eigenvalue": rightmost(each)} if each.eigenvalues is not None else {}),
            " orbit": str(each.orbit),
            **({" circle": "yes" if each.circle else "no"} if has_circles else {}),
            " degree": str(each.degree),
            " error": f"{each.error:.1e}" + ("" if each.resolved else " (not resolved)"),
        }
        for position, each in enumerate(solutions)
    ]
    header = [name.strip() for name in rows[0]] if rows else []
    return Listing(title, header, [list(row.values()) for row in rows], [note for note in notes if note])


def columns_of(solutions: Sequence[Solution], measures: Sequence[str]) -> Columns:
    def column(name: str, kind: type) -> Any:
        return np.array([getattr(each, name) for each in solutions], kind)

    numbers = [
        each.measures | {text: each.measure(text) for text in measures} | each.scalars for each in solutions
    ]
    parameters, quantities = (
        {name: np.array([row[name] for row in rows]) for name in (rows[0] if rows else ())}
        for rows in ([each.parameters for each in solutions], numbers)
    )
    listed = [each.eigenvalues for each in solutions if each.eigenvalues is not None]
    spectra = np.full((len(solutions), max(map(len, listed), default=0), 2), np.nan)
    for row, values in zip(spectra, listed, strict=False):
        row[: len(values)] = np.column_stack([values.real, values.imag])
    index = np.array([-1 if each.index is None else each.index for each in solutions], np.int64)
    circle = column("circle", bool)
    accuracy = column("degree", int), column("error", float), column("resolved", bool)
    facts = fact_columns(index, column("orbit", int), circle if circle.any() else None, *accuracy, spectra)
    quantities = quantities or {text: np.empty(0) for text in measures}
    return joined(
        parameters, {}, {name: each for name, each in quantities.items() if name not in parameters}, facts
    )


def rightmost(solution: Solution) -> str:
    values, errors = solution.eigenvalues, solution.eigenvalue_errors
    if values is None or errors is None or not len(values):
        return "-"
    return growth_rate(values[0], errors[0], pair=True)


def index_notes(solutions: Iterable[Solution]) -> list[str]:
    """A sentence for each reason for which some have no index."""
    tally = Counter(int(each._verified.index[0]) for each in solutions)
    return [without_index(tally[code], code) for code in REASONS if tally[code]]


def circle_notes(solutions: Sequence[Solution]) -> list[str]:
    circles = [each for each in solutions if each.circle]
    if not circles:
        return []
    model = circles[0]._problem.model
    moved = "rotation" if model.is_polar else "shift"
    note = f"A circle counts as one solution: every {moved} of it solves the problem too."
    return [note + " Its eigenvalue 0 is no instability." * (circles[0].eigenvalues is not None)]


def cure_for(options: Options, variables: int) -> str:
    """The option that would help a solution that is not resolved."""
    if options.degree:
        return f"Raise --degree from {options.degree}, or leave it out"
    if options.max_degree:
        return f"Raise --max-degree from {options.max_degree}" + ", or leave it out" * (variables == 1)
    if variables == 1:
        return "The usual causes are rounding and a singular solution. To accept it, raise --tolerance"
    return "A higher --max-degree helps, though with rough data slowly. To accept it, raise --tolerance"


def unresolved_notes(solutions: Sequence[Solution]) -> list[str]:
    rough = [each for each in solutions if not each.resolved]
    if not rough:
        return []
    note = f"The error is above the tolerance for {counted(len(rough), 'solution')}. {rough[0]._cure}"
    return [f"{note.strip(' .')}.", *_error_notes(rough)]


def _error_notes(solutions: Sequence[Solution]) -> list[str]:
    """Where the error lies, if all that are not resolved have it near the boundary."""
    shapes = list({each.orbit: each for each in reversed(solutions) if not each.resolved}.values())
    if not shapes or not all((each.inner_error or np.inf) < ON_THE_RIM * each.error for each in shapes):
        return []
    place = max(shapes, key=lambda each: each.error).error_place or {}
    inner = max(each.inner_error or 0 for each in shapes)
    return [
        f"The error lies along the boundary, and is largest near {assignments(place, 2)}. "
        f"A tenth of the way in from the sides it is below {inner:.1e}."
    ]
