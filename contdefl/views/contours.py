"""One function of two variables as filled contours: on its rectangle, or on its disc or annulus."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator

from contdefl.arrays import Floats
from contdefl.problem.model import Model
from contdefl.views.canvas import LITERAL, set_labels, set_title, short_number
from contdefl.views.typeset import plain_label

ROUNDING = 1e-9
_LEVELS = 16


def draw_contours(
    ax: Axes, model: Model, places: Sequence[Floats], field: Floats, signed: bool, unknown: str
) -> None:
    """`field` has a row for each place of the second variable. If `signed`, red is positive."""
    size = np.abs(field).max()
    low, high = (-size, size) if signed else (field.min(), field.max())
    if high - low <= ROUNDING * max(1, size):
        constant = f"{plain_label(unknown)} = {short_number(round(field.mean(), 9) + 0)}"
        ax.text(0.5, 0.5, constant, transform=ax.transAxes, ha="center", va="center", **LITERAL)
        low, high = low - max(1, size), high + max(1, size)
    # The series overshoots a boundary value by its error, which must not cost a level or draw a contour.
    slack = 1e-3 * (high - low)
    levels = np.asarray(MaxNLocator(_LEVELS, symmetric=signed).tick_values(low + slack, high - slack))
    nearest = levels[np.abs(field[..., None] - levels).argmin(axis=-1)]
    inward = np.where(nearest > np.median(field), -1e-6, 1e-6) * slack
    field = np.where(np.abs(field - nearest) <= slack / 10, nearest + inward, field)
    field = np.clip(field, levels[0], levels[-1])

    x, y = (_polar_frame if model.is_polar else _cartesian_frame)(ax, model, *places)
    filled = ax.contourf(x, y, field, levels, cmap="RdBu_r" if signed else "viridis")
    filled.set(edgecolor="face", linewidth=0.2)
    if signed and len(below := levels[(levels < -slack) & (levels > field.min())]):
        _dot_contours(ax, x, y, field, below)
    ax.locator_params(nbins=4)
    ax.tick_params(labelsize="small")
    bar = ax.figure.colorbar(filled, cax=ax.inset_axes((1.04, 0, 0.05, 1)), ticks=MaxNLocator(5))
    bar.ax.tick_params(labelsize="small")
    set_title(bar.ax, plain_label(unknown, 8), "small")
    if model.is_polar:
        ax.set(xlim=_with_margin(x), ylim=_with_margin(y))


def _dot_contours(ax: Axes, x: Floats, y: Floats, field: Floats, levels: Floats) -> None:
    """Red and blue are alike in grey. As a patch, they leave the filled contours the only collection."""
    contours = ax.contour(x, y, field, levels)
    contours.remove()
    outline = Path.make_compound_path(*contours.get_paths())
    ax.add_artist(PathPatch(outline, fill=False, color="0.1", ls=":", lw=0.6))


def _cartesian_frame(ax: Axes, model: Model, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    set_labels(ax, *model.variables[:2])
    ax.set_box_aspect(float(np.clip(np.ptp(y) / np.ptp(x), 0.25, 4)))
    return x, y


def _polar_frame(ax: Axes, model: Model, radii: Floats, angles: Floats) -> tuple[Floats, Floats]:
    x, y = np.outer(np.cos(angles), radii), np.outer(np.sin(angles), radii)
    rims: list[Any] = [np.s_[:, -1], *[np.s_[:, 0]] * (not model.is_disc), *[0, -1] * (not model.periodic)]
    for rim in rims:
        ax.plot(x[rim], y[rim], color="black", lw=0.8, label="_rim")
    radius, angle = (plain_label(name, 12) for name in model.variables)
    set_labels(ax, f"{radius} cos {angle}", f"{radius} sin {angle}")
    ax.set_aspect("equal")
    ax.spines[["top", "right"]].set_visible(False)
    return x, y


def _with_margin(values: Floats) -> tuple[float, float]:
    return values.min() - 0.03 * np.ptp(values), values.max() + 0.03 * np.ptp(values)
