"""Make the relative paths in a study or a checkpoint start from the folder that they were written in."""

from pathlib import Path
from typing import Any

from islands.study.settings import CompareSettings
from systems.catalogue import BundledName, is_bundled, is_case_name
from systems.options import ProblemOptions
from systems.planning.inputs import BUNDLED_FILES
from systems.reading.checking import split_names
from systems.reading.flags import NamesPath, marked
from systems.reading.sheets import is_file_name
from systems.user.code import is_code_reference
from systems.user.pymoo_problem import is_pymoo_name


def system_from(system: str, folder: Path) -> str | Path:
    is_name = is_bundled(system) or is_pymoo_name(system) or (is_case_name(system) and not (folder / system).exists())
    return BundledName(system) if is_name else folder / Path(system).expanduser()


def with_paths_from(settings: dict[str, Any], folder: Path) -> dict[str, Any]:
    """The settings, with every path in them starting from the folder."""

    def beside(name: Any) -> str:
        return str(folder / Path(str(name)).expanduser())

    changed: dict[str, Any] = {
        name: beside(settings[name])
        for name, path in marked(CompareSettings, NamesPath).items()
        if settings.get(name) is not None and path.when(settings[name])
    }
    if planning := settings.get("planning"):
        changed["planning"] = planning | {key: beside(planning[key]) for key in BUNDLED_FILES if key in planning}
    if settings.get("tables"):  # a name without a suffix is that of a sheet
        tables = ProblemOptions(tables=settings["tables"]).tables or {}
        changed["tables"] = {
            table: [beside(name) if is_file_name(name) else name for name in names] for table, names in tables.items()
        }
    if is_code_reference(str(settings.get("algorithm"))):
        changed["algorithm"] = beside(settings["algorithm"])
    if settings.get("algorithms"):
        names = split_names(settings["algorithms"])
        changed["algorithms"] = [beside(name) if is_code_reference(str(name)) else name for name in names]
    if isinstance(settings.get("islands"), list):
        changed["islands"] = [with_paths_from(table, folder) for table in settings["islands"]]
    return settings | changed
