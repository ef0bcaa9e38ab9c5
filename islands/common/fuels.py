"""Fuels by the names that fleets give them, each with the same colour and place in every chart."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from systems.reading.headers import words_of

STORAGE = "storage"
OTHER = "other"


class _Fuel(NamedTuple):
    name: str
    colour: str
    words: str


# From the bottom of a stack to its top.
_FUELS = (
    _Fuel("nuclear", "#CC79A7", "nuclear|nuc|uranium"),
    _Fuel("lignite", "#8C5A2B", "lignite|brown coal|peat"),
    _Fuel("coal", "#555555", "coal|bit|bituminous|anthracite"),
    _Fuel("geothermal", "#D55E00", "geo|geothermal"),
    _Fuel("biomass", "#6B8E23", "bio|biomass|biogas|wood|waste"),
    _Fuel("gas", "#E69F00", "gas|naturalgas|l?ng|ccgt|ocgt"),
    _Fuel("oil", "#A50F15", "oil|diesel|distillate|petroleum|[dhr]fo"),
    _Fuel("import", "#8073AC", "imports?"),
    _Fuel("hydro", "#0072B2", "hydro|hydroelectric|water|ror|reservoir"),
    _Fuel("wind", "#56B4E9", "wind|onwind|offwind"),
    _Fuel("solar", "#F0D722", "solar|sun|pv|rtpv|csp|photovoltaic"),
    _Fuel(STORAGE, "#009E73", "storage|battery|batteries|bess|phs|pumped"),
    _Fuel(OTHER, "#BBBBBB", "others?"),
)
_FOR_UNKNOWN = ("#44AA99", "#882255", "#999933", "#332288", "#DDCC77", "#AA4499", "#117733", "#88CCEE")
_LIGHTER = 0.35  # each further label of one fuel


def fuel_in(label: str) -> str | None:
    """The fuel that a label such as Gas CC or 309_WIND_1 names, if it names one."""
    words = re.sub(r"\d", " ", words_of(label))
    in_turn = sorted(_FUELS, key=lambda fuel: fuel.name != STORAGE)  # pumped hydro is a store
    return next((fuel.name for fuel in in_turn if re.search(rf"\b({fuel.words})\b", words)), None)


def in_stack_order(labels: Iterable[str]) -> list[str]:
    """Labels that name no fuel keep their order, between those that burn and those that do not."""
    names = [fuel.name for fuel in _FUELS]
    return sorted(dict.fromkeys(labels), key=lambda label: names.index(fuel_in(label) or "import"))


def colours_of(labels: Iterable[str]) -> dict[str, str]:
    """A colour for each label. There are none unless most labels name a fuel."""
    fuels = {label: fuel_in(label) for label in labels}
    if 2 * list(fuels.values()).count(None) > len(fuels):
        return {}
    by_fuel: dict[str | None, str] = {fuel.name: fuel.colour for fuel in _FUELS}
    seen = Counter[str | None]()
    colours = {}
    for label, fuel in fuels.items():
        if fuel is None:
            colours[label] = _FOR_UNKNOWN[seen[fuel] % len(_FOR_UNKNOWN)]
        else:
            colours[label] = lightened(by_fuel[fuel], _LIGHTER * (seen[fuel] % 3))
        seen[fuel] += 1
    return colours


def lightened(colour: str, share: float) -> str:
    return "#" + "".join(f"{round(level + share * (255 - level)):02X}" for level in bytes.fromhex(colour[1:]))
