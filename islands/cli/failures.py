"""Turn the errors that a user can meet into a message and an exit status."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn

import typer

from islands.cli.folding import say
from islands.errors import IslandError, NothingFeasibleError
from systems.errors import InputError, without_secrets

_MOST_LINES = 60


@contextmanager
def exit_on_failure() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        _leave(f"Error: {error}", 2)
    except NothingFeasibleError as error:
        lines = [f"  {name}: {value}" for name, value in error.least_violating.items()]
        if len(lines) > _MOST_LINES:  # or the cause would scroll away
            lines[_MOST_LINES:] = [f"  and {len(lines) - _MOST_LINES:,} more columns"]
        heading = ["The least violating point, which is NOT a solution:"] if lines else []
        _leave("\n".join([f"Nothing feasible: {error}", *heading, *lines]), 1)
    except (IslandError, OSError) as error:
        _leave(f"Error: {error}", 1)
    except MemoryError:
        _leave("Error: out of memory. Try a smaller population or archive, or fewer islands.", 1)
    except KeyboardInterrupt as interruption:
        _leave(str(interruption) or "Interrupted.", 130)


def _leave(message: str, status: int) -> NoReturn:
    say(without_secrets(message), sys.stderr)
    raise typer.Exit(status)
