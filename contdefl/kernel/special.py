"""SciPy's special functions, which compiled code calls in SciPy's own library."""

import ctypes
from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm
from numba import types
from numba.extending import overload
from scipy.special import cython_special, iv, jv, kv, yv

_REAL = "double (double, double, int __pyx_skip_dispatch)"  # each has a complex twin
_SIGNATURE = types.float64(types.float64, types.float64, types.intc)


def link_special_functions() -> None:
    """By name, since an address could not be cached. This must come before their callers are loaded."""
    for function in (jv, yv, iv, kv):
        symbol = f"contdefl_{function.__name__}"
        llvm.add_symbol(symbol, _address(function.__name__))
        overload(function)(_calling(types.ExternalFunction(symbol, _SIGNATURE)))


def _address(name: str) -> int:
    pointer_in = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    versions = (cython_special.__pyx_capi__[f"__pyx_fuse_{k}{name}"] for k in range(2))
    capsule = next(each for each in versions if f'"{_REAL}"' in repr(each))
    return pointer_in(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, _REAL.encode())


def _calling(external: Any) -> Callable[..., Any]:
    return lambda order, x: lambda order, x: external(order, x, 0)
