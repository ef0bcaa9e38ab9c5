"""Turn what a user calls SYSTEM into a problem."""

import copy
import re
from dataclasses import asdict, replace
from functools import cache
from pathlib import Path
from typing import Any, cast

from systems.about import SystemFacts, read_about
from systems.benchmarks import BENCHMARKS
from systems.errors import InputError, unknown_name
from systems.options import TABLE_SETTINGS, ProblemOptions
from systems.problem import BaseProblem, chosen_objectives
from systems.pypsa.signs import IN_MEMORY, is_pypsa_network, is_pypsa_path
from systems.reading.net_in_memory import NetInMemory, is_net
from systems.reading.session import FileOptions, current_reading, reading
from systems.reading.sheets import table_named
from systems.reading.text import read_text
from systems.user.code import is_code_reference, load_object
from systems.user.pymoo_problem import PymooProblem, is_pymoo_name, is_pymoo_problem, pymoo_problem_named

System = str | Path | BaseProblem | dict[str, Any]  # a pandapowerNet is a dict
_DISPATCH_DATA = Path(__file__).parent / "dispatch" / "data"
_PLANNING_DATA = Path(__file__).parent / "planning" / "data"
_SHARED_NETWORKS = {"ieee118-19": _DISPATCH_DATA / "ieee118" / "network.m"}
_NO_OPTIONS = ProblemOptions()
OWN_PLANNING = "dg"  # the planning model without data


class BundledName(str):
    """A name from a study or a checkpoint, where a folder that happens to share it is not meant."""


def bundled_systems() -> list[str]:
    """The dispatch systems in natural order, so that units6 comes before units10."""
    names = [path.parent.name for path in _DISPATCH_DATA.glob("*/units.csv")]
    return sorted(names, key=lambda name: re.sub(r"\d+", lambda digits: digits[0].zfill(6), name))


def bundled_studies() -> dict[str, Path]:
    return {path.parent.name: path.parent for path in sorted(_PLANNING_DATA.glob("*/planning.toml"))}


def study_description(name: str) -> SystemFacts:
    """The words of a bundled planning study, without the seconds that loading its network takes."""
    about = read_about(_PLANNING_DATA / name / "about.toml")
    return cast(SystemFacts, {"name": name, "kind": "planning", **asdict(about)})


def is_bundled(name: str) -> bool:
    return name in _known_names()


def is_case_name(name: object) -> bool:
    """Whether it is like one of pandapower's built-in cases, such as case30."""
    return isinstance(name, str) and re.fullmatch(r"case(\d|_)\w*", name) is not None


def bundled_files(name: str) -> list[Path]:
    """A bundled system's data, if it has any."""
    files = [path for home in (_DISPATCH_DATA, _PLANNING_DATA) for path in home.glob(f"{name}/*.*")]
    return [*files, _SHARED_NETWORKS[name]] if name in _SHARED_NETWORKS else files


@cache
def _known_names() -> list[str]:
    return [*bundled_systems(), *bundled_studies(), OWN_PLANNING, *BENCHMARKS]


def load_bundled(name: str, options: ProblemOptions = _NO_OPTIONS) -> BaseProblem:
    # Readers are imported as needed, so that a run waits neither for pandapower nor for kernels that it never uses.
    if name in BENCHMARKS:
        return _narrowed(BENCHMARKS[name], options)
    if name in bundled_systems():
        return _read_dispatch(_DISPATCH_DATA / name, name, options, _SHARED_NETWORKS.get(name))
    from systems.planning.reading import read_planning

    return read_planning(name, bundled_studies().get(name), options)


def load_system(system: System, options: ProblemOptions = _NO_OPTIONS) -> BaseProblem:
    """The problem of a bundled name, a folder, a unit table, a network, `file.py:name`, `pymoo:name` or an object.

    A Path is never a name.
    """
    if isinstance(system, BaseProblem):
        return _narrowed(system, options)
    if is_pymoo_problem(system):
        return _narrowed(PymooProblem(system), options)
    if is_pymoo_name(system):
        return _narrowed(pymoo_problem_named(str(system)), options)
    if is_net(system):
        return _read_case(NetInMemory(system), options)
    if is_pypsa_network(system):
        return _read_pypsa(system, IN_MEMORY, options)
    if not isinstance(system, str | Path):
        raise InputError(
            f"a system is a name, a path, a pandapowerNet, a pypsa.Network, an islands.Problem or a pymoo problem, "
            f"not a {type(system).__name__}."
        )
    if is_code_reference(str(system)):
        return _narrowed(_problem_in_file(str(system)), options)
    if isinstance(system, str) and is_bundled(system):
        return _load_by_name(system, options)
    return _load_from_path(system, options)


