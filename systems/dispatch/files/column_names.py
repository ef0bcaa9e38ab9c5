"""The names that the columns of a unit table may have."""

import re
from collections.abc import Collection

from systems.dispatch import curves

POWER_COLUMNS = ("p_min", "p_max", "p_prev", "ramp_up", "ramp_down", "zones")
PLAIN_COLUMNS = ("unit", "bus", *POWER_COLUMNS, "valve_amp", "valve_freq")
NAME_COLUMNS = ("name", "unit_name", "generator", "gen", "units", "plant", "id", "unit_id", "unit_no", "no.", "no")
PUBLISHED_NAME_COLUMNS = ("gen_uid", "generator_name", "generator_id", "gen_name", "resource", "resource_name", "duid")
TERMS = {
    **{"c0": curves.C0, "c1": curves.C1, "c2": curves.C2, "c3": curves.C3},
    **{"exp_amp": curves.EXP_AMP, "exp_rate": curves.EXP_RATE},
}
SUFFIXES = (*TERMS, "points", "per_fuel")
# A name starts with a letter, so that it stays text as a spreadsheet's header.
CURVE_COLUMN = re.compile(rf"([^\W\d_][\w.]*?)_({'|'.join(SUFFIXES)})")


def is_known(name: str) -> bool:
    return name in PLAIN_COLUMNS or bool(CURVE_COLUMN.fullmatch(name))


def terms_by_objective(columns: Collection[str]) -> dict[str, set[str]]:
    terms: dict[str, set[str]] = {}
    for match in filter(None, map(CURVE_COLUMN.fullmatch, columns)):
        terms.setdefault(match[1], set()).add(match[2])
    return terms
