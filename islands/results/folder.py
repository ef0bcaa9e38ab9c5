"""The result folder. docs/reference/results.md describes its files."""

import io
import json
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from operator import methodcaller
from typing import Any

import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet
from pydantic import TypeAdapter, ValidationError

from islands.common.columns import for_spreadsheets
from islands.common.parquet import ParquetReader
from islands.kinds import KINDS, kind_of
from islands.results.paper_files import remove_paper_files
from islands.results.record import Outcome, Record, SuiteRecord, SuiteSummary, Summary
from islands.storage.checkpoints import Checkpoints
from islands.storage.places import Place, open_store
from islands.storage.store import KEPT, Store, Subfolder, Writer
from systems.errors import InputError

FORMAT_VERSION = 1
SUITE_FORMAT_VERSION = 2
PROBLEMS = "problems"  # holds a suite's result folders
REPORT = "report.html"
_CELLS_IN_BATCH = 200_000
_TABLES = ("front", "history", "metrics", "fronts", "flows")
_NETWORKS = dict.fromkeys(f"{kind.name}-network.json" for kind in KINDS)
_OF_KINDS = (*_NETWORKS, *(name for kind in KINDS for name in kind.flags.files))
_FILES = (*(f"{name}.parquet" for name in _TABLES), "front.csv", "summary.json", REPORT, *_OF_KINDS)


@contextmanager
def destination(place: Place | None, overwrite: bool) -> Iterator[Store | None]:
    """Claim the folder for a result. One that holds a result, is in use or cannot be written is refused unchanged."""
    if place is None:
        yield None
        return
    store = open_store(place)
    with store.claimed():
        if not overwrite:
            _refuse_earlier_work(store)
        yield store


def _refuse_earlier_work(store: Store) -> None:
    present = store.names()
    for name in _FILES:
        if name in present:
            raise InputError(f"{store} already holds a result ({name}). Choose another folder, or pass --overwrite.")
    if Checkpoints(store).exist:
        raise InputError(f"{store} holds unfinished work. `islands resume` finishes it; --overwrite starts anew.")
    inner = _inner_results(store)
    if inner:
        raise InputError(f"{store}/{inner[0]} already holds a result. Choose another folder, or pass --overwrite.")


def write_folder(store: Store, result: Record, page: str) -> None:
    tables = {name: table for name in _TABLES if (table := getattr(result, name)) is not None}
    texts = {REPORT: page, "summary.json": summary_json(result.summary)}
    if result.network_json is not None:
        texts = {f"{result.summary['system']['kind']}-network.json": result.network_json, **texts}
    writers: dict[str, Writer] = {
        **{f"{name}.parquet": partial(pa.parquet.write_table, table) for name, table in tables.items()},
        "front.csv": partial(pa.csv.write_csv, for_spreadsheets(result.front), write_options=_csv_options(result)),
        **{name: methodcaller("write", content) for name, content in result.files.items()},
        **{name: text_writer(text) for name, text in texts.items()},
    }
    _replace_result(store, writers)


