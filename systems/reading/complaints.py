"""All that is wrong with a table, for one message."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import NamedTuple

from systems.errors import InputError
from systems.reading.session import current_reading

_MOST_SHOWN = 20


class Mend(NamedTuple):
    """A setting of `columns` that would mend a header."""

    columns: Mapping[str, str]
    comment: str = ""


class Complaints:
    def __init__(self, place: str) -> None:
        self._place = place
        self._messages: dict[str, None] = {}  # a set that keeps its order
        self.mends: list[Mend] = []  # to choose from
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

    def raise_any(self) -> None:
        if self:
            raise InputError("\n".join([*self._problems(), *self._offers()]))

    def _problems(self) -> list[str]:
        messages = list(self._messages)
        if len(messages) == 1:
            return messages
        lines = [f"{self._place} has {len(messages):,} problems:"]
        lines += [f"- {message.removeprefix(self._place).lstrip(',: ')}" for message in messages[:_MOST_SHOWN]]
        if len(messages) > _MOST_SHOWN:
            lines.append(f"- and {len(messages) - _MOST_SHOWN:,} more.")
        return lines

    def _offers(self) -> list[str]:
        if not self.mends:
            return []
        given = current_reading().options.columns or {}
        offers = [({**given, **mend.columns}.items(), mend.comment) for mend in self.mends]
        return [
            "Check what each column means. If this is right, it mends the header, as a flag or in a study:",
            *(f'  --columns "{",".join(map("=".join, pairs))}"{comment}' for pairs, comment in offers),
            *(f"  columns = {{ {', '.join(map(_as_toml, pairs))} }}{comment}" for pairs, comment in offers),
        ]


def _as_toml(pair: tuple[str, str]) -> str:
    key, value = pair
    return f'{key} = "{value}"' if re.fullmatch(r"[A-Za-z0-9_-]+", key) else f'"{key}" = "{value}"'
