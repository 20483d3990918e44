"""An expression as it was typed or pasted, its plain spelling, and errors that point into it."""

from __future__ import annotations

import copy
import unicodedata
from itertools import groupby

from contdefl.errors import InputError, warn_of_input
from contdefl.problem.limits import MAX_EXPRESSION_LENGTH
from contdefl.problem.names import bracket_depths, printable, quoted

_PLAIN = {
    character: plain
    for characters, plain in {
        "′’‘ʹʼ´`": "'",
        '″”“ʺ"': "''",
        "‴": "'''",
        "⁗": "''''",
        "−–—‐‑‒﹣": "-",
        "·⋅∙•×∗⨯✕\u2062": "*",
        "÷∕⁄": "/",
        "ˆ": "^",
        "≤⩽≦": "<=",
        "≥⩾≧": ">=",
        "≠": "!=",
        "→⟶": "=",
        "∞": " inf ",
        "√": " sqrt ",
        "∆": "Δ",
        "\u200b\u200c\u200d\u200e\u200f\u2060\u2061\ufeff\u00ad": "",
    }.items()
    for character in characters
}
_CONTEXT = 50  # characters shown on each side of a caret


class Source:
    """`plain` is the text with typography replaced by what the grammar knows: u″ − u² is u'' - u^(2)."""

    def __init__(self, text: str, label: str) -> None:
        self.label = label  # such as "equation 2"
        if len(text) > MAX_EXPRESSION_LENGTH:
            raise InputError(
                f"In {label}: the text is longer than the limit of {MAX_EXPRESSION_LENGTH:,} characters. "
                "Name its parts under `definitions`."
            )
        self.text = unicodedata.normalize("NFC", text)
        pieces = _plain_pieces(self.text)
        self.plain = "".join(piece for _, piece in pieces).replace("->", "= ").replace("+/-", "±  ")
        self._origins = [origin for origin, piece in pieces for _ in piece] + [len(self.text.rstrip())]

    @property
    def depths(self) -> list[int]:
        return bracket_depths(self.plain)

    def part(self, start: int, stop: int, sign: str = "") -> Source:
        """A stretch of `plain`, at its old positions. With a `sign`, ± is that one and ∓ the other."""
        part = copy.copy(self)
        part.plain = " " * start + self.plain[start:stop]
        if sign:
            part.plain = part.plain.replace("±", sign).replace("∓", "-" if sign == "+" else "+")
        return part

    def excerpt_of(self, start: int, stop: int) -> str:
        """A stretch of `plain`, fit for a message."""
        return quoted(" ".join(self.plain[start:stop].split()))[1:-1]

    def ambiguity(self, start: int, stop: int, first: str, second: str) -> InputError:
        """The error for a stretch of `plain` that has two readings."""
        message = f"`{self.excerpt_of(start, stop)}` can be read in two ways. Write {first}, or {second}."
        return self.error(message, start)

    def caution(self, start: int, stop: int, reading: str, other: str) -> None:
        """For a stretch with two readings, of which version 0.1 took the first."""
        warn_of_input(
            f"In {self.label}, `{self.excerpt_of(start, stop)}` is read as {reading}. Write that, or {other}."
        )

    def error(self, message: str, position: int | None = None) -> InputError:
        """The error, with the text below it and a caret under this position in `plain`."""
        origin = 0 if position is None else self._origins[position]
        lines = excerpt(self.text, origin).splitlines()[: 1 if position is None else 2]
        return InputError("\n".join([f"In {self.label}: {message}", *lines]).rstrip())


def excerpt(line: str, column: int) -> str:
    """Two indented lines: the text around a column, and a caret under it."""
    start, stop = max(column - _CONTEXT, 0), max(column, _CONTEXT) + _CONTEXT
    before = "..." * (start > 0) + printable(line[start:column])
    after = printable(line[column:stop]) + "..." * (stop < len(line))
    width = sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in before if not unicodedata.combining(c))
    return f"    {before}{after}\n    {' ' * width}^"


def _plain_pieces(text: str) -> list[tuple[int, str]]:
    """The plain spelling in pieces, each with the place in `text` that it comes from."""
    pieces = []
    for raised, group in groupby(enumerate(text), key=lambda item: _is_superscript(item[1])):
        run = [(origin, _plain(character)) for origin, character in group]
        ends_a_bracket = raised and text[run[-1][0] + 1 :].lstrip().startswith(")")
        pieces += (
            [(run[0][0], _exponent("".join(piece for _, piece in run), ends_a_bracket))] if raised else run
        )
    return pieces


def _is_superscript(character: str) -> bool:
    return unicodedata.decomposition(character).startswith("<super>")


def _plain(character: str) -> str:
    if character in _PLAIN:
        return _PLAIN[character]
    plain = "".join(_PLAIN.get(part, part) for part in unicodedata.normalize("NFKC", character))
    return f"({plain})" if unicodedata.decomposition(character).startswith("<fraction>") else plain


def _exponent(raised: str, ends_a_bracket: bool) -> str:
    """A superscript is a power, but u⁽⁴⁾ is a derivative, and u(0⁺) has a side. u⁺ stays as it is."""
    if raised in ("+", "-"):
        return raised if ends_a_bracket else {"+": "⁺", "-": "⁻"}[raised]
    if len(raised) <= 4 and raised[0] + raised[-1] == "()" and raised[1:-1].isdecimal():
        return "'" * int(raised[1:-1])
    return f"^({raised})"
