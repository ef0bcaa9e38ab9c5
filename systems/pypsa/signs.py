"""Tell a PyPSA network from other systems, without importing PyPSA."""

from pathlib import Path

from systems.reading.sheets import table_named

IN_MEMORY = "the pypsa.Network"  # its name in messages


def is_pypsa_network(value: object) -> bool:
    return any(kind.__name__ == "Network" and kind.__module__.startswith("pypsa.") for kind in type(value).__mro__)


def is_pypsa_path(path: Path) -> bool:
    if path.is_dir():
        return (path / "buses.csv").is_file() and not table_named(path, "units")
    return path.is_file() and path.suffix.lower() in (".nc", ".h5")
