"""Additions to Numba, without which the kernel is three times as slow to compile, and twice to load.

Numba copies a tuple of fifty arrays into every call, and optimises a function again inside each of its
callers. `Borrowed` passes the tuple by its address, and `call_by_name` calls a `Part`.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple

import llvmlite.binding as llvm
from numba import typeof, types
from numba.core import cgutils
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)


class Borrowed(types.Type):
    """The address of a named tuple that outlives the call. The tuples inside it are borrowed too."""

    def __init__(self, whole: Any) -> None:
        self.whole, self.instance_class = whole, whole.instance_class
        super().__init__(f"Borrowed({whole.instance_class.__name__})")

    @property
    def key(self) -> Any:
        return self.whole


@register_model(Borrowed)
class _Address(models.PrimitiveModel):
    def __init__(self, manager: Any, borrowed: Borrowed) -> None:
        super().__init__(manager, borrowed, manager.lookup(borrowed.whole).get_value_type().as_pointer())


@infer_getattr
class _Members(AttributeTemplate):
    key = Borrowed

    def generic_resolve(self, borrowed: Borrowed, name: str) -> Any:
        if name not in borrowed.whole.fields:
            return None
        member = borrowed.whole[borrowed.whole.fields.index(name)]
        return Borrowed(member) if isinstance(member, types.BaseNamedTuple) else member


@lower_getattr_generic(Borrowed)
def _member(context: Any, builder: Any, borrowed: Borrowed, address: Any, name: str) -> Any:
    position = borrowed.whole.fields.index(name)
    member, pointer = borrowed.whole[position], cgutils.gep_inbounds(builder, address, 0, position)
    if not isinstance(member, types.Array):
        return pointer if isinstance(member, types.BaseNamedTuple) else builder.load(pointer)
    return _uncounted(context, builder, member, builder.load(pointer))


def _uncounted(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """The value, with arrays whose references are not counted.

    Counting is atomic, and dear for short rows.
    """
    if isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder, value)
        array.meminfo = cgutils.get_null_value(array.meminfo.type)
        return array._getvalue()
    for k, member in enumerate(kind if isinstance(kind, types.BaseNamedTuple) else ()):
        value = builder.insert_value(
            value, _uncounted(context, builder, member, builder.extract_value(value, k)), k
        )
    return value


@unbox(Borrowed)
def _lend(borrowed: Borrowed, given: Any, call: Any) -> NativeValue:
    """For the length of one call from Python."""
    whole = call.unbox(borrowed.whole, given)
    address = cgutils.alloca_once_value(call.builder, whole.value)

    def release() -> None:
        call.context.nrt.decref(call.builder, borrowed.whole, call.builder.load(address))

    return NativeValue(address, whole.is_error, release)


def pass_by_address(kind: Any) -> None:
    """Makes compiled code borrow each named tuple of this class that Python gives it."""
    typeof_impl.register(kind)(lambda given, _: Borrowed(types.NamedTuple([*map(typeof, given)], kind)))


@contextmanager
def only_loading() -> Iterator[None]:
    """Before it reads its cache, Numba would import all that it knows how to compile."""
    context = cpu_target.target_context
    with global_compiler_lock:
        rtsys.initialize(context)
        context.refresh = lambda: None
        try:
            yield
        finally:
            del context.refresh


class Part(NamedTuple):
    """A function that was compiled on its own. Numba's cache would keep, and read, its source too."""

    name: str  # by which its callers know it
    symbol: str
    code: bytes  # an object file


def part_of(name: str, compiled: Any) -> Part:
    _, _, (code, _) = compiled.library.serialize_using_object_code()
    return Part(name, compiled.fndesc.llvm_func_name, code)


def publish(part: Part) -> None:
    """This must come before its callers are loaded."""
    engine = _engine()
    engine.add_object_file(llvm.ObjectFileRef.from_data(part.code))
    engine.finalize_object()
    llvm.add_symbol(part.name, engine.get_function_address(part.symbol))


@cache
def _engine() -> Any:
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(jit=True)
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)


def call_by_name(name: str, context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """The code for a call of a published function."""
    convention, shape = context.call_conv, (signature.return_type, signature.args)
    function = cgutils.get_or_insert_function(builder.module, convention.get_function_type(*shape), name)
    if not context.data_model_manager[signature.return_type].contains_nrt_meminfo():  # it can keep no array
        values = [_uncounted(context, builder, *each) for each in zip(signature.args, values, strict=True)]
    status, value = convention.call_function(builder, function, *shape, values)
    with cgutils.if_unlikely(builder, status.is_error):
        convention.return_status_propagate(builder, status)
    return value
