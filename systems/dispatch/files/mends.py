"""What to say of the columns of a unit table that are unknown or missing, and the setting that would mend them.

A mend is offered only if it keeps every number that bears on the answer, and gives curves of a likely shape.
"""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np

from systems.dispatch.files.column_names import CURVE_COLUMN, PLAIN_COLUMNS, TERMS, terms_by_objective
from systems.dispatch.files.lettered_columns import meanings_of_letters
from systems.dispatch.files.unknown_columns import verdict_on
from systems.errors import InputError, some_of
from systems.reading.complaints import Complaints, Mend
from systems.reading.headers import IGNORED
from systems.reading.tables import Table

_NUMBERED = re.compile(r"(.*?[^\Wc\d_])[\s_-]*(\d+)")
_STEEPEST = 30  # times the linear term, which no square or cubic term of a real curve reaches

Names = dict[str, str | None]  # by header, our name for its column; None if it cannot be given one


def complain_of_columns(table: Table, unknown: Sequence[str], required: Sequence[str], complaints: Complaints) -> None:
    square_first, constant_first = _complain_of_letters(table, complaints)
    others = [name for name in unknown if table.headers[name].bare not in square_first]
    names = _complain_of_numbered(table, others, complaints)
    others = [name for name in others if table.headers[name].bare not in names]
    names |= _complain_of_others(table, others, complaints)
    names |= _complain_of_missing(table, required, names, complaints)
    complaints.are_columns_open = bool(square_first or unknown or names.get("p_min"))

    orders = [(square_first, "")]
    if square_first != constant_first:
        orders = [(square_first, "  # a P^2 + b P + c"), (constant_first, "  # a + b P + c P^2")]
    for letters, comment in orders:
        columns = {header: name for header, name in (letters | names).items() if name}
        if columns and len(columns) == len(letters | names) and not _is_absurd(table, columns):
            complaints.mends.append(Mend(columns, comment))


def _complain_of_letters(table: Table, complaints: Complaints) -> tuple[Names, Names]:
    """Complain of lettered columns. Returns their names if the square term is first, and if the constant is."""
    headers = list(table.headers.values())
    square_first: Names = {}
    constant_first: Names = {}
    for at, meaning in meanings_of_letters(headers).items():
        is_guessed = meaning.if_square_first != IGNORED
        square_first[headers[at].bare] = meaning.if_square_first if is_guessed else None
        constant_first[headers[at].bare] = meaning.if_constant_first if is_guessed else None
    if square_first:
        complaints.about_header(
            f"papers disagree on what the columns {', '.join(square_first)} mean. Check each against your source's "
            "equations, or put its measure in its header, as in a ($/h)."
        )
    return square_first, constant_first


def _complain_of_numbered(table: Table, unknown: Sequence[str], complaints: Complaints) -> Names:
    """Complain of columns such as MW1, Cost1, MW2 and Cost2, which no names would mend."""
    stems = {match.string: match[1] for match in map(_NUMBERED.fullmatch, unknown) if match}
    counts = Counter(stems.values())
    numbered = [table.headers[name] for name, stem in stems.items() if counts[stem] > 1]
    if numbered:
        complaints.about_header(
            f"the numbered columns {some_of([header.text for header in numbered])} are not read. Points of a curve go "
            "in one column, cost_points, as MW:value for each: '50:1200 100:2100'. Coefficients are cost_c0, cost_c1 "
            "and cost_c2, where the digit is the power of P."
        )
    return dict.fromkeys(header.bare for header in numbered)


def _complain_of_others(table: Table, unknown: Sequence[str], complaints: Complaints) -> Names:
    curves = dict.fromkeys(["cost", *terms_by_objective(table.headers)])
    possible = [*PLAIN_COLUMNS, *(f"{curve}_{term}" for curve in curves for term in TERMS)]
    names: Names = {}
    for name in unknown:
        free = [ours for ours in possible if ours not in (*table.headers, *names.values())]
        verdict = verdict_on(table, name, free)
        complaints.about_header(f"unknown column {name!r}. {verdict.advice}".strip())
        names[table.headers[name].bare] = verdict.name
    return names


def _complain_of_missing(table: Table, required: Sequence[str], names: Names, complaints: Complaints) -> Names:
    """Complain of required columns that no other stands for. Only p_min has a value that could take its place."""
    missing = [name for name in required if name not in (*table.headers, *names.values())]
    for name in missing:
        advice = " If every unit can run down to nothing, p_min=0 says so." if name == "p_min" else ""
        complaints.about_header(f"it has no column {name!r}.{advice}")
    return {name: "0" if name == "p_min" else None for name in missing}


def _is_absurd(table: Table, mend: Mapping[str, str]) -> bool:
    """Whether it would make a curve's square or cubic term dwarf its linear one, as a constant in its place does."""
    sizes = {}
    for name, header in table.headers.items():
        with suppress(InputError):
            sizes[mend.get(header.bare, name)] = np.abs([cell.number(if_empty=0.0) for cell in table.cells(name)])
    for name in mend.values():
        match = CURVE_COLUMN.fullmatch(name)
        if match and match[2] in ("c2", "c3") and {name, "p_max", f"{match[1]}_c1"} <= sizes.keys():
            is_steep = sizes[name] * sizes["p_max"] ** (int(name[-1]) - 1) > _STEEPEST * sizes[f"{match[1]}_c1"]
            if (is_steep & (sizes[f"{match[1]}_c1"] > 0)).mean() > 0.5:
                return True
    return False
