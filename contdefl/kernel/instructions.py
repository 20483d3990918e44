"""The functions of `lanes` as LLVM's vector instructions, which it fits to any processor."""

import operator
from collections.abc import Callable
from functools import partial, wraps
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from contdefl.kernel import lanes
from contdefl.kernel.lanes import WIDTH

_VECTOR, _COUNTS = ir.VectorType(ir.DoubleType(), WIDTH), ir.VectorType(ir.IntType(64), WIDTH)
_POSITION = ir.IntType(32)
_ALIGNMENT = 8  # bytes: a row may begin anywhere


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


@register_model(_Lanes)
class _InARegister(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        super().__init__(manager, kind, _VECTOR)


LANES = _Lanes()


def _instruction(function: Callable[..., Any], result: Any, *kinds: Any) -> Callable[..., None]:
    """Declares how the function is compiled for arguments of these kinds."""

    @wraps(function)
    def typed(*given: Any) -> Any:
        return result if len(given) == len(kinds) and all(map(isinstance, given, kinds)) else None

    type_callable(function)(lambda _: typed)
    return lower_builtin(function, *kinds)


def _shuffled(builder: Any, a: Any, b: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(_POSITION, WIDTH), order))


def _repeated(builder: Any, number: Any) -> Any:
    vector = builder.insert_element(ir.VectorType(number.type, WIDTH)(ir.Undefined), number, _POSITION(0))
    return _shuffled(builder, vector, vector, [0] * WIDTH)


def _place(context: Any, builder: Any, signature: Any, values: Any, checked: bool) -> tuple[Any, Any]:
    """The address of the lanes, and which of them lie within their row."""
    kind, index, *_ = signature.args
    array = context.make_array(kind)(context, builder, values[0])
    parts = (
        zip(cgutils.unpack_tuple(builder, values[1]), index, strict=True)
        if kind.ndim > 1
        else [(values[1], index)]
    )
    *row, start = (context.cast(builder, *part, types.intp) for part in parts)
    last = [*row, builder.add(start, start.type(WIDTH - 1))]
    cgutils.get_item_pointer(
        context, builder, kind, array, last, boundscheck=checked and context.enable_boundscheck
    )
    first = cgutils.get_item_pointer(context, builder, kind, array, [*row, start])
    room = builder.sub(builder.extract_value(array.shape, kind.ndim - 1), start)
    mask = builder.icmp_signed("<", _COUNTS(list(range(WIDTH))), _repeated(builder, room))
    return builder.bitcast(first, _VECTOR.as_pointer()), mask


def _intrinsic(builder: Any, name: str, result: Any, *values: Any) -> Any:
    kind = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}"), values)


@_instruction(lanes.load, LANES, types.Array, types.Type)
def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_place(context, builder, signature, values, True)[0], align=_ALIGNMENT)


@_instruction(lanes.store, types.none, types.Array, types.Type, _Lanes)
def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    builder.store(values[2], _place(context, builder, signature, values, True)[0], align=_ALIGNMENT)
    return context.get_dummy_value()


@_instruction(lanes.load_some, LANES, types.Array, types.Type)
def _load_some(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address, mask = _place(context, builder, signature, values, False)
    given = address, _POSITION(_ALIGNMENT), mask, _VECTOR(None)
    return _intrinsic(builder, f"masked.load.v{WIDTH}f64.p0", _VECTOR, *given)


@_instruction(lanes.store_some, types.none, types.Array, types.Type, _Lanes)
def _store_some(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address, mask = _place(context, builder, signature, values, False)
    given = values[2], address, _POSITION(_ALIGNMENT), mask
    _intrinsic(builder, f"masked.store.v{WIDTH}f64.p0", ir.VoidType(), *given)
    return context.get_dummy_value()


@_instruction(lanes.spread, LANES, types.Float)
def _spread(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _repeated(builder, values[0])


def _folded(builder: Any, join: Callable[[Any, Any], Any], vector: Any) -> Any:
    for order in ([2, 3, 0, 1], [1, 0, 3, 2]):
        vector = join(vector, _shuffled(builder, vector, vector, order))
    return builder.extract_element(vector, _POSITION(0))


@_instruction(lanes.total, types.float64, _Lanes)
def _total(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _folded(builder, builder.fadd, values[0])


@_instruction(lanes.totals, LANES, *[_Lanes] * WIDTH)
def _totals(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    def halved(a: Any, b: Any, *orders: list[int]) -> Any:
        return builder.fadd(*(_shuffled(builder, a, b, order) for order in orders))

    a, b, c, d = values
    pairs = (halved(*pair, [0, 1, 4, 5], [2, 3, 6, 7]) for pair in ((a, c), (b, d)))
    return halved(*pairs, [0, 4, 2, 6], [1, 5, 3, 7])


def _maximum(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", b, a), b, a)


@_instruction(lanes.larger, LANES, _Lanes, _Lanes)
def _larger(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _maximum(builder, values[0], _intrinsic(builder, f"fabs.v{WIDTH}f64", _VECTOR, values[1]))


@_instruction(lanes.largest, types.float64, _Lanes)
def _largest(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _folded(builder, partial(_maximum, builder), values[0])


def _arithmetic(name: str, context: Any, builder: Any, signature: Any, values: Any) -> Any:
    a, b = (value if value.type == _VECTOR else _repeated(builder, value) for value in values)
    return getattr(builder, name)(a, b, flags=["contract"])


for _name, _operators in {
    "fadd": (operator.add, operator.iadd),
    "fsub": (operator.sub,),
    "fmul": (operator.mul,),
    "fdiv": (operator.truediv,),
}.items():
    for _operator in _operators:
        for _left in (_Lanes, types.Float):
            _instruction(_operator, LANES, _left, _Lanes)(partial(_arithmetic, _name))
