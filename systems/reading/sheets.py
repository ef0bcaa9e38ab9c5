"""The ways in which a file may be a grid of cells: one for each separator, or for each worksheet."""

import csv
import re
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path

from systems.errors import InputError
from systems.reading import sizes
from systems.reading.text import decoded, read_bytes

Line = tuple[int, tuple[str, ...]]  # its number in the file, and its trimmed cells
SUFFIXES = (".csv", ".tsv", ".xlsx", ".txt")
_PARTED_OTHERWISE = re.compile(r'[^\d\s][,;]["\w]|[,;]"')  # than by spaces
_HEAD_LINES = 100
_MOST_CHARACTERS_IN_A_LINE = 2_000_000


@dataclass(frozen=True)
class Sheet:
    place: str  # for messages
    split: Callable[[bool], Iterator[Line]]  # strictly or not
    points_are_usual: bool  # whether 1.234 is near one unless other cells say otherwise
    is_worksheet: bool = False
    most_cells: int = 0  # where that is known beforehand

    def head(self) -> list[Line]:
        """Enough lines to find the header in."""
        return list(islice((line for line in self.split(False) if any(line[1])), _HEAD_LINES))

    def lines(self, first: int = 1, most: int | None = None) -> list[Line]:
        """The lines from this number on, less blank lines and columns."""
        if self.most_cells > sizes.TABLE_CELLS and not most:  # count them before any is kept
            deque(self._counted(), maxlen=0)
        lines = list(islice((line for line in self._counted() if line[0] >= first and any(line[1])), most))
        width = max((len(texts) for _, texts in lines), default=0)
        used = [at for at in range(width) if any(at < len(texts) and texts[at] for _, texts in lines)]
        if self.is_worksheet:  # its rows end at their last filled cell
            return [(number, tuple(texts[at] if at < len(texts) else "" for at in used)) for number, texts in lines]
        if len(used) == width:
            return lines
        return [(number, tuple(texts[at] for at in used if at < len(texts))) for number, texts in lines]

    def _counted(self) -> Iterator[Line]:
        cell_count = 0
        for line in self.split(True):
            cell_count += len(line[1])
            if cell_count > sizes.TABLE_CELLS:
                sizes.check_limit(self.place, cell_count, sizes.TABLE_CELLS, "cells or more")
            yield line


def sheets_of(path: Path, title: str | None = None) -> list[Sheet]:
    """The file's grids, the likelier first: a comma is taken for a separator only if nothing else will do.

    With a `title`, only the worksheet that is so called, if the file has one.
    """
    content = read_bytes(path)
    if content.startswith(b"PK\x03\x04"):
        from systems.reading.workbook import worksheets

        return [Sheet(place, split, False, is_worksheet=True) for place, split in worksheets(path, content, title)]
    if title:
        return []
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: an old (.xls) or password-protected workbook. Save it as plain xlsx or CSV.")
    text = decoded(path, content)
    if pasted := re.fullmatch(r"(\s*)\[([^][]*)\];?\s*", text):  # a list from Python or MATLAB
        text = pasted[1] + pasted[2]
    if not re.search(r"[^\s,;]", text):
        raise InputError(f"{path}: the file is empty.")
    separators = [each for each in ("\t", ";", ",", "|") if each in text[:200_000]]
    sheet = partial(Sheet, str(path), most_cells=sum(map(text.count, "\n\t;,| ")) + 1)
    sheets = [sheet(partial(_delimited, path, text, each), each in ",|") for each in separators]
    return [*sheets, sheet(partial(_spaced, path, text), True)]


def _text_lines(path: Path, text: str) -> Iterator[str]:
    for match in re.finditer(r".*\n|.+", text):
        line = match[0]
        if len(line) > _MOST_CHARACTERS_IN_A_LINE:
            sizes.check_limit(path, len(line), _MOST_CHARACTERS_IN_A_LINE, "characters in one line")
        yield line


def _delimited(path: Path, text: str, separator: str, strict: bool) -> Iterator[Line]:
    reader = csv.reader(_text_lines(path, text), delimiter=separator, strict=strict, skipinitialspace=True)
    try:
        for texts in reader:
            yield reader.line_num, tuple(map(str.strip, texts))
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: not valid CSV: {error}.") from None


def _spaced(path: Path, text: str, strict: bool) -> Iterator[Line]:
    for number, line in enumerate(_text_lines(path, text), 1):
        line = line.removeprefix("#")  # NumPy writes its header behind a #
        yield number, (line.strip(),) if _PARTED_OTHERWISE.search(line) else tuple(line.split())


def is_file_name(name: str) -> bool:
    """Whether it names a file, and not a worksheet."""
    return "/" in name or re.search(r"\.[A-Za-z]{2,7}$", name) is not None


def table_named(folder: Path, stem: str) -> Path | None:
    """The folder's table of this name, in any format and letter case."""
    found = sorted(path for path in folder.iterdir() if path.name.lower() in [stem + suffix for suffix in SUFFIXES])
    if len(found) > 1:
        raise InputError(f"{folder}: it holds both {found[0].name} and {found[1].name}. Keep one of them.")
    return found[0] if found else None
