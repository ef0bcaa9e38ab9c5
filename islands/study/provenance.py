"""Where a problem came from, so that it can be built again and found unchanged."""

from pathlib import Path

from typing_extensions import TypedDict

from islands.common.import_guard import PACKAGE_ROOT
from systems.catalogue import System, is_bundled


class Source(TypedDict):
    system: str | None  # None for a problem that was passed as an object
    working_folder: str | None  # where relative paths start
    files: dict[str, str]  # each of the user's files that was read -> SHA-256


def source_of(system: System | None, digests: dict[str, str]) -> Source:
    files = {name: digest for name, digest in digests.items() if not name.startswith(f"{PACKAGE_ROOT}/systems/")}
    name = str(system) if isinstance(system, str | Path) else None
    if isinstance(system, Path) and is_bundled(str(system)):
        name = f"./{system}"
    return {"system": name, "working_folder": str(Path.cwd()) if files else None, "files": files}


def working_folder(source: Source) -> Path:
    """That of the time or, where the files have left it, today's."""
    then = Path(source["working_folder"] or "")
    return then if then != Path.cwd() and all((then / name).exists() for name in source["files"]) else Path()


def changed_files(then: Source, now: Source) -> list[str]:
    """Those read now whose contents were not read then."""
    return [name for name, digest in now["files"].items() if digest not in then["files"].values()]