def _load_by_name(name: str, options: ProblemOptions) -> BaseProblem:
    folder = Path(name)
    is_also_folder = folder.is_dir() and (table_named(folder, "units") or (folder / "study.toml").exists())
    if is_also_folder and not isinstance(name, BundledName):
        raise InputError(
            f"{name!r} is both a bundled system and a folder here. Write ./{name} for the folder, "
            "or run from elsewhere for the bundled one."
        )
    problem = load_bundled(str(name), options)
    return _without_borrowed_credit(problem, options) if name == OWN_PLANNING else problem


def _load_from_path(system: str | Path, options: ProblemOptions) -> BaseProblem:
    path = Path(system).expanduser()
    if is_pypsa_path(path):
        return _read_pypsa(path, str(system), options)
    if _is_pglib_case(path):
        from systems.dispatch.files.pglib_case import read_pglib_case

        return read_pglib_case(path, str(system), options)
    if path.suffix.lower() in (".m", ".mat", ".json") or (is_case_name(system) and not path.exists()):
        return _read_case(str(system), options)
    if not system or not path.exists():
        if isinstance(system, Path) or path.name != system or path.suffix:
            raise InputError(f"{system}: no such file or folder.")
        raise InputError(f"{unknown_name('system', system, _known_names())} Or give a path to your own.")
    return _without_borrowed_credit(_read_dispatch(path, str(system), options), options)


def _is_pglib_case(path: Path) -> bool:
    """Any other JSON is taken for a pandapower network."""
    return path.suffix.lower() == ".json" and path.is_file() and '"thermal_generators"' in read_text(path)


def _without_borrowed_credit(problem: BaseProblem, options: ProblemOptions) -> BaseProblem:
    """The problem without the title and credit that `init` copied, if the data is no longer those authors'."""
    if not problem.about.credit:
        return problem
    abouts = {path.parent.name: path for home in (_DISPATCH_DATA, _PLANNING_DATA) for path in home.glob("*/about.toml")}
    with reading(FileOptions()):  # these are not the user's files
        lenders = [name for name, path in abouts.items() if read_about(path).credit == problem.about.credit]
        if not lenders or any(_has_the_data_of(name, problem, options) for name in lenders):
            return problem
    problem.about = replace(problem.about, title="", credit="")
    current_reading().note(
        f"The data is no longer that of {lenders[0]}, so the title and credit in about.toml are left out. Its units "
        "of measure and any note on stand-in data still show. To describe your own data, edit that file or the sheet "
        "'about'."
    )
    return problem


def _has_the_data_of(bundled: str, problem: BaseProblem, options: ProblemOptions) -> bool:
    about_own_files = {"objectives", "emissions", "base_mva", "per_unit", "planning", *FileOptions.model_fields}
    kept = ProblemOptions.model_fields.keys() - about_own_files - {*TABLE_SETTINGS}
    if options.planning:
        kept.remove("network")
    try:
        original = load_bundled(bundled, ProblemOptions(**options.model_dump(include=kept)))
    except InputError:
        return False
    return original.facts()["data_sha256"] == problem.facts()["data_sha256"]


def _read_dispatch(path: Path, name: str, options: ProblemOptions, network: Path | None = None) -> BaseProblem:
    from systems.dispatch.files.folder import read_dispatch

    return read_dispatch(path, name, options, network)


def _read_pypsa(network: Any, name: str, options: ProblemOptions) -> BaseProblem:
    from systems.pypsa.reading import read_pypsa

    return read_pypsa(network, name, options)


def _read_case(source: str | NetInMemory, options: ProblemOptions) -> BaseProblem:
    from systems.dispatch.files.case_units import read_case_dispatch

    return read_case_dispatch(source, options)


def _problem_in_file(reference: str) -> BaseProblem:
    problem = load_object(reference)
    if is_pymoo_problem(problem):
        return PymooProblem(problem, reference)
    if not isinstance(problem, BaseProblem):
        found = "a class, not an instance of it" if isinstance(problem, type) else f"a {type(problem).__name__}"
        raise InputError(f"{reference} is {found}, but should be an islands.Problem or a pymoo problem.")
    problem = copy.copy(problem)
    if problem.name == "problem":
        problem.name = reference
    return problem


def _narrowed(problem: BaseProblem, options: ProblemOptions) -> BaseProblem:
    options.refuse_all_but(problem.name, "is not a dispatch system", "limit")
    if options.objectives:
        problem = copy.copy(problem)
        problem.objectives = chosen_objectives(problem.name, options.objectives, problem.objectives)
    return problem
