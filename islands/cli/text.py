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

_GAP = 3  # between columns


def print_table(headers: Sequence[str], rows: Iterable[Sequence[str]], numeric: Sequence[str] = ()) -> None:
    """On a screen, cells break at spaces only. Columns that then do not fit follow below, after the first again."""
    columns = list(zip_longest(headers, *rows, fillvalue=""))
    screen = shutil.get_terminal_size().columns if sys.stdout.isatty() else 1000
    least = [max((cell_len(word) for text in column for word in text.split()), default=0) for column in columns]
    blocks = [[0]]
    for at in range(1, len(columns)):
        if len(blocks[-1]) > 1 and sum(least[each] + _GAP for each in blocks[-1]) + least[at] > screen:
            blocks.append([0])
        blocks[-1].append(at)
    for block in blocks:
        widths = {at: max(map(cell_len, columns[at])) for at in block}
        for _ in range(sum(widths.values()) + _GAP * (len(block) - 1) - screen):
            loosest = max(block, key=lambda at: widths[at] - least[at])
            widths[loosest] = max(widths[loosest] - 1, least[loosest])
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
        for at in block:
            table.add_column(headers[at], justify="right" if headers[at] in numeric else "left", width=widths[at])
        for row in list(zip(*(columns[at] for at in block), strict=True))[1:]:
            table.add_row(*row)
        console = Console(markup=False, highlight=False, emoji=False, width=sum(widths.values()) + _GAP * len(block))
        with console.capture() as capture:
            console.print(table)
        print("", *(line.rstrip() for line in capture.get().splitlines()), sep="\n")


def print_system(system: SystemFacts) -> None:
    kind = kind_of(system)
    for line in (kind.heading, *kind.what_was_read):
        say(line)
    if system["stand_in"]:
        say(f"Stand-in data: {system['stand_in']}")
