"""Where a problem came from, so that it can be built again and found unchanged."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from islands.siblings import PACKAGE_ROOT
from systems.catalogue import System, is_bundled

_IDENTIFYING = {
    "kind": "kind of problem",
    "demand_mw": "demand in MW",
    "losses": "loss model",
    "units": "units",
    "enforced": "enforced limits",
    "controls": "controls",
    "load_factors": "load factors",
    "lower": "lower bounds",
    "upper": "upper bounds",
    "integers": "integer variables",
}


@dataclass(frozen=True)
class Source:
    system: str | None  # None for a problem that was passed as an object
    working_folder: str | None = None  # where relative paths start
    files: dict[str, str] = field(default_factory=dict)  # each of the user's files that was read -> SHA-256

    @classmethod
    def of(cls, system: System, digests: dict[str, str]) -> "Source":
        files = {name: digest for name, digest in digests.items() if not name.startswith(f"{PACKAGE_ROOT}/systems/")}
        name = str(system) if isinstance(system, str | Path) else None
        if isinstance(system, Path) and is_bundled(str(system)):
            name = f"./{system}"
        return cls(name, str(Path.cwd()) if files else None, files)

    @property
    def folder(self) -> Path:
        """The working folder of that time or, where the files have left it, today's."""
        then = Path(self.working_folder or "")
        return then if then != Path.cwd() and all((then / name).exists() for name in self.files) else Path()

    def changed_files(self, now: "Source") -> list[str]:
        """Those read now whose contents were not read then."""
        digests = set(self.files.values())
        return [name for name, digest in now.files.items() if digest not in digests]


def differences(one: dict[str, Any], other: dict[str, Any]) -> Iterator[str]:
    """In words, what makes two descriptions those of different problems."""
    plain = [key for key in _IDENTIFYING if one.get(key) != other.get(key)]
    for key in plain[:1] if "kind" in plain else plain:
        yield f"the {_IDENTIFYING[key]}: {one.get(key)!s:.80} against {other.get(key)!s:.80}"
    if "data_sha256" in one:
        if not plain and one["data_sha256"] != other["data_sha256"]:
            yield "the numbers in their data (limits, curves, loss coefficients, prices or network)"
    elif "kind" not in plain and Path(one["name"]).name != Path(other["name"]).name:
        yield f"the problem: {one['name']} against {other['name']}"
