"""Tables and phrases for the terminal. Markup is off throughout, so users' names stay as they wrote them."""

import shutil
import sys
from collections.abc import Iterable, Sequence
from itertools import zip_longest

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table

from islands.cli.folding import say
from islands.kinds import kind_of
from systems.about import SystemFacts

Column = tuple[str, ...]  # its header, and then its cells
_GAP = 3  # between columns


def print_table(headers: Sequence[str], rows: Iterable[Sequence[str]], numeric: Sequence[str] = ()) -> None:
    """Print a table, with the `numeric` columns set to the right.

    On a screen, cells break at spaces only. Columns that then do not fit follow below, after the first again.
    """
    columns = list(zip_longest(headers, *rows, fillvalue=""))
    screen_width = shutil.get_terminal_size().columns if sys.stdout.isatty() else 1000
    for block in _blocks_that_fit(columns, screen_width):
        _print_block(block, _fitted_widths(block, screen_width), numeric)


def _longest_word(column: Column) -> int:
    return max((cell_len(word) for text in column for word in text.split()), default=0)


def _blocks_that_fit(columns: list[Column], screen_width: int) -> list[list[Column]]:
    """The columns in groups that fit the screen at their narrowest. Each has the first and at least one more."""
    first, *others = columns
    blocks = [[first]]
    used = first_width = _longest_word(first)
    for column in others:
        needed = _GAP + _longest_word(column)
        if len(blocks[-1]) > 1 and used + needed > screen_width:
            blocks.append([first])
            used = first_width
        blocks[-1].append(column)
        used += needed
    return blocks


def _fitted_widths(block: list[Column], screen_width: int) -> list[int]:
    """The columns' full widths, with any excess over the screen taken from those that have most to spare."""
    least = [_longest_word(column) for column in block]
    widths = [max(map(cell_len, column)) for column in block]
    excess = sum(widths) + _GAP * (len(block) - 1) - screen_width
    for _ in range(excess):
        loosest = max(range(len(block)), key=lambda index: widths[index] - least[index])
        widths[loosest] = max(widths[loosest] - 1, least[loosest])
    return widths


def _print_block(block: list[Column], widths: list[int], numeric: Sequence[str]) -> None:
    headers, *rows = zip(*block, strict=True)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for header, width in zip(headers, widths, strict=True):
        table.add_column(header, justify="right" if header in numeric else "left", width=width)
    for row in rows:
        table.add_row(*row)
    console = Console(markup=False, highlight=False, emoji=False, width=sum(widths) + _GAP * len(block))
    with console.capture() as capture:
        console.print(table)
    print("", *(line.rstrip() for line in capture.get().splitlines()), sep="\n")


def print_system(system: SystemFacts) -> None:
    kind = kind_of(system)
    for line in (kind.heading, *kind.what_was_read):
        say(line)
    if system["stand_in"]:
        say(f"Stand-in data: {system['stand_in']}")
