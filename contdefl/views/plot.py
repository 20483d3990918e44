"""Choose a picture for an atlas or for some solutions, and draw it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from contdefl.analysis.atlas import Atlas, solutions_at, survey_of
from contdefl.analysis.branch import Branch, origin_of
from contdefl.analysis.survey import Survey
from contdefl.errors import InputError
from contdefl.problem.names import known_name, quoted
from contdefl.search.solution import Solution, problem_of
from contdefl.views.bifurcation.scale import Scale
from contdefl.views.canvas import Canvas, heading
from contdefl.views.caveats import caveat
from contdefl.views.counts import draw_counts
from contdefl.views.diagram import draw_diagram
from contdefl.views.modes import draw_modes
from contdefl.views.profiles import draw_profiles, heading_for
from contdefl.views.section import Section
from contdefl.views.spectrum import draw_growth_rates, draw_spectrum

# How many parameters each kind leaves free, in words too. The natural kind for n of them is the n-th.
_KINDS = {
    "profiles": ((0,), "Profiles are drawn at one grid point"),
    "diagram": ((1,), "A diagram runs along one parameter"),
    "counts": ((1, 2), "A map of counts spans one or two parameters"),
    "stability": ((1, 2), "A map of stability spans one or two parameters"),
    "spectrum": ((0, 1), "A spectrum is drawn at one grid point, or along one parameter"),
    "modes": ((0,), "Modes are drawn at one grid point"),
}
_OF_SOLUTIONS = ("profiles", "spectrum", "modes")


def plot(
    results: Atlas | Branch | Solution | Sequence[Branch] | Sequence[Solution],
    kind: str | None = None,
    parameters: Mapping[str, object] | None = None,
    *,
    measure: str | None = None,
    ax: Any = None,
    title: str | None = None,
) -> Any:
    """Draw an atlas, branches or solutions, and return the Axes; an array of them for several panels.

    `parameters` fixes swept parameters at grid values. `kind` is "counts", "diagram" or "profiles", and by
    default goes by whether two parameters, one or none stay free; or else "stability", "spectrum" or "modes".
    `measure` is a name or an expression for the diagram's vertical axis, or to label solutions. `ax` is an
    Axes, or one for each panel; without it the picture gets a new pyplot figure. `title` replaces the title,
    and "" leaves it out.
    """
    canvas = Canvas(ax, _pyplot_figure)
    draw(canvas, results, kind, parameters, measure, title=title)
    return canvas.axes[0] if len(canvas.axes) == 1 else np.array(canvas.axes)


def draw(
    canvas: Canvas,
    results: Any,
    kind: str | None,
    parameters: Mapping[str, object] | None,
    measure: str | None = None,
    scale: Scale | None = None,
    title: str | None = None,
) -> None:
    listed: Any = [results] if isinstance(results, Branch | Solution) else results
    is_branches = (
        isinstance(listed, Sequence) and bool(listed) and all(isinstance(each, Branch) for each in listed)
    )
    if isinstance(results, Atlas):
        survey = survey_of(results)
        _draw_section(canvas, survey, Section.through(survey.grid, parameters), kind, measure, scale)
    elif is_branches and not (kind in ("profiles", "modes") and not parameters):
        _draw_section(canvas, *_section_of(listed, parameters), kind, measure, scale)
    else:
        solutions = _checked_solutions(
            [s for each in listed for s in each.solutions] if is_branches else listed
        )
        kind = "profiles" if kind is None else known_name("kind", kind, _KINDS)
        if parameters or kind not in _OF_SOLUTIONS:
            raise InputError(
                "Solutions are drawn as profiles, or by their spectrum or modes. Other kinds, and "
                "parameters, need an atlas."
            )
        if solutions and kind != "profiles":
            _check_dynamics(problem_of(solutions[0]).model.linearised is not None)
        if solutions and measure is not None:
            solutions[0].measure(measure)
        _draw_solutions(canvas, kind, solutions, measure)
    if title is not None:
        canvas.retitle(str(title))


def _section_of(
    branches: Sequence[Branch], parameters: Mapping[str, object] | None
) -> tuple[Survey, Section]:
    """A curve fixes the parameters that it does not run along."""
    origins = list(map(origin_of, branches))
    survey, lines = origins[0].survey, {each.indices for each in origins}
    if len(lines) > 1 or any(each.survey is not survey for each in origins):
        raise InputError("These branches lie on different lines or atlases. Draw each onto the same `ax`.")
    section = Section.through(survey.grid, parameters).fixing(dict(*lines))
    return survey, replace(section, rows=np.unique(np.concatenate([each.rows for each in origins])))


def _draw_section(
    canvas: Canvas,
    survey: Survey,
    section: Section,
    kind: str | None,
    measure: str | None,
    scale: Scale | None,
) -> None:
    if kind is None:
        most = 2 if measure is None and scale is None else 1
        kind = list(_KINDS)[min(len(section.axes), most)]
    kind = known_name("kind", kind, _KINDS)
    _check_free_axes(kind, section)
    if scale is not None and kind != "diagram":
        raise InputError("--range sets the vertical axis of a diagram. Leave it out here.")
    if measure is not None:
        if kind in ("counts", "stability") or (kind == "spectrum" and section.axes):
            what = "A spectrum along a parameter" if kind == "spectrum" else f"A map of {kind}"
            raise InputError(f"{what} shows no measure. Leave it out, or ask for a diagram.")
        if str(measure).startswith("eigenvalue_") and measure not in survey.reader.measures:
            raise InputError("Eigenvalues are no measures. Draw them with --kind spectrum.")
        survey.library.measure(measure, np.empty(0, np.int64))  # refuses a mistake before anything is drawn

    if kind in ("spectrum", "modes"):
        _check_dynamics(survey.reader.header.time_derivatives, survey.reader.options.eigenvalues)
    if kind in ("counts", "stability"):
        draw_counts(canvas.single(), survey, section, only_stable=kind == "stability")
    elif kind == "spectrum" and section.axes:
        draw_growth_rates(canvas.single(), survey, section)
    elif kind == "diagram":
        draw_diagram(canvas.single(), survey, section, measure or next(iter(survey.reader.measures)), scale)
    else:
        point = int(section.of(np.arange(survey.grid.size)))
        solutions: Sequence[Solution] = solutions_at(survey, point)
        if section.rows is not None:
            solutions = list(compress(solutions, np.isin(survey.rows_at(point), section.rows)))
        title = heading(survey.reader.header.name, section.fixed)
        _draw_solutions(canvas, kind, solutions, measure, title, caveat(survey, section))


def _draw_solutions(
    canvas: Canvas,
    kind: str,
    solutions: Sequence[Solution],
    measure: str | None,
    title: str = "",
    note: str = "",
) -> None:
    if kind == "profiles" or not solutions:
        draw_profiles(canvas, solutions, measure, title, note)
        return
    measure, title = measure or next(iter(solutions[0].measures)), heading_for(solutions, note)
    if kind == "modes":
        draw_modes(canvas, solutions, measure, title)
    else:
        draw_spectrum(canvas.single(), solutions, measure, title)


def _check_dynamics(has_time_derivatives: bool, eigenvalues: int = 1) -> None:
    if not has_time_derivatives:
        raise InputError(
            "This problem has no time derivative, so it has no eigenvalues. Add one, such as u_t."
        )
    if not eigenvalues:
        raise InputError("This sweep stored no eigenvalues. Run it again without --eigenvalues 0.")


def _check_free_axes(kind: str, section: Section) -> None:
    (allowed, rule), grid, free = _KINDS[kind], section.grid, section.axes
    if len(free) > max(allowed):
        surplus = free[: len(free) - max(allowed)]
        example = " ".join(f"-p {grid.names[k]}={grid.values[k][grid.shape[k] // 2]:.12g}" for k in surplus)
        names = " and ".join(grid.names[axis] for axis in free)
        verb = "varies" if len(free) == 1 else "vary"
        raise InputError(
            f"{rule}, but {names} {verb} here. Fix {len(surplus)} at a grid value, as in {example}."
        )
    if len(free) < min(allowed):
        raise InputError(f"{rule}, but none varies here. Leave a swept parameter free, or ask for profiles.")


def _checked_solutions(solutions: object) -> Sequence[Solution]:
    if not isinstance(solutions, Sequence) or not all(isinstance(each, Solution) for each in solutions):
        raise InputError(
            f"plot draws an atlas or solutions, or branches; not {quoted(solutions)}. "
            "Open a store with open_atlas."
        )
    if len({problem_of(solution).model for solution in solutions}) > 1:
        raise InputError("These solutions belong to different problems. Draw each problem's by themselves.")
    return solutions


def _pyplot_figure(**settings: Any) -> Any:
    from matplotlib import pyplot

    return pyplot.figure(**settings)
