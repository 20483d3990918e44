"""A formula keeps its domain: a term that cancels, as in 0*log(u), leaves it undefined where it was."""

from collections.abc import Iterator, Sequence

from sympy import Add, Expr

from contdefl.problem.symbolic.algebra import Call, add, apply, nodes, operands, operation, value_of

_PARTIAL = {
    *("reciprocal", "sqrt", "log", "log1p", "log2", "log10", "asin", "acos", "acosh", "atanh", "csch"),
    *("besselj", "bessely", "besseli", "besselk"),
}


def with_domain_of(parts: Sequence[Expr], result: Expr) -> Expr:
    """The result of the parts, with a `vanishing` term for each partial function that it has lost."""
    kept = set(_calls(result))
    lost = dict.fromkeys(call for part in parts for call in _calls(part) if call not in kept)
    return add(result, *(apply("vanishing", call) for call in lost if any(map(_is_partial, nodes(call)))))


def is_nil(expression: Expr) -> bool:
    """Whether it is 0 wherever it is defined."""
    terms = (term.as_coeff_Mul()[1] for term in Add.make_args(expression))
    return value_of(expression) == 0 or all(operation(term) == "vanishing" for term in terms)


def _calls(expression: Expr) -> Iterator[Expr]:
    """The outermost ones, which are all that SymPy can cancel."""
    pending, seen = [expression], set()
    while pending:
        if (node := pending.pop()) in seen:
            continue
        seen.add(node)
        if isinstance(node, Call) and node.name != "vanishing":
            yield node
        else:
            pending += operands(node)


def _is_partial(node: Expr) -> bool:
    if operation(node) == "power":
        exponent = value_of(operands(node)[1])
        return exponent is None or not exponent.is_integer()
    return operation(node) in _PARTIAL
