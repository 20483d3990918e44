"""The grammar of expressions, and what to say about text that does not follow it.

It finds sums, comparisons and brackets. What lies between two signs stays a flat `chain`: whether `a(b)` is a
product depends on what `a` is, which `grouping` knows.
"""

import re
from collections.abc import Iterator
from functools import cache
from typing import Any

from lark import Lark, Token, Tree, UnexpectedCharacters, UnexpectedToken
from lark.lark import PostLex

from contdefl.problem.language.source import Source
from contdefl.problem.limits import MAX_NESTING
from contdefl.problem.names import quoted

Node = Tree | Token
NAME = r"[^\W\d_]\w*"

_GRAMMAR = r"""
?relation: sum (RELATION sum)*
?sum: chain (SIGN chain)*
chain: SIGN* _operand ((TIMES | POWER) SIGN* _operand | _operand | PRIMES | SUBSCRIPT)*
_operand: NUMBER | NAME | NABLA | bracket
bracket: OPEN argument ("," argument)* CLOSE
    | OPEN_SQUARE relation CLOSE_SQUARE
    | OPEN_CURLY relation CLOSE_CURLY
    | OPEN_BAR relation CLOSE_BAR
?argument: relation | chain (SIGN chain)* SIGN -> sided

RELATION: /<=|>=|==|!=|<|>|=/
SIGN: /[+-]/
POWER.2: /\.?\^|\*\*/
TIMES: /\.?[*\/]/
PRIMES: /'+/
OPEN: "("
CLOSE: ")"
OPEN_SQUARE: "["
CLOSE_SQUARE: "]"
OPEN_CURLY: "{"
CLOSE_CURLY: "}"
OPEN_BAR: "|"
%declare CLOSE_BAR
NABLA.2: /∇(\^([24]|\([24]\)|\{[24]\})|\s*[*.])?|Δ(?=\s+[^\W\d_])/
SUBSCRIPT: /_(\w+|\{\w+\})/
NUMBER: /([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?/
NAME: /([^\W\d_]|∂)((?!_\{)\w)*/
MODULE.3: /((np|numpy|math|sp|sympy|scipy|special)\.)+(?=[a-zA-Z])/
%ignore MODULE
%ignore /\s+/
"""

DECIMAL_COMMA = "Write decimals with a point (0.5), not a comma."
TOO_DEEP = f"the nesting is deeper than the limit of {MAX_NESTING} levels."
POSITIVE_PART = "Write max(u, 0) for the positive part of u, and max(-u, 0) for the negative part."
_ONE_EACH = "Give each equation, condition or requirement as its own item of a list, with its own `=`."
_CHARACTER_CURES = {
    "\\": "Write it without LaTeX: alpha for \\alpha, and a/b for \\frac{a}{b}.",
    "$": "Write it without LaTeX, and a derivative as in diff(u, x, 2).",
    **dict.fromkeys("⁺⁻", POSITIVE_PART),
    "∫": "Write integral(u), which runs over the whole domain.",
    "?": "If it was a letter or a symbol, it was lost when the file was saved. Save it as UTF-8.",
    "#": "A comment goes outside the quotes.",
    ".": "Write functions and operators plainly, as in exp(u) and diff(u, x).",
    ":": "Write a condition as in u(0) = 1, or u = 1 at x = 0.",
    **dict.fromkeys("±∓", "Write `+` or `-`. Both can only stand in a condition's place, as in u(±1) = 0."),
    **dict.fromkeys(";&", _ONE_EACH),
}
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_AWAITING = ("RELATION", "SIGN", "POWER", "TIMES", "NABLA", "COMMA")  # a value must follow these


class _Bars(PostLex):
    """A bar closes an absolute value if one is open inside the same brackets, and a value has just ended."""

    def process(self, stream: Iterator[Token]) -> Iterator[Token]:
        opened, previous = list[str](), "OPEN"
        for token in stream:
            has_value = previous not in _AWAITING and not previous.startswith("OPEN")
            if token == "|" and opened[-1:] == ["|"] and has_value:
                token = token.update("CLOSE_BAR")
            if token.type.startswith("OPEN"):
                opened.append(token)
            elif token.type.startswith("CLOSE"):
                del opened[-1:]
            previous = token.type
            yield token


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, start="relation", parser="lalr", lexer="basic", postlex=_Bars())


def parse(source: Source) -> Tree[Token]:
    if not source.plain.strip():
        raise source.error("the text is empty. Write an expression, or leave it out.")
    for position, depth in enumerate(source.depths):
        if depth > MAX_NESTING:
            raise source.error(TOO_DEEP, position)
    try:
        return _parser().parse(source.plain)
    except UnexpectedCharacters as error:
        position = error.pos_in_stream or 0
        character = source.plain[position]
        shown = quoted(character) if character.isprintable() else f"the character U+{ord(character):04X}"
        message = f"{shown} has no meaning here. {_CHARACTER_CURES.get(character, 'Remove or retype it.')}"
    except UnexpectedToken as error:
        message, position = _unexpected(source.plain, error.token)
    raise source.error(message, position)


def start_of(node: Node) -> int:
    while isinstance(node, Tree):
        node = node.children[0]
    return node.start_pos or 0


def sides_and_signs(node: Node) -> tuple[list[Node], list[Token]]:
    """The parts of a chain of comparisons, such as a = b or 0 < x < 1. Anything else is one side."""
    inner = node.children[1] if isinstance(node, Tree) and node.data == "group" else node
    parts: list[Any] = inner.children if isinstance(inner, Tree) and inner.data == "relation" else [node]
    return parts[::2], parts[1::2]


def _unexpected(text: str, token: Token) -> tuple[str, int]:
    """What is wrong where the parser stopped, and the position to point at."""
    position = len(text) if token.type == "$END" else start_of(token)
    before = text[:position].rstrip()
    unclosed = _unclosed(before)
    if not before:
        return f"a value is missing before {quoted(token)}.", position
    if before[-1] in "+-*/^=<>,([{":
        return f"a value is missing after `{before[-1]}`.", position
    if before.count("|") % 2 or "|" in (token, before[-1]):
        bar = position if token == "|" else before.rindex("|")
        return "the bars do not pair up. Write |u| or abs(u), and u(0) for a value at a place.", bar
    if token.type == "$END" and unclosed:
        return f"this bracket is never closed. Add `{_CLOSERS[text[unclosed[-1]]]}`.", unclosed[-1]
    if token in _CLOSERS.values():
        cure = f"Write `{_CLOSERS[text[unclosed[-1]]]}`." if unclosed else "Remove it, or open one."
        return f"this bracket matches none before it. {cure}", position
    if token == ",":
        is_decimal = re.fullmatch(r"\d,\d", text[position - 1 : position + 2])
        return f"a comma cannot stand here. {DECIMAL_COMMA if is_decimal else _ONE_EACH}", position
    return "the expression is incomplete or malformed here.", position


def _unclosed(text: str) -> list[int]:
    opened: list[int] = []
    for position, character in enumerate(text):
        if character in _CLOSERS:
            opened.append(position)
        elif character in _CLOSERS.values():
            del opened[-1:]
    return opened
