"""All that is wrong with a table, for one message."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from systems.errors import InputError
from systems.reading.session import current_reading

_MOST_SHOWN = 20


class Complaints:
    def __init__(self, place: str) -> None:
        self._place, self._messages = place, dict[str, None]()
        self.mends: list[tuple[Mapping[str, str], str]] = []  # settings of `columns` to choose from, with comments
        self.are_columns_open = False  # whether some will have other names once the header is mended

    def __bool__(self) -> bool:
        return bool(self._messages)

    def about_header(self, cause: str) -> None:
        self._messages[f"{self._place}, header: {cause}"] = None

    @contextmanager
    def collecting(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self._messages[str(error)] = None

    def raise_any(self) -> None:
        if not (messages := list(self._messages)):
            return
        if len(messages) > 1:
            shown = [f"- {each.removeprefix(self._place).lstrip(',: ')}" for each in messages[:_MOST_SHOWN]]
            more = [f"- and {len(messages) - _MOST_SHOWN:,} more."] * (len(messages) > _MOST_SHOWN)
            messages = [f"{self._place} has {len(messages):,} problems:", *shown, *more]
        if mends := [({**(current_reading().options.columns or {}), **own}, why) for own, why in self.mends if own]:
            messages.append(
                "Check what each column means. If this is right, it mends the header, as a flag or in a study:"
            )
            messages += [f'  --columns "{",".join(map("=".join, own.items()))}"{why}' for own, why in mends]
            messages += [f"  columns = {{ {', '.join(map(_as_toml, own.items()))} }}{why}" for own, why in mends]
        raise InputError("\n".join(messages))


def _as_toml(pair: tuple[str, str]) -> str:
    key, value = pair
    return f'{key} = "{value}"' if re.fullmatch(r"[A-Za-z0-9_-]+", key) else f'"{key}" = "{value}"'
