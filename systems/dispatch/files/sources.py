"""Where a system's tables are: in files beside its units, or in other sheets of their workbook."""

from collections.abc import Collection
from pathlib import Path

from systems.errors import InputError
from systems.reading.headers import squashed
from systems.reading.session import current_reading
from systems.reading.sheets import Sheet, sheets_of, table_named
from systems.reading.unread import note_unread_files, note_unread_sheets, table_meant, unread_files, unread_sheets

_OF_NETWORK = ("loss_b", "loss_b0", "loss_b00", "bus_load")
_TABLES = ("units", "demand", "availability", "minimum", "storage", *_OF_NETWORK)
_TITLES = {  # of the sheets that are read
    "demand": ("demand", "load"),
    "availability": ("availability",),
    "minimum": ("minimum",),
    "storage": ("storage",),
}


class Sources:
    """The tables of a system. A table called `units` stands for its folder; any other takes only series from there."""

    def __init__(self, path: Path) -> None:
        units = table_named(path, "units") if path.is_dir() else path
        if units is None:
            raise InputError(f"{path}: the folder has no units.csv, units.tsv, units.xlsx or study.toml.")
        self.units = units
        self.folder = units.parent if units.stem.lower() == "units" else None

    def series(self, name: str) -> list[Sheet]:
        """The sheets of this table, or none if there is no such table. A file comes before a worksheet."""
        path = table_named(self.units.parent, name)
        if path and path != self.units:
            sheets = sheets_of(path)
            for place in self._pass_over_sheets(name):
                current_reading().note(f"{place} is not read, as {path} comes first.")
            return sheets
        if self.units.suffix.lower() not in (".xlsx", ".xlsm"):
            return []
        return next(filter(None, (sheets_of(self.units, title) for title in _TITLES[name])), [])

    def pass_over(self, name: str, why: str = "") -> None:
        """Leave a table that this run has no use for. Without a reason, the user has overruled it and knows."""
        places = self._pass_over_sheets(name)
        path = table_named(self.units.parent, name)
        if why and (path or places):
            current_reading().note(f"{path or places[0]} {why}.")

    def like(self, name: str) -> list[str]:
        """The places of the unread files and sheets that may have been meant for this table."""
        sheets = [sheet.place for sheet in unread_sheets() if table_meant(sheet.title, _TABLES) == name]
        files = unread_files(self.units.parent, _TABLES)
        return sheets + [str(path) for path in files if table_meant(path.stem, _TABLES) == name]

    def note_unread(self, units: Collection[str]) -> None:
        if not self.folder:
            for name in _OF_NETWORK:
                if path := table_named(self.units.parent, name):
                    why = f"as it goes only with a table called units, not {self.units.stem}"
                    current_reading().note(f"{path} is not read, {why}.")
        note_unread_sheets(_TABLES)
        note_unread_files(self.units.parent, _TABLES, units, is_systems_folder=self.folder is not None)

    def _pass_over_sheets(self, name: str) -> list[str]:
        """Count the table's sheets in the units' workbook as dealt with, and return their places."""
        places = [
            sheet.place
            for sheet in unread_sheets()
            if squashed(sheet.title) in _TITLES[name] and sheet.place.startswith(f"{self.units},")
        ]
        current_reading().used_sheets.update(places)
        return places
