"""What a planning study is given: candidate units, demand levels, and prices and limits."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator
from pydantic.fields import FieldInfo

from systems.errors import InputError, unknown_name
from systems.reading import sizes
from systems.reading.checking import checked
from systems.reading.complaints import Complaints
from systems.reading.headers import Header
from systems.reading.sheets import sheets_of
from systems.reading.tables import Row, Table, find_table, missing_columns
from systems.reading.totals import summing_rows

PowerFactor = Annotated[float, Field(gt=0, le=1)]
File = Annotated[str, BeforeValidator(str)]
Fields = dict[str, FieldInfo]
BUNDLED_FILES = {"units": "dg_units.csv", "levels": "levels.csv", "about": "about.toml"}  # by [planning] key
_MEASURES = {
    "p_min_mw": "MW",
    "p_max_mw": "MW",
    "invest_usd_per_kw": "$/kW",
    "operating_usd_per_mwh": "$/MWh",
    "emission_kg_per_mwh": "kg/MWh",
    "q_min_mvar": "Mvar",
    "q_max_mvar": "Mvar",
    "invest_usd_per_kvar": "$/kvar",
}
_HOURS_IN_A_LEAP_YEAR = 8784
_WITHOUT_MEASURE = {re.sub(r"_(mw|mvar|usd_.*|kg_.*)$", "", name): name for name in _MEASURES}


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class DgUnit(_Strict):
    """A distributed generator that could be built, `available` times."""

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
        """The least and the most Q / P that its power factors allow."""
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
    """A part of the year with one demand and one price, as factors of the usual ones."""

    level: str
    hours_per_year: float = Field(gt=0, le=_HOURS_IN_A_LEAP_YEAR)
    demand_factor: float = Field(default=1, ge=0)
    price_factor: float = 1


class PlanningSettings(_Strict):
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
    def _rate_needs_lifetime(self) -> "PlanningSettings":
        if self.discount_rate and self.lifetime_years is None:
            raise ValueError("discount_rate annualises the investment, which needs lifetime_years")
        return self

    @property
    def investment_share(self) -> float:
        """The share of an investment that a year's cost bears: all, as in the paper, or the capital recovery factor."""
        if self.lifetime_years is None:
            return 1.0
        rate = self.discount_rate
        return rate / (1 - (1 + rate) ** -self.lifetime_years) if rate else 1 / self.lifetime_years


def read_dg_units(path: Path) -> list[Candidate]:
    """One entry for each unit that could be built."""
    units = []
    for unit in _read_records(path, "unit", DgUnit, Capacitor):
        low_name, high_name = ("p_min_mw", "p_max_mw") if isinstance(unit, DgUnit) else ("q_min_mvar", "q_max_mvar")
        low, high = getattr(unit, low_name), getattr(unit, high_name)
        if low > high:
            raise InputError(f"{path}: unit {unit.unit} has {low_name} {low:g} above {high_name} {high:g}.")
        names = [unit.unit] if unit.available == 1 else [f"{unit.unit}-{copy + 1}" for copy in range(unit.available)]
        units += [unit.model_copy(update={"unit": name}) for name in names]
        sizes.check_limit(path, len(units), sizes.UNITS, "units or more")
    if not units:
        raise InputError(f"{path}: no unit is available.")
    return units


def read_levels(path: Path) -> list[Level]:
    levels = _read_records(path, "level", Level)
    hours = sum(level.hours_per_year for level in levels)
    if hours > _HOURS_IN_A_LEAP_YEAR:
        raise InputError(f"{path}: the levels last {hours:g} hours, which is more than a year.")
    return levels


def _read_records(path: Path, key: str, *models: type[BaseModel]) -> list[Any]:
    """A record of one of the models for each row of a table. The column `key` names the rows.

    One InputError lists all that is wrong with the table.
    """
    fields = {name: field for model in models for name, field in model.model_fields.items()}
    table = _table_of_records(path, key, fields, _required(models[0]))
    complaints = Complaints(table.place)
    _convert_columns(table, fields, complaints)
    rows = [(row, _model_of(row, models)) for row in table]
    for name in dict.fromkeys(name for _, model in rows for name in _required(model)):
        if name not in table.headers:
            complaints.about_header(f"it has no column {name!r}.")

    records = _records_of(rows, key, fields, complaints)
    generator_rows = [row for row, model in rows if model is DgUnit]
    if generator_rows and not complaints:
        with complaints.collecting():
            _refuse_totals(generator_rows, key)
    complaints.raise_any()
    return records


