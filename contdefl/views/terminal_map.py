"""The map of solution counts, in characters. Colour only adds to what the characters say."""

import math
from collections.abc import Iterator

import numpy as np
from rich.text import Text

from contdefl.analysis.branch import span
from contdefl.analysis.survey import State, Survey
from contdefl.arrays import Floats, Ints
from contdefl.problem.names import counted
from contdefl.search.listing import Listing, assignments

_MAX_ROWS = 30
_MAX_PANELS = 4
_MAX_STRETCHES = 24
_NARROWEST = 40  # characters

_MARKS = {
    State.DONE: (" ", "", ""),
    State.CUT_OFF: ("+", "", "cut off"),
    State.CONTINUUM: ("~", "", "continuum"),
    State.SUSPECT: ("?", "bold black on bright_yellow", "suspect"),
    State.PENDING: (".", "dim", "not done"),
    State.FAILED: ("x", "bold white on red", "failed"),
}
# Backgrounds from the 256-colour palette, for 1, 2, 3, ... solutions: from dark to light, as in viridis.
_COLOURS = [
    *(f"white on color({n})" for n in (54, 25, 30)),
    *(f"black on color({n})" for n in (71, 149, 230)),
]


def count_map(survey: Survey, width: int) -> Iterator[Text]:
    grid, axes = survey.grid, survey.long_axes
    shape = [grid.shape[axis] for axis in axes]
    counts, states = survey.reader.counts.reshape(shape), survey.states.reshape(shape)
    names, values = [grid.names[axis] for axis in axes], [grid.values[axis] for axis in axes]
    if len(axes) == 1 and (stretches := _stretches(counts, states, names[0], values[0])):
        title, *lines = stretches.text().splitlines()
        yield from (Text(title, "bold"), *map(Text, lines))
        return

    yield Text("Solutions at each point", "bold")
    palette = dict(
        zip(np.unique(counts[counts > 0]).tolist(), np.resize(_COLOURS, counts.max() + 1), strict=False)
    )
    panels = math.prod(shape[:-2])
    shown = np.unique(np.linspace(0, panels - 1, _MAX_PANELS).round().astype(int))
    for panel in shown:
        place = np.unravel_index(panel, shape[:-2])
        if place:
            fixed = {name: along[index] for name, along, index in zip(names, values, place, strict=False)}
            yield from (Text(), Text(assignments(fixed)))
        cells = np.atleast_2d(counts[place]), np.atleast_2d(states[place])
        rows = _MAX_ROWS if panels == 1 else _MAX_ROWS // 2
        yield from _panel(*cells, names[-2:], values[-2:], palette, (rows, max(width, _NARROWEST)))
    if len(shown) < panels:
        yield Text(f"Shown: {len(shown)} of {panels:,} slices. `contdefl plot -p` picks any other.")
    yield from _legend(counts, states, palette, width)


def _stretches(counts: Ints, states: Ints, name: str, values: Floats) -> Listing | None:
    """On one axis, the ranges over which nothing changes; None if there are too many to list."""
    starts = np.flatnonzero(np.diff([counts, states], prepend=-2).any(axis=0))
    if len(starts) > _MAX_STRETCHES:
        return None
    rows = []
    for start, stop in zip(starts, [*starts[1:], len(counts)], strict=True):
        count, remark = counts[start], _MARKS[states[start]][2]
        found = remark if count < 0 else f"{count} ({remark})" if remark else str(count)
        rows.append([span(values[start], values[stop - 1]), f"{stop - start:,}", found])
    return Listing("Solutions at each point", [name, "points", "solutions"], rows)


def _panel(
    counts: Ints,
    states: Ints,
    names: list[str],
    values: list[Floats],
    palette: dict[int, str],
    room: tuple[int, int],
) -> Iterator[Text]:
    """The last axis runs across, and the one before it, if any, upwards."""
    digits = len(str(max(counts.max(), 0)))
    tall = math.ceil(len(counts) / room[0])
    labels = _labels(values[0][::tall]) if len(names) == 2 else [""]
    heading = names[0] if len(names) == 2 else ""
    margin = max(map(len, [heading, *labels])) + 1
    wide = math.ceil(counts.shape[1] / max(1, (room[1] - margin - 1) // (digits + 1)))
    for axis, step in enumerate((tall, wide)):
        starts = np.arange(0, counts.shape[axis], step)
        counts, states = (np.maximum.reduceat(cells, starts, axis=axis) for cells in (counts, states))

    if heading:
        yield Text(heading.rjust(margin))
    for row in reversed(range(len(counts))):
        cells = [
            _cell(count, state, digits, palette)
            for count, state in zip(counts[row], states[row], strict=True)
        ]
        line = Text.assemble(labels[row].rjust(margin), " ", *cells)
        yield line
    ticks, numbers = _ruler(_labels(values[-1][::wide]), digits + 1, room[1] - margin - digits)
    yield from (
        Text(" " * (margin + digits) + line)
        for line in (ticks, numbers, names[-1].center(len(ticks)).rstrip())
    )
    if tall * wide > 1:
        block = f"{tall} x {wide}" if heading else str(wide)
        yield Text(f"A cell shows the highest count and gravest mark of {block} points.")


def _cell(count: int, state: int, digits: int, palette: dict[int, str]) -> tuple[str, str]:
    mark, style, _ = _MARKS[State(state)]
    if state >= State.PENDING:
        return mark.rjust(digits) + " ", style
    return f"{count:>{digits}}{mark}", style or str(palette.get(count, "dim"))


def _labels(values: Floats) -> list[str]:
    """The fewest digits, from four up, that tell the values apart."""
    for digits in range(4, 17):
        labels = [
            f"{value:.{digits}g}"
            for value in np.where(np.abs(values) < 1e-14 * np.diff(values).min(initial=1), 0, values)
        ]
        if len(set(labels)) == len(labels):
            break
    return labels


def _ruler(labels: list[str], cell: int, room: int) -> tuple[str, str]:
    """A line of ticks under the cells, and a line with as many of their labels as fit."""
    least = math.ceil((max(map(len, labels)) + 2) / cell)
    # A step that divides the axis also labels its last value.
    step = next((step for step in range(least, 2 * least + 2) if (len(labels) - 1) % step == 0), least)
    ticks = numbers = ""
    for column in range(0, len(labels), step):
        start = min(column * cell, room - len(labels[column]))
        if not numbers or start > len(numbers):
            ticks = ticks.ljust(column * cell) + "|"
            numbers = numbers.ljust(start) + labels[column]
    return ticks, numbers


def _legend(counts: Ints, states: Ints, palette: dict[int, str], width: int) -> Iterator[Text]:
    tally = np.bincount(counts[counts >= 0])
    entries = [
        Text.assemble(_cell(count, State.DONE, 1, palette), f"at {counted(tally[count], 'point')}")
        for count in np.flatnonzero(tally).tolist()
    ]
    for state, (mark, style, meaning) in _MARKS.items():
        if meaning and (points := int((states == state).sum())):
            entries.append(Text.assemble((mark, style), f" {meaning} ({points:,})"))
    line = Text()
    for entry in entries:
        if line and len(line) + 3 + len(entry) > width:
            yield line
            line = Text()
        line = Text.assemble(line, "   " if line else "", entry)
    yield line
