"""The error for anything that a user can put right."""

import difflib
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar

Entry = TypeVar("Entry")


class InputError(ValueError):
    """A file, a name or a setting is wrong. It is a `ValueError`.

    Args:
        message: The place and the cause. Credentials in a URI are left out of it.
    """

    def __init__(self, message: object = "") -> None:
        super().__init__(without_secrets(str(message)))


class UnknownSheetError(InputError):
    """A workbook lacks the sheet that the user chose."""


def without_secrets(text: str) -> str:
    """The text with the credentials of every URI left out, be they before its host or in its query."""
    text = re.sub(r"(\w\w:/{1,2})(?!/)[^\s/:@]*:\S*@", r"\1", text)
    return re.sub(
        r"(?i)([?&][\w-]*(?:key|secret|token|passw|sig|credential)[\w-]*=)[^\s&'\"]*[^\s&'\".,:]", r"\1...", text
    )


def unknown_name(kind: str, name: str, known: Iterable[str]) -> str:
    """The message for a name that is not among `known`, with the nearest one if any is near."""
    by_lower_case = {choice.lower(): choice for choice in known}
    spelt = re.sub(r"[- _]?iii?$", lambda numeral: str(numeral[0].count("i")), name.lower())  # NSGA-II is nsga2
    nearest = difflib.get_close_matches(spelt, by_lower_case, n=1, cutoff=0.5)
    suggestion = f" Did you mean {by_lower_case[nearest[0]]!r}?" if nearest else ""
    return f"unknown {kind} {name!r}.{suggestion} Choose from: {', '.join(by_lower_case.values())}."


def some_of(names: Sequence[str], most: int = 8) -> str:
    """The first few names and a count of the rest, for a message that could otherwise run to pages."""
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def is_printable(name: str) -> bool:
    """Whether the name can be shown. Persian, Indic scripts and emoji need joiners that Python does not count."""
    return name.replace("\u200c", "").replace("\u200d", "").isprintable()


def check_plain_name(kind: str, name: str) -> str:
    """A name that results will show. Starting with a letter or digit, it stays text in a spreadsheet."""
    if not (name[:1].isalnum() and is_printable(name)):
        raise InputError(f"the {kind} {name!r} must start with a letter or a digit, and fit on one line.")
    return name


def look_up(kind: str, name: str, known: Mapping[str, Entry]) -> Entry:
    """The entry called `name`, or an InputError that suggests the nearest."""
    if name not in known:
        raise InputError(unknown_name(kind, name, known))
    return known[name]
