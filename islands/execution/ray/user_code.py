"""Workers as bytes for the actors, with the user's closures and classes inside."""

import io
import os
import pickle
import site
import sys
import sysconfig
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from islands.execution.tasks import Worker, WorkerKey
from operators.variation.deap_bridge import global_generator, global_generators
from systems.errors import InputError
from systems.user.pickling import FunctionPickler


class _Pickler(FunctionPickler):
    def __init__(self, file: io.BytesIO, folders: Sequence[Path]) -> None:
        super().__init__(file)
        self._folders = [str(folder) + os.sep for folder in folders]
        self.user_folders: dict[Path, None] = {}

    def reducer_override(self, value: Any) -> Any:
        """`random.uniform` must stay a method of the global generator, which islands seed, not of a copy."""
        for index, generator in enumerate(global_generators()):
            if value is generator:
                return global_generator, (index,)
        if isinstance(value, FunctionType | type | ModuleType) and (folder := _user_folder(value)):
            self.user_folders[folder] = None
        return super().reducer_override(value)

    def persistent_id(self, value: Any) -> tuple[int, str, bool] | None:
        """Paths into a user's folder, `__file__` among them, must follow the folder to another node."""
        if type(value) is str or isinstance(value, Path):
            for index, folder in enumerate(self._folders):
                if (str(value) + os.sep).startswith(folder):
                    return index, str(value)[len(folder) - 1 :], isinstance(value, Path)
        return None


class _Unpickler(pickle.Unpickler):
    folders: Sequence[Path] = ()

    def persistent_load(self, key: Any) -> str | Path:
        index, rest, is_path = key
        return (Path if is_path else str)(f"{self.folders[index]}{rest}")


def user_folders(workers: Mapping[WorkerKey, Worker]) -> list[Path]:
    """Where the workers' code lies that is not installed; the problem's folder comes first."""
    return _dumped(workers, [])[1]


def packed(workers: Mapping[WorkerKey, Worker], folders: Sequence[Path]) -> bytes:
    return _dumped(workers, folders)[0]


def unpacked(parcel: bytes, folders: Sequence[Path]) -> dict[WorkerKey, Worker]:
    """`folders` are where those given to `packed` lie on this node."""
    unpickler = _Unpickler(io.BytesIO(parcel))
    unpickler.folders = folders
    return unpickler.load()


def _dumped(workers: Mapping[WorkerKey, Worker], folders: Sequence[Path]) -> tuple[bytes, list[Path]]:
    file = io.BytesIO()
    pickler = _Pickler(file, folders)
    try:
        pickler.dump(dict(workers))
    except Exception as error:
        raise InputError(
            f"the problem or an algorithm cannot be sent to Ray: {error}. Create any open files, locks and "
            "connections inside the function that uses them, or use --backend inline."
        ) from None
    return file.getvalue(), list(pickler.user_folders)


def _user_folder(value: FunctionType | type | ModuleType) -> Path | None:
    if isinstance(value, FunctionType):
        names = value.__globals__
    else:
        names = getattr(value if isinstance(value, ModuleType) else sys.modules.get(value.__module__), "__dict__", {})
    file = names.get("__file__")
    module = str(names.get("__name__"))
    if not isinstance(file, str) or module.partition(".")[0] in ("islands", "operators", "systems"):
        return None
    path = Path(file).absolute()
    if any(map(path.is_relative_to, _installed_folders())) or not path.is_file():
        return None
    return path.parents[min(module.count(".") + (path.stem == "__init__"), len(path.parents) - 1)]


@cache
def _installed_folders() -> list[str]:
    folders = [sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib", "scripts")]
    return [*folders, *site.getsitepackages(), site.getusersitepackages()]
