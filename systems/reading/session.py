"""What a user has said about their files, and what reading them has shown."""

import logging
import shlex
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict

from systems.reading.checking import split_pairs
from systems.reading.flags import Flag, Group, flag_name


def _text_encoding(name: str) -> str:
    try:
        "a".encode(name)
    except LookupError:
        raise ValueError("it should name a text encoding, such as utf-8, cp1252 or shift_jis") from None
    return name


class FileOptions(BaseModel):
    """Settings for what a file leaves open."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    columns: Annotated[
        Annotated[dict[str, str], BeforeValidator(split_pairs)] | None,
        Flag(
            Group.FILES,
            "A=NAME,...",
            "Say what your columns mean, or ignore some, as in a=cost_c2,notes=ignore.",
            see="how-to/describe-a-fleet.md#read-a-table-that-you-already-have",
        ),
    ] = None
    decimal: Annotated[
        Literal[".", ","] | None,
        Flag(Group.FILES, ".|,", "The decimal mark, if a number such as 1,250 could be read in two ways."),
    ] = None
    encoding: Annotated[
        Annotated[str, AfterValidator(_text_encoding)] | None,
        Flag(Group.FILES, "NAME", "The encoding of text files that are not Unicode.", default="cp1252"),
    ] = None
    sheet: Annotated[
        str | None, Flag(Group.FILES, "NAME", "The worksheet to read, if a workbook has several that fit.")
    ] = None


class Worksheet(NamedTuple):
    place: str
    title: str
    has_numbers: bool  # or dates


@dataclass
class Reading:
    options: FileOptions = field(default_factory=FileOptions)
    digests: dict[str, str] = field(default_factory=dict)  # file -> SHA-256
    notices: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)  # those of the notices on which the answer depends
    sheets: list[Worksheet] = field(default_factory=list)  # of every workbook opened, unless they are empty
    used_sheets: set[str] = field(default_factory=set)  # the places from which a table was taken
    overlaps: dict[Any, Any] = field(default_factory=dict)  # of series with the demand, by the times of both
    dropped_units: set[str] = field(default_factory=set)  # by the user's edits, so other tables may still name them

    def note(self, notice: str) -> None:
        if notice not in self.notices:
            self.notices.append(notice)

    def warn(self, notice: str) -> None:
        """A notice that cannot wait for the result."""
        self.note(notice)
        logging.getLogger("islands").warning(notice)

    def assume(self, notice: str) -> None:
        """Note something that was taken as given, and that changes the answer if it is wrong."""
        self.note(notice)
        if notice not in self.assumptions:
            self.assumptions.append(notice)


_current: ContextVar[Reading] = ContextVar("reading")


@contextmanager
def reading(options: FileOptions) -> Iterator[Reading]:
    """A reading in which every file follows the options, and is recorded."""
    token = _current.set(Reading(options))
    try:
        yield _current.get()
    finally:
        _current.reset(token)


def current_reading() -> Reading:
    return _current.get(Reading())


def how_to_set(settings: Mapping[str, Any]) -> str:
    """The flags, and the lines of a study file, for a message."""
    flags = " ".join(f"{flag_name(name)} {shlex.quote(str(value))}" for name, value in settings.items())
    lines = " and ".join(f"{name} = {value!r}".replace("'", '"') for name, value in settings.items())
    return f"{flags} (in a study: {lines})"
