"""Names and expressions as they are printed in a journal.

Mathtext is put together from the tokens of our own grammar, so no text of the user's is read as TeX.
"""

import re
from typing import Any

from lark import Token

from contdefl.errors import InputError
from contdefl.problem.language.grammar import parse
from contdefl.problem.language.scope import FUNCTIONS
from contdefl.problem.language.source import Source
from contdefl.problem.names import GREEK, printable

_LETTERS = {word: letter for letter, word in GREEK.items() if letter != "ς"} | {"lam": "λ", "eps": "ε"}
_SYMBOL = re.compile(r"([A-Za-z]+?)(?:_?(\d+)|_([A-Za-z]{1,3}))?")
_LOWERED = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_LONGEST = 48  # characters


def plain_label(name: str, width: int = _LONGEST) -> str:
    """In Unicode, for running text: alpha is α, k1 is k₁, and a very long one is cut."""
    text, match = printable(name), _SYMBOL.fullmatch(name)
    if match and not match[3] and (len(match[1]) == 1 or match[1] in _LETTERS):
        text = _LETTERS.get(match[1], match[1]) + (match[2] or "").translate(_LOWERED)
    elif re.fullmatch(r"[^\W_]{3,}(_[^\W_]+)+", name) and name.partition("_")[0] not in _LETTERS:
        text = name.replace("_", " ")
    return text if len(text) <= width else text[: width - 1] + "…"


def escaped(text: str) -> str:
    return text.replace("$", r"\$")


def typeset(name: str, width: int = _LONGEST) -> tuple[str, str]:
    """The text for matplotlib, and its font style."""
    plain = plain_label(name, width)
    if len(plain) == 1 and plain.isalpha():
        return plain, "italic"
    match = _SYMBOL.fullmatch(name)
    is_symbol = match and (match[2] or match[3]) and (len(match[1]) <= 2 or match[1] in _LETTERS)
    if len(name) <= width and (is_symbol or "(" in name or "|" in name):
        try:
            return f"${_tex(parse(Source(name, 'a label')))}$", "normal"
        except InputError:
            pass
    return escaped(plain), "normal"


def _tex(node: Any) -> str:
    if isinstance(node, Token):
        return _token(node)
    if node.data == "bracket":
        opening, *inside, _ = node.children
        left, right = {"|": ("|", "|"), "[": ("[", "]")}.get(opening, ("(", ")"))
        return left + ", ".join(map(_tex, inside)) + right
    return _chain(list(node.children)) if node.data == "chain" else "".join(map(_tex, node.children))


def _chain(items: list[Any]) -> str:
    text = ""
    while items:
        item, kind = items[0], getattr(items.pop(0), "type", "")
        following = items[0] if items and not isinstance(items[0], Token) else None
        inside = following and ", ".join(map(_tex, following.children[1:-1]))
        if kind == "POWER":
            exponent = _token(items.pop(0)) if getattr(items[0], "type", "") == "SIGN" else ""
            raised = items.pop(0)
            parts = [raised] if isinstance(raised, Token) else raised.children[1:-1]
            text += "{}" * text.endswith(("'", "}")) + f"^{{{exponent}{''.join(map(_tex, parts))}}}"
        elif kind == "TIMES" and item.endswith("*"):
            text += r"\cdot " if getattr(items[0], "type", "") in ("NUMBER", "SIGN") else r"\,"
        elif following and item in ("abs", "sqrt", "integral", "max", "min") and len(following.children) == 3:
            is_sum = getattr(following.children[1], "data", "") == "sum"
            whole = f"({inside})" if is_sum or items[1:] else inside
            forms = {"abs": f"|{inside}|", "sqrt": rf"\sqrt{{{inside}}}", "integral": rf"\int {whole}"}
            text += forms.get(item, rf"\mathrm{{{item}}}\,{whole}")
            del items[0]
        else:
            text += "{}" * (kind in ("PRIMES", "SUBSCRIPT") and text.endswith(("'", "}"))) + _tex(item)
    return text


def _token(token: Token) -> str:
    if token.type in ("NAME", "SUBSCRIPT"):
        stem, _, subscript = token.partition("_")
        numbered = re.fullmatch(r"(\D+)(\d+)", stem) if not subscript and stem not in FUNCTIONS else None
        stem, subscript = numbered.groups() if numbered else (stem, subscript.strip("{}"))
        return _word(stem) + (f"_{{{_word(subscript, italic=len(subscript) < 3)}}}" if subscript else "")
    if token.type == "NUMBER":
        digits, _, exponent = token.lower().partition("e")
        return digits + (rf"\times 10^{{{int(exponent)}}}" if exponent else "")
    if token.type in ("SIGN", "PRIMES", "TIMES") or token in ("<", ">", "="):
        return token.lstrip(".")
    raise InputError(token)


def _word(word: str, italic: bool = False) -> str:
    word = {"inf": "∞", **_LETTERS}.get(word, word)
    if not all(each in GREEK or each == "∞" or (each.isascii() and each.isalnum()) for each in word):
        raise InputError(word)
    return word if italic or len(word) < 2 else rf"\mathrm{{{word}}}"
