"""The rules that a dispatch or a schedule must keep. A new one needs its file and a line in the table below."""

from systems.dispatch.fleet import Fleet
from systems.dispatch.rules.balance import Balance
from systems.dispatch.rules.least_times import LeastTimes, MustRun
from systems.dispatch.rules.limits import Minimum, OutputCaps, OutputLimits
from systems.dispatch.rules.ramps import Ramps
from systems.dispatch.rules.reserve import Reserve, ReserveWithinRamps
from systems.dispatch.rules.rule import PlantRule
from systems.dispatch.rules.start_limits import StartLimits
from systems.dispatch.rules.storage import Storage
from systems.dispatch.rules.zones import Zones

# Add at the end. The order is that of breaches, and of the rows that decide the first schedule of stored runs.
PLANT_RULES: list[PlantRule] = [
    Balance(),
    OutputLimits(),
    Ramps(),
    Reserve(),
    Zones(),
    OutputCaps(),
    Minimum(),
    StartLimits(),
    ReserveWithinRamps(),
    LeastTimes(),
    MustRun(),
    Storage(),
]


def rules_for(fleet: Fleet) -> tuple[PlantRule, ...]:
    """The rules that this plant has."""
    return tuple(rule for rule in PLANT_RULES if rule.applies_to(fleet))
