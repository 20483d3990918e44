"""A small picture to go beside a result's table, inside the HTML that a notebook shows."""

import base64
import io
from typing import Any

from contdefl.analysis.atlas import Atlas, survey_of
from contdefl.analysis.branch import Branch, origin_of
from contdefl.errors import ContdeflError
from contdefl.search.solution import Solution, problem_of
from contdefl.views.canvas import Canvas
from contdefl.views.plot import draw

_PIXELS_PER_INCH, _SHARPNESS = 66, 2
_MOST_CURVES, _MOST_PANELS = 40, 6


def with_picture(table: str, results: Any) -> str:
    """The table alone, if there is nothing to draw."""
    canvas, file = Canvas(), io.BytesIO()
    results, parameters, caption = _part_to_show(results)
    if results is None:
        return table
    try:
        draw(canvas, results, None, parameters)
    except ContdeflError:
        return table
    canvas.write(file, ".png", _SHARPNESS * _PIXELS_PER_INCH)
    width = round(canvas.figure.get_figwidth() * _PIXELS_PER_INCH)
    source = "data:image/png;base64," + base64.b64encode(file.getvalue()).decode()
    picture = f'<div><img src="{source}" width="{width}" alt="A plot of these results">{caption}</div>'
    return f'<div style="display: flex; flex-wrap: wrap; gap: 1em"><div>{table}</div>{picture}</div>'


def _part_to_show(results: Any) -> tuple[Any, dict[str, float] | None, str]:
    """Of more than two axes, the middle plane; of many solutions, the first."""
    if isinstance(results, Atlas | Branch):
        survey, _, line = (survey_of(results), None, ()) if isinstance(results, Atlas) else origin_of(results)
        grid, surplus = survey.grid, [] if line else survey.long_axes[:-2]
        return results, {grid.names[k]: grid.values[k][grid.shape[k] // 2] for k in surplus} or None, ""
    solutions = [results] if isinstance(results, Solution) else results
    if not solutions:
        return None, None, ""
    model = problem_of(solutions[0]).model
    if len(model.variables) == 1:
        shown = solutions[:_MOST_CURVES]
    else:
        orbits = list(dict.fromkeys(each.orbit for each in solutions))[
            : max(_MOST_PANELS // len(model.unknowns), 1)
        ]
        shown = [each for each in solutions[:_MOST_CURVES] if each.orbit in orbits]
    if len(shown) == len(solutions):
        return solutions, None, ""
    return shown, None, f"<p>{len(shown)} of {len(solutions)} are drawn.</p>"
