"""Make a fresh actor's process fit for its workers, on the driver's node or any other."""

import gc
import os
import sys
from contextlib import nullcontext
from importlib.metadata import version
from pathlib import Path
from typing import TypedDict

from filelock import FileLock
from threadpoolctl import threadpool_limits

from islands.execution.backend import Worker
from islands.execution.ray.session import session_folder, this_node
from islands.execution.ray.shipping import unzipped
from islands.execution.ray.user_code import unpacked


class Home(TypedDict):
    """What an actor must know of the driver."""

    release: str
    node: str
    working_folder: Path
    import_path: list[str]
    folders: list[Path]  # of the user's code
    contents: list[bytes] | None  # of those folders, zipped
    parcels: list[bytes]  # of the workers that take steps, and of the evaluator, which loads far less
    steppers: int
    threads: int


class ActorProcess:
    def __init__(self, home: Home) -> None:
        if (own := version("pareto-islands")) != home["release"]:
            raise RuntimeError(f"this node has pareto-islands {own}, but the driver has {home['release']}.")
        self._home, self.node, self._folders = home, this_node(), home["folders"]
        self._loaded: dict[bool, list[Worker]] = {}
        working_folder, import_path = home["working_folder"], home["import_path"]
        if self.node != home["node"] and home["contents"]:
            self._folders = [unzipped(content, session_folder()) for content in home["contents"]]
            inside = [
                copy / working_folder.relative_to(folder)
                for folder, copy in zip(home["folders"], self._folders, strict=True)
                if working_folder.is_relative_to(folder)
            ]
            working_folder, import_path = next(filter(Path.is_dir, inside), self._folders[0]), []
        if working_folder.is_dir():
            os.chdir(working_folder)
        sys.path.extend(path for path in [*import_path, *map(str, self._folders)] if path not in sys.path)

    def worker(self, index: int) -> Worker:
        is_evaluator = index == self._home["steppers"]
        if is_evaluator not in self._loaded:
            self._loaded[is_evaluator] = unpacked(self._home["parcels"][is_evaluator], self._folders)
            if not is_evaluator:
                self._load_kernels()
            threadpool_limits(self._home["threads"])  # one, as inline, so that sums round alike
            gc.freeze()
            gc.enable()
        return self._loaded[is_evaluator][0 if is_evaluator else index]

    def _load_kernels(self) -> None:
        """The driver has filled its own node's cache. Elsewhere one actor compiles, and the others wait for it."""
        from systems.kernels.warm_up import compile_kernels

        is_abroad = self.node != self._home["node"]
        with FileLock(session_folder() / "islands-compiling.lock") if is_abroad else nullcontext():
            compile_kernels()
