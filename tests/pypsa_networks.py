"""Seeded PyPSA networks, and PyPSA's own optimum of each under a cap."""

import logging
import warnings
from contextlib import contextmanager

import numpy as np
import pandas as pd

FEATURES = ("storage", "sectors", "expansion", "shedding", "own cap", "commitment", "modules", "periods", "scenarios")


@contextmanager
def quietly():
    logging.disable(logging.WARNING)
    with warnings.catch_warnings(action="ignore"):
        try:
            yield
        finally:
            logging.disable(logging.NOTSET)


def imported_pypsa():
    """Late, as every process of the tests would otherwise spend seconds on it."""
    import pypsa

    pypsa.options.general.allow_network_requests = False
    return pypsa


@quietly()
def two_buses():
    """Worked by hand. By day, the line from the coal is full.

    A MWh costs 20 and emits 0.8 t from coal, and 50 and 0.4 t from gas. So a tonne less costs 75.
    """
    network = imported_pypsa().Network()
    network.set_snapshots(["night", "day"])
    network.snapshot_weightings.loc[:, :] = [[3.0] * 3, [2.0] * 3]
    network.add("Carrier", ["coal", "gas"], co2_emissions=[0.32, 0.2])
    network.add("Bus", ["north", "south"])
    network.add("Line", "tie", bus0="north", bus1="south", x=0.1, s_nom=60)
    plants = {"bus": ["north", "south"], "carrier": ["coal", "gas"], "efficiency": [0.4, 0.5]}
    network.add("Generator", ["coal", "gas"], p_nom=200, marginal_cost=[20, 50], **plants)
    network.add("Load", "town", bus="south", p_set=pd.Series([40.0, 100.0], network.snapshots))
    return network


@quietly()
def random_network(seed, features=(), buses=4, snapshots=6):
    """A meshed grid with unequal weightings, ramps, wind, and costs and efficiencies that vary, plus some features."""
    rng = np.random.default_rng(seed)
    network = imported_pypsa().Network()
    network.set_snapshots(pd.date_range("2030-01-01", periods=snapshots, freq="h"))
    if "periods" in features:
        network.set_investment_periods([2030, 2040])
        network.investment_period_weightings.loc[:, ["objective", "years"]] = [[8, 10], [3, 5]]
    network.snapshot_weightings.loc[:, :] = rng.integers(1, 4, (len(network.snapshots), 3)).astype(float)

    def series(low, high, names):
        return pd.DataFrame(rng.uniform(low, high, (len(network.snapshots), len(names))), network.snapshots, names)

    def named(prefix):
        return [f"{prefix} {bus}" for bus in nodes]

    nodes = [f"b{number}" for number in range(buses)]
    is_expanding = "expansion" in features
    network.add("Carrier", ["coal", "gas", "wind", "bio", "AC"], co2_emissions=[0.34, 0.2, 0, -0.05, 0])
    network.add("Bus", nodes, v_nom=380)
    network.add("Load", named("load"), bus=nodes, p_set=series(40, 100, named("load")))
    ring = {"bus0": nodes, "bus1": nodes[1:] + nodes[:1], "x": rng.uniform(5, 30, buses), "r": 1.0}
    growth = {"s_nom_extendable": is_expanding, "capital_cost": 15}
    network.add("Line", named("line"), s_nom=rng.uniform(15, 60, buses), s_max_pu=0.9, **ring, **growth)
    network.add("Transformer", "shifter", bus0=nodes[0], bus1=nodes[2], x=0.1, s_nom=25)
    network.add("Link", "cable", bus0=nodes[1], bus1=nodes[-1], p_nom=20, p_min_pu=-0.5, marginal_cost=0.1)

    switching = {}
    if "commitment" in features:
        times = {"min_up_time": rng.integers(1, 4, 2), "min_down_time": 2, "up_time_before": [0, 1]}
        switching = {"committable": True, "p_min_pu": 0.4, "start_up_cost": 300, "stand_by_cost": 50, **times}
    coal = {"p_nom": rng.uniform(80, 160, 2), "marginal_cost": rng.uniform(15, 30, 2), "efficiency": [0.33, 0.42]}
    network.add("Generator", ["coal 0", "coal 1"], bus=nodes[:2], carrier="coal", **coal, **switching)
    gas = {"marginal_cost": series(40, 70, named("gas")), "efficiency": series(0.35, 0.6, named("gas"))}
    network.add("Generator", named("gas"), bus=nodes, carrier="gas", p_nom=110, **gas)
    growth = {"p_nom_extendable": is_expanding, "capital_cost": rng.uniform(200, 600, buses), "p_nom_max": 300}
    if "modules" in features:
        growth |= {"p_nom_extendable": True, "p_nom_mod": 30}
    wind = {"p_max_pu": series(0, 0.9, named("wind")), "build_year": rng.choice([2020, 2040], buses), "lifetime": 50}
    network.add("Generator", named("wind"), bus=nodes, carrier="wind", p_nom=30, **wind, **growth)
    network.add("Generator", "bio", bus=nodes[2], carrier="bio", p_nom=15, marginal_cost=120, efficiency=0.3)
    if {"sectors", "periods", "scenarios"}.isdisjoint(features):
        network.generators.loc[["coal 0", "coal 1"], "ramp_limit_up"] = 0.5
    else:  # PyPSA 1.2 fails on ramps beside scenarios or anything inactive
        network.add("Generator", "retired", bus=nodes[0], carrier="coal", p_nom=500, marginal_cost=1, active=False)

    if "storage" in features:
        losses = {"efficiency_store": 0.9, "efficiency_dispatch": 0.92, "standing_loss": 0.01}
        growth = {"p_nom_extendable": is_expanding, "capital_cost": 90, "cyclic_state_of_charge": True}
        network.add(
            "StorageUnit", "battery", bus=nodes[1], carrier="battery", p_nom=20, max_hours=4, **losses, **growth
        )
        dam = {"max_hours": 10, "p_min_pu": 0, "state_of_charge_initial": 60, "inflow": 3}
        network.add("StorageUnit", "dam", bus=nodes[3], carrier="hydro", p_nom=25, **dam)
    if "sectors" in features:
        network.add("Carrier", "oil", co2_emissions=0.27)
        network.add("Bus", ["tank", "heat"], carrier=["oil", "heat"])
        tank = {"e_nom": 900, "e_initial": 800, "e_initial_per_period": True, "marginal_cost": 11}
        network.add("Store", "tank", bus="tank", carrier="oil", **tank)
        network.add("Link", "chp", bus0="tank", bus1=nodes[0], bus2="heat", p_nom=90, efficiency=0.35, efficiency2=0.4)
        network.add("Link", "pump", bus0=nodes[0], bus1="heat", efficiency=3, p_nom_extendable=True, capital_cost=40)
        network.add("Load", "heat", bus="heat", p_set=30)
    if "shedding" in features:  # in kW, as PyPSA-Eur has it
        network.add("Generator", named("shed"), bus=nodes, carrier="shed", sign=1e-3, p_nom=1e9, marginal_cost=100)
    if "own cap" in features:
        energy_mwh = 70 * buses * network.snapshot_weightings["generators"].sum() * (7.5 if network.has_periods else 1)
        network.add("GlobalConstraint", "budget", type="primary_energy", sense="<=", constant=0.5 * energy_mwh)
    if "scenarios" in features:
        network.set_scenarios({"calm": 0.3, "dear": 0.7})
        network.generators_t.p_max_pu.loc[:, ("calm", slice(None))] *= 0.4
        network.generators_t.marginal_cost.loc[:, ("dear", slice(None))] *= 1.5
    return network


