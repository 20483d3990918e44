"""The eigenfunctions of the solutions at one point: a row of panels for each solution."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from contdefl.search.listing import growth_rate
from contdefl.search.mode import Mode, parts_of
from contdefl.search.solution import Solution, problem_of
from contdefl.views.canvas import Canvas, add_legend, say_empty, set_labels, set_title
from contdefl.views.contours import draw_contours
from contdefl.views.palette import line_colour
from contdefl.views.profiles import legend_name, places_for, worth_showing
from contdefl.views.typeset import plain_label

_MAX_ROWS, _MAX_MODES = 6, 3


def draw_modes(canvas: Canvas, solutions: Sequence[Solution], measure: str, title: str) -> None:
    """Of a conjugate pair the first is drawn, and of symmetric copies one."""
    shapes = {(each.orbit, *each.parameters.values()): each for each in reversed(solutions)}
    rows = [
        (each, modes) for each in solutions if each in shapes.values() and (modes := _leading_modes(each))
    ]
    if not rows:
        ax = canvas.single()
        say_empty(ax, "No eigenvalues are listed" if solutions else "No solutions found")
        set_title(ax, title)
        return
    if len(rows) > _MAX_ROWS:
        rows, title = rows[:_MAX_ROWS], f"{title}\nThe first {_MAX_ROWS} of {len(rows)} shapes"
    columns, model = max(len(modes) for _, modes in rows), problem_of(solutions[0]).model
    size = (max(3.3 * columns, 5) + 0.8, (2.3 + 0.6 * (len(model.variables) - 1)) * len(rows) + 0.6)
    panels = np.reshape(np.array(canvas.panels(len(rows) * columns, columns, size)), (-1, columns))
    for (solution, modes), axes in zip(rows, panels, strict=True):
        for ax, mode in zip(axes, modes, strict=False):
            (_draw_curves if len(model.variables) == 1 else _draw_shape)(ax, mode)
            rate = growth_rate(mode.eigenvalue, digits=4, pair=True).replace("+/-", "±").replace("-", "−")
            set_title(ax, f" = {legend_name(solution, measure)}\nσ = {rate}", "small", measure)
        for ax in axes[len(modes) :]:
            ax.set_axis_off()
    entries = {line.get_label(): line for ax in panels.ravel() for line in ax.lines}
    if len(entries) > 1:
        add_legend(panels[0, -1], sorted(entries.items()))
    canvas.title_over_panels(title)


def _leading_modes(solution: Solution) -> list[Mode]:
    ranks = np.flatnonzero(np.asarray(solution.eigenvalues).imag >= 0)
    return [solution.mode(k) for k in ranks[:_MAX_MODES].tolist()]


def _draw_curves(ax: Axes, mode: Mode) -> None:
    parts = parts_of(mode)
    (x,), model = places_for(parts, 401), parts.model
    for number, (name, (real, imaginary)) in enumerate(
        zip(model.unknowns, parts.values(x).swapaxes(0, 1), strict=True)
    ):
        ax.plot(x, real, color=line_colour(number), lw=1.5, label=plain_label(name, 12))
        if mode.eigenvalue.imag:
            part = f"{plain_label(name, 12)}, imaginary part"
            ax.plot(x, imaginary, color=line_colour(number), lw=1.2, ls=":", label=part)
    ax.set_xlim(worth_showing(parts))
    set_labels(ax, model.variables[0], model.unknowns[0] if len(model.unknowns) == 1 else "")


def _draw_shape(ax: Axes, mode: Mode) -> None:
    """Of the unknown that moves most."""
    parts = parts_of(mode)
    x, y = places = places_for(parts, 81)
    fields = parts.values(x, y[:, None])[0]
    largest = int(np.abs(fields).max(axis=(1, 2)).argmax())
    name = "Re " * bool(mode.eigenvalue.imag) + parts.model.unknowns[largest]
    draw_contours(ax, parts.model, places, fields[largest], True, name)
