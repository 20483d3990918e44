"""What all figures share. Nothing here changes matplotlib's settings or its backend for the caller."""

import textwrap
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any, BinaryIO

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, ScalarFormatter

from contdefl.arrays import Floats
from contdefl.errors import InputError
from contdefl.problem.names import counted, quoted
from contdefl.problem.text.keys import UNNAMED
from contdefl.search.listing import assignments
from contdefl.views.destination import Destination
from contdefl.views.typeset import escaped, plain_label, typeset

LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}  # a user's $ and _ stay what they are
SIZE = (6.4, 4.2)  # inches

# Titles and axis labels keep their settings when the caller gives them a new text, which may be mathtext.
_REUSABLE: dict[str, Any] = {"parse_math": True, "usetex": False}
_DOTS_PER_INCH = 300
# Text that can be edited, fonts that journals accept, and the same bytes from the same store.
_FILE_SETTINGS: Any = {"pdf.fonttype": 42, "svg.fonttype": "none", "svg.hashsalt": "contdefl"}
_NO_DATE: dict[str, Any] = {".svg": {"Date": None}, ".pdf": {"CreationDate": None}}


class Canvas:
    """Hands out the axes of one picture: the caller's own, or those of a new figure."""

    def __init__(self, given: Any = None, new_figure: Callable[..., Figure] = Figure) -> None:
        self._new_figure = new_figure
        self._given = [] if given is None else list(np.ravel(given))
        if given is not None and not (self._given and all(isinstance(ax, Axes) for ax in self._given)):
            raise InputError(f"ax must be a matplotlib Axes, or a sequence of them, not {quoted(given)}.")
        self.axes: list[Axes] = []
        self._has_panel_titles = False

    def single(self) -> Axes:
        return self.panels(1, 1, SIZE)[0]

    def panels(self, count: int, columns: int, size: tuple[float, float]) -> list[Axes]:
        """`count` axes, row by row. A single given Axes is divided up."""
        rows = -(-count // columns)
        if not self._given:
            figure = self._new_figure(figsize=size, layout="constrained")
            self.axes = [figure.add_subplot(rows, columns, k + 1) for k in range(count)]
        elif len(self._given) >= count:
            self.axes = self._given[:count]
        elif len(self._given) == 1:
            host = self._given[0]
            host.set_axis_off()
            corners = [(k % columns + 0.1, rows - k // columns - 0.85) for k in range(count)]
            boxes = [(x / columns, y / rows, 0.7 / columns, 0.68 / rows) for x, y in corners]
            self.axes = [host.inset_axes(box) for box in boxes]
        else:
            raise InputError(
                f"This picture has {counted(count, 'panel')}, but ax holds {len(self._given)}. "
                "Give one Axes for each, or a single one to divide up."
            )
        return self.axes

    def title_over_panels(self, text: str) -> None:
        """The caller's figure keeps its own title."""
        self._has_panel_titles = True
        if not self._given:
            self.axes[0].figure.suptitle(escaped(text), fontsize="medium", **_REUSABLE)

    def retitle(self, text: str) -> None:
        """In place of the picture's own title; the titles of single panels stay."""
        if self._has_panel_titles:
            self.title_over_panels(text)
        else:
            set_title(self.axes[0], text)

    @property
    def figure(self) -> Figure:
        figure = self.axes[0].figure
        assert isinstance(figure, Figure)
        return figure

    def save(self, destination: Destination) -> None:
        with destination.open() as file:
            self.write(file, destination.suffix, _DOTS_PER_INCH)

    def write(self, file: BinaryIO, suffix: str, dpi: int) -> None:
        with matplotlib.rc_context(_FILE_SETTINGS), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from")
            self.figure.savefig(file, format=suffix[1:], dpi=dpi, metadata=_NO_DATE.get(suffix))


def short_number(value: float) -> str:
    return f"{value:.5g}".replace("-", "−")


def heading(name: str, parameters: Mapping[str, float], note: str = "") -> str:
    values = assignments({plain_label(each): value for each, value in parameters.items()}, digits=7)
    title = " at ".join(filter(None, [plain_label(name) * (name != UNNAMED), values.replace("= -", "= −")]))
    return "\n".join(line for part in (title, note) for line in textwrap.wrap(part, 72, max_lines=3))


def set_parameter_axis(ax: Axes, name: str, ends: Floats, log: bool) -> None:
    """`name` is "x" or "y". A negative log axis is the lower half of a symmetric one."""
    set_scale, set_limits = (ax.set_xscale, ax.set_xlim) if name == "x" else (ax.set_yscale, ax.set_ylim)
    if log and ends[0] < 0:
        set_scale("symlog", linthresh=10 ** np.floor(np.log10(-ends[1]) - 1), subs=range(2, 10))
        if ends[0] > 20 * ends[1]:  # too few powers of ten
            axis = ax.xaxis if name == "x" else ax.yaxis
            axis.set(major_locator=MaxNLocator(5), major_formatter=ScalarFormatter())
    else:
        set_scale("log" if log else "linear")
    set_limits(*ends)


def set_labels(ax: Axes, across: str, up: str, title: str = "") -> None:
    for name, write in ((across, ax.set_xlabel), (up, ax.set_ylabel)):
        text, style = typeset(name)
        write(text, fontstyle=style, **_REUSABLE)
    if ax.get_xscale() == "linear":
        ax.locator_params("x", nbins=7)  # matplotlib's nine labels can run into each other
    if title:
        set_title(ax, title)


def set_title(ax: Axes, title: str, size: str = "medium", measure: str = "") -> None:
    """The title goes on from the name of a `measure`."""
    ax.set_title(typeset(measure, 20)[0] + escaped(title), fontsize=size, **_REUSABLE)


def add_legend(ax: Axes, entries: Sequence[tuple[str, Artist]], title: str = "") -> None:
    """Beside the axes, where it hides no data. The `title` is a name or an expression."""
    if entries:
        labels, handles = zip(*entries, strict=True)
        place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1.02, 1), "borderaxespad": 0}
        style: dict[str, Any] = {"fontsize": "small", "title_fontsize": "small", "alignment": "left"}
        legend = ax.legend(handles, labels, title=typeset(title, 24)[0], frameon=False, **place, **style)
        legend.get_title().set(fontstyle=typeset(title, 24)[1], **_REUSABLE)
        for text in legend.get_texts():
            text.set(**LITERAL)


def say_empty(ax: Axes, text: str) -> None:
    box = {"facecolor": "white", "edgecolor": "none", "pad": 5}
    ax.text(
        0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center", color="0.3", bbox=box, **LITERAL
    )
    ax.set_yticks([])
