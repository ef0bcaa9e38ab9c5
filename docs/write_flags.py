"""Write flags.md from the settings' declarations: python docs/write_flags.py"""

from collections.abc import Iterable, Iterator
from pathlib import Path

from pydantic import BaseModel

from islands.study.settings import CompareSettings, PoolSettings, Settings
from systems.reading.flags import Flag, Group, OnResume, default_in_words, flag_name, marked

PAGE = Path(__file__).with_name("flags.md")
_OPENING = """# Flags

<!-- Written by write_flags.py, from the declarations of the settings. -->

Each flag is also a key in [a study](running.md#study-files) and a keyword in [Python](python.md), spelt with
underscores. `run` and `compare` take all that follow, and `pool` and `check` those of the problem and its files.
Those marked * may also be given to [`resume`](cluster.md#resuming)."""


def page() -> str:
    return "\n".join(_lines()) + "\n"


def _lines() -> Iterator[str]:
    yield _OPENING
    of_run = marked(Settings, Flag)
    for group in Group:
        yield from _table(group.value, Settings, [name for name, flag in of_run.items() if flag.group is group])
    of_compare = marked(CompareSettings, Flag)
    yield from _table("Only for `compare`", CompareSettings, [name for name in of_compare if name not in of_run])
    yield "\nThese mean something else there:\n"
    for name, flag in of_run.items():
        if flag.when_comparing != "":
            yield f"- `{flag_name(name)}`: {flag.when_comparing or 'A comparison does not take it.'}"
    of_pool = [name for name, flag in marked(PoolSettings, Flag).items() if flag.group is Group.MEASURING]
    yield from _table("For `pool`", PoolSettings, of_pool)


def _table(title: str, model: type[BaseModel], names: Iterable[str]) -> Iterator[str]:
    for row, name in enumerate(names):
        if not row:
            yield f"\n## {title}\n\n| Flag | Default | Meaning |\n|---|---|---|"
        flag = marked(model, Flag)[name]
        on_resume = marked(model, OnResume).get(name)
        star = " *" if on_resume and on_resume.is_flag and model is not PoolSettings else ""
        usage = f"{flag_name(name)} {flag.metavar}".strip().replace("|", "\\|")
        link = f" [More]({flag.see})" if flag.see else ""
        yield f"| `{usage}`{star} | {default_in_words(model, name)} | {flag.help}{link} |"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
