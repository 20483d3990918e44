"""A titled table that prints in a terminal and in a notebook. All its text stays text."""

import math
from collections.abc import Mapping, Sequence
from html import escape
from typing import NamedTuple

from contdefl.problem.names import printable


class Listing(NamedTuple):
    title: str
    header: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    notes: Sequence[str] = ()

    def text(self) -> str:
        table = [self.header, *self.rows] if self.rows else []
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines = ["  " + "  ".join(map(str.rjust, row, widths)) for row in table]
        return "\n".join(printable(line).rstrip() for line in [self.title, *lines, *self.notes] if line)

    def html(self) -> str:
        rows = [_html_row("th", self.header), *(_html_row("td", row) for row in self.rows)]
        title = f"<p><strong>{escape(self.title)}</strong></p>" if self.title else ""
        table = f"<table>{''.join(rows)}</table>" if self.rows else ""
        return f"<div>{title}{table}{''.join(f'<p>{escape(note)}</p>' for note in self.notes)}</div>"


def assignments(values: Mapping[str, float], digits: int = 10) -> str:
    return ", ".join(f"{printable(name)} = {value:.{digits}g}" for name, value in values.items())


def growth_rate(value: complex, error: float = 0.0, digits: int = 8, *, pair: bool = False) -> str:
    """With no more digits than its error allows. A `pair` stands for its conjugate too."""
    if error > 0 and value:
        digits = max(min(digits, math.ceil(math.log10(abs(value) / error))), 1)
    real, imaginary = (f"{part + 0.0:.{digits}g}" for part in (value.real, abs(value.imag)))
    sign = "+/-" if pair else "+" if value.imag > 0 else "-"
    return f"{real} {sign} {imaginary}i" if value.imag else real


def _html_row(tag: str, cells: Sequence[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"