def _table_of_records(path: Path, key: str, fields: Fields, required: list[str]) -> Table:
    """The table in a file whose header has the key and at least one more of the fields."""
    sheets = sheets_of(path)
    known = [*fields, *_WITHOUT_MEASURE]
    table = find_table(sheets, known, lambda names: key in names and len(names) > 1, _in_full)
    if table is None:
        raise missing_columns(sheets, required, fields)
    return table


def _convert_columns(table: Table, fields: Fields, complaints: Complaints) -> None:
    """Bring each field's column to our measure, and complain of any other column that holds numbers."""
    remarks = [name for name in table.headers if table.holds_words(name)]
    for name in table.headers:
        with complaints.collecting():
            if name in fields:
                table.convert(name, _MEASURES.get(name))
            elif name not in remarks:
                cause = unknown_name("column", name, fields)
                complaints.about_header(f"{cause} Or leave it out: --columns {name}=ignore.")
    table.note_unused(fields)


def _records_of(
    rows: list[tuple[Row, type[BaseModel]]], key: str, fields: Fields, complaints: Complaints
) -> list[BaseModel]:
    """The records of the sound rows. Under a faulty header there are none, but the cells are still checked."""
    is_header_sound = not complaints
    records: dict[str, BaseModel] = {}
    for row, model in rows:
        wanted = [name for name in row if name in fields and _must_be_read(row, name, model)]
        values: dict[str, Any] = {}
        for name in wanted:
            with complaints.collecting():
                values[name] = row[name].name() if fields[name].annotation is str else row[name].number()
        with complaints.collecting():
            if values.get(key) in records:
                raise row[key].error(f"an earlier {key} is also called {values[key]!r}.")
            if is_header_sound and len(values) == len(wanted):
                records[values[key]] = _checked_row(model, values, row[key].place)
    return list(records.values())


def _must_be_read(row: Row, name: str, model: type[BaseModel]) -> bool:
    """Whether a cell must give a value. Otherwise it is blank, and its field takes the default."""
    # A blank factor of a level is more likely a slip than a one.
    return bool(row[name].text) or name in _required(model) or model is Level


def _refuse_totals(generator_rows: list[Row], key: str) -> None:
    for row, count, is_whole in summing_rows(generator_rows, "p_max_mw", ["invest_usd_per_kw"]):
        if is_whole:
            raise InputError(f"{row[key].place}: it is the sum of the {count} rows above. Delete this row of totals.")


def _required(model: type[BaseModel]) -> list[str]:
    return [name for name, field in model.model_fields.items() if field.is_required()]


def _model_of(row: Row, models: Sequence[type[BaseModel]]) -> type[BaseModel]:
    """The model that a row describes: a capacitor if it has Q limits and no P, and otherwise the first."""

    def is_set(name: str) -> bool:
        return name in row and bool(row[name].text.strip("0.,- "))

    has_q = is_set("q_max_mvar") or is_set("q_min_mvar")
    return Capacitor if Capacitor in models and has_q and not is_set("p_max_mw") else models[0]


def _in_full(headers: list[Header]) -> list[Header]:
    """The headers under their fields' full names, where they leave the measure to brackets, as in p_max (kW)."""
    return [
        header._replace(name=_WITHOUT_MEASURE.get(header.name, header.name)) if header.measure else header
        for header in headers
    ]


def _checked_row(model: type[BaseModel], values: dict[str, Any], place: str) -> BaseModel:
    """A row's record. In the columns of the other kind of unit it may have only zeros, and power factors of 1."""
    for name, value in values.items():
        neutral = 1 if name.startswith("pf_") else 0
        if name not in model.model_fields and value != neutral:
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
