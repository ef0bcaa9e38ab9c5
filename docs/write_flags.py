"""Write reference/settings.md from the settings' declarations: python docs/write_flags.py"""

from collections.abc import Iterable, Iterator
from pathlib import Path

from pydantic import BaseModel

from islands.study.settings import CompareSettings, PoolSettings, Settings
from systems.reading.flags import Flag, Group, OnResume, default_in_words, flag_name, marked

PAGE = Path(__file__).parent / "reference" / "settings.md"
_OPENING = """# Settings

<!-- Written by write_flags.py, from the declarations of the settings. -->

You can give a setting in three ways:

| Where | Example |
|---|---|
| As a flag | `--migrate-every 20` |
| As a key in [a study file](commands.md#study-files) | `migrate_every = 20` |
| As a keyword in [Python](api.md#run) | `migrate_every=20` |

`run` and `compare` take all the settings below, except where a heading names another command. `pool` and `check` take
those under "The problem" and "Reading files". A setting marked * may also be given to
[`resume`](../how-to/resume.md)."""


def page() -> str:
    return "\n".join(_lines()) + "\n"


def _lines() -> Iterator[str]:
    yield _OPENING
    of_run = marked(Settings, Flag)
    for group in Group:
        yield from _table(group.value, Settings, [name for name, flag in of_run.items() if flag.group is group])
    of_compare = marked(CompareSettings, Flag)
    yield from _table("Only for `compare`", CompareSettings, [name for name in of_compare if name not in of_run])
    yield "\nIn a comparison, these settings have another meaning:\n"
    for name, flag in of_run.items():
        if flag.when_comparing != "":
            yield f"- `{flag_name(name)}`: {flag.when_comparing or 'A comparison does not take it.'}"
    of_pool = [name for name, flag in marked(PoolSettings, Flag).items() if flag.group is Group.MEASURING]
    yield from _table("For `pool`", PoolSettings, of_pool)


def _table(title: str, model: type[BaseModel], names: Iterable[str]) -> Iterator[str]:
    for row, name in enumerate(names):
        if not row:
            yield f"\n## {title}\n\n| Flag | Meaning |\n|---|---|"
        flag = marked(model, Flag)[name]
        on_resume = marked(model, OnResume).get(name)
        star = " *" if on_resume and on_resume.is_flag and model is not PoolSettings else ""
        usage = f"{flag_name(name)} {flag.metavar}".strip().replace("|", "\\|")
        link = f" [More](../{flag.see})" if flag.see else ""
        default = default_in_words(model, name)
        meaning = f"{flag.help} **Default:** {default}." if default else flag.help
        yield f"| `{usage}`{star} | {meaning}{link} |"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