def _csv_options(result: Record) -> Any:
    """Arrow holds a batch of rows as text, so those of a wide front are few."""
    return pa.csv.WriteOptions(batch_size=max(_CELLS_IN_BATCH // result.front.num_columns, 20))


def write_suite_folder(store: Store, suite: SuiteRecord, page: str, page_of: Callable[[Record], str]) -> None:
    folders = {facts["folder"]: suite.problems[name] for name, facts in suite.summary["problems"].items()}
    for folder, result in folders.items():
        write_folder(Subfolder(store, folder), result, page_of(result))
    writers: dict[str, Writer] = {
        "metrics.parquet": partial(pa.parquet.write_table, suite.metrics),
        REPORT: text_writer(page),
        "summary.json": text_writer(summary_json(suite.summary)),
    }
    _replace_result(store, writers, folders)


def forget_result(store: Store) -> None:
    """Its summary goes first, so that what remains is never taken for a result."""
    for name in ("summary.json", *_FILES):
        store.remove(name)
    remove_paper_files(store)


def _inner_results(store: Store) -> list[str]:
    """The folders of a suite's problems that hold a result."""
    with suppress(OSError):  # it is a file
        folders = [f"{PROBLEMS}/{name}" for name in store.names(PROBLEMS)]
        return [folder for folder in folders if "summary.json" in store.names(folder)]
    return []


def _replace_result(store: Store, writers: Mapping[str, Writer], folders: Collection[str] = ()) -> None:
    """Write a result in place of any earlier one. An earlier suite's problems go too, but for these folders."""
    outdated: list[Store] = []
    inner = _inner_results(store)
    if inner:
        with suppress(InputError):
            listed = [facts["folder"] for facts in _read_summary(store).get("problems", {}).values()]
            outdated = [Subfolder(store, folder) for folder in inner if folder in listed and folder not in folders]
    try:
        store.replace_set(writers, _FILES, seal="summary.json")
    except OSError as error:
        advice = "Close any program that has its files open, or make room"
        if Checkpoints(store).exist:
            advice += "; `islands resume` then saves it"
        raise OSError(f"{store}: the result cannot be written: {error}. {advice}.") from None
    with suppress(OSError):  # the result is whole without this
        remove_paper_files(store)
        for subfolder in outdated:
            remove_paper_files(subfolder)
            for name in _FILES:
                subfolder.remove(name)


def text_writer(text: str) -> Writer:
    return lambda file: file.write(text.encode(errors="replace"))


def summary_json(summary: Summary | SuiteSummary) -> str:
    return json.dumps(summary, indent=2, allow_nan=False) + "\n"


def read_folder(store: Store) -> Record:
    """The result in a folder, which must be of one problem."""
    summary = _read_summary(store)
    if "problems" in summary:
        example = next(iter(summary["problems"].values()))["folder"]
        raise InputError(f"{store} holds several problems. Name the folder of one, such as {store}/{example}.")
    return _record(store, summary)


def read_any_folder(store: Store) -> Outcome:
    """The result in a folder, whether of one problem or of a suite."""
    summary = _read_summary(store)
    if "problems" not in summary:
        return _record(store, summary)
    problems = {}
    for name, facts in summary["problems"].items():
        if facts["folder"] not in _inner_results(store):
            raise InputError(f"{store}/{facts['folder']}: the result for {name} is missing.")
        problems[name] = result = read_folder(Subfolder(store, facts["folder"]))
        if result.summary["evaluations"] != facts["evaluations"] or "comparison" not in result.summary:
            raise InputError(f"{store}/{facts['folder']} is not the result that {store}/summary.json describes.")
    return SuiteRecord(summary=summary, metrics=_read_table(store, "metrics"), problems=problems)


def _read_summary(store: Store) -> Any:
    if "summary.json" not in store.names():
        advice = " It holds unfinished work, which `islands resume` finishes." if Checkpoints(store).exist else ""
        if KEPT.format("summary.json") in store.names():
            advice = f" Saving was cut short; the earlier result's files are kept as {KEPT.format('*')}.{advice}"
        raise InputError(f"{store}: not a result folder; it has no summary.json.{advice}")
    summary = _read(store, "summary.json", json.loads)
    version = summary.get("format_version") if isinstance(summary, dict) else None
    if not isinstance(version, int):
        raise InputError(f"{store}/summary.json: no format_version, so this is not a result of pareto-islands.")
    if version > SUITE_FORMAT_VERSION:
        raise InputError(
            f"{store}/summary.json: format version {version} is newer than this release reads "
            f"({SUITE_FORMAT_VERSION}). Upgrade pareto-islands."
        )
    try:
        TypeAdapter(SuiteSummary if "problems" in summary else Summary).validate_python(summary)
    except ValidationError as failure:
        first = failure.errors()[0]
        place = ".".join(map(str, first["loc"]))
        cause = first["msg"]
        raise InputError(f"{store}/summary.json is damaged at {place}: {cause}.") from None
    return summary


def _record(store: Store, summary: Summary) -> Record:
    flags = kind_of(summary["system"]).flags
    files = {name: _read(store, name, bytes) for name in flags.files if "plant" in summary}
    names = ["front", "history"]
    if "comparison" in summary:
        names += ["metrics", "fronts"]
    if "network" in summary or files:
        names.append("flows")
    tables = {name: _read_table(store, name) for name in names}
    front = tables["front"]
    if len(front) != summary["points"] or not set(summary["objectives"]) <= set(front.column_names):
        raise InputError(f"{store}: front.parquet is not the front that summary.json describes.")
    network = f"{summary['system']['kind']}-network.json"
    network_json = _read(store, network, bytes.decode) if flags.needs_network or network in store.names() else None
    return Record(**tables, summary=summary, network_json=network_json, files=files)


def _read_table(store: Store, name: str) -> Any:
    return _read(store, f"{name}.parquet", lambda content: ParquetReader(io.BytesIO(content)).table())


def _read(store: Store, name: str, parse: Callable[[bytes], Any]) -> Any:
    try:
        return parse(store.read(name))
    except (OSError, ValueError) as error:
        raise InputError(f"{store}/{name}: missing or damaged: {error}") from None
