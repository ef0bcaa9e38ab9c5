"""Hot loops compiled by Numba, once per installation.

A kernel's signature is read from its annotations, so the driver can fill the disk cache before any
actor starts, without evaluating the problem.
"""

import functools
import hashlib
import inspect
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, ClassVar, TypeVar, cast

import numba
from numba.core import caching, sigutils
from numba.core.runtime import rtsys

from systems.writable import make_writable_folder

Function = TypeVar("Function", bound=Callable[..., Any])

KERNELS: list[Any] = []
# Fused multiply-add only. The other fast-math flags would reorder sums and ignore NaN and infinity.
_ARITHMETIC = {"error_model": "numpy", "fastmath": {"contract"}}
# Without Numba's runtime (_nrt) there is no atomic reference count on each array at each call.
_INNER = {**_ARITHMETIC, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
_PLAIN_TYPES = {float: numba.float64, int: numba.int64, bool: numba.boolean}


class _ProbedAtOnce:
    """A mixin that checks a cache folder with `make_writable_folder`, where Numba would try it with tempfile."""

    def ensure_cache_path(self: Any) -> None:
        make_writable_folder(Path(self.get_cache_path()))


class _Entries(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes: ClassVar = [
        type(locator.__name__, (_ProbedAtOnce, locator), {}) for locator in caching.CacheImpl._locator_classes
    ]


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    _impl_class = _Entries

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Load cached machine code with only Numba's runtime. Importing its whole compiler takes most of a second."""
        rtsys.initialize(context)
        try:
            return self._load_overload(signature, context)
        except Exception:  # a full disk or a crash can leave a file empty or cut short: compile again
            self.flush()
            return None


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. Its arrays must be C-ordered and writable."""
    # Numba notices a change in the kernel's own file only. Its cache file takes this name.
    function.__qualname__ += f"_{_digest_of_imports(function.__module__)}"
    dispatcher = numba.njit(no_cfunc_wrapper=True, nogil=True, **_ARITHMETIC)(function)
    with suppress(RuntimeError):  # neither the installation nor the home folder can be written: compile each time
        dispatcher._cache = _Cache(function)
    KERNELS.append(dispatcher)
    return cast(Function, dispatcher)


def kernel_part(function: Function) -> Function:
    """Compile a function that only kernels call, and that allocates nothing; it is cached with them."""
    return cast(Function, numba.njit(**_INNER, forceinline=True)(function))


def kernel_routine(function: Function) -> Function:
    """A `kernel_part` that is too long to copy into each of its callers."""
    return cast(Function, numba.njit(**_INNER)(function))


def kernel_with_arrays(function: Function) -> Function:
    """A `kernel_routine` that may allocate, and call kernels."""
    return cast(Function, numba.njit(**_INNER | {"_nrt": True})(function))


def compile_kernel(dispatcher: Any) -> None:
    """Load a kernel from the cache, or compile it, for the types in its annotations."""
    parameters = inspect.signature(dispatcher.py_func).parameters.values()
    dispatcher.compile(tuple(_numba_type(parameter.annotation) for parameter in parameters))


@functools.cache
def _digest_of_imports(name: str) -> str:
    """A digest of the source of a module, and of every module of ours that it draws on."""
    module = sys.modules[name]
    homes = {str(getattr(value, "__module__", "")) for value in vars(module).values()}
    ours = sorted(home for home in homes - {name} if home.startswith(("systems.", "operators.")))
    source = Path(inspect.getfile(module)).read_bytes()
    return hashlib.sha256(source + "".join(map(_digest_of_imports, ours)).encode()).hexdigest()[:12]


def _numba_type(annotation: Any) -> Any:
    """Numba's type for a plain number, a NamedTuple, or an array type of `systems.arrays`."""
    if annotation in _PLAIN_TYPES:
        return _PLAIN_TYPES[annotation]
    if isinstance(annotation, type) and issubclass(annotation, tuple):
        members = [_numba_type(member) for member in annotation.__annotations__.values()]
        return numba.types.BaseTuple.from_types(members, annotation)
    arguments, _ = sigutils.normalize_signature(f"({annotation.__metadata__[0]},)")
    return arguments[0]
