"""Words that travel with a system's numbers."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Annotated

from pydantic import SkipValidation
from typing_extensions import TypedDict

from systems.errors import InputError, unknown_name
from systems.reading.text import read_toml


@dataclass(frozen=True)
class About:
    title: str = ""
    credit: str = ""
    stand_in: str = ""  # which data are stand-ins; empty when none are
    measures: Mapping[str, str] = field(default_factory=dict)  # objective -> unit, such as $/h


class SystemFacts(TypedDict):
    """What a result says of its problem. Each kind adds facts of its own."""

    name: Annotated[str, SkipValidation]  # the user's own, whatever it was
    title: str
    credit: str
    stand_in: str
    measures: Mapping[str, str]
    kind: str


def read_about(path: Path) -> About:
    if not path.exists():
        return About()
    entries = read_toml(path)
    known = [each.name for each in fields(About)]
    for key, value in entries.items():
        if key not in known:
            raise InputError(f"{path}: {unknown_name('key', key, known)}")
        if key == "measures":
            if not isinstance(value, dict) or not all(isinstance(text, str) for text in value.values()):
                raise InputError(f'{path}: [measures] must hold lines such as cost = "$/h".')
        elif not isinstance(value, str):
            raise InputError(f"{path}: {key} must be text in quotes.")
    return About(**entries)
