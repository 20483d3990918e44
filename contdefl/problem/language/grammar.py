"""The grammar of expressions, and what to say about text that does not follow it."""

import re
from functools import cache
from typing import Any

from lark import Lark, Token, Tree, UnexpectedCharacters, UnexpectedToken

from contdefl.problem.language.source import Source
from contdefl.problem.names import quoted

Node = Tree | Token
NAME = r"[^\W\d_]\w*"

_GRAMMAR = r"""
?relation: sum (RELATION sum)*
?sum: product (SIGN product)*
?product: signed (TIMES signed)*
?signed: power | SIGN signed
?power: postfix (POWER signed)?
?postfix: NUMBER | NAME | group
    | LAPLACIAN group -> laplacian
    | LAPLACIAN NAME -> laplacian
    | postfix PRIMES -> primed
    | postfix SUBSCRIPT -> subscripted
    | postfix OPEN argument ("," argument)* ")" -> call
?argument: relation | product (SIGN product)* SIGN -> sided
group: OPEN relation ")" | OPEN_SQUARE relation "]" | OPEN_CURLY relation "}"

RELATION: /<=|>=|==|!=|<|>|=/
SIGN: /[+-]/
POWER.2: /\^|\*\*/
TIMES: /[*\/]/
PRIMES: /'+/
OPEN: "("
OPEN_SQUARE: "["
OPEN_CURLY: "{"
LAPLACIAN.2: /∇\^(2|\(2\))|Δ(?=\s+[^\W\d_])/
SUBSCRIPT: /_(\w+|\{\w+\})/
NUMBER: /([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?/
NAME: /[^\W\d_]((?!_\{)\w)*/
%ignore /\s+/
"""

DECIMAL_COMMA = "Write decimals with a point (0.5), not a comma."
_ONE_EACH = "Give each equation, condition or requirement as its own item of a list."
_CHARACTER_CURES = {
    "|": "Write abs(u) for an absolute value.",
    "\\": "Write it without LaTeX: alpha for \\alpha, and a/b for \\frac{a}{b}.",
    "$": "Write it without LaTeX.",
    "∂": "Write derivatives as u' or u_x, and u_t in time.",
    "∇": "Write laplacian(u), grad(u) or div(...), or derivatives as u_x and u_y.",
    "∫": "Write integral(u), which runs over the whole domain.",
    "?": "If it was a letter or a symbol, it was lost when the file was saved. Save it as UTF-8.",
    "#": "A comment goes outside the quotes.",
    ".": "Write functions and operators plainly, as in exp(u) and u^2.",
    ";": _ONE_EACH,
    "&": _ONE_EACH,
}
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_OPERANDS = ("NUMBER", "NAME", "OPEN_SQUARE", "OPEN_CURLY", "LAPLACIAN")


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, start="relation", parser="lalr", lexer="basic")


def parse(source: Source) -> Node:
    if not source.plain.strip():
        raise source.error("the text is empty. Write an expression, or leave it out.")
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
    if token.type == "$END" and unclosed:
        return f"this bracket is never closed. Add `{_CLOSERS[text[unclosed[-1]]]}`.", unclosed[-1]
    if token in _CLOSERS.values():
        cure = f"Write `{_CLOSERS[text[unclosed[-1]]]}`." if unclosed else "Remove it, or open one."
        return f"this bracket matches none before it. {cure}", position
    if token == ",":
        is_decimal = re.fullmatch(r"\d,\d", text[position - 1 : position + 2])
        return f"a comma cannot stand here. {DECIMAL_COMMA if is_decimal else _ONE_EACH}", position
    if token in ("and", "or"):
        return f"there is no `{token}`. Write a chain such as 0 < x < 1, or give several items.", position
    if re.search(r"\bd\^\(?\d\)?$", before):
        return "write derivatives as in u'' or u_xx.", position
    if token.type in _OPERANDS:
        cure = "Write `*` for a product, and brackets around a function's argument."
        return f"an operator is missing before {quoted(token)}. {cure}", position
    return "the expression is incomplete or malformed here.", position


def _unclosed(text: str) -> list[int]:
    opened: list[int] = []
    for position, character in enumerate(text):
        if character in _CLOSERS:
            opened.append(position)
        elif character in _CLOSERS.values():
            del opened[-1:]
    return opened
