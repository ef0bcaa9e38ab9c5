"""The carriers' emission factors: those that a table adds, and what a user should know of them."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from systems.errors import InputError, some_of, unknown_name
from systems.pypsa.door import Network
from systems.reading.session import current_reading
from systems.reading.sheets import sheets_of
from systems.reading.tables import find_table, missing_columns

FACTOR = "co2_emissions"  # in t for each MWh of fuel
_CARRIER_COLUMNS = ("carrier", "name")
_FACTOR_COLUMNS = (FACTOR, "co2")
_COUNTED = ("Generator", "StorageUnit", "Store")  # by PyPSA's limits on primary energy


def read_factors(path: Path, network: Network) -> dict[str, float]:
    sheets = sheets_of(path)
    known = [*_CARRIER_COLUMNS, *_FACTOR_COLUMNS]
    table = find_table(sheets, known, lambda names: all({*each} & {*names} for each in (known[:2], known[2:])))
    if table is None:
        raise missing_columns(sheets, ["carrier", FACTOR], known)
    carrier_column = next(name for name in _CARRIER_COLUMNS if name in table.headers)
    factor_column = next(name for name in _FACTOR_COLUMNS if name in table.headers)
    table.note_unused([carrier_column, factor_column])
    is_thermal = "th" in table.headers[factor_column].measure.lower()
    table.convert(factor_column, "t/MWh_th" if is_thermal else "t/MWh")

    own = _own_factors(network)
    carriers = dict.fromkeys([*own, *_carriers_of(network, *_COUNTED)])
    factors: dict[str, float] = {}
    for row in table:
        carrier = row[carrier_column].text
        factor = row[factor_column].number()
        if carrier not in carriers:
            raise row[carrier_column].error(f"{unknown_name('carrier', carrier, carriers):.400}")
        if carrier in factors:
            raise row[carrier_column].error(f"the carrier {carrier} appears twice.")
        if own.get(carrier) and abs(own[carrier] - factor) > 1e-9 * abs(factor):
            raise row[factor_column].error(
                f"the network already gives {carrier} the factor {own[carrier]:g}. Change it there, or delete this row."
            )
        factors[carrier] = factor
    return factors


def set_factors(network: Network, factors: Mapping[str, float]) -> None:
    missing = [carrier for carrier in factors if carrier not in _own_factors(network)]
    if missing:
        network.add("Carrier", missing)
    carriers = network.components["Carrier"].static
    for carrier, factor in factors.items():
        carriers.loc[carriers.index.get_level_values("name") == carrier, FACTOR] = factor


def refuse_missing_factors(name: str, network: Network) -> None:
    carriers = network.components["Carrier"].static
    missing = carriers.index.get_level_values("name")[carriers[FACTOR].isna()]
    if len(missing):
        raise InputError(f"{name}: {FACTOR} is not a number for {some_of(list(missing))}. A clean carrier has 0.")


def note_factors(network: Network, given: Mapping[str, float]) -> None:
    for notice in _notices(network, given):
        current_reading().assume(notice)


def _notices(network: Network, given: Mapping[str, float]) -> Iterator[str]:
    emitting = [carrier for carrier, factor in _own_factors(network).items() if factor]
    if given:
        yield "As in PyPSA, each factor is in t for a MWh of fuel: a generator's output is divided by its efficiency."
    counted = _carriers_of(network, *_COUNTED)
    uncounted = [each for each in _carriers_of(network, "Link", "Process") if each in emitting and each not in counted]
    if uncounted:
        yield (
            f"Only links or processes have the carrier {some_of(uncounted)}, so its {FACTOR} do not count. "
            "PyPSA counts those of generators, and of stores that run down."
        )
    clean = [each or "those without a carrier" for each in _carriers_of(network, "Generator") if each not in emitting]
    clean = [carrier for carrier in clean if carrier not in given]
    if clean and emitting:
        yield f"These generators have no {FACTOR}, and so count as clean: {some_of(clean, 12)}."


def _own_factors(network: Network) -> dict[str, float]:
    factors = network.components["Carrier"].static[FACTOR].fillna(0.0)
    return dict(zip(factors.index.get_level_values("name"), factors.tolist(), strict=True))


def _carriers_of(network: Network, *components: str) -> list[str]:
    return list(dict.fromkeys(each for name in components for each in network.components[name].static["carrier"]))
