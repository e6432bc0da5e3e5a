"""Loops over rows, compiled by Numba when they are first called.

Numba keeps the machine code until the function's own file changes. So a kernel uses no name from
another of our files, and takes such a value as an argument.
"""

import contextlib
import functools
import inspect
import threading
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar, get_args

import numpy as np

P = ParamSpec("P")
R = TypeVar("R")

# An index out of range is an error, and not a wrong figure.
_OPTIONS: dict[str, Any] = {"nogil": True, "boundscheck": True, "error_model": "numpy"}
_compiling = threading.Lock()


def kernel(loop: Callable[P, R]) -> Callable[P, R]:
    """Its arguments are numbers and arrays, by position. It may call functions of its own file."""
    converters = [_converter(p.annotation) for p in inspect.signature(loop).parameters.values()]
    compiled: list[Callable[..., R]] = []

    @functools.wraps(loop)
    def call(*arguments: P.args, **_: P.kwargs) -> R:
        values = [convert(value) for convert, value in zip(converters, arguments, strict=True)]
        if not compiled:
            with _compiling:
                compiled[:] = compiled or [_compile(loop, values)]
        return compiled[0](*values)

    return call


def _converter(kind: Any) -> Any:
    """To the annotated type. Any other type, layout or flag would be compiled for anew."""
    if kind in (bool, int, float):
        return kind
    dtype = get_args(get_args(kind)[1])[0]

    def as_array(value: Any) -> Any:
        array = np.ascontiguousarray(value, dtype).view()
        array.flags.writeable = False
        return array

    return as_array


def _compile(loop: Callable[..., R], values: list[Any]) -> Callable[..., R]:
    import numba

    _admit_helpers(loop)
    types = tuple(map(numba.typeof, values))
    # The cache may have no folder, no room, or a damaged file. It only saves time.
    with contextlib.suppress(Exception):
        return numba.njit([types], cache=True, **_OPTIONS)(loop)
    return numba.njit([types], **_OPTIONS)(loop)


@functools.cache
def _admit_helpers(function: Any) -> None:
    from numba.extending import register_jitable

    for name in function.__code__.co_names:
        if inspect.isfunction(helper := function.__globals__.get(name)):
            register_jitable(error_model="numpy", boundscheck=True, forceinline=True)(helper)
            _admit_helpers(helper)
