"""Study files: a system and its settings in TOML."""

from pathlib import Path
from typing import Any

from islands.settings import Settings
from systems.catalogue import System, is_bundled
from systems.checking import checked
from systems.errors import InputError, unknown_name
from systems.tables import read_toml
from systems.user_code import is_code_reference

FORMAT_VERSION = 1


def is_study(system: System) -> bool:
    return isinstance(system, str | Path) and str(system).lower().endswith(".toml")


def read_study(path: Path, overrides: dict[str, Any]) -> tuple[System, dict[str, Any]]:
    """The study's system, and its settings under the overrides. Paths in it start from its own folder."""
    entries = read_toml(path)
    version = entries.pop("format_version", FORMAT_VERSION)
    if version not in range(1, FORMAT_VERSION + 1):
        raise InputError(f"{path}: format version {version!r} is not one that this release reads ({FORMAT_VERSION}).")
    known = ["system", *Settings.model_fields]
    for key in entries:
        if key not in known:
            raise InputError(f"{path}: {unknown_name('key', key, known)}")
    if isinstance(entries.get("islands"), dict):
        raise InputError(f"{path}: write [[islands]], with double brackets, above each island.")
    system = entries.pop("system", None)
    if not isinstance(system, str):
        raise InputError(f'{path}: name the system before any table, as in system = "ieee30".')
    try:
        settings = checked(Settings, entries)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None

    def beside(name: Any) -> Any:
        return str(path.parent / Path(name).expanduser()) if is_code_reference(str(name)) else name

    if settings.network and Path(settings.network).suffix:
        entries["network"] = path.parent / Path(settings.network).expanduser()
    if settings.planning:
        files = {
            key: path.parent / Path(str(settings.planning[key])).expanduser()
            for key in ("units", "levels")
            if key in settings.planning
        }
        entries["planning"] = settings.planning | files
    if settings.algorithms:
        entries["algorithms"] = [beside(name) for name in settings.algorithms]
    if isinstance(settings.islands, list):
        tables = [{**table, "algorithm": beside(table.get("algorithm"))} for table in settings.islands]
        if "population" in overrides:
            tables = [{key: value for key, value in table.items() if key != "population"} for table in tables]
        count = overrides.get("islands")
        if "algorithms" in overrides:
            del entries["islands"]
        elif isinstance(count, int) and count > 0:
            overrides = {**overrides, "islands": [tables[index % len(tables)] for index in range(count)]}
        else:
            entries["islands"] = tables
    return system if is_bundled(system) else path.parent / Path(system).expanduser(), entries | overrides
