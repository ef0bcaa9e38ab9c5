"""Where a system's tables are: in files beside its units, or in other sheets of their workbook."""

from pathlib import Path

from systems.errors import InputError
from systems.reading.session import current_reading
from systems.reading.sheets import Sheet, sheets_of, table_named
from systems.reading.unread import note_unread_files, note_unread_sheets

SERIES = ("demand", "availability")
_OF_NETWORK = ("loss_b", "loss_b0", "loss_b00", "bus_load")
TABLES = ("units", *SERIES, *_OF_NETWORK)


class Sources:
    """A table called `units` stands for its folder. One of any other name takes only its series from there."""

    def __init__(self, path: Path) -> None:
        units = table_named(path, "units") if path.is_dir() else path
        if units is None:
            raise InputError(f"{path}: the folder has no units.csv, units.tsv, units.xlsx or study.toml.")
        self.units = units
        self.folder = units.parent if units.stem.lower() == "units" else None

    def series(self, name: str) -> list[Sheet]:
        """Empty if there is no such table. A file comes before a sheet."""
        if (path := table_named(self.units.parent, name)) and path != self.units:
            return sheets_of(path)
        return sheets_of(self.units, title=name) if self.units.suffix.lower() in (".xlsx", ".xlsm") else []

    def pass_over(self, name: str, why: str = "") -> None:
        """A table that this run has no use for. Without a reason, the user has overruled it and knows."""
        reading, path = current_reading(), table_named(self.units.parent, name)
        sheets = [place for place, title in reading.data_sheets.items() if title.strip().lower() == name]
        reading.used_sheets.update(sheets)
        if why and (path or sheets):
            reading.note(f"{path or sheets[0]} {why}.")

    def note_unread(self) -> None:
        for name in () if self.folder else _OF_NETWORK:
            self.pass_over(name, f"is not read, as it goes only with a table called units, not {self.units.stem}")
        note_unread_sheets(TABLES)
        note_unread_files(self.units.parent, TABLES, is_systems_own=self.folder is not None)
