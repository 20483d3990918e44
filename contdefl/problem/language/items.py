"""The items of a chain. Here du/dx becomes one item, and λe in λe^u two."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from lark import Token, Tree

from contdefl.problem.language.grammar import NAME, start_of
from contdefl.problem.language.source import Source
from contdefl.problem.language.words import Words
from contdefl.problem.names import spelled

_ORDER = r"(?:\^?(\d)|\^\((\d)\)|\^\{(\d)\})?"
_ABOVE = re.compile(rf"[d∂]{_ORDER}\s*(?:(?P<name>{NAME})(?P<primes>'*))?\s*")
_BELOW = re.compile(rf"\s*([d∂])\s*([^\W\d_]+?){_ORDER}(?=[d∂]|(?![\w.]))")
_SUBSCRIPTED = re.compile(rf"∂_(?:(\w+)|\{{(\w+)\}}){_ORDER}")
_LONGEST_NUMERATOR = 5  # items, as in d^2u''


class Item(NamedTuple):
    """`kind` is the type of a token or of a bracket's opening, DERIVATIVE for d/dx, or VALUE for du/dx."""

    kind: str
    node: Any
    start: int
    stop: int


def token_at(kind: str, text: str, position: int) -> Token:
    return Token(kind, text, start_pos=position)


def items_of(chain: Tree[Token], source: Source, words: Words) -> list[Item]:
    items = _with_derivatives(list(map(_item, chain.children)), source, words)
    following = [item.kind for item in items[1:]] + [""]
    return [part for item, then in zip(items, following, strict=True) for part in _split(item, then, words)]


def _item(node: Any) -> Item:
    first, last = (node, node) if isinstance(node, Token) else (node.children[0], node.children[-1])
    return Item(first.type, node, start_of(first), start_of(last) + len(last))


def _split(item: Item, following: str, words: Words) -> Iterator[Item]:
    parts = words.factors(item.node, is_raised=following == "POWER") if item.kind == "NAME" else []
    start = item.start
    for part in parts:
        yield _item(token_at("NAME", part, start))
        start += len(part)
    if not parts:
        yield item


def _with_derivatives(items: Sequence[Item], source: Source, words: Words) -> list[Item]:
    """Leibniz's are known by what stands under the line: a d before a variable, where that is no name."""
    done: list[Item] = []
    for item in items:
        if done and item.start < done[-1].stop:
            continue
        if item.kind == "NAME" and (match := _SUBSCRIPTED.match(source.plain, item.start)):
            mark = token_at(
                "SUBSCRIPT", "_" + (match[1] or match[2]) * _order(match.groups()[2:]), item.start
            )
            item = Item("DERIVATIVE", mark, item.start, match.end())
        elif item.kind == "TIMES" and item.node == "/":
            variables, stop = _denominator(item.stop, source, words)
            for count in range(1, min(len(done), _LONGEST_NUMERATOR) + 1 if variables else 0):
                if derivative := _derivative(done[-count:], variables, stop, source):
                    item, done = derivative, done[:-count]
                    break
        done.append(item)
    return done


def _denominator(position: int, source: Source, words: Words) -> tuple[list[str], int]:
    """Each variable of dx^2 dy as often as it counts, and where that ends."""
    scope, variables = words.scope, list[str]()
    while (match := _BELOW.match(source.plain, position)) and not words.is_declared(match[1] + match[2]):
        if spelled(match[2]) not in (*scope.variables, scope.time):
            break
        variables += [match[2]] * _order(match.groups()[2:])
        position = match.end()
    return variables, position


def _derivative(above: Sequence[Item], variables: list[str], stop: int, source: Source) -> Item | None:
    """If these items are a numerator: d, du, d^2u' or d(k*u')."""
    start, last = above[0].start, above[-1]
    whole = _ABOVE.fullmatch(source.plain, start, last.stop)
    match = whole or (last.kind.startswith("OPEN") and _ABOVE.fullmatch(source.plain, start, last.start))
    if not match or (match["name"] and not whole):
        return None
    operand: Any = None if whole else Tree("group", last.node.children)
    if match["name"]:
        operand = token_at("NAME", match["name"], match.start("name"))
    if match["primes"]:
        operand = Tree("primed", [operand, token_at("PRIMES", match["primes"], match.start("primes"))])
    if (order := _order(match.groups()[:3])) != len(variables):
        of, x, times = match["name"] or "u", variables[0], max(order, len(variables))
        raise source.ambiguity(start, stop, f"d^{times}{of}/d{x}^{times}", f"(d{of}/d{x})^{times}")
    mark = token_at("SUBSCRIPT", "_" + "".join(variables), start)
    if operand is None:
        return Item("DERIVATIVE", mark, start, stop)
    return Item("VALUE", Tree("subscripted", [operand, mark]), start, stop)


def _order(spellings: Sequence[str | None]) -> int:
    return int(next(filter(None, spellings), "1"))
