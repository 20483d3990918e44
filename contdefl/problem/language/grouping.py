"""From flat chains to products, powers, derivatives and calls, by precedence and by what the names are."""

import re
from collections import deque
from typing import Any

from lark import Token, Tree

from contdefl.problem.language.grammar import DECIMAL_COMMA, NAME, POSITIVE_PART, TOO_DEEP, Node, parse
from contdefl.problem.language.items import Item, items_of, token_at
from contdefl.problem.language.products import IMPLIED, Factor, check_product, is_a
from contdefl.problem.language.scope import OPERATORS, OTHER_SPELLINGS, POINTWISE
from contdefl.problem.language.source import Source
from contdefl.problem.language.words import Kind, Words
from contdefl.problem.limits import MAX_NESTING, MAX_ORDER

_BRACKETS = ("OPEN", "OPEN_SQUARE", "OPEN_CURLY")
_OPERANDS = (*_BRACKETS, "OPEN_BAR", "NUMBER", "NAME", "NABLA", "VALUE", "DERIVATIVE")
# LaTeX's u^{(3)}. Without the braces it is a power.
_RAISED_ORDER = re.compile(r"(?:\^|\*\*)\s*\{\s*\(\s*(\w+)\s*\)\s*\}")
_BARE_LAPLACIAN = re.compile(rf"(Δ|∇\^\(?2\)?)\s*({NAME})\s*")
_ROMAN_ORDER = re.compile(r"\^\s*\{?\(?(iv|IV)\)?\}?")


def syntax_tree(source: Source, words: Words) -> Node:
    root: Tree[Token] = Tree("root", [parse(source)])
    for tree in root.iter_subtrees():  # the inner ones first
        tree.children = [
            _Chain(items_of(child, source, words), source, words).product()
            if isinstance(child, Tree) and child.data == "chain"
            else child
            for child in tree.children
        ]
    return root.children[0]


def as_first_released(text: str) -> str:
    """Text that version 0.1 has stored, so that it keeps its meaning: there u^{(3)} was a cube."""
    return _RAISED_ORDER.sub(r"^(\1)", text)