class Oracle:
    """PyPSA's own optimum of a network under one cap on CO2 after another. It takes the network for its own."""

    @quietly()
    def __init__(self, network):
        self.network = network
        network.add("GlobalConstraint", "cap", type="primary_energy", sense="<=", constant=0)
        self._model = network.optimize.create_model(
            multi_investment_periods=network.has_periods, include_objective_constant=True, consistency_check=False
        )
        self._row = self._model.constraints["GlobalConstraint-cap"]
        if network.has_scenarios:  # PyPSA would cap each
            chances = network.scenario_weightings["weight"].to_xarray()
            self._row = self._model.add_constraints((self._row.lhs * chances).sum() <= (self._row.rhs * chances).sum())
            self._model.remove_constraints("GlobalConstraint-cap")
        self._beside_cap = float(self._row.rhs)

    @quietly()
    def least_cost(self, cap=1e15):
        """None if there is no solution."""
        self._row.update(rhs=cap + self._beside_cap)
        status, _ = self._model.solve("highs", io_api="direct", output_flag=False, mip_rel_gap=1e-9, threads=1)
        return self._model.objective.value if status == "ok" else None

    @quietly()
    def solved(self):
        """The network, with the last optimum."""
        self.network.optimize.assign_solution()
        self.network.optimize.assign_duals()
        self.network.optimize.post_processing()
        return self.network


def over_time(network, values):
    """By name, the sum of some values by snapshot, as PyPSA weights energy, and by the scenarios' probabilities."""
    hours = network.snapshot_weightings["generators"]
    if network.has_periods:
        hours = hours.mul(network.investment_period_weightings["years"], level=0)
    sums = hours @ values
    if network.has_scenarios:
        sums = sums.mul(network.scenario_weightings["weight"], level="scenario").groupby("name").sum()
    return sums


def co2_of(solved):
    """From the generators' outputs. No store is counted."""
    carriers = solved.carriers["co2_emissions"].groupby("name").first()
    fuel = over_time(solved, solved.generators_t.p / solved.get_switchable_as_dense("Generator", "efficiency"))
    return (fuel * solved.generators["carrier"].groupby("name").first().map(carriers)).sum()
