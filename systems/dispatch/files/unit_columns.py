"""Which columns a table of units may have, and which objectives they describe."""

import difflib
import re
from collections.abc import Collection

from systems.dispatch import curves
from systems.errors import InputError
from systems.reading.headers import squashed
from systems.reading.tables import Table

TERMS = {
    "c0": curves.C0,
    "c1": curves.C1,
    "c2": curves.C2,
    "c3": curves.C3,
    "exp_amp": curves.EXP_AMP,
    "exp_rate": curves.EXP_RATE,
}
POWER_COLUMNS = ("p_min", "p_max", "p_prev", "ramp_up", "ramp_down", "zones")
PLAIN_COLUMNS = ("unit", "bus", *POWER_COLUMNS, "valve_amp", "valve_freq")
# Other pollutants need a space or an underscore before their term.
USUAL_COLUMNS = (
    *PLAIN_COLUMNS,
    *(f"{name}_{term}" for name in ("cost", "emission", "co2", "so2", "nox") for term in TERMS),
)
# A name starts with a letter, so that it stays text as a spreadsheet's header.
_CURVE_COLUMN = re.compile(rf"([^\W\d_][\w.]*?)_({'|'.join(TERMS)})")
_RESULT_COLUMN = re.compile(r"loss|loss_mw|algorithm|island|run|row|violation|p_.*")

_GREEK = dict(
    zip(
        "\u03b1\u03b2\u03b3\u03b4\u03b6\u03b7\u03bb\u03be",
        ("alpha", "beta", "gamma", "delta", "zeta", "eta", "lambda", "xi"),
        strict=True,
    )
)
_LETTER = re.compile(rf"(?:cost)?([a-h]|{'|'.join(_GREEK.values())})i?")
_SQUARE_FIRST = {
    **{"a": "cost_c2", "b": "cost_c1", "c": "cost_c0", "d": "valve_amp", "e": "valve_amp", "f": "valve_freq"},
    **{"alpha": "emission_c2", "beta": "emission_c1", "gamma": "emission_c0"},
    **dict.fromkeys(("zeta", "eta", "xi"), "emission_exp_amp"),
    **dict.fromkeys(("delta", "lambda"), "emission_exp_rate"),
}


def check_columns(table: Table) -> None:
    _refuse_letters(table)
    names = _terms_by_objective(table.headers) or ["cost"]
    table.refuse_unknown_columns([*PLAIN_COLUMNS, *(f"{name}_{term}" for name in names for term in TERMS)])


def objectives_in(place: str, columns: Collection[str]) -> list[str]:
    """Cost, then the pollutants in the order of their columns."""
    terms = _terms_by_objective(columns)
    if not terms:
        raise InputError(f"{place}, header: no cost or pollutant columns, such as cost_c0, cost_c1, cost_c2.")
    for name in terms:
        if _RESULT_COLUMN.fullmatch(name):
            raise InputError(f"{place}, header: a pollutant cannot be called {name!r}; results use that name.")
        # A misspelt prefix would otherwise split one curve into two objectives.
        for twin in difflib.get_close_matches(name, terms, cutoff=0.75):
            if not terms[name] & terms[twin]:
                raise InputError(
                    f"{place}, header: are the columns {name}_{min(terms[name])} and {twin}_{min(terms[twin])} "
                    "one curve? Spell them alike, or give both curves all their columns."
                )
    pairs = [("valve_amp", "valve_freq"), *((f"{name}_exp_amp", f"{name}_exp_rate") for name in terms)]
    for first, second in pairs:
        if (first in columns) != (second in columns):
            raise InputError(f"{place}, header: {first} and {second} go together, but only one is there.")
    if "valve_amp" in columns and "cost" not in terms:
        raise InputError(f"{place}, header: there are valve-point columns, but no cost_c0, cost_c1 or cost_c2.")
    return sorted(terms, key=lambda name: name != "cost")


def _terms_by_objective(columns: Collection[str]) -> dict[str, set[str]]:
    terms: dict[str, set[str]] = {}
    for column in columns:
        if match := _CURVE_COLUMN.fullmatch(column):
            terms.setdefault(match[1], set()).add(match[2])
    return terms


def _refuse_letters(table: Table) -> None:
    """Papers disagree on whether a is the constant or the square term."""
    matches = {name: _LETTER.fullmatch(squashed(name).translate(str.maketrans(_GREEK))) for name in table.headers}
    letters = {name: match[1] for name, match in matches.items() if match}
    if not letters:
        return
    meanings = _SQUARE_FIRST | ({"e": "valve_freq"} if "d" in letters.values() else {})
    if {"d", "e", "f"} <= set(letters.values()):
        meanings |= {"d": "emission_c2", "e": "emission_c1", "f": "emission_c0"}
    square_first = {name: meanings.get(letter, "ignore") for name, letter in letters.items()}
    constant_first = {name: meaning.translate(str.maketrans("02", "20")) for name, meaning in square_first.items()}

    def line(mapping: dict[str, str]) -> str:
        keys = {name: name if name.isascii() else f'"{name}"' for name in mapping}
        return "columns = { " + ", ".join(f'{keys[name]} = "{meaning}"' for name, meaning in mapping.items()) + " }"

    raise InputError(
        f"{table.place}, header: papers disagree on what the columns {', '.join(letters)} mean. Add one of these "
        "lines to the study file, after checking each letter against your source's equations:\n"
        f"  {line(square_first)}  # a P^2 + b P + c\n"
        f"  {line(constant_first)}  # a + b P + c P^2\n"
        f"Or pass it as a flag: --columns {','.join(f'{name}={meaning}' for name, meaning in square_first.items())}"
    )
