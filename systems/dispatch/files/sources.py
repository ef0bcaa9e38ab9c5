"""Where a system's tables are: in files beside its units, in other sheets of their workbook, or where the user says."""

from collections.abc import Collection
from pathlib import Path

from systems.errors import InputError, unknown_name
from systems.options import ProblemOptions
from systems.reading.headers import squashed
from systems.reading.session import current_reading
from systems.reading.sheets import Sheet, is_file_name, sheets_of, table_named
from systems.reading.unread import note_unread_files, note_unread_sheets, table_meant, unread_files, unread_sheets

_OF_NETWORK = ("loss_b", "loss_b0", "loss_b00", "bus_load")
_OF_FIRST_RELEASES = ("units", "demand", "availability", "minimum", "storage", *_OF_NETWORK)
_PUBLISHED = ("reserve", "curves", "offers", "fuels", "fuel_prices")
_NO_TABLE = ["none"]


class Sources:
    """The tables of a system. A table called `units` stands for its folder; any other takes only series from there."""

    def __init__(self, path: Path, options: ProblemOptions) -> None:
        units = table_named(path, "units") if path.is_dir() else path
        if units is None:
            raise InputError(f"{path}: the folder has no units.csv, units.tsv, units.xlsx or study.toml.")
        self.units = units
        self.folder = units.parent if units.stem.lower() == "units" else None
        self._stated: dict[str, list[str]] = {str(name): places for name, places in (options.tables or {}).items()}
        self._used: set[str] = set()
        self._known = (*_OF_FIRST_RELEASES, *(_PUBLISHED if options.revision_rules.reads_published_tables else ()))

    def parts(self, name: str) -> list[list[Sheet]]:
        """The sheets of each file that holds a part of this table. There is none if there is no such table."""
        if name in self._stated:
            self._pass_over_sheets(name)
            return [] if self._stated[name] == _NO_TABLE else [self._at(place, name) for place in self._stated[name]]
        sheets = self._found(name) if name in self._known else []
        return [sheets] if sheets else []

    def table(self, name: str) -> list[Sheet]:
        """The sheets of a table that cannot have several parts, or none."""
        first, *others = self.parts(name) or [[]]
        if others:
            raise InputError(f"the setting tables names several files for {name}, which takes one.")
        return first

    def mark_as_used(self, name: str) -> None:
        self._used.add(name)

    def worksheet(self, title: str) -> list[Sheet]:
        """The sheet of this title in the units' workbook, if there is one. That must have been opened."""
        is_there = any(squashed(sheet.title) == squashed(title) for sheet in current_reading().sheets)
        return sheets_of(self.units, title) if is_there else []

    def pass_over(self, name: str, why: str = "") -> None:
        """Leave a table that this run has no use for. Without a reason, the user has overruled it and knows."""
        if name not in self._known or name in self._used:
            return
        places = self._pass_over_sheets(name)
        path = table_named(self.units.parent, name)
        places = self._stated.get(name, [str(path)] if path else places)
        if why and places and places != _NO_TABLE:
            current_reading().assume(f"{places[0]} {why}.")

    def like(self, name: str) -> list[str]:
        """The places of the unread files and sheets that may have been meant for this table."""
        sheets = [sheet.place for sheet in unread_sheets() if table_meant(sheet.title, self._known) == name]
        files = unread_files(self.units.parent, self._known)
        return sheets + [str(path) for path in files if table_meant(path.stem, self._known) == name]

    def note_unread(self, units: Collection[str]) -> None:
        if not self.folder:
            for name in _OF_NETWORK:
                if path := table_named(self.units.parent, name):
                    why = f"as it goes only with a table called units, not {self.units.stem}"
                    current_reading().note(f"{path} is not read, {why}.")
        open_tables = [name for name in self._known if name not in self._stated]
        note_unread_sheets(open_tables)
        note_unread_files(self.units.parent, open_tables, units, is_systems_folder=self.folder is not None)

    def _found(self, name: str) -> list[Sheet]:
        """A file comes before a worksheet. A worksheet with a header alone is one that was not filled in."""
        path = table_named(self.units.parent, name)
        if path and path != self.units:
            for place in self._pass_over_sheets(name):
                current_reading().note(f"{place} is not read, as {path} comes first.")
            return sheets_of(path)
        sheets = next(filter(None, map(self.worksheet, _titles_of(name))), [])
        if sheets and len(sheets[0].head()) < 2:
            self._pass_over_sheets(name)
            return []
        return sheets

    def _at(self, place: str, name: str) -> list[Sheet]:
        if is_file_name(place):
            path = Path(place).expanduser()
            return sheets_of(path, name) or sheets_of(path)
        if sheets := self.worksheet(place):
            return sheets
        titles = [sheet.title for sheet in current_reading().sheets]
        cause = (
            unknown_name("sheet", place, titles)
            if titles
            else f"{place!r} is not read as a file's name, as it has no suffix such as .csv."
        )
        raise InputError(f"{self.units}, for the table {name}: {cause}")

    def _pass_over_sheets(self, name: str) -> list[str]:
        """Count the table's sheets in the units' workbook as dealt with, and return the places of those with data."""
        sheets = [
            sheet
            for sheet in unread_sheets()
            if squashed(sheet.title) in _titles_of(name) and sheet.place.startswith(f"{self.units},")
        ]
        if name not in self._stated:  # otherwise it is still worth a notice
            current_reading().used_sheets.update(sheet.place for sheet in sheets)
        return [sheet.place for sheet in sheets if sheet.has_numbers]


def _titles_of(name: str) -> tuple[str, ...]:
    return ("demand", "load") if name == "demand" else (squashed(name),)
