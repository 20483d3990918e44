"""One text that holds several statements, or that says where they hold: `f = 0, f' = 1 at x = ±1`."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from contdefl.problem.language.grammar import NAME
from contdefl.problem.language.scope import Scope
from contdefl.problem.language.source import Source
from contdefl.problem.symbolic.atoms import End

_SEPARATOR = re.compile(r"[,;]|\band\b")
_PREPOSITION = re.compile(r"\b(at|on|as|for|when)\b")
_DOMAIN = re.compile(rf"{_PREPOSITION.pattern}|\bin\b|,(?=[^=(),]*<[^(),]*$)")  # as in `, 0 < x < 1`
_VARIABLE = re.compile(rf"\s*({NAME})\s*=")
_BOUNDARY = re.compile(r"\s*((the\s+)?boundary|∂\s*[ΩD])\s*")


class Location(NamedTuple):
    axis: int
    value: Source | End


class Clause(NamedTuple):
    source: Source
    location: Location | None = None


class _Span(NamedTuple):
    start: int
    stop: int


class _Where(NamedTuple):
    axis: int
    value: _Span | End


def equation_clauses(source: Source, scope: Scope) -> list[Clause]:
    for word in _outermost(_DOMAIN, source, scope):
        raise source.error("an equation holds on the whole `domain`. Leave out where it holds.", word.start())
    spans = _spans(source, scope)
    return [Clause(source.part(*span)) for span in spans] if _are_whole(spans, source) else [Clause(source)]


def condition_clauses(source: Source, scope: Scope) -> list[Clause]:
    """A place holds for each statement since the last place. One with ± stands for two."""
    groups: list[tuple[list[_Span], list[Any]]] = [([], [])]
    words, preposition = _outermost(_PREPOSITION, source, scope), ""
    source = _with_lists_chained(source, scope) if words else source
    for span in _spans(source, scope):
        word = next((each for each in words if span.start <= each.start() < span.stop), None)
        places = groups[-1][1]
        if places and not word and (further := _further_place(span, places[-1], source, scope)):
            if further.axis != places[-1].axis and preposition != "on" and len(places) == 1:
                first, second = scope.variables
                raise source.ambiguity(
                    *span, f"on {first} = a and {second} = b for sides", "u(a, b) for a point"
                )
            places.append(further)
            continue
        if places:
            groups.append(([], []))
        groups[-1][0].append(_Span(span.start, word.start() if word else span.stop))
        if word:
            preposition = word[0]
            groups[-1][1].extend(_places(_Span(word.end(), span.stop), source, scope))
    if not _are_whole([span for statements, _ in groups for span in statements], source):
        return [Clause(source)]
    return [
        clause
        for statements, places in groups
        for span in statements
        for place in places or [None]
        for clause in _with_each_sign(span, place, source)
    ]


def _with_lists_chained(source: Source, scope: Scope) -> Source:
    """`f', θ → 0` is `f' = θ → 0`."""
    chained = source.part(0, len(source.plain))
    for span in _spans(source, scope):
        is_bare = scope.declared(source.plain[slice(*span)].strip().rstrip("'")) in scope.unknowns
        if is_bare and source.plain[span.stop :].startswith(","):
            chained.plain = f"{chained.plain[: span.stop]}={chained.plain[span.stop + 1 :]}"
    return chained


def _outermost(pattern: re.Pattern[str], source: Source, scope: Scope) -> list[re.Match[str]]:
    depths = source.depths
    return [
        each
        for each in pattern.finditer(source.plain)
        if not (depths[each.start()] or scope.declared(each[0]))
    ]


def _spans(source: Source, scope: Scope) -> list[_Span]:
    cuts = [
        0,
        *(end for each in _outermost(_SEPARATOR, source, scope) for end in each.span()),
        len(source.plain),
    ]
    return [span for span in map(_Span, cuts[::2], cuts[1::2]) if source.plain[slice(*span)].strip()]


def _are_whole(spans: list[_Span], source: Source) -> bool:
    """If not, the comma may be a decimal one, and the grammar will say so."""
    texts = [source.plain[slice(*span)] for span in spans]
    is_decimal = any(re.match(r"\d,\d", source.plain[max(span.start - 2, 0) :]) for span in spans[1:])
    return len(texts) == 1 or (bool(texts) and all("=" in text for text in texts) and not is_decimal)


def _named_place(span: _Span, source: Source, scope: Scope) -> _Where | None:
    named = _VARIABLE.match(source.plain, *span)
    if named and (name := scope.declared(named[1])) in scope.variables:
        return _Where(scope.variables.index(name), _Span(named.end(), span.stop))
    return None


def _further_place(span: _Span, last: _Where, source: Source, scope: Scope) -> _Where | None:
    return _named_place(span, source, scope) if "=" in source.plain[slice(*span)] else _Where(last.axis, span)


def _places(span: _Span, source: Source, scope: Scope) -> list[_Where]:
    if _BOUNDARY.fullmatch(source.plain, *span):
        return list(_sides(scope))
    if place := _named_place(span, source, scope):
        return [place]
    cure = f"Write, say, `at {scope.variables[0]} = 0` or `on the boundary`."
    raise source.error(f"this names no place. {cure}", span.start)


def _sides(scope: Scope) -> Iterator[_Where]:
    for axis in range(len(scope.variables) - scope.is_whole_turn):
        yield from (_Where(axis, end) for end in End if axis or end or not scope.is_disc)


def _with_each_sign(span: _Span, place: _Where | None, source: Source) -> Iterator[Clause]:
    value, depths = place and place.value, source.depths
    placed = [*(k for k in range(*span) if depths[k]), *(range(*value) if isinstance(value, _Span) else ())]
    for sign in "+-" if any(source.plain[k] in "±∓" for k in placed) else [""]:
        location = place and Location(
            place.axis, place.value if isinstance(place.value, End) else source.part(*place.value, sign)
        )
        yield Clause(source.part(*span, sign), location)
