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
from systems.reading.session import current_reading
from systems.reading.tables import Table

_NUMBERED = re.compile(r"(.*?[^\Wc\d_])[\s_-]*(\d+)")
_MANY = 6  # unknown columns, in a table that was made for another program
_REQUIRED = ("unit", "p_min", "p_max")
_STEEPEST = 30  # times the linear term, which no square or cubic term of a real curve reaches

Names = dict[str, str | None]  # by header, our name for its column; None if it cannot be given one


def complain_of_columns(table: Table, unknown: Sequence[str], required: Sequence[str], complaints: Complaints) -> None:
    square_first, constant_first = _complain_of_letters(table, complaints)
    others = [name for name in unknown if table.headers[name].bare not in square_first]
    names = _complain_of_numbered(table, others, complaints)
    others = [name for name in others if table.headers[name].bare not in names]
    names |= _complain_of_others(table, others, complaints)
    names |= _complain_of_missing(table, required, names, complaints)
    complaints.are_columns_open |= bool(square_first or unknown or names.get("p_min"))

    orders = [(square_first, "")]
    if square_first != constant_first:
        orders = [(square_first, "  # a P^2 + b P + c"), (constant_first, "  # a + b P + c P^2")]
    mends = []
    for letters, comment in orders:
        columns = {header: name for header, name in (letters | names).items() if name}
        if columns and len(columns) == len(letters | names) and not _is_absurd(table, columns):
            mends.append(Mend(columns, comment))
    complaints.offer(mends)
    if not mends and not square_first and len(names) + len(current_reading().options.columns or ()) >= _MANY:
        _offer_a_part(names, complaints)


def _offer_a_part(names: Names, complaints: Complaints) -> None:
    """A published table has dozens of columns. Settle those that can be, so that the others stand out."""
    still_open = [header for header, name in names.items() if name is None and header not in _REQUIRED]
    settled = {header: name for header, name in names.items() if name and header not in _REQUIRED}
    if settled:
        complaints.offer([Mend(settled)])
    if still_open and (settled or current_reading().options.columns):
        complaints.conclude(
            f"That leaves {', '.join(map(repr, still_open))}, which may change the answer. Say in --columns what each "
            f"one is. If you are sure that one does not matter, ignore it, as in {still_open[0]}=ignore."
        )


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
            "equations, or put its unit of measure in its header, as in a ($/h)."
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
            "and cost_c2, where the digit is the power of P. For blocks, let # stand for the number in the setting "
            "'columns', as in MW#=up_to_#,Offer#=cost_step_#."
        )
    return dict.fromkeys(header.bare for header in numbered)


def _complain_of_others(table: Table, unknown: Sequence[str], complaints: Complaints) -> Names:
    curves = dict.fromkeys(["cost", *terms_by_objective(table.headers)])
    possible = [*PLAIN_COLUMNS, *(f"{curve}_{term}" for curve in curves for term in TERMS)]
    names: Names = {}
    harmless = []
    for name in unknown:
        free = [ours for ours in possible if ours not in (*table.headers, *names.values())]
        verdict = verdict_on(table, name, free)
        names[table.headers[name].bare] = verdict.name
        if len(unknown) >= _MANY and verdict.name and not verdict.advice:
            harmless.append(repr(name))
        else:
            complaints.about_header(f"unknown column {name!r}. {verdict.advice}".strip())
    if harmless:
        complaints.about_header(f"unknown columns {some_of(harmless)}.")
    return names


def _complain_of_missing(table: Table, required: Sequence[str], names: Names, complaints: Complaints) -> Names:
    """Complain of required columns that no other stands for. Only p_min has a value that could take its place."""
    given = {*table.headers, *(name.removesuffix("_pu") for name in names.values() if name)}
    missing = [name for name in required if name not in given]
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
