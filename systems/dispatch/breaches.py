"""Which rules a given dispatch or schedule breaks, in words."""

from collections.abc import Iterable
from dataclasses import dataclass

from systems.dispatch.rules.rule import WHOLE_FLEET, Audit, Miss, PlantRule
from systems.dispatch.rules.zones import Zones


@dataclass(frozen=True)
class Breach:
    rule: str  # the name of a plant's rule, "set point", or a kind of network limit
    unit: str | None
    by_mw: float | None
    text: str


def breaches_in(audit: Audit, rules: Iterable[PlantRule]) -> list[Breach]:
    """Every miss of these rules, with those of the whole fleet before the units'.

    A schedule's come period by period. Those of one hour come unit by unit, each unit's limits before its zones.
    """
    found = [(rule.name, miss) for rule in rules for miss in rule.breaches(audit)]
    if audit.fleet.is_one_hour:
        found.sort(key=lambda each: (each[1].unit, each[0] == Zones.name))
    else:
        found.sort(key=lambda each: (each[1].period, each[1].unit != WHOLE_FLEET))
    return [_in_words(audit, rule, miss) for rule, miss in found]


def _in_words(audit: Audit, rule: str, miss: Miss) -> Breach:
    when = "" if audit.fleet.is_one_hour else f"in {audit.fleet.periods.titles[miss.period]}, "
    if miss.unit == WHOLE_FLEET:
        return Breach(rule, None, miss.by_mw, f"{when}{miss.words}")
    name = audit.fleet.units[miss.unit].name
    if not miss.is_in_mw:
        return Breach(rule, name, None, f"{when}unit {name} {miss.words}")
    output_mw = audit.outputs_mw[miss.unit, miss.period]
    return Breach(
        rule, name, miss.by_mw, f"{when}unit {name} at {output_mw:.10g} MW is {miss.by_mw:.4g} MW {miss.words}"
    )
