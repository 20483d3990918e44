"""Compiles the loops of `roots` for the equations on pieces, or loads them from the cache.

The modules that are compiled are plain Python, and know nothing of Numba. Here each of their functions is
made callable from compiled code, and so is each method of their named tuples.
"""

import inspect
import pickle
import zlib
from collections.abc import Callable
from functools import partial, wraps
from importlib import import_module
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba import typeof, types
from numba.extending import lower_builtin, overload, overload_method, type_callable

from contdefl.kernel import elimination, equations, jumps, loops, opcodes, state
from contdefl.kernel.elimination import Factors
from contdefl.kernel.equations import Equations
from contdefl.kernel.extensions import (
    Borrowed,
    Part,
    call_by_name,
    only_loading,
    part_of,
    pass_by_address,
    publish,
)
from contdefl.kernel.special import link_special_functions
from contdefl.roots import attempts, deflation, lstr, newton, predictor, sharing, tracing, vectors

Function = Callable[..., Any]

# Division by zero gives infinity, as in NumPy. No fastmath flag here may assume that values are finite.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "fastmath": False}
_INLINED = {**_OPTIONS, "forceinline": True}
_MODULES = (
    vectors,
    deflation,
    lstr,
    attempts,
    newton,
    predictor,
    sharing,
    tracing,
    loops,
    opcodes,
    state,
    jumps,
    elimination,
    equations,
)
_LARGE = 600  # bytes of bytecode, from which a function is compiled once and not into each of its callers


class Compiler:
    """There is one in a process. It keeps its results in `folder`, if it has one."""

    def __init__(self) -> None:
        self.folder: Path | None = None
        self._signatures: dict[Function, Any] = {}  # of the large functions
        self._parts: list[Part] = []  # their code, each after those that it calls
        self._is_registered = False
        pass_by_address(Equations)
        link_special_functions()

    def compile(self, system: Equations) -> tuple[dict[Function, Function], bytes]:
        """The compiled loops, and what `load` needs to get them again. Any `system` shows the type."""
        if not self._is_registered:
            self._register()
        signatures = {loop: tuple(map(typeof, (system, *given))) for loop, given in _examples().items()}
        compiled = {loop: self._loop(loop, arguments) for loop, arguments in signatures.items()}
        return compiled, zlib.compress(pickle.dumps((self._parts, signatures)))  # for its checksum

    def load(self, contents: bytes) -> dict[Function, Function]:
        parts, signatures = pickle.loads(zlib.decompress(contents))
        with only_loading():
            for part in parts:
                publish(part)
            return {loop: self._loop(loop, arguments) for loop, arguments in signatures.items()}

    def _loop(self, function: Function, arguments: tuple[Any, ...]) -> Any:
        dispatcher = numba.njit(**_OPTIONS, nogil=True)(function)
        if self.folder:
            usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(self.folder)
            try:
                dispatcher.enable_caching()
            finally:
                numba.config.CACHE_DIR = usual
        dispatcher.compile(arguments)
        dispatcher.disable_compile()  # an array of another kind is a mistake, and no reason to compile again
        return dispatcher

    def _signature(self, function: Function, arguments: tuple[Any, ...]) -> Any:
        """That of a large function, which is compiled for the arguments of its first call."""
        if function not in self._signatures:
            dispatcher = numba.njit(**_OPTIONS, no_cpython_wrapper=True)(function)
            dispatcher.compile(tuple(map(types.unliteral, arguments)))
            (compiled,) = dispatcher.overloads.values()
            self._parts.append(part_of(_name(function), compiled))
            publish(self._parts[-1])
            self._signatures[function] = compiled.signature
        return self._signatures[function]

    def _register(self) -> None:
        self._is_registered = True
        import_module("contdefl.kernel.instructions")
        for module in _MODULES:
            for name, function in inspect.getmembers(module, inspect.isfunction):
                if function.__module__ == module.__name__:
                    twin = getattr(loops, name, function) if module is vectors else function
                    self._register_function(function, twin)
        for owner, kind in ((Equations, Borrowed), (Factors, types.NamedTuple)):
            for name, method in inspect.getmembers(owner, inspect.isfunction):
                if not name.startswith("_"):
                    self._register_function(method, method)
                    overload_method(kind, name, jit_options=_OPTIONS, strict=False)(
                        _always(method, _calling(method))
                    )

    def _register_function(self, function: Function, body: Function) -> None:
        is_innermost = body.__module__ == loops.__name__
        if body not in loops.LONG and (is_innermost or len(body.__code__.co_code) < _LARGE):
            options = _INLINED if is_innermost else _OPTIONS
            overload(function, jit_options=options, strict=False)(_always(function, body))
        else:
            typer = wraps(function)(lambda *arguments: self._signature(function, arguments))
            type_callable(function)(lambda _: typer)
            lower_builtin(function, types.VarArg(types.Any))(partial(call_by_name, _name(function)))


def _examples() -> dict[Function, tuple[Any, ...]]:
    """The arguments of each loop after the system."""
    vector, matrix = np.zeros(1), np.zeros((1, 1))
    correcting = (
        newton.Corrections.at(matrix, matrix, matrix, newton.NO_AXES),
        newton.NewtonSettings(1.0),
        newton.NO_AXES,
        newton.NO_PLANE,
    )
    return {
        newton.evaluate_all: (matrix, matrix, matrix),
        newton.solve_all: (vector, vector, vector, matrix),
        newton.multiply_all: (vector, vector, vector, matrix),
        newton.correct_all: correcting,
        sharing.step_all: (correcting[0], np.zeros(1, np.int64)),
        predictor.march: (*correcting, 0),
        tracing.trace: (
            correcting[0],
            vector,
            1.0,
            tracing.Course(0, 1.0, 1.0, vector, 1.0, 0),
            *correcting[1:3],
        ),
        attempts.attempt_all: (attempts.Attempts.at(matrix, matrix), vector, matrix, 0, 0, False),
    }


def _name(function: Function) -> str:
    return f"{function.__module__}.{function.__qualname__}"


def _always(function: Function, body: Function) -> Function:
    return wraps(function)(lambda *arguments: body)


def _calling(method: Function) -> Function:
    forms = (
        lambda self: method(self),
        lambda self, a: method(self, a),
        lambda self, a, b: method(self, a, b),
        lambda self, a, b, c: method(self, a, b, c),
        lambda self, a, b, c, d: method(self, a, b, c, d),
    )
    return forms[method.__code__.co_argcount - 1]
