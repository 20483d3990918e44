"""Every solution at one point: curves on an interval, and in two variables contours for each shape."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from contdefl.arrays import Floats
from contdefl.search.solution import Solution, Solutions, expansion_of, is_endlessly_unstable, problem_of
from contdefl.spectral.expansion import Expansion
from contdefl.views.bifurcation.tracks import Stability
from contdefl.views.canvas import (
    SIZE,
    Canvas,
    add_legend,
    heading,
    say_empty,
    set_labels,
    set_title,
    short_number,
)
from contdefl.views.contours import ROUNDING, draw_contours
from contdefl.views.destination import Destination
from contdefl.views.diagram import DASHES
from contdefl.views.palette import MARKERS, line_colour

_MAX_PANELS, _MOST_NAMED = 48, 20
_MARKED_EVERY = 0.3  # of the frame's diagonal
_COVERED = 0.015  # of the frame's height
_FAR_FIELD = 1e-3  # on a half-line, curvature below this part of the largest is not worth showing


def save_profiles(
    solutions: Solutions, destination: Destination, name: str, parameters: Mapping[str, float]
) -> None:
    canvas = Canvas()
    draw_profiles(canvas, solutions, title=heading(name, parameters))
    canvas.save(destination)


def draw_profiles(
    canvas: Canvas, solutions: Sequence[Solution], measure: str | None = None, title: str = "", note: str = ""
) -> None:
    """`measure` labels each solution. `title` is for when there is no solution to name the place."""
    if isinstance(solutions, Solutions) and not note:
        note = "The list is cut off: there may be more solutions" * solutions.search.cut_off
        note = note or "There is a continuum of solutions, which is not shown" * solutions.search.continuum
    if not solutions:
        ax = canvas.single()
        say_empty(ax, "No solutions found")
        ax.set_xticks([])
        set_title(ax, "\n".join(filter(None, [title, note])))
        return

    draw = _draw_curves if len(solutions[0].domain) == 1 else _draw_shapes
    draw(canvas, solutions, measure or next(iter(solutions[0].measures)), heading_for(solutions, note))


def heading_for(solutions: Sequence[Solution], note: str = "") -> str:
    """With the parameters that they share."""
    first = solutions[0]
    shared = {
        name: value
        for name, value in first.parameters.items()
        if all(each.parameters.get(name) == value for each in solutions)
    }
    return heading(problem_of(first).name, shared, note)


def _draw_curves(canvas: Canvas, solutions: Sequence[Solution], measure: str, title: str) -> None:
    model = problem_of(solutions[0]).model
    count = len(model.unknowns)
    columns = math.ceil(count / 4)
    height = max(SIZE[1], 2.0 * math.ceil(count / columns))
    panels = canvas.panels(count, columns, (SIZE[0] + 3.2 * (columns - 1) + 0.6, height))

    entries = []
    for number, solution in enumerate(solutions):
        (x,) = places_for(expansion_of(solution), 401)
        dashes = DASHES[
            Stability.UNSTABLE if solution.index or is_endlessly_unstable(solution) else Stability.STABLE
        ]
        ink: dict[str, Any] = {"color": line_colour(number), "ls": dashes, "lw": 1.4}
        if 2 < len(solutions) <= _MOST_NAMED:
            first = _MARKED_EVERY * (number + 0.5) / len(solutions)
            ink |= {"marker": MARKERS[number % len(MARKERS)], "markevery": (first, _MARKED_EVERY), "ms": 4}
        name = legend_name(solution, measure)
        for ax, values in zip(panels, expansion_of(solution).values(x)[0], strict=True):
            (line,) = ax.plot(x, values, label=name, **ink)
        entries.append((name, line))

    ends = np.array([worth_showing(expansion_of(solution)) for solution in solutions])
    for number, (ax, unknown) in enumerate(zip(panels, model.unknowns, strict=True)):
        set_labels(ax, model.variables[0] if number >= count - columns else "", unknown)
        ax.set_xlim(ends.min(), ends.max())
        _fit_height(ax)
        if len(solutions) <= _MOST_NAMED:
            _widen_hidden(
                ax.lines[-len(solutions) :], np.linspace(*ax.get_xlim(), 101), np.ptp(ax.get_ylim())
            )
    if len(entries) <= _MOST_NAMED:
        add_legend(panels[columns - 1], entries, measure)
    else:
        title += f"\n{len(solutions)} solutions"
    set_title(panels[0], title)


def _widen_hidden(lines: Sequence[Any], x: Floats, height: float) -> None:
    """A curve that later ones cover, each in its part, shows on both sides of them."""
    y = np.array([np.interp(x, *line.get_data()) for line in lines])
    for k, line in enumerate(lines[:-1]):
        if (np.abs(y[k + 1 :] - y[k]).min(axis=0) < _COVERED * height).mean() > 0.8:
            line.set(linewidth=4.5, alpha=0.45, dashes=(2, 0.6) if line.is_dashed() else (1, 0))


def worth_showing(expansion: Expansion) -> tuple[float, float]:
    """The domain, without the stretch before a cut-off on which nothing happens any more."""
    (x,) = places_for(expansion, 401)
    (ends,) = expansion.model.domain
    if None not in ends:
        return x[0], x[-1]
    curvature = np.abs(expansion.values(x, derivative=2)[0])
    busy = x[(curvature >= _FAR_FIELD * curvature.max(axis=1, keepdims=True)).any(axis=0)]
    room = 0.2 * np.ptp(busy) or np.inf
    return (
        max(busy[0] - room, x[0]) if ends[0] is None else x[0],
        min(busy[-1] + room, x[-1]) if ends[1] is None else x[-1],
    )


def _fit_height(ax: Axes) -> None:
    """To the part that is shown, and not to the rounding errors of a constant solution."""
    low, high = ax.get_xlim()
    x, y = np.concatenate([np.empty((0, 2)), *(np.asarray(line.get_xydata()) for line in ax.lines)]).T
    y = y[(low <= x) & (x <= high) & np.isfinite(y)]
    size = max(1, np.abs(y).max())
    margin = 0.05 * np.ptp(y) if np.ptp(y) > ROUNDING * size else size / 2
    ax.set_ylim(y.min() - margin, y.max() + margin)


def _draw_shapes(canvas: Canvas, solutions: Sequence[Solution], measure: str, title: str) -> None:
    orbits = defaultdict(list)
    for solution in solutions:
        orbits[solution.orbit, *solution.parameters.values()].append(solution)
    model = problem_of(solutions[0]).model
    unknowns = len(model.unknowns)
    shapes = list(orbits.values())[: _MAX_PANELS // unknowns]
    if len(shapes) < len(orbits):
        title += f"\nThe first {len(shapes)} of {len(orbits)} shapes"

    count = len(shapes) * unknowns  # the panels of one shape lie side by side
    columns = count if count <= 3 else unknowns * math.ceil(math.sqrt(count) / unknowns)
    size = (3.2 * columns, 2.9 * math.ceil(count / columns) + 0.3) if count > 1 else (4.8, 4.2)
    panels = iter(canvas.panels(count, columns, size))
    places = [places_for(expansion_of(copies[0]), 81) for copies in shapes]
    fields = [
        expansion_of(copies[0]).values(x, y[:, None])[0]
        for copies, (x, y) in zip(shapes, places, strict=True)
    ]
    signed = [
        min(each[j].min() for each in fields) < -1e-3 and max(each[j].max() for each in fields) > 1e-3
        for j in range(unknowns)
    ]

    for copies, at, own in zip(shapes, places, fields, strict=True):
        noun = "circles" if copies[0].circle else "copies"
        facts = [f"{len(copies)} {noun}"] if len(copies) > 1 else ["a circle"] * copies[0].circle
        value = f" = {short_number(copies[0].measure(measure))}"
        for unknown, field, is_signed, ax in zip(model.unknowns, own, signed, panels, strict=False):
            draw_contours(ax, model, at, field, is_signed, unknown)
            set_title(
                ax, "\n".join(filter(None, [value, ", ".join(facts + _facts(copies[0]))])), "small", measure
            )
    canvas.title_over_panels(title)


def places_for(expansion: Expansion, least: int) -> list[Floats]:
    """Points along each variable that crowd at the ends of each piece, as the detail of a polynomial does."""
    count = max(least // len(expansion.degrees), 4 * (expansion.terms - 1) // expansion.variables + 1)
    fractions = (1 - np.cos(np.linspace(0, np.pi, count))) / 2
    edges = [expansion.breaks[0], *expansion.domain[0, 1:]]
    places = [(np.outer(ends[:-1], 1 - fractions) + np.outer(ends[1:], fractions)).ravel() for ends in edges]
    for axis in expansion.model.periodic:
        places[axis] = np.linspace(edges[axis][0], edges[axis][1], 2 * count - 1)
    return places


def legend_name(solution: Solution, measure: str) -> str:
    return ", ".join([short_number(solution.measure(measure)), *_facts(solution)])


def _facts(solution: Solution) -> list[str]:
    stability = "stable" if solution.index == 0 else f"index {solution.index}"
    return (
        [stability] * (solution.index is not None)
        + ["unstable"] * is_endlessly_unstable(solution)
        + ["not resolved"] * (not solution.resolved)
    )
