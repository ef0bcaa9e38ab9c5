"""Tables and phrases for the terminal. Markup is off throughout, so users' names stay as they wrote them."""

import shutil
import sys
import textwrap
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table

from islands.kinds import kind_of
from systems.about import SystemFacts


def print_table(headers: Sequence[str], rows: Iterable[Sequence[str]], numeric: Sequence[str] = ()) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for header in headers:
        table.add_column(header, justify="right" if header in numeric else "left", overflow="fold")
    for row in rows:
        table.add_row(*row)
    # In a file or a pipe nothing is folded to a screen's width.
    console = Console(markup=False, highlight=False, emoji=False, width=None if sys.stdout.isatty() else 1000)
    with console.capture() as capture:
        console.print(table)
    print("", *(line.rstrip() for line in capture.get().splitlines()), sep="\n")


def say(text: str) -> None:
    """Print, folded at spaces on a terminal."""
    width = shutil.get_terminal_size().columns - 1
    print(textwrap.fill(text, width, subsequent_indent="  ", break_on_hyphens=False) if sys.stdout.isatty() else text)


def print_system(system: SystemFacts) -> None:
    print(kind_of(system).heading)
    if system["stand_in"]:
        say(f"Stand-in data: {system['stand_in']}")
