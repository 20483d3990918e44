"""How figures mark special points, and grid points whose count is not simply to be trusted."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from contdefl.analysis.special import KIND_WORDS
from contdefl.analysis.survey import State
from contdefl.arrays import Floats, Ints
from contdefl.store.records import ArcKind
from contdefl.views.palette import FLAGS, HOPF_COLOUR
from contdefl.views.section import runs

Entries = list[tuple[str, Artist]]

ESCAPE_LINE: dict[str, Any] = {"color": "0.3", "lw": 1.1, "ls": (0, (6, 1.5, 1, 1.5)), "zorder": 1.9}
SPECIAL_MARKERS: dict[ArcKind, dict[str, Any]] = {
    ArcKind.FOLD: {"marker": "o", "markerfacecolor": "black"},
    ArcKind.BRANCH_POINT: {"marker": "s", "markerfacecolor": "white"},
    ArcKind.ESCAPE: {"marker": "D", "markerfacecolor": "0.6"},
    ArcKind.HOPF: {"marker": "h", "markerfacecolor": HOPF_COLOUR},
    ArcKind.CUSP: {"marker": "*", "markerfacecolor": "white"},
    ArcKind.BOGDANOV_TAKENS: {"marker": "p", "markerfacecolor": HOPF_COLOUR},
}
_HATCHES = {State.PENDING: ("////", "0.6"), State.FAILED: ("xxxx", "white")}
_MARKERS = {State.CUT_OFF: "P", State.CONTINUUM: "o", State.SUSPECT: "^"}


def special_label(kind: ArcKind) -> str:
    return KIND_WORDS[kind] + " to infinity" * (kind is ArcKind.ESCAPE)


def flag_plane(ax: Axes, states: Ints, centres: list[Floats], edges: list[Floats]) -> Entries:
    """`states` is (rows, columns), and the coordinates are given in that order too."""
    return _flag(ax, states, centres, edges, ax.transData, 1)


def flag_line(ax: Axes, states: Ints, centres: Floats, edges: Floats) -> Entries:
    """Bands over the whole height where nothing is known, and markers along the foot."""
    foot, height = np.array([0.025]), np.array([0.0, 1.0])
    return _flag(ax, states[None], [foot, centres], [height, edges], ax.get_xaxis_transform(), 0.5)


def _flag(
    ax: Axes, states: Ints, centres: list[Floats], edges: list[Floats], transform: Any, opacity: float
) -> Entries:
    entries: Entries = []
    for state, (label, colour) in FLAGS.items():
        flagged = states == state
        if not flagged.any():
            continue
        if state in _HATCHES:
            hatch, ink = _HATCHES[state]
            style: dict[str, Any] = {
                "facecolor": (colour, opacity),
                "edgecolor": ink,
                "hatch": hatch,
                "lw": 0,
            }
            boxes = [
                [
                    (edges[1][k], edges[0][row + up])
                    for k, up in ((start, 0), (stop, 0), (stop, 1), (start, 1))
                ]
                for row in np.flatnonzero(flagged.any(axis=1))
                for start, stop in runs(flagged[row])
            ]
            cells = PolyCollection(
                boxes, transform=transform, label=label, zorder=1.2, antialiased=False, **style
            )
            ax.add_collection(cells, autolim=False)
            entries.append((label, Patch(**style)))
        else:
            rows, columns = np.nonzero(flagged)
            style = {"marker": _MARKERS[state], "color": colour, "mec": "black", "mew": 0.4, "ls": "none"}
            size = float(np.clip(160 / max(states.shape), 3, 6))
            markers = Line2D(centres[1][columns], centres[0][rows], ms=size, label=label, zorder=4, **style)
            markers.set(transform=transform)
            ax.add_artist(markers)
            entries.append((label, Line2D([], [], **style)))
    return entries
