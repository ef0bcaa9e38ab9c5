"""Say which files and worksheets look like data but were not read, so that a misspelt name does not pass in silence."""

import difflib
import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from pathlib import Path

from systems.errors import some_of
from systems.reading.headers import squashed, words_of
from systems.reading.session import Worksheet, current_reading
from systems.reading.sheets import SUFFIXES

_DATA_SUFFIXES = (
    *SUFFIXES,
    *(".xls", ".xlsm", ".xlsb", ".ods", ".numbers", ".parquet", ".feather", ".dat", ".nc", ".h5", ".pkl"),
    *(".zip", ".gz", ".bz2", ".xz", ".zst", ".7z", ".rar", ".tar", ".tgz"),
)
_NO_DATA = ("readme", "license", "licence", "requirements", "notes")
_ALSO_CALLED = {
    "demand": r"load|consumption",
    "availability": r"avail|wind|solar|outage|maint|derat|profile|capacity ?factor|renewable|\b(pv|cf|res)(\b|\d)",
    "minimum": r"must ?take",
    "storage": r"batter|\bb?ess\b|\bstores?\b",
    "offers": r"\bbids?\b",
}
_ONLY_FILES = ("bus_load",)
_TIME_IN_HEADER = re.compile(r"(?i)hour|time|date|period|start")


def unread_sheets() -> list[Worksheet]:
    """Those of every workbook that has been opened."""
    reading = current_reading()
    return [sheet for sheet in reading.sheets if sheet.place not in reading.used_sheets]


def unread_files(folder: Path, known: Sequence[str]) -> list[Path]:
    """The folder's files that may hold data, and that were neither read nor spoken of."""
    reading = current_reading()

    def is_unread(path: Path) -> bool:
        suffixes = (*_DATA_SUFFIXES, ".json", ".xml", ".mat") if path.stem.lower() in known else _DATA_SUFFIXES
        if path.suffix.lower() not in suffixes or path.stem.lower() in _NO_DATA:
            return False
        if path.name.startswith((".", "~$")) or str(path) in reading.digests:
            return False
        if path.stem.lower() in known and path.suffix.lower() in SUFFIXES:
            return False  # whoever passes it over says why
        return not any(str(path) in notice for notice in reading.notices)

    return list(filter(is_unread, sorted(folder.iterdir())))


def note_unread_sheets(known: Sequence[str] = ()) -> None:
    """Note the sheets with numbers or a likely title. `known` are the names of the tables that can be read."""
    for place, title, has_numbers in unread_sheets():
        table = table_meant(title, known)
        if has_numbers:
            current_reading().assume(f"{place} holds numbers, but is not read.{_advice(title, table)}")
        elif table:
            current_reading().note(f"{place} is not read.{_advice(title, table)}")


def note_unread_files(folder: Path, known: Sequence[str], units: Collection[str], is_systems_folder: bool) -> None:
    """Note the unread files. Any other folder may hold anything, so there only those that look like tables count."""
    others = []
    for path in unread_files(folder, known):
        name = path.name.partition(".")[0]
        table = table_meant(name, known)
        if not table and not is_systems_folder and _is_headed_like_a_series(path, units):
            table = "availability"
        if table:
            advice = _advice(path.stem if path.suffix.lower() in SUFFIXES else name, table)
            current_reading().assume(f"{path} is not read.{advice}")
        elif is_systems_folder:
            others.append(path.name)
    if others:
        current_reading().note(
            f"{folder}: these files are not read: {some_of(others)}. Known tables are {', '.join(known)}."
        )


def is_about_unread(notice: str, paths: Collection[str]) -> bool:
    """Whether the notice says that one of these files is not read."""
    named, is_unread, _ = notice.partition(" is not read.")
    return bool(is_unread) and Path(named).resolve() in [Path(path).resolve() for path in paths]


def table_meant(name: str, known: Sequence[str]) -> str:
    """The known table that a file or a sheet of this name may be. Empty if there is none."""
    by_spelling = {squashed(table): table for table in known}
    near = difflib.get_close_matches(squashed(name), by_spelling, n=1, cutoff=0.7)
    if near:
        return by_spelling[near[0]]
    for spelling, table in by_spelling.items():
        if spelling in squashed(name) or (table in _ALSO_CALLED and re.search(_ALSO_CALLED[table], words_of(name))):
            return table
    return ""


def _is_headed_like_a_series(path: Path, units: Collection[str]) -> bool:
    """Whether a text file's first line has a time and the name of a unit."""
    if path.suffix.lower() in (".csv", ".tsv", ".txt") and path.is_file():
        with suppress(OSError), path.open(errors="replace") as file:
            line = file.readline(10_000)
            headers = {squashed(text.strip('"\n').partition("(")[0]) for text in re.split(r"[,;\t]", line)}
            return bool(_TIME_IN_HEADER.search(line)) and not headers.isdisjoint(map(squashed, units))
    return False


def _advice(name: str, table: str) -> str:
    if not table:
        return ""
    if squashed(name) != squashed(table):
        as_what = f"save it as {table}.csv" if table in _ONLY_FILES else "call it that"
        return f" If it is the table {table}, {as_what}."
    if table not in _ONLY_FILES:
        return f" Save it as {table}.csv or {table}.xlsx, or make it a visible sheet of the units' workbook."
    return f" Save it as {table}.csv, beside a table called units."