class _Chain:
    def __init__(self, items: list[Item], source: Source, words: Words) -> None:
        self._items, self._source, self._words = deque(items), source, words
        self._stop = self._depth = 0  # where the last item that was taken ends, and the factors now open

    def product(self) -> Node:
        factors, signs = [self._factor()], [token_at("TIMES", "*", 0)]
        while self._items:
            sign = (
                self._take().node if self._next_is("TIMES") else token_at(IMPLIED, "*", self._items[0].start)
            )
            factor = self._factor()
            if sign.type == IMPLIED:
                check_product(factors, signs, factor, self._source, self._words)
            factors.append(factor)
            signs.append(sign.update(value=sign[-1]))
        parts = [part for sign, factor in zip(signs, factors, strict=True) for part in (sign, factor.node)]
        return Tree("product", parts[1:]) if len(factors) > 1 else factors[0].node

    def _next_is(self, *kinds: str, after: int = 0) -> bool:
        return len(self._items) > after and self._items[after].kind in kinds

    def _take(self) -> Item:
        if not self._items:
            raise self._source.error("a value is missing here.", self._stop)
        self._stop = self._items[0].stop
        return self._items.popleft()

    def _factor(self) -> Factor:
        self._depth += 1
        start, base_stop = self._items[0].start if self._items else self._stop, 0
        if self._depth > MAX_NESTING:
            raise self._source.error(TOO_DEEP, start)
        if self._next_is("SIGN"):
            sign, signed = self._take().node, self._factor()
            node, base_stop = Tree("signed", [sign, signed.node]), signed.base_stop
        else:
            node = self._postfix(start)
            if self._next_is("POWER"):
                base_stop = 0 if self._next_is(*_BRACKETS, after=1) else self._stop
                self._check_power(start)
                node = Tree("power", [node, self._take().node, self._factor().node])
                self._check_quotient(node, start, base_stop)
        self._depth -= 1
        return Factor(node, start, self._stop, base_stop)

    def _check_power(self, start: int) -> None:
        """Of u^+ - 1, and of Δu^m."""
        source, caret = self._source, self._items[0]
        if re.match(r"[-+]\s+[-+]", source.plain[caret.stop :]):
            raise source.error(f"a sign is no exponent. {POSITIVE_PART}", caret.start)
        bare = _BARE_LAPLACIAN.fullmatch(source.plain, start, caret.start)
        if bare and not self._words.is_declared(bare[0].strip()) and len(self._items) > 1:
            stop, operator, of = self._items[1].stop, bare[1], bare[2]
            power = source.excerpt_of(caret.start, stop)
            source.caution(start, stop, f"({operator}{of}){power}", f"{operator}({of}{power})")

    def _check_quotient(self, power: Any, start: int, base_stop: int) -> None:
        """Of e^-x^2/2, and of u^1/2."""
        if not (base_stop and self._next_is("TIMES") and self._source.plain.startswith("/", self._stop)):
            return
        text, stop = self._source.excerpt_of, self._items[1].stop
        base, divisor = text(start, base_stop), text(self._stop, stop)
        exponent = text(base_stop, self._stop).lstrip(".^* ")
        if base == "e" and is_a(power.children[2], "signed"):
            self._source.caution(start, stop, f"exp({exponent}){divisor}", f"exp({exponent}{divisor})")
        elif exponent == "1":
            self._source.caution(start, stop, f"{base}{divisor}", f"{base}^(1{divisor})")

    def _postfix(self, start: int) -> Any:
        node = self._operand()
        while True:
            if self._next_is("PRIMES", "SUBSCRIPT"):
                mark = self._take().node
                node = Tree("primed" if mark.type == "PRIMES" else "subscripted", [node, mark])
            elif primes := self._raised_order(node, start):
                node = Tree("primed", [node, primes])
            elif self._next_is("OPEN") and self._is_called(node, self._items[0].node.children[1:-1]):
                node = Tree("call", [node, *self._take().node.children[:-1]])
            else:
                return node

    def _operand(self) -> Any:
        item = self._take()
        if item.kind == "NABLA":
            return self._nabla(item)
        if item.kind == "DERIVATIVE":
            derivative = Tree("subscripted", [self._argument(item), item.node])
            if self._next_is("POWER", "NAME", "VALUE", "OPEN_SQUARE") and not self._function_is_next():
                raise self._two_scopes(item)
            return derivative
        if item.kind == "NAME" and self._words.kind(item.node) is Kind.FUNCTION:
            return self._applied(item)
        if item.kind.startswith("OPEN"):
            return self._bracket(item)
        if item.kind not in _OPERANDS:
            raise self._source.error("a value is missing here.", item.start)
        return item.node

    def _nabla(self, item: Item) -> Any:
        """It binds tightly: ∇²u^2 is (∇²u)^2."""
        operators = [item.node]
        while self._next_is("NABLA"):
            operators.append(self._take().node)
        node = self._operand()
        for operator in reversed(operators):
            node = Tree("nabla", [operator, node])
        return node

    def _bracket(self, item: Item) -> Tree[Token]:
        opening, inside, *others, _ = item.node.children
        if others:
            raise self._source.error(f"a comma cannot stand in these brackets. {DECIMAL_COMMA}", item.start)
        if opening == "|" and is_a(inside, "absolute"):
            of = self._source.excerpt_of(item.start + 2, item.stop - 2)
            raise self._source.ambiguity(
                item.start, item.stop, f"sqrt(integral(({of})^2))", f"max(abs({of}))"
            )
        return Tree("absolute" if opening == "|" else "group", [opening, inside])

    def _is_called(self, head: Any, arguments: list[Any]) -> bool:
        """Whether round brackets after it hold arguments or a place, and no factor, as in u(1 - u)."""
        words = self._words
        if is_a(head, "NAME"):
            kind = Kind.FUNCTION if words.is_function(head) else words.kind(head)
            if kind is not Kind.UNKNOWN:
                return kind not in (Kind.NUMBER, Kind.VARIABLE)
        elif not is_a(head, "primed", "subscripted", "nabla"):
            return is_a(head, "call") and head.children[0] in (*OPERATORS, "diff", "Δ")
        return not (
            len(arguments) == 1 and is_a(arguments[0], "sum") and Kind.UNKNOWN in words.kinds_in(arguments[0])
        )

    def _raised_order(self, base: Any, start: int) -> Token | None:
        """The primes that u^{(3)} or u^(iv) stands for."""
        if not (self._next_is("POWER") and self._next_is(*_OPERANDS, after=1)):
            return None
        source, position, stop = self._source, self._items[0].start, self._items[1].stop
        match = _RAISED_ORDER.fullmatch(source.plain, position, stop) or _ROMAN_ORDER.fullmatch(
            source.plain, position, stop
        )
        is_roman = bool(match and match[1].lower() == "iv")
        if not match or (is_roman and self._words.is_declared(match[1])):
            return None
        if not self._words.kinds_in(base) & {Kind.UNKNOWN, Kind.DEFINITION}:
            return None
        if not (is_roman or match[1].isdecimal()) or not is_a(base, "NAME", "primed", "subscripted"):
            of = source.excerpt_of(start, position)
            raise source.ambiguity(start, stop, f"{of}^{match[1]}", f"diff({of}, x, {match[1]})")
        self._take(), self._take()
        return token_at("PRIMES", "'" * int(4 if is_roman else min(float(match[1]), MAX_ORDER + 1)), position)

    def _applied(self, item: Item) -> Any:
        """A function with its argument, as in sin(u), sin[u], sin u and sin^2(u). Δ^2 is Δ twice."""
        name = item.node
        function = OTHER_SPELLINGS.get(name, name)
        if function not in (*POINTWISE, "laplacian", "grad", "div") and not self._next_is("OPEN_BAR"):
            return name
        caret, exponent = self._exponent_before_argument(item)
        if self._next_is("OPEN"):
            node = Tree("call", [name, *self._take().node.children[:-1]])
        elif self._next_is(*_OPERANDS):
            node = Tree("call", [name, name, self._argument(item)])
        else:
            return name
        if exponent == "2" and function == "laplacian":
            return Tree("call", [name, name, node])
        return Tree("group", [name, Tree("power", [node, caret, exponent])]) if exponent else node

    def _exponent_before_argument(self, function: Item) -> tuple[Any, Any]:
        if not self._next_is("POWER"):
            return None, None
        caret, sign = self._take().node, self._take().node if self._next_is("SIGN") else ""
        raised = self._take()
        exponent = raised.node.children[1] if raised.kind in _BRACKETS else raised.node
        name = OTHER_SPELLINGS.get(function.node, function.node)
        if not self._next_is(*_OPERANDS) or (
            name not in POINTWISE and (name, exponent) != ("laplacian", "2")
        ):
            cure = f"{name} is a function. Put its argument in brackets right after it, as in {name}(u)^2."
            raise self._source.error(cure, function.start)
        if sign == "-" or is_a(exponent, "signed"):
            inverse = f"a{name}(u)" if f"a{name}" in POINTWISE else "the inverse function by its name"
            raise self._source.ambiguity(function.start, raised.stop, f"1/{name}(u)", inverse)
        return caret, exponent

    def _argument(self, operator: Item) -> Any:
        """Without brackets, what is written without a gap; and then only another function may follow."""
        if self._next_is(*_BRACKETS, "OPEN_BAR"):
            return self._operand()
        factors = [self._factor()]
        while operator.node != "sqrt" and self._next_is("NAME") and self._items[0].start == self._stop:
            if self._function_is_next():
                break
            factors.append(self._factor())
        if any(is_a(factor.node, "power") for factor in factors):
            raise self._two_scopes(operator, factors[0].start)
        if self._items and not self._function_is_next():
            raise self._two_scopes(operator, factors[0].start)
        times = token_at("TIMES", "*", operator.stop)
        parts = [part for factor in factors for part in (times, factor.node)]
        return Tree("product", parts[1:]) if len(factors) > 1 else factors[0].node

    def _function_is_next(self) -> bool:
        ahead = int(self._next_is("TIMES"))
        return (
            self._next_is("NAME", after=ahead) and self._words.kind(self._items[ahead].node) is Kind.FUNCTION
        )

    def _two_scopes(self, operator: Item, start: int | None = None) -> Exception:
        """Of sin x^2, sin x/2 and d/dx(u)^2."""
        text, stop = self._source.excerpt_of, self._items[-1].stop if self._items else self._stop
        start = operator.stop if start is None else start
        caret = self._source.plain.find("^", start, self._stop)
        split = caret if caret > 0 and start > operator.stop else self._stop
        name, near, rest = text(operator.start, operator.stop), text(start, split), text(split, stop)
        rest = "*" * (rest[:1] not in "*/^.") + rest
        return self._source.ambiguity(
            operator.start, stop, f"{name}({near}{rest})", f"({name}({near})){rest}"
        )
