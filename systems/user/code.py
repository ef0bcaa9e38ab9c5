"""Fetch an object from a user's Python file, written `file.py:name`."""

import re
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any

from systems.errors import InputError, look_up
from systems.reading.text import read_bytes

_REFERENCE = re.compile(r"(.+\.py)(?::(\w*))?")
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
    names = _run_file(path, source)
    public = {name: value for name, value in names.items() if not name.startswith("__")}
    try:
        return look_up("name", match[2], public)
    except InputError as error:
        raise InputError(f"{match[1]}: {error}") from None


@lru_cache(maxsize=16)
def _run_file(path: Path, source: bytes) -> dict[str, Any]:
    """Run once for each content. The module cannot be imported afterwards, so it travels to actors by value."""
    module = ModuleType(f"_user_{path.stem}")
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
    return vars(module)
