"""The result folder on disk. docs/results.md describes its files."""

import json
import os
import tempfile
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO

import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from systems.errors import InputError

FORMAT_VERSION = 1
_NETWORK = "planning-network.json"
_FILES = ("front.parquet", "front.csv", "history.parquet", "summary.json", _NETWORK)


def check_destination(folder: Path, overwrite: bool) -> None:
    """Refuse a folder that holds a result or cannot be written, without changing anything."""
    try:
        if not overwrite and (found := [name for name in _FILES if (folder / name).exists()]):
            raise InputError(
                f"{folder} already holds a result ({found[0]}). Choose another folder, or pass --overwrite."
            )
        nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
        if not nearest.is_dir():
            raise InputError(f"{folder}: cannot hold a result, because {nearest} is not a folder.")
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}.") from None


def write_folder(
    folder: Path, front: pa.Table, summary: dict[str, Any], history: pa.Table, network_json: str | None, overwrite: bool
) -> None:
    """Write every file in full before any takes its name, so that a full disk spoils no earlier result."""
    check_destination(folder, overwrite)
    folder.mkdir(parents=True, exist_ok=True)
    writers: dict[str, Callable[[BinaryIO], object]] = {
        "front.parquet": lambda file: pa.parquet.write_table(front, file),
        "front.csv": lambda file: pa.csv.write_csv(front, file),
        "history.parquet": lambda file: pa.parquet.write_table(history, file),
        "summary.json": lambda file: file.write(summary_json(summary).encode()),
    }
    if network_json is not None:
        writers = {_NETWORK: lambda file: file.write(network_json.encode()), **writers}
    drafts = {name: folder / f".{name}.{uuid.uuid4().hex}.tmp" for name in writers}
    try:
        for name, write in writers.items():
            with drafts[name].open("wb") as file:
                write(file)
                file.flush()
                os.fsync(file.fileno())
        for name, draft in drafts.items():
            draft.replace(folder / name)
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)


def summary_json(summary: dict[str, Any]) -> str:
    return json.dumps(summary, indent=2, allow_nan=False) + "\n"


def read_folder(folder: Path) -> tuple[pa.Table, dict[str, Any], pa.Table, str | None]:
    """The front, the summary, the history and, of a planning study, the network."""
    path = folder / "summary.json"
    if not path.is_file():
        raise InputError(f"{folder}: not a result folder; it has no summary.json.")
    summary = _read(path, lambda file: json.load(file))
    version = summary.get("format_version") if isinstance(summary, dict) else None
    if not isinstance(version, int):
        raise InputError(f"{path}: no format_version, so this is not a result of pareto-islands.")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path}: format version {version} is newer than this release reads ({FORMAT_VERSION}). "
            "Upgrade pareto-islands."
        )
    front, history = (
        _read(folder / name, lambda file: pa.parquet.ParquetFile(pa.BufferReader(file.read())).read())
        for name in ("front.parquet", "history.parquet")
    )
    if len(front) != summary.get("points") or not set(summary.get("objectives", [""])) <= set(front.column_names):
        raise InputError(f"{folder}: front.parquet is not the front that summary.json describes.")
    is_plan = summary.get("system", {}).get("kind") == "planning"
    return front, summary, history, _read(folder / _NETWORK, lambda file: file.read().decode()) if is_plan else None


def _read(path: Path, parse: Callable[[BinaryIO], Any]) -> Any:
    try:
        with path.open("rb") as file:
            return parse(file)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: missing or damaged: {error}") from None
