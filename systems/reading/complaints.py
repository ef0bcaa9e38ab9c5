"""All that is wrong with a table, for one message."""

import re
import shlex
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from systems.errors import InputError
from systems.reading.session import current_reading

_MOST_SHOWN = 20
_MOST_MENDS = 6


class Mend(NamedTuple):
    """A setting of `columns` that would mend a header."""

    columns: Mapping[str, str]
    comment: str = ""


class Complaints:
    def __init__(self, place: str) -> None:
        self._place = place
        self._messages: dict[str, None] = {}  # a set that keeps its order
        self._mends: list[Mend] = []  # to choose from
        self._conclusion: list[str] = []
        self.are_columns_open = False  # whether some will have other names once the header is mended

    def __bool__(self) -> bool:
        return bool(self._messages)

    def add(self, error: InputError) -> None:
        self._messages[str(error)] = None

    def about_header(self, cause: str) -> None:
        self._messages[f"{self._place}, header: {cause}"] = None

    @contextmanager
    def collecting(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.add(error)

    def offer(self, alternatives: Sequence[Mend]) -> None:
        """Add a choice of mends. Each is joined to each of those so far, so that one line mends all."""
        if alternatives:
            self._mends = [
                Mend({**first.columns, **second.columns}, first.comment + second.comment)
                for first in self._mends or [Mend({})]
                for second in alternatives
            ][:_MOST_MENDS]

    def conclude(self, advice: str) -> None:
        """Say something after the mends."""
        self._conclusion = [advice]

    def error(self) -> InputError:
        return InputError("\n".join([*self._problems(), *self._offers(), *self._conclusion]))

    def raise_any(self) -> None:
        if self:
            raise self.error()

    def _problems(self) -> list[str]:
        messages = list(self._messages)
        if len(messages) == 1:
            return messages
        lines = [f"{self._place} has {len(messages):,} problems:"]
        messages = [message.removeprefix(self._place).lstrip(",: ") for message in messages]
        if len(messages) > _MOST_SHOWN:
            messages = _without_repeats(messages)
        lines += [f"- {message}" for message in messages[:_MOST_SHOWN]]
        if len(messages) > _MOST_SHOWN:
            lines.append(f"- and {len(messages) - _MOST_SHOWN:,} more.")
        return lines

    def _offers(self) -> list[str]:
        if not self._mends:
            return []
        given = current_reading().options.columns or {}
        offers = [({**given, **mend.columns}.items(), mend.comment) for mend in self._mends]
        return [
            "Check what each column means. If a line below is right, add it to the command or to the study file:",
            *(f"  --columns {_for_a_shell(','.join(map('='.join, pairs)))}{comment}" for pairs, comment in offers),
            *(f"  columns = {{ {', '.join(map(_as_toml, pairs))} }}{comment}" for pairs, comment in offers),
        ]


def _without_repeats(messages: Sequence[str]) -> list[str]:
    """The first of those that differ only in their line, with a count of the others."""
    alike: dict[str, list[str]] = {}
    for message in messages:
        alike.setdefault(re.sub(r"^(line|row) \d+", "", message), []).append(message)
    return [f"{first} The same holds in {len(more):,} more rows." if more else first for first, *more in alike.values()]


def _for_a_shell(text: str) -> str:
    """In double quotes, which Windows needs, unless a shell would expand something in them."""
    return shlex.quote(text) if re.search(r'[`"!]|\$[\w({$#]', text) else f'"{text}"'


def _as_toml(pair: tuple[str, str]) -> str:
    key, value = pair
    return f'{key} = "{value}"' if re.fullmatch(r"[A-Za-z0-9_-]+", key) else f'"{key}" = "{value}"'
