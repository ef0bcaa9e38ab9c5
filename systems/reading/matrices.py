"""Tables of bare numbers, such as a B matrix or another tool's front."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from systems.arrays import Matrix
from systems.errors import InputError
from systems.reading.headers import Header
from systems.reading.numbers import is_number
from systems.reading.sheets import Line, Sheet
from systems.reading.tables import Table, refuse_several


class Numbers(NamedTuple):
    values: Matrix
    row_labels: list[str]  # empty where the file has none
    column_labels: list[str]
    captions: list[str]  # the text of every cell above the numbers


def read_numbers(sheets: Sequence[Sheet], one_column: bool = False) -> Numbers:
    """A rectangle of numbers, under a title or labels if it has them. `one_column` makes 0,5 one number."""
    sheet = _likeliest(sheets, one_column)
    lines = sheet.lines()
    width = len(lines[-1][1])
    start = next((at for at, line in enumerate(lines) if not _is_caption(line, width)), len(lines))
    if start == len(lines):
        raise InputError(f"{sheet.place}: it holds no numbers.")
    above = [text for text in lines[start - 1][1] if text] if start else []
    captions = [text for _, texts in lines[:start] for text in texts if text]
    if start:
        lines = sheet.lines(first=lines[start][0])  # a title may be wider than the numbers
    firsts = [texts[0] for _, texts in lines]
    label_count = 1 if len(lines[0][1]) > 1 and _are_labels(firsts) else 0
    headers = [Header(str(at), str(at), "") for at in range(1, len(lines[0][1]) + 1)]
    table = Table(sheet, headers, lines, f"line {lines[0][0]}")
    values = np.column_stack([table.numbers(header.name) for header in headers[label_count:]])
    column_labels = above[-values.shape[1] :] if len(above) >= values.shape[1] else []
    return Numbers(values, firsts if label_count else [], column_labels, captions)


def _are_labels(texts: Sequence[str]) -> bool:
    """Whether most of them are words."""
    return 2 * sum(any(map(str.isalpha, text)) and not is_number(text) for text in texts) > len(texts)


def _likeliest(sheets: Sequence[Sheet], one_column: bool) -> Sheet:
    heads = [(sheet, head) for sheet in sheets if (head := sheet.head())]
    if not heads:
        raise InputError(f"{sheets[0].place}: the file is empty.")
    if sheets[0].is_worksheet:
        refuse_several([sheet for sheet, _ in heads])
    spaced, head = heads[-1]
    _, last_line = head[-1]
    if one_column and len(last_line) == 1 and is_number(last_line[0]):
        return spaced

    def merit(head: list[Line]) -> tuple[float, bool]:
        texts = [text for text in head[-1][1] if text]
        return sum(map(is_number, texts)) / len(texts), len(texts) > 1

    return max(heads, key=lambda each: merit(each[1]))[0]


def _is_caption(line: Line, width: int) -> bool:
    """Whether the line is above the numbers. A full row with any number is not, so that a slip in it is reported."""
    texts = [text for text in line[1] if text]
    count = sum(map(is_number, texts))
    return not count or (len(texts) != width and 2 * count <= len(texts))
