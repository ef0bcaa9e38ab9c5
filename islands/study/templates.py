"""`islands.init`: a bundled system as an editable study."""

import json
import tomllib
from collections.abc import Iterator
from operator import methodcaller
from pathlib import Path
from typing import Any

from islands.kinds import kind_of
from islands.storage.store import LocalStore
from islands.study.defaults import default_mix, search_choices
from islands.study.settings import CompareSettings
from islands.study.study_file import FORMAT_VERSION, STUDY_FILE
from islands.study.workbook import workbook_of
from systems.about import read_about
from systems.benchmarks import BENCHMARKS
from systems.catalogue import OWN_PLANNING, bundled_files, bundled_studies, bundled_systems, load_bundled
from systems.errors import InputError, unknown_name
from systems.planning.inputs import BUNDLED_FILES
from systems.problem import BaseProblem
from systems.reading.flags import Flag, marked

WORKBOOK_SYSTEM = "commit-wind"  # which has something on each of the main sheets
_WORKBOOK = "units.xlsx"
_PLANNING_FILE = "planning.toml"


def init(system: str, folder: str | Path, *, workbook: bool = False) -> Path:
    """Copy a bundled system, with a study file of commented settings, for you to edit into your own.

    Args:
        system: A name from `islands list`.
        folder: The folder to write. With `workbook`, it may be a path that ends in .xlsx, which gets only the workbook.
        workbook: Whether the tables become the sheets of one workbook, `units.xlsx`, in place of CSV files.

    Returns:
        The path to give to `run`: that of the study file, or of the workbook if nothing else was written.

    Raises:
        InputError: No bundled system has that name, or a file would be replaced.

    >>> islands.init("ieee30", "my-fleet").name
    'study.toml'
    """
    if system not in (known := [*bundled_systems(), *bundled_studies(), *BENCHMARKS]):
        raise InputError(unknown_name("bundled system", system, known))
    path = Path(folder).expanduser()
    problem = load_bundled(system)
    files = {each.name: each.read_bytes() for each in bundled_files(system)}
    planning = tomllib.loads(files.pop(_PLANNING_FILE, b"").decode())
    study = "\n".join([*_study_lines(problem, planning, bool(files), workbook), ""]).encode()
    if workbook:
        files = _with_workbook(system, files)
    if workbook and path.suffix.lower() == ".xlsx":
        if others := sorted(files.keys() - {_WORKBOOK}):
            raise InputError(f"{system} also needs {others[0]}, which is no sheet. Name a folder in place of {path}.")
        return _write_alone(path, files[_WORKBOOK])
    _write(path, files | {STUDY_FILE: study})
    return path / STUDY_FILE


def _with_workbook(system: str, files: dict[str, bytes]) -> dict[str, bytes]:
    if system not in bundled_systems():
        raise InputError(f"{system} has no table of units to put in a workbook. Try {WORKBOOK_SYSTEM}.")
    about = read_about(next(path for path in bundled_files(system) if path.name == "about.toml"))
    content, replaced = workbook_of(files, about)
    return {name: files[name] for name in files if name not in replaced} | {_WORKBOOK: content}


def _write_alone(path: Path, content: bytes) -> Path:
    try:
        with path.open("xb") as file:
            file.write(content)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}. Choose another name.") from None
    return path


def _write(folder: Path, files: dict[str, bytes]) -> None:
    store = LocalStore(folder)
    with store.claimed():
        if taken := sorted(files.keys() & set(store.names())):
            raise InputError(f"{store} already holds {taken[0]}. Choose another folder.")
        store.write({name: methodcaller("write", content) for name, content in files.items()})


def _study_lines(problem: BaseProblem, planning: dict[str, Any], has_tables: bool, has_workbook: bool) -> Iterator[str]:
    defaults = CompareSettings()
    mix = default_mix(problem, defaults)
    chosen = search_choices(problem, defaults, len(mix))
    yield f"# A copy of {problem.name}. Run it with `islands run` or `islands compare` and this folder."
    if problem.about.stand_in:
        yield f"# It holds stand-in data; {'the sheet about' if has_workbook else 'about.toml'} says which."
    yield "# To change a setting, remove its # and edit it. Paths start from this folder."
    yield f"format_version = {FORMAT_VERSION}"
    if planning:
        yield f'system = "{OWN_PLANNING}"'
        yield 'network = "network.json"  # pandapower JSON or MATPOWER'
        yield f"voltage_limits = {planning.pop('voltage_limits')}  # pu"
    else:
        yield 'system = "."  # the tables in this folder' if has_tables else f'system = "{problem.name}"'
    yield ""
    yield _offer("objectives", problem.objectives, "one alone works too")
    yield from (line if isinstance(line, str) else _offer(*line) for line in kind_of(problem).study_offers())
    yield ""
    archive = kind_of(problem).search.defaults.archive
    values = defaults.model_dump() | chosen | {"algorithms": [entry.algorithm for entry in mix], "archive": archive}
    for name, flag in marked(CompareSettings, Flag).items():
        if flag.is_offered:
            yield _offer(name, values[name], flag.help)
    if planning:
        yield "\n[planning]"
        yield from (f"{key} = {json.dumps(value)}" for key, value in (BUNDLED_FILES | planning).items())
        yield _offer("candidate_buses", [22, 27, 30], "otherwise all but the source")
        yield _offer("lifetime_years", 20, "annualises the investment")
        yield _offer("discount_rate", 0.07, "with lifetime_years")


def _offer(key: str, value: Any, comment: str) -> str:
    return f"# {key} = {json.dumps(value)}  # {comment}"
