"""The rules on who runs when, whatever the outputs: least times on and off, and units that must run."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np

from systems.dispatch.fleet import Fleet
from systems.dispatch.rules.rule import Audit, Miss, PlantRule
from systems.dispatch.switching import SAME_H
from systems.dispatch.units import Unit


class LeastTimes(PlantRule):
    """A unit stays on for min_up_h and off for min_down_h. The last period may cut either short.

    A unit may not start too soon before an outage. Only a run that began before the first period is ended by one.
    """

    name = "least time"
    reads_outputs = False

    def applies_to(self, fleet: Fleet) -> bool:
        return fleet.chooses_commitment and bool(fleet.least_times_h.any())

    def breaches(self, audit: Audit) -> Iterator[Miss]:
        fleet = audit.fleet
        starts, stops, held_h = fleet.switches(audit.is_on)
        is_excused = ~fleet.is_available & (np.cumsum(starts, axis=1) == 0)
        ways = (
            (stops & ~is_excused, "stops after {:.6g} h on, but its min_up_h is {:.6g}"),
            (starts, "starts after {:.6g} h off, but its min_down_h is {:.6g}"),
        )
        for (switches, words), least_h in zip(ways, fleet.least_times_h, strict=True):
            lack_h = least_h[:, np.newaxis] - held_h
            for unit, period in np.argwhere(switches & (lack_h > SAME_H)).tolist():
                text = words.format(held_h[unit, period], least_h[unit])
                yield Miss(period, unit, float(lack_h[unit, period]), text, is_in_mw=False)

    def unit_facts(self, fleet: Fleet, unit: Unit) -> dict[str, Any]:
        if unit.store or not fleet.chooses_commitment:
            return {}
        return {"switching": asdict(unit.switching), "was_on": unit.initial_h > 0}


class MustRun(PlantRule):
    name = "must run"
    reads_outputs = False

    def applies_to(self, fleet: Fleet) -> bool:
        return fleet.chooses_commitment and bool(fleet.must_run.any())

    def breaches(self, audit: Audit) -> Iterator[Miss]:
        for unit, period in np.argwhere(audit.fleet.must_run & ~audit.is_on).tolist():
            yield Miss(period, unit, 1.0, "is off, but must run whenever it is available", is_in_mw=False)
