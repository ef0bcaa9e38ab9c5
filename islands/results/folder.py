"""The result folder. docs/results.md describes its files."""

import io
import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any

import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from islands.results.paper_files import remove_paper_files
from islands.storage.checkpoints import Checkpoints
from islands.storage.store import Place, Store, Writer, open_store
from systems.errors import InputError

if TYPE_CHECKING:
    from islands.results.result import Result

FORMAT_VERSION = 1
REPORT = "report.html"
_NETWORKS = {kind: f"{kind}-network.json" for kind in ("planning", "dispatch")}
_TABLES = ("front", "history", "metrics", "fronts")  # the last two are those of a comparison or a pool
_FILES = (*(f"{name}.parquet" for name in _TABLES), "front.csv", "summary.json", REPORT, *_NETWORKS.values())


@contextmanager
def destination(place: Place | None, overwrite: bool) -> Iterator[Store | None]:
    """The folder, claimed. One that holds a result, is in use or cannot be written is refused unchanged."""
    if place is None:
        yield None
        return
    store = open_store(place)
    with store.claimed():
        if not overwrite and (found := [name for name in _FILES if name in store.names()]):
            raise InputError(
                f"{store} already holds a result ({found[0]}). Choose another folder, or pass --overwrite."
            )
        if not overwrite and Checkpoints(store).exist:
            raise InputError(f"{store} holds unfinished work. `islands resume` finishes it; --overwrite starts anew.")
        yield store


def write_folder(store: Store, result: "Result") -> None:
    from islands.report.page import page_of

    tables = {name: table for name in _TABLES if (table := getattr(result, name)) is not None}
    texts = {REPORT: page_of(result), "summary.json": summary_json(result.summary)}
    if result.network_json is not None:
        texts = {_NETWORKS[result.summary["system"]["kind"]]: result.network_json, **texts}
    writers: dict[str, Writer] = {
        **{f"{name}.parquet": partial(pa.parquet.write_table, table) for name, table in tables.items()},
        "front.csv": partial(pa.csv.write_csv, result.front),
        **{name: text_writer(text) for name, text in texts.items()},
    }
    store.write(writers)
    for name in _FILES:
        if name not in writers:  # left by an earlier result of another kind
            store.remove(name)
    remove_paper_files(store)


def text_writer(text: str) -> Writer:
    return lambda file: file.write(text.encode(errors="replace"))


def summary_json(summary: dict[str, Any]) -> str:
    return json.dumps(summary, indent=2, allow_nan=False) + "\n"


def read_folder(store: Store) -> dict[str, Any]:
    """The fields of a Result."""
    if "summary.json" not in store.names():
        advice = " It holds unfinished work, which `islands resume` finishes." if Checkpoints(store).exist else ""
        raise InputError(f"{store}: not a result folder; it has no summary.json.{advice}")
    summary = _read(store, "summary.json", json.loads)
    version = summary.get("format_version") if isinstance(summary, dict) else None
    if not isinstance(version, int):
        raise InputError(f"{store}/summary.json: no format_version, so this is not a result of pareto-islands.")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{store}/summary.json: format version {version} is newer than this release reads ({FORMAT_VERSION}). "
            "Upgrade pareto-islands."
        )
    tables = {
        name: _read(store, f"{name}.parquet", lambda content: pa.parquet.ParquetFile(io.BytesIO(content)).read())
        for name in _TABLES[: 4 if "comparison" in summary else 2]
    }
    front = tables["front"]
    if len(front) != summary.get("points") or not set(summary.get("objectives", [""])) <= set(front.column_names):
        raise InputError(f"{store}: front.parquet is not the front that summary.json describes.")
    kind = summary.get("system", {}).get("kind")
    has_network = kind == "planning" or _NETWORKS.get(kind) in store.names()
    network_json = _read(store, _NETWORKS[kind], bytes.decode) if has_network else None
    return {**tables, "summary": summary, "network_json": network_json}


def _read(store: Store, name: str, parse: Callable[[bytes], Any]) -> Any:
    try:
        return parse(store.read(name))
    except (OSError, ValueError) as error:
        raise InputError(f"{store}/{name}: missing or damaged: {error}") from None
