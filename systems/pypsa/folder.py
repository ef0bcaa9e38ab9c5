"""PyPSA's folder of CSV files. PyPSA passes over what it does not recognise, so that is looked for here."""

import re
from pathlib import Path

from systems.errors import InputError, some_of
from systems.pypsa.door import Network, from_folder
from systems.reading.headers import split_measure, squashed
from systems.reading.session import current_reading
from systems.reading.sheets import SUFFIXES
from systems.reading.text import read_bytes

_OTHER_TABLES = ("network", "snapshots", "investment_periods", "scenarios")


def read_folder(folder: Path, emissions: Path | None) -> Network:
    """`emissions` is a table of ours, which may lie there too."""
    tables = [path for path in sorted(folder.iterdir()) if path.suffix.lower() in SUFFIXES and path.is_file()]
    tables = [path for path in tables if not (emissions and emissions.exists() and path.samefile(emissions))]
    first_columns = {path: _first_column(path) for path in tables if path.suffix == ".csv"}
    network = from_folder(folder, current_reading().options.encoding)

    components = {component.list_name: component for component in network.components.values()}
    unread = []
    for path in tables:
        stem, _, attribute = path.stem.partition("-")
        is_known = stem in components and (not attribute or attribute in components[stem].defaults.index)
        if path.suffix != ".csv" or not (is_known or path.stem in _OTHER_TABLES):
            unread.append(path.name)
        elif stem in components and not attribute:
            attributes = components[stem].defaults.index
            if first_columns[path] in attributes.drop("name"):
                raise InputError(f"{path}, header: PyPSA takes the first column for the names. Move those there.")
            _refuse_near_misses(path, components[stem].static.columns, attributes)
    if unread:
        current_reading().note(f"{folder}: PyPSA's model makes no use of {some_of(unread)}.")
    return network


def _first_column(path: Path) -> str:
    """Its header. A file whose cells PyPSA could not part is refused."""
    header = re.split(rb"[\r\n]", read_bytes(path).lstrip(), maxsplit=1)[0]
    if b"\0" in header:
        raise InputError(f"{path}: PyPSA cannot read UTF-16. Save the file as UTF-8.")
    if b"," not in header and re.search(rb"[;\t|]", header):
        raise InputError(f"{path}, line 1: PyPSA reads only commas between cells, and points in numbers.")
    return header.partition(b",")[0].decode("utf-8-sig", "replace").strip('"')


def _refuse_near_misses(path: Path, columns: list[str], attributes: list[str]) -> None:
    """PyPSA would keep such a column as a note, and use the attribute's default."""
    spellings = {squashed(attribute): attribute for attribute in attributes}
    for column in columns:
        if column not in attributes:
            meant = spellings.get(squashed(split_measure(str(column))[0]))
            if meant:
                raise InputError(f"{path}, header: PyPSA would not take {column!r} for {meant!r}. Rename the column.")
