"""Compiles the few inner loops with Numba, each when it is first called.

On a small array, a call of NumPy costs more than its arithmetic. A kernel does the work of dozens
in one call, for one frame or for many. Its annotations give its only signature, so no data compile
it again. A kernel allocates nothing and has few loops, since the first call waits for the compiler.

Numba keeps the machine code beside the source, or else in the user's cache. It notices a change in
a kernel's own file, but not in a helper from another. After editing one, delete ``__pycache__``.
"""

from __future__ import annotations

import functools
import typing
import warnings
from collections.abc import Callable
from typing import Annotated, Any, TypeVar, cast

import numpy as np

from gridless_aoa._clock import paused
from gridless_aoa._threads import in_turn
from gridless_aoa._types import BoolArray, ComplexArray, IntArray, RealArray

# Arrays in C order, by their type and their number of axes. A kernel writes only to new ones.
Flags2 = Annotated[BoolArray, "bool", 2]
Ints1 = Annotated[IntArray, "intp", 1]
Reals1 = Annotated[RealArray, "float64", 1]
Reals2 = Annotated[RealArray, "float64", 2]
Reals3 = Annotated[RealArray, "float64", 3]
Complexes2 = Annotated[ComplexArray, "complex128", 2]
Complexes3 = Annotated[ComplexArray, "complex128", 3]

Function = TypeVar("Function", bound=Callable[..., Any])

OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
"""A division by zero gives infinity, as in NumPy."""

_unregistered: list[Callable[..., Any]] = []


def helper(function: Function) -> Function:
    """Let kernels call this function."""
    _unregistered.append(function)
    return function


def kernel(function: Function) -> Function:
    """Run this function as machine code."""
    compiled = None

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal compiled
        if compiled is None:
            with paused(), in_turn(), warnings.catch_warnings():  # Numba changes the filters
                compiled = compiled or _compile(function)
        try:
            return compiled(*arguments)
        except TypeError:  # an array is read-only, or of another type or order
            return compiled(*map(_conformed, arguments, _hints(function)))

    return cast(Function, call)


def _compile(function: Callable[..., Any]) -> Any:
    import numba
    from numba.extending import register_jitable

    while _unregistered:
        register_jitable(**OPTIONS)(_unregistered.pop())
    signature = tuple(map(_numba_type, _hints(function)))
    try:
        return numba.njit(signature, cache=True, **OPTIONS)(function)
    except (RuntimeError, OSError):  # no folder can take the cache
        return numba.njit(signature, **OPTIONS)(function)


@functools.cache
def _hints(function: Callable[..., Any]) -> list[Any]:
    hints = typing.get_type_hints(function, include_extras=True)
    return [hint for name, hint in hints.items() if name != "return"]


def _conformed(value: Any, hint: Any) -> Any:
    if typing.get_origin(hint) is not Annotated:
        return hint(value)
    return np.require(value, hint.__metadata__[0], ["C", "A", "W", "E"])


def _numba_type(hint: Any) -> Any:
    import numba

    if typing.get_origin(hint) is not Annotated:
        return numba.from_dtype(np.dtype(hint))
    name, axes = hint.__metadata__
    return numba.types.Array(numba.from_dtype(np.dtype(name)), axes, "C")
