"""The settings as flags. They are made only for the command that is run, so that the others load nothing."""

import inspect
import types
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import typer
from pydantic import BaseModel

from islands.study.settings import CompareSettings, PoolSettings, Settings
from systems.options import ProblemOptions
from systems.reading.flags import Flag, Group, OnResume, default_in_words, flag_name, marked

_MODELS: dict[str, type[BaseModel]] = {
    "run": Settings,
    "compare": CompareSettings,
    "resume": CompareSettings,
    "pool": PoolSettings,
    "check": ProblemOptions,
}


def flags_of(command: str) -> list[tuple[str, Any]]:
    """The title of each flag's group, and Typer's parameter for it, in the order of the groups."""
    model = _MODELS[command]
    flags = marked(model, Flag)
    names = [name for group in Group for name in flags if flags[name].group is group]
    helps = {name: text for name in names if (text := _help(command, model, name))}

    def function() -> None:
        """Typer reads parameters only from a signature."""

    annotations = {name: _annotation(model, name, text) for name, text in helps.items()}
    kind = inspect.Parameter.KEYWORD_ONLY
    parameters = [inspect.Parameter(name, kind, default=None, annotation=each) for name, each in annotations.items()]
    vars(function)["__signature__"] = inspect.Signature(parameters)
    function.__annotations__ = annotations
    app = typer.Typer(add_completion=False)
    app.command()(function)
    return [(flags[each.name or ""].group.value, each) for each in typer.main.get_command(app).params]


def _help(command: str, model: type[BaseModel], name: str) -> str | None:
    """None if the command has no such flag."""
    flag = marked(model, Flag)[name]
    if command == "resume":
        on_resume = marked(model, OnResume).get(name)
        return flag.help if on_resume and on_resume.is_flag else None
    if command == "compare" and flag.when_comparing != "":
        return flag.when_comparing
    default = default_in_words(model, name)
    return f"{flag.help} Default: {default}." if default else flag.help


def _annotation(model: type[BaseModel], name: str, text: str) -> Any:
    """A number is read as one. All else is text, which the setting's own validators read."""
    flag = marked(model, Flag)[name]
    accepted = _alternatives(model.model_fields[name].annotation)
    accepted = [str if get_origin(each) is Literal else each for each in accepted]
    kind: Any = list[str] if flag.repeats else next((each for each in (str, int, float, bool) if each in accepted), str)
    option = typer.Option(flag_name(name), metavar=flag.metavar or None, help=text, show_default=False)
    return Annotated[kind | None, option]


def _alternatives(annotation: Any) -> list[Any]:
    if get_origin(annotation) is Annotated:
        return _alternatives(get_args(annotation)[0])
    if get_origin(annotation) in (Union, types.UnionType):
        return [each for member in get_args(annotation) for each in _alternatives(member)]
    return [annotation]
