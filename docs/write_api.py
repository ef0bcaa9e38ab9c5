"""Write reference/api.md from the docstrings of the public names: python docs/write_api.py

A docstring is Markdown, with Google's sections. A path such as docs/how-to/python.md becomes a link.
"""

import inspect
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

import islands

DOCS = Path(__file__).parent
PAGE = DOCS / "reference" / "api.md"
GROUPS = {
    "Running": ["run", "compare", "pool", "resume", "check", "init"],
    "Results": ["load", "Result", "Suite", "write_report"],
    "Your own problem": ["Problem", "Real", "Integer", "Choice", "Binary", "Permutation", "Search", "Trial"],
    "Your own algorithm": ["algorithm_named", "Algorithm", "Parameters", "Population"],
    "Measuring fronts": ["true_front", "metrics"],
    "Errors": ["InputError", "NothingFeasibleError", "IslandError"],
}
# The package makes these itself, so their constructors are not shown.
MADE_FOR_THE_USER = ("Result", "Suite", "Trial", "Algorithm", "Parameters", "Population")
# Members that only the package's other modules use. They are not offered, and may change. Any other needs a docstring.
_OF_VARIABLES = "box column decoded encoded has_whole_genes high is_discrete is_list literals log low size values"
INTERNAL = {
    **dict.fromkeys(("Real", "Integer", "Choice", "Binary", "Permutation"), _OF_VARIABLES),
    "Result": "files network_json",
    "Problem": """about cappable constraints description facts functions other_objectives outcomes release row_outcomes
        signs space traits with_excess with_objectives""",
    "Algorithm": """answered asked breeds_slowly closed_slots explores keeps_caps learn learns_from_all least_brood
        most_population needs_shelter neighbours operators pulse repairs_its_candidates structure_aware summary
        usual_brood""",
    "Parameters": "model_config",
}
_TABLE_HEADS = {"Args": "Argument | Meaning", "Attributes": "Attribute | Meaning", "Raises": "Raises | When"}
_LINE_LENGTH = 80  # of a signature that the site shows without scrolling
_OPENING = """# Python API

<!-- Written by write_api.py, from the docstrings. -->

This page describes the whole public interface. The rest of the code, with the packages `operators` and `systems`, may
change between releases. `help(islands.run)` shows the same text in Python. The examples assume `import islands`, and
their budgets are far too small for real work."""


def page() -> str:
    return "\n\n".join(_paragraphs()) + "\n"


def members(owner: Any) -> dict[str, Any]:
    """The public functions of a module, or the methods and properties of a class, in the order of the source."""
    if isinstance(owner, ModuleType):
        return {name: value for name, value in vars(owner).items() if name in owner.__all__}
    if not inspect.isclass(owner):
        return {}
    names = [name for base in own_bases(owner) for name in vars(base) if is_offered(owner, name)]
    found = {name: getattr(owner, name) for name in names}
    return {name: value for name, value in found.items() if inspect.isroutine(value) or isinstance(value, property)}


def own_bases(owner: type) -> list[type]:
    return [base for base in owner.__mro__ if base.__module__.split(".")[0] in ("islands", "operators", "systems")]


def is_offered(owner: type, name: str) -> bool:
    return not name.startswith("_") and name not in INTERNAL.get(owner.__name__, "").split()


def arguments(name: str, value: Any) -> list[inspect.Parameter] | None:
    """As the source has them, without annotations. None for what a user does not call."""
    if name in MADE_FOR_THE_USER or not callable(value):
        return None
    function = value.__init__ if inspect.isclass(value) else getattr(value, "__func__", value)
    if not inspect.isfunction(function):
        return None
    # A copy has no __signature__, in which `run` and `compare` list every setting.
    plain = type(function)(function.__code__, {}, None, function.__defaults__, function.__closure__)
    plain.__kwdefaults__ = function.__kwdefaults__
    return [each for each in inspect.signature(plain).parameters.values() if each.name not in ("self", "cls")]


def _paragraphs() -> Iterator[str]:
    yield _OPENING
    for title, names in GROUPS.items():
        yield f"## {title}"
        for name in names:
            owner = getattr(islands, name)
            yield from _entry("###", name, owner)
            for member, value in members(owner).items():
                yield from _entry("####", f"{name}.{member}", value)


def _entry(level: str, name: str, value: Any) -> Iterator[str]:
    yield f"{level} `{name}`"
    if (parameters := arguments(name, value)) is not None:
        yield f"```py\n{_call(name, parameters)}\n```"
    for paragraph in (inspect.getdoc(value) or "").split("\n\n"):
        yield _as_markdown(paragraph)


def _call(name: str, parameters: list[inspect.Parameter]) -> str:
    listed = str(inspect.Signature(parameters))[1:-1].replace("'", '"')
    if len(f"{name}({listed})") <= _LINE_LENGTH:
        return f"{name}({listed})"
    return f"{name}(\n{textwrap.indent(textwrap.fill(listed, _LINE_LENGTH - 4), '    ')}\n)"


def _as_markdown(paragraph: str) -> str:
    if paragraph.startswith(">>>"):
        return f"```pycon\n{paragraph}\n```"
    paragraph = re.sub(r"docs/([\w/-]+\.md)", _link, paragraph)
    section, _, body = paragraph.partition(":\n")
    if section == "Returns":
        return f"**Returns:** {textwrap.dedent(body)}"
    if section not in _TABLE_HEADS:
        return paragraph
    entries = [" ".join(entry.split()).partition(": ") for entry in re.split(r"\n(?=\S)", textwrap.dedent(body))]
    rows = [f"| `{name}` | {meaning} |" for name, _, meaning in entries]
    return "\n".join([f"| {_TABLE_HEADS[section]} |", "|---|---|", *rows])


def _link(path: re.Match[str]) -> str:
    title = (DOCS / path[1]).read_text(encoding="utf-8").partition("\n")[0].removeprefix("# ")
    return f"[{title}](../{path[1]})"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
