"""Hot loops compiled by Numba, once per installation.

A kernel's signature is read from its annotations, so the driver can fill the disk cache before any
actor starts, without evaluating the problem.
"""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event, sigutils

Function = TypeVar("Function", bound=Callable[..., Any])

KERNELS: list[Any] = []
# Fused multiply-add only. The other fast-math flags would reorder sums and ignore NaN and infinity.
_ARITHMETIC = {"error_model": "numpy", "fastmath": {"contract"}}
_PLAIN_TYPES = {float: numba.float64, int: numba.int64, bool: numba.boolean}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. Its arrays must be C-ordered and writable."""
    dispatcher = numba.njit(cache=True, **_ARITHMETIC)(function)
    KERNELS.append(dispatcher)
    return cast(Function, dispatcher)


def kernel_part(function: Function) -> Function:
    """Compile a function that only kernels call, and that allocates nothing; it is cached with them."""
    # Without Numba's runtime (_nrt) there is no atomic reference count on each array at each call.
    options = {**_ARITHMETIC, "no_cpython_wrapper": True, "_nrt": False, "forceinline": True}
    return cast(Function, numba.njit(**options)(function))


def compile_kernels(on_first_compile: Callable[[], None] = lambda: None) -> None:
    """Load every imported kernel from the cache, or compile it; the callback announces a wait."""
    with event.install_listener("numba:compile", _FirstCompile(on_first_compile)):
        for dispatcher in KERNELS:
            parameters = inspect.signature(dispatcher.py_func).parameters.values()
            dispatcher.compile(tuple(_numba_type(parameter.annotation) for parameter in parameters))


def _numba_type(annotation: Any) -> Any:
    if annotation in _PLAIN_TYPES:
        return _PLAIN_TYPES[annotation]
    if isinstance(annotation, type) and issubclass(annotation, tuple):
        members = [_numba_type(member) for member in annotation.__annotations__.values()]
        return numba.types.BaseTuple.from_types(members, annotation)
    arguments, _ = sigutils.normalize_signature(f"({annotation.__metadata__[0]},)")
    return arguments[0]


class _FirstCompile(event.Listener):  # type: ignore[misc]
    def __init__(self, announce: Callable[[], None]) -> None:
        self._announce = announce
        self._announced = False

    def on_start(self, _: object) -> None:
        if not self._announced:
            self._announced = True
            self._announce()

    def on_end(self, _: object) -> None:
        pass
