"""What a setting declares beside its type. The commands' flags, a new study's lines and the manual come from that."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from typing import Any, TypeVar

from pydantic import BaseModel

Mark = TypeVar("Mark")


class Group(Enum):
    PROBLEM = "The problem"
    SEARCH = "The search"
    MEASURING = "Measuring"
    MIGRATION = "Islands and migration"
    PLACEMENT = "Where it runs"
    FILES = "Reading files"


@dataclass(frozen=True)
class Flag:
    """A setting without one is only for studies and Python."""

    group: Group
    metavar: str  # empty for a switch
    help: str
    default: str = ""  # in words, where the field's own does not say it
    see: str = ""  # a place under docs/, such as how-to/resume.md#stop-early
    repeats: bool = False
    is_offered: bool = False  # in the study that `islands init` writes
    when_comparing: str | None = ""  # other help, with its default; None if a comparison has no such flag


@dataclass(frozen=True)
class OnResume:
    """The setting may be given to `resume`: to change it, or to pass a Python object again."""

    is_flag: bool = True


@dataclass(frozen=True)
class NamesPath:
    """A relative path in the setting starts from the folder of the study, or of the run that is resumed."""

    when: Callable[[Any], object] = bool


def marked(model: type[BaseModel], kind: type[Mark]) -> dict[str, Mark]:
    """The model's settings that have such a mark, by name."""
    fields = model.model_fields.items()
    return {name: mark for name, field in fields for mark in field.metadata if isinstance(mark, kind)}


def default_in_words(model: type[BaseModel], name: str) -> str:
    default = model.model_fields[name].default
    stated = "" if default is None or default is False else str(default)
    return marked(model, Flag)[name].default or stated


def flag_name(setting: str) -> str:
    return f"--{setting.replace('_', '-')}"
