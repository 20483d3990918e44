"""Two factors side by side are a product, where nothing else can be meant. Else both readings are shown."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from lark import Token

from contdefl.problem.language.grammar import start_of
from contdefl.problem.language.source import Source
from contdefl.problem.language.words import Kind, Words

IMPLIED = "IMPLIED"  # the type of a `*` that was not typed


class Factor(NamedTuple):
    node: Any
    start: int
    stop: int
    base_stop: int = 0  # of a power whose exponent has no brackets: where its base ends


def is_a(node: Any, *kinds: str) -> bool:
    return (node.type if isinstance(node, Token) else node.data) in kinds


def check_product(
    factors: Sequence[Factor], signs: Sequence[str], right: Factor, source: Source, words: Words
) -> None:
    """`factors` are those so far, each with its `*` or `/`, and `right` follows without either."""
    left, text = factors[-1], source.excerpt_of
    if is_a(left.node, "NAME") and not words.kind(left.node):
        return  # the unknown name is the fault to report
    a, b = text(left.start, left.stop), text(right.start, right.stop)
    touches, first = left.stop == right.start, _innermost(right.node)
    is_number = is_a(_unsigned(left.node), "NUMBER")

    def two_ways(other: str, start: int = left.start, product: str = f"{a}*{b}") -> Exception:
        return source.ambiguity(start, right.stop, product, other)

    if is_a(first, "NUMBER"):
        raise two_ways(f"{a}{b} as one number" if is_number else f"{a}^{b}")
    if is_number and first == "e" and not words.is_declared("e") and not _has_named_exponent(right.node):
        raise two_ways("a power of ten as in 1e-3")
    if is_a(first, "group") and not is_a(inside := first.children[1], "sum"):
        if is_number and not words.may_vary(inside):
            raise two_ways(f"{a} + {b}")
        if not is_number and (isinstance(inside, Token) or not words.may_vary(inside)):
            raise two_ways(_as_a_value(left, b, source))
    if left.base_stop and touches and not _has_whole_exponent(left.node, right.node, words):
        exponent = text(left.base_stop, left.stop).lstrip(".^* ")
        raise two_ways(f"{text(left.start, left.base_stop)}^({exponent}*{b})")
    if signs[-1] == "/":
        above = factors[-2]
        is_fraction = is_number and not words.may_vary(above.node)
        if touches or not (is_fraction or _is_derivative(first, words)):
            top = text(above.start, above.stop)
            raise two_ways(f"{top}/({a}*{b})", above.start, f"({top}/{a})*{b}")


def _as_a_value(left: Factor, place: str, source: Source) -> str:
    if is_a(left.node, "power"):
        caret = start_of(left.node.children[1])
        value = source.excerpt_of(left.start, caret) + place + source.excerpt_of(caret, left.stop)
        return f"{value}; a derivative at a place is written as in u'(0)"
    return "a value as in u(0), u'(0) or du/dx(0), which only unknowns and definitions have"


def _innermost(node: Any) -> Any:
    """What a power or a value at a place is taken of."""
    while is_a(node, "power", "call"):
        node = node.children[0]
    return node


def _unsigned(node: Any) -> Any:
    while is_a(node, "signed"):
        node = node.children[1]
    return node


def _has_named_exponent(node: Any) -> bool:
    exponent = _unsigned(node.children[2]) if is_a(node, "power") else None
    while exponent is not None and is_a(exponent, "group"):
        exponent = _unsigned(exponent.children[1])
    return exponent is not None and not is_a(exponent, "NUMBER")


def _has_whole_exponent(power: Any, right: Any, words: Words) -> bool:
    """As in eps^2u'' and x^2(1 - x), but not in e^2x or u^2p."""
    base, _, exponent = _unsigned(power).children
    is_exponential = is_a(base, "NUMBER") or (base == "e" and not words.is_declared("e"))
    return is_a(exponent, "NUMBER") and exponent.isdigit() and not is_exponential and words.may_vary(right)


def _is_derivative(node: Any, words: Words) -> bool:
    if is_a(node, "NAME"):
        return words.kind(node) is Kind.UNKNOWN and not words.is_declared(node)
    return is_a(node, "primed", "subscripted", "nabla")
