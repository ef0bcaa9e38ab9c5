"""Make a fresh actor's process fit for its worker, on the driver's node or any other."""

import os
import sys
from contextlib import nullcontext
from importlib.metadata import version
from pathlib import Path

from filelock import FileLock
from threadpoolctl import threadpool_limits

from islands.backends.backend import Worker
from islands.backends.packing import unpacked
from islands.backends.ray_session import this_node
from islands.backends.shipping import unzipped
from systems.kernels.warm_up import compile_kernels


def prepare_process(
    parcel: bytes,
    release: str,
    driver_node: str,
    driver_folder: Path,
    driver_path: list[str],
    folders: list[Path],
    contents: list[bytes] | None,
) -> tuple[str, Worker]:
    """This node's id, and the worker. `contents` are the user's `folders`, zipped."""
    if version("pareto-islands") != release:
        raise RuntimeError(f"this node has pareto-islands {version('pareto-islands')}, but the driver has {release}.")
    node, session = this_node()
    is_abroad, working_folder = node != driver_node, driver_folder
    if is_abroad and contents:
        copies = [unzipped(content, session) for content in contents]
        inside = [
            copy / driver_folder.relative_to(folder)
            for folder, copy in zip(folders, copies, strict=True)
            if driver_folder.is_relative_to(folder)
        ]
        folders, working_folder, driver_path = copies, next(filter(Path.is_dir, inside), copies[0]), []
    if working_folder.is_dir():
        os.chdir(working_folder)
    sys.path.extend(path for path in [*driver_path, *map(str, folders)] if path not in sys.path)
    worker = unpacked(parcel, folders)
    # The driver has filled its own node's cache. Elsewhere one actor compiles, and the others wait for it.
    with FileLock(session / "islands-compiling.lock") if is_abroad else nullcontext():
        compile_kernels()
    threadpool_limits(1)  # as inline, so that sums round alike
    return node, worker
