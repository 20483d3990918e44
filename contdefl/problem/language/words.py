"""What kind of thing each word of a text is, as far as that shows without reading any other text."""

from collections.abc import Collection
from enum import Enum, auto

from lark import Token

from contdefl.problem.language.grammar import Node
from contdefl.problem.language.scope import CONSTANTS, FUNCTIONS, Scope
from contdefl.problem.limits import MAX_NAME_LENGTH
from contdefl.problem.names import GREEK, lookup, spelled


class Kind(Enum):
    UNKNOWN = auto()  # or a derivative of one, or the argument of the function that is being defined
    VARIABLE = auto()
    DEFINITION = auto()  # that may vary over the domain
    NUMBER = auto()
    FUNCTION = auto()  # of the language


class Words:
    def __init__(self, scope: Scope, arguments: Collection[str] = ()) -> None:
        self.scope, self._arguments = scope, arguments

    def kind(self, word: str) -> Kind | None:
        """None if it means nothing."""
        scope = self.scope
        if kind := self._declared(word):
            return kind
        stem, _, subscript = word.rpartition("_")
        if any(scope.axes_and_time_order(subscript)) and (kind := self._declared(stem)):
            return kind
        if word.startswith("Δ") and Kind.UNKNOWN in map(self._declared, (word[1:], stem[1:])):
            return Kind.UNKNOWN
        if spelled(word) in CONSTANTS or lookup(word, scope.measures):
            return Kind.NUMBER
        return Kind.FUNCTION if word in FUNCTIONS else None

    def is_declared(self, word: str) -> bool:
        return self._declared(word) is not None

    def is_function(self, word: str) -> bool:
        """Before brackets. A number called exp or max has no value at a place, and so hides no function."""
        return word in FUNCTIONS and self._declared(word) in (None, *[Kind.NUMBER] * word.isascii())

    def kinds_in(self, node: Node) -> set[Kind | None]:
        subtrees = () if isinstance(node, Token) else node.iter_subtrees()
        leaves = [node, *(child for tree in subtrees for child in tree.children)]
        return {self.kind(leaf) for leaf in leaves if isinstance(leaf, Token) and leaf.type == "NAME"}

    def may_vary(self, node: Node) -> bool:
        return bool(self.kinds_in(node) - {Kind.NUMBER, Kind.FUNCTION})

    def run_together(self, word: str) -> list[str]:
        """The names that a word without a meaning is made of, the longest first; none if it is not."""
        parts, rest = [], "" if len(word) > MAX_NAME_LENGTH or self.kind(word) else word
        while rest:
            part = next((rest[:k] for k in range(len(rest), 0, -1) if self.kind(rest[:k])), None)
            if part is None or (part != rest and self.kind(part) is Kind.FUNCTION):
                return []
            parts.append(part)
            rest = rest[len(part) :]
        return parts

    def factors(self, word: str, *, is_raised: bool) -> list[str]:
        """Those names, if they can only be a product, as in ff', πx and λe^u.

        Else the word may be a derivative, like ux, or a name that was never declared, like kx, nu or Pe.
        """
        parts = self.run_together(word)
        kinds = list(map(self.kind, parts))
        for k, (part, kind) in enumerate(zip(parts, kinds, strict=True)):
            is_base = part == "e" and is_raised and k == len(parts) - 1 and not parts[k - 1].isupper()
            if kind in (Kind.NUMBER, Kind.DEFINITION) and part[0] not in GREEK and not is_base:
                return []
            if kind is Kind.VARIABLE and k and kinds[k - 1] is Kind.UNKNOWN:
                return []
        return [] if word in GREEK.values() else parts

    def _declared(self, word: str) -> Kind | None:
        scope = self.scope
        if lookup(word, self._arguments) or (name := scope.declared(word)) in scope.unknowns:
            return Kind.UNKNOWN
        if name is None:
            return None
        if name in scope.variables:
            return Kind.VARIABLE
        return Kind.NUMBER if name in scope.numbers else Kind.DEFINITION
