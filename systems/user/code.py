"""Fetch an object from a user's Python file, written `file.py:name`."""

import re
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache
from multiprocessing.reduction import ForkingPickler
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from systems.errors import InputError, look_up
from systems.reading.text import read_bytes

MODULE_PREFIX = "_user_"
_REFERENCE = re.compile(r"(.+\.py)(?::(\w*))?")
_modules: dict[str, ModuleType] = {}  # by file
_vetting: ContextVar[Callable[[Path, bytes], None] | None] = ContextVar("vetting", default=None)


@contextmanager
def vetting_code(vet: Callable[[Path, bytes], None]) -> Iterator[None]:
    """Within, `vet` sees each file before it runs, and may raise. It is for files that the user has not named."""
    token = _vetting.set(vet)
    try:
        yield
    finally:
        _vetting.reset(token)


def is_code_reference(text: str) -> bool:
    return _REFERENCE.fullmatch(text) is not None


def load_object(reference: str) -> Any:
    match = _REFERENCE.fullmatch(reference)
    if not match or not match[2]:
        raise InputError(f"{reference}: say which object in the file to use, as in file.py:name.")
    path = Path(match[1]).expanduser().resolve()
    if not path.is_file():
        raise InputError(f"{match[1]}: no such file.")
    source = read_bytes(path)
    if vet := _vetting.get():
        vet(path, source)
    module = _run_file(path, source)
    public = {name: value for name, value in vars(module).items() if not name.startswith("__")}
    try:
        return look_up("name", match[2], public)
    except InputError as error:
        raise InputError(f"{match[1]}: {error}") from None


@lru_cache(maxsize=16)
def _run_file(path: Path, source: bytes) -> ModuleType:
    """Run once for each content. The module cannot be imported afterwards, so it travels to actors by value."""
    module = ModuleType(f"{MODULE_PREFIX}{path.stem}")
    module.__file__ = str(path)
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # last: the file finds its neighbours, but they shadow nothing
    sys.modules[module.__name__] = module  # dataclasses look their module up while it runs
    try:
        exec(compile(source, path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        users_frames = error.__traceback__.tb_next if error.__traceback__ else None
        lines = "".join(traceback.format_exception(type(error), error, users_frames))
        raise InputError(f"{path} failed to load:\n{lines.rstrip()}") from None
    finally:
        del sys.modules[module.__name__]
    show_to_multiprocessing(module)
    return module


def show_to_multiprocessing(module: ModuleType) -> None:
    """It sends functions by their names. Were the module in `sys.modules`, joblib and Ray would do so too, and fail."""
    _modules[str(module.__file__)] = module
    ForkingPickler.reducer_override = _by_file_and_name  # type: ignore[method-assign, assignment]


def _by_file_and_name(_: ForkingPickler, value: Any) -> Any:
    if isinstance(value, FunctionType | type) and str(value.__module__).startswith(MODULE_PREFIX):
        name = value.__qualname__
        for file, module in _modules.items():
            if getattr(module, name, None) is value:
                return _defined_in, (file, name)
    return NotImplemented


def _defined_in(file: str, name: str) -> Any:
    """A worker that is no fork has to run the file first."""
    return getattr(_modules.get(file) or _run_file(Path(file), read_bytes(Path(file))), name)
