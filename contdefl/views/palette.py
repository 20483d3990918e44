"""The colours and words that figures and the report share. No meaning rests on red against green."""

from typing import NamedTuple

import numpy as np

from contdefl.analysis.survey import State
from contdefl.arrays import Ints

# From Okabe and Ito's colours and Paul Tol's, in an order in which neighbours differ in grey too.
LINES = (
    *("#0072b2", "#e69f00", "#882255", "#009e73", "#332288", "#56b4e9"),
    *("#d55e00", "#555555", "#cc79a7", "#999933"),
)
MARKERS = "osD^v<>"  # they tell solutions apart in grey, and where two lie on each other
# ColorBrewer's YlGnBu, which darkens steadily and so survives printing in grey.
_RAMP = ("#edf8b1", "#c7e9b4", "#7fcdbb", "#41b6c4", "#1d91c0", "#225ea8", "#253494")
HOPF_COLOUR = "#d55e00"
_NONE = "#ffffff"
_MAX_CLASSES = 12


class Flag(NamedTuple):
    label: str
    colour: str


FLAGS = {
    State.CUT_OFF: Flag("cut off", "#000000"),
    State.CONTINUUM: Flag("continuum", "#cc79a7"),
    State.SUSPECT: Flag("suspect", "#e69f00"),
    State.PENDING: Flag("not done", "#d4d4d4"),
    State.FAILED: Flag("failed", "#d55e00"),
}


class CountClass(NamedTuple):
    lowest: int
    label: str
    colour: str


NOT_COUNTED = CountClass(-1, "not counted", "#d4d4d4")  # cut off by curves from all that was counted


def class_of(count: int, classes: list[CountClass]) -> CountClass:
    return next(each for each in reversed(classes) if each.lowest <= count)


def line_colour(number: int) -> str:
    return LINES[number % len(LINES)]


def count_classes(counts: Ints) -> list[CountClass]:
    """A class for each count that occurs, or for each range if there are many. Zero is always white."""
    present = np.unique(counts[counts > 0])
    groups = np.array_split(present, min(len(present), _MAX_CLASSES)) if len(present) else []
    # A few classes keep to the light end of the ramp, on which black curves stand out.
    shades = np.linspace(0, min(1.5 * (len(groups) - 1), len(_RAMP) - 1), len(groups))
    classes = [
        CountClass(int(group[0]), "–".join(map(str, np.unique(group[[0, -1]]))), _shade(shade))
        for group, shade in zip(groups, shades, strict=True)
    ]
    return [CountClass(0, "0", _NONE), *classes] if (counts == 0).any() else classes


def _shade(place: float) -> str:
    channels = np.array([list(bytes.fromhex(colour[1:])) for colour in _RAMP]).T
    return "#" + bytes(round(np.interp(place, range(len(_RAMP)), each)) for each in channels).hex()
