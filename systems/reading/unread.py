"""Say which files and worksheets look like data but were not read, so that a misspelt name does not pass in silence."""

import difflib
from collections.abc import Sequence
from pathlib import Path

from systems.errors import some_of
from systems.reading.headers import squashed
from systems.reading.session import current_reading
from systems.reading.sheets import SUFFIXES

_DATA_SUFFIXES = (*SUFFIXES, ".xls", ".xlsm", ".ods", ".parquet", ".dat")
_NO_DATA = ("readme", "license", "licence", "requirements", "notes")
_ALSO_CALLED = {
    "demand": ("load", "consumption"),
    "availability": ("wind", "solar", "outage", "profile", "capacityfactor", "renewable"),
}


def note_unread_sheets(known: Sequence[str] = ()) -> None:
    """Of every workbook that has been opened. `known` are the names under which a sheet would be read."""
    reading = current_reading()
    for place, title in reading.data_sheets.items():
        if place not in reading.used_sheets:
            reading.note(f"{place} holds numbers, but is not read.{_advice(title, known)}")


def note_unread_files(folder: Path, known: Sequence[str], is_systems_own: bool) -> None:
    """A folder that is not the system's own may hold anything, so there only files with a likely name are noted."""
    reading, others = current_reading(), []
    for path in sorted(folder.iterdir()):
        is_data = path.suffix.lower() in _DATA_SUFFIXES and path.stem.lower() not in _NO_DATA
        if not is_data or path.name.startswith((".", "~$")) or str(path) in reading.digests:
            continue
        if path.stem.lower() in known and path.suffix.lower() in SUFFIXES:
            continue  # whoever passes it over says why
        if any(str(path) in notice for notice in reading.notices):
            continue
        if advice := _advice(path.stem, known):
            reading.note(f"{path} is not read.{advice}")
        elif is_systems_own:
            others.append(path.name)
    if others:
        reading.note(f"{folder}: these files are not read: {some_of(others)}. Known tables are {', '.join(known)}.")


def _advice(name: str, known: Sequence[str]) -> str:
    spelt, by_spelling = squashed(name), {squashed(each): each for each in known}
    near = [by_spelling[each] for each in difflib.get_close_matches(spelt, by_spelling, n=1, cutoff=0.7)]
    near += [each for each in known if any(word in spelt for word in (squashed(each), *_ALSO_CALLED.get(each, ())))]
    if not near:
        return ""
    if squashed(near[0]) == spelt:
        return f" A table {near[0]} is read from a CSV or xlsx file, or else from a visible sheet beside the units."
    return f" If it is the table {near[0]}, call it that."
