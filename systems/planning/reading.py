"""Build a planning problem from a study's settings, over those of a bundled one if it has a folder."""

from pathlib import Path
from typing import Any

from systems.about import About, read_about
from systems.errors import InputError
from systems.network.extraction import grid_of
from systems.network.limits import Limits
from systems.network.pandapower_bridge import network_json, read_network
from systems.options import ProblemOptions
from systems.planning.inputs import BUNDLED_FILES, Level, PlanningSettings, read_dg_units, read_levels
from systems.planning.problem import PlanningProblem
from systems.reading.checking import checked
from systems.reading.session import current_reading
from systems.reading.text import read_toml
from systems.reading.unread import note_unread_sheets

_ALL_YEAR = Level(level="all", hours_per_year=8760)
_LEAST_LIKELY_GROWTH = 0.5


def read_planning(name: str, folder: Path | None, options: ProblemOptions) -> PlanningProblem:
    accepted = ("limit", "losses", "network", "enforce", "voltage_limits", "planning")
    options.refuse_all_but(name, "is a planning study", *accepted)
    if options.losses not in (None, "ac"):
        raise InputError(f"{name} is a planning study, which always has AC losses.")
    if not folder and not (options.network and options.planning):
        raise InputError(f"{name} needs a network and a [planning] table; see examples/dg-planning/study.toml.")
    bundled: dict[str, Any] = {}
    if folder:
        bundled = read_toml(folder / "planning.toml") | {key: folder / file for key, file in BUNDLED_FILES.items()}
    bundled_voltage_limits = bundled.pop("voltage_limits", None)
    planning = checked(PlanningSettings, bundled | (options.planning or {}), "planning setting")
    if planning.load_growth < _LEAST_LIKELY_GROWTH:
        current_reading().note(
            f"load_growth is a factor, so loads are {planning.load_growth:.0%} of the network's. 3% growth is 1.03."
        )
    units = read_dg_units(Path(planning.units).expanduser())
    levels = read_levels(Path(planning.levels).expanduser()) if planning.levels else [_ALL_YEAR]
    note_unread_sheets()

    net = read_network(options.network or Path(folder or "", "network.json"))
    stored = network_json(net)
    grid = grid_of(net, str(options.network or f"{name}'s feeder"), options.revision_rules)
    limits = Limits(grid, ["voltage", *(options.enforce or ())], options.voltage_limits or bundled_voltage_limits)
    about = read_about(Path(planning.about).expanduser()) if planning.about else About()
    return PlanningProblem(name, grid, stored, units, levels, planning, limits, options.objectives, about)
