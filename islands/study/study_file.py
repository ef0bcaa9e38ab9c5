"""Study files: a system and its settings in TOML."""

from pathlib import Path
from typing import Any

from islands.study.paths import system_from, with_paths_from
from islands.study.settings import CompareSettings, Settings
from islands.study.slots import SLOTS
from systems.catalogue import System, is_bundled
from systems.errors import InputError, unknown_name
from systems.reading.checking import checked
from systems.reading.sizes import ISLANDS, check_limit
from systems.reading.text import read_toml

FORMAT_VERSION = 1
STUDY_FILE = "study.toml"


def study_file(system: System) -> Path | None:
    """The study that SYSTEM names, if it names one: a TOML file, or a folder with a study.toml."""
    if not isinstance(system, str | Path) or not str(system) or (isinstance(system, str) and is_bundled(system)):
        return None
    path = Path(system).expanduser()
    if path.suffix.lower() == ".toml":
        return path
    return path / STUDY_FILE if (path / STUDY_FILE).is_file() else None


def read_study(
    path: Path, overrides: dict[str, Any], model: type[Settings]
) -> tuple[System | list[System], dict[str, Any]]:
    """The study's system or systems, and those of its settings that the model has, under the overrides."""
    entries = read_toml(path)
    version = entries.pop("format_version", FORMAT_VERSION)
    if version not in range(1, FORMAT_VERSION + 1):
        raise InputError(f"{path}: format version {version!r} is not one that this release reads ({FORMAT_VERSION}).")
    known = ["system", *CompareSettings.model_fields]
    for key in entries:
        if key in SLOTS:
            raise InputError(f'{path}: {key} belongs to one island. Put it under [[islands]] and algorithm = "nsga2".')
        if key not in known:
            raise InputError(f"{path}: {unknown_name('key', key, known)}")
    if isinstance(entries.get("islands"), dict):
        raise InputError(f"{path}: write [[islands]], with double brackets, above each island.")
    system = entries.pop("system", None)
    names = system if isinstance(system, list) else [system]
    if not names or not all(isinstance(name, str) for name in names):
        raise InputError(f'{path}: name the system before any table, as in system = "ieee30".')
    try:
        checked(CompareSettings, entries)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    entries = with_paths_from({key: value for key, value in entries.items() if key in model.model_fields}, path.parent)

    if isinstance(tables := entries.get("islands"), list):
        if "population" in overrides:
            tables = [{key: value for key, value in table.items() if key != "population"} for table in tables]
        count = overrides.get("islands")
        if "algorithms" in overrides:
            del entries["islands"]
        elif isinstance(count, int) and count > 0 and model is Settings:
            check_limit("islands", count, ISLANDS, "islands")
            overrides = {**overrides, "islands": [tables[index % len(tables)] for index in range(count)]}
        else:
            entries["islands"] = tables
    systems: list[System] = [system_from(name, path.parent) for name in names]
    return systems if len(systems) > 1 else systems[0], entries | overrides
