"""What a planning study is given: candidate units, demand levels, and prices and limits."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from systems.errors import InputError, unknown_name
from systems.reading import sizes
from systems.reading.checking import checked
from systems.reading.complaints import Complaints
from systems.reading.headers import Header
from systems.reading.sheets import sheets_of
from systems.reading.tables import Row, find_table, missing_columns
from systems.reading.totals import summing_rows

PowerFactor = Annotated[float, Field(gt=0, le=1)]
File = Annotated[str, BeforeValidator(str)]
BUNDLED_FILES = {"units": "dg_units.csv", "levels": "levels.csv", "about": "about.toml"}  # by [planning] key
_MEASURES = {"p_min_mw": "MW", "p_max_mw": "MW", "invest_usd_per_kw": "$/kW", "operating_usd_per_mwh": "$/MWh"}
_MEASURES |= {
    "emission_kg_per_mwh": "kg/MWh",
    "q_min_mvar": "Mvar",
    "q_max_mvar": "Mvar",
    "invest_usd_per_kvar": "$/kvar",
}
_WITHOUT_MEASURE = {re.sub(r"_(mw|mvar|usd_.*|kg_.*)$", "", name): name for name in _MEASURES}


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class DgUnit(_Strict):
    unit: str
    technology: str = ""
    available: int = Field(default=1, ge=0, le=1000)
    invest_usd_per_kw: float = Field(ge=0)
    operating_usd_per_mwh: float
    p_min_mw: float = Field(default=0, ge=0)
    p_max_mw: float = Field(gt=0)
    emission_kg_per_mwh: float
    pf_min_lagging: PowerFactor = 1  # lagging is injecting reactive power
    pf_min_leading: PowerFactor = 1

    @property
    def q_per_p(self) -> tuple[float, float]:
        return 0.0 - math.tan(math.acos(self.pf_min_leading)), math.tan(math.acos(self.pf_min_lagging))


class Capacitor(_Strict):
    """A unit with only Q. Below 0 it absorbs, as a reactor does."""

    unit: str
    technology: str = ""
    available: int = Field(default=1, ge=0, le=1000)
    invest_usd_per_kvar: float = Field(ge=0)
    q_min_mvar: float = 0
    q_max_mvar: float


Candidate = DgUnit | Capacitor


class Level(_Strict):
    level: str
    hours_per_year: float = Field(gt=0, le=8784)
    demand_factor: float = Field(default=1, ge=0)
    price_factor: float = 1


class Planning(_Strict):
    """The [planning] table of a study."""

    units: File
    levels: File | None = None  # None is the network's own load, all year
    about: File | None = None
    candidate_buses: list[int] | None = Field(default=None, min_length=1)
    load_growth: float = Field(default=1, gt=0)
    grid_usd_per_mwh: float | None = None
    grid_usd_per_mvarh: float = 0
    grid_kg_per_mwh: float | None = None
    substation_mva: float | None = Field(default=None, gt=0)
    lifetime_years: float | None = Field(default=None, gt=0)
    discount_rate: float = Field(default=0, ge=0, lt=1)
    one_unit_per_bus: bool = False

    @model_validator(mode="after")
    def _rate_needs_lifetime(self) -> "Planning":
        if self.discount_rate and self.lifetime_years is None:
            raise ValueError("discount_rate annualises the investment, which needs lifetime_years")
        return self

    @property
    def investment_share(self) -> float:
        """All of it, as in the paper, or the capital recovery factor."""
        if self.lifetime_years is None:
            return 1.0
        rate = self.discount_rate
        return rate / (1 - (1 + rate) ** -self.lifetime_years) if rate else 1 / self.lifetime_years


def read_dg_units(path: Path) -> list[Candidate]:
    """One entry for each unit that could be built."""
    units = []
    for unit in _read_records(path, "unit", DgUnit, Capacitor):
        least, most = ("p_min_mw", "p_max_mw") if isinstance(unit, DgUnit) else ("q_min_mvar", "q_max_mvar")
        if (low := getattr(unit, least)) > (high := getattr(unit, most)):
            raise InputError(f"{path}: unit {unit.unit} has {least} {low:g} above {most} {high:g}.")
        names = [unit.unit] if unit.available == 1 else [f"{unit.unit}-{copy + 1}" for copy in range(unit.available)]
        units += [unit.model_copy(update={"unit": name}) for name in names]
        sizes.check_limit(path, len(units), sizes.UNITS, "units or more")
    if not units:
        raise InputError(f"{path}: no unit is available.")
    return units


def read_levels(path: Path) -> list[Level]:
    levels = _read_records(path, "level", Level)
    if (hours := sum(level.hours_per_year for level in levels)) > 8784:
        raise InputError(f"{path}: the levels last {hours:g} hours, which is more than a year.")
    return levels


def _read_records(path: Path, key: str, *models: type[BaseModel]) -> list[Any]:
    fields = {name: field for model in models for name, field in model.model_fields.items()}
    sheets = sheets_of(path)
    if (
        table := find_table(
            sheets, [*fields, *_WITHOUT_MEASURE], lambda names: key in names and len(names) > 1, _in_full
        )
    ) is None:
        raise missing_columns(sheets, _required(models[0]), fields)
    complaints, words = Complaints(table.place), [name for name in table.headers if table.holds_words(name)]
    for name in table.headers:
        with complaints.collecting():
            if name in fields:
                table.convert(name, _MEASURES.get(name))
            elif name not in words:
                complaints.about_header(
                    f"{unknown_name('column', name, fields)} Or leave it out: --columns {name}=ignore."
                )
    table.note_unused(fields)
    kinds = [_model_of(row, models) for row in table]
    for name in dict.fromkeys(name for kind in kinds for name in _required(kind) if name not in table.headers):
        complaints.about_header(f"it has no column {name!r}.")
    is_header_sound, records = not complaints, dict[str, Any]()
    for row, model in zip(table, kinds, strict=True):
        values: dict[str, Any] = {}
        # A blank factor of a level is more likely a slip than a one.
        wanted = [
            name for name in row if name in fields and (row[name].text or name in _required(model) or model is Level)
        ]
        for column in wanted:
            with complaints.collecting():
                values[column] = row[column].name() if fields[column].annotation is str else row[column].number()
        with complaints.collecting():
            if values.get(key) in records:
                raise row[key].error(f"an earlier {key} is also called {values[key]!r}.")
            if is_header_sound and len(values) == len(wanted):
                records[values[key]] = _checked_row(model, values, row[key].place)
    if DgUnit in kinds and not complaints:
        with complaints.collecting():
            for row, count, is_whole in summing_rows(
                [row for row, kind in zip(table, kinds, strict=True) if kind is DgUnit],
                "p_max_mw",
                ["invest_usd_per_kw"],
            ):
                if is_whole:
                    raise InputError(
                        f"{row[key].place}: it is the sum of the {count} rows above. Delete this row of totals."
                    )
    complaints.raise_any()
    return list(records.values())


def _required(model: type[BaseModel]) -> list[str]:
    return [name for name, field in model.model_fields.items() if field.is_required()]


def _model_of(row: Row, models: Sequence[type[BaseModel]]) -> type[BaseModel]:
    """A row with Q limits and no P is a capacitor."""

    def is_set(name: str) -> bool:
        return name in row and bool(row[name].text.strip("0.,- "))

    has_q = is_set("q_max_mvar") or is_set("q_min_mvar")
    return Capacitor if Capacitor in models and has_q and not is_set("p_max_mw") else models[0]


def _in_full(headers: list[Header]) -> list[Header]:
    """A column's name may leave its measure to brackets, as in p_max (kW)."""
    return [
        header._replace(name=_WITHOUT_MEASURE.get(header.name, header.name)) if header.measure else header
        for header in headers
    ]


def _checked_row(model: type[BaseModel], values: dict[str, Any], place: str) -> BaseModel:
    """In the columns of the other kind of unit it may have zeros, and power factors of 1."""
    for name, value in values.items():
        if name not in model.model_fields and value != name.startswith("pf_"):
            why = (
                "a unit with P, whose Q follows from pf_min_lagging and pf_min_leading"
                if model is DgUnit
                else "a unit with only Q"
            )
            raise InputError(f"{place}: {name} does not apply to {why}. Leave it empty.")
    try:
        return checked(model, {name: value for name, value in values.items() if name in model.model_fields})
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
