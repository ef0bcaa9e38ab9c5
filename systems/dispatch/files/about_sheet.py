"""The sheet `about` of a workbook, which says in words what about.toml says in a folder."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from systems.about import About
from systems.reading.session import current_reading
from systems.reading.sheets import Sheet

KEYS = ("title", "credit", "stand_in")


def read_about_sheet(sheets: Sequence[Sheet], about: About) -> About:
    """With each key that stands in the sheet's first column, and the text beside it. Other rows are free remarks."""
    texts: dict[str, Any] = {}
    for sheet in sheets:
        texts |= {cells[0]: cells[1] for _, cells in sheet.head() if len(cells) > 1 and cells[0] in KEYS}
        if texts:
            current_reading().used_sheets.add(sheet.place)
    return replace(about, **texts)
