"""The model that PyPSA builds for a network, as a programme whose objectives are its cost and its CO2."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from systems.arrays import IndexMatrix, Indices, Vector
from systems.errors import InputError, some_of
from systems.programme import NO_COLUMN, Programme
from systems.pypsa.door import Network, in_one_order
from systems.pypsa.emissions import FACTOR

COST = "cost"
CO2 = "co2"
GLOBAL = "GlobalConstraint"
BALANCE = "nodal_balance"  # how the names of the buses' constraints end
_TRACED = "co2 of pareto-islands"  # a limit that is added only to read its row
_QUADRATIC = "marginal_cost_quadratic"


class Model:
    """Builds PyPSA's model of a network, which is changed by that as by any `create_model`.

    A *moment* is a snapshot in one scenario. Places of columns and rows are NO_COLUMN where the model has none.
    """

    def __init__(self, name: str, network: Network) -> None:
        _refuse_quadratic_costs(name, network)
        self.network = network
        network.consistency_check(strict=["unknown_buses"])
        network.add(GLOBAL, _TRACED, type="primary_energy", carrier_attribute=FACTOR, sense="<=", constant=0.0)
        with in_one_order(network):
            self.linopy = network.optimize.create_model(
                multi_investment_periods=network.has_periods, include_objective_constant=True, consistency_check=False
            )
        limits = network.components[GLOBAL]
        limits.static = limits.static[limits.static.index.get_level_values("name") != _TRACED]
        self._columns = _places_by_label(self.linopy.matrices.vlabels)
        co2_row, co2_offset = self._take_traced_row()

        matrices = self.linopy.matrices
        self._rows = _places_by_label(matrices.clabels)
        self.objectives = (COST, CO2) if co2_row.any() or co2_offset else (COST,)
        count = len(self.objectives)
        is_whole = np.isin(matrices.vtypes, ("B", "I"))
        priced = [
            self.rows(each).ravel() for each in self.linopy.constraints if each.endswith(BALANCE) or GLOBAL in each
        ]
        self.programme = Programme(
            sparse.csr_array(matrices.A),
            limits=np.where([matrices.sense == "<", matrices.sense == ">"], [[-np.inf], [np.inf]], matrices.b),
            bounds=np.array([matrices.lb, matrices.ub]),
            is_whole=is_whole,
            objectives=np.array([matrices.c, co2_row][:count]),
            offsets=np.array([0.0, co2_offset][:count]),
            choices=self._choices() if is_whole.any() else None,
            priced=np.setdiff1d(np.concatenate([[NO_COLUMN], *priced]), NO_COLUMN),
        )
        self.programme.matrix.eliminate_zeros()
        self.programme.matrix.sort_indices()
        for what in self._beyond_matrices(matrices):
            raise InputError(f"{name}: {what}")

    @property
    def probabilities(self) -> Vector:
        return self.network.scenario_weightings["weight"].to_numpy(float) if self.network.has_scenarios else np.ones(1)

    def columns(self, variable: str) -> Any:
        """The places of a variable's columns, with its coordinates."""
        labels = self.linopy.variables[variable].labels
        return labels.copy(data=self._columns[labels.values])

    def rows(self, constraint: str) -> np.ndarray:
        return self._rows[self.linopy.constraints[constraint].labels.values]

    def by_moment(self, values: Any, names: list[str], missing: float) -> np.ndarray:
        """Some of PyPSA's labelled values as a matrix by moment and name."""
        axes = {"snapshot": self.network.snapshots, "name": names}
        if self.network.has_scenarios:
            axes = {"scenario": self.network.scenarios, **axes}
        values = values.reindex({axis: axes[axis] for axis in values.dims if axis != "snapshot"}, fill_value=missing)
        present = values.transpose(*(axis for axis in axes if axis in values.dims)).values
        sizes = [len(labels) for labels in axes.values()]
        shaped = present.reshape([size if axis in values.dims else 1 for axis, size in zip(axes, sizes, strict=True)])
        return np.broadcast_to(shaped, sizes).reshape(int(np.prod(sizes[:-1])), len(names))

    def balance_rows(self, buses: list[str]) -> IndexMatrix:
        """By moment and bus. PyPSA puts buses with many connections in constraints of their own."""
        rows = np.full((len(self.probabilities) * len(self.network.snapshots), len(buses)), NO_COLUMN)
        for name in self.linopy.constraints:
            if name.endswith(BALANCE):
                labels = self.linopy.constraints[name].labels
                rows = np.maximum(rows, self.by_moment(labels.copy(data=self.rows(name)), buses, NO_COLUMN))
        return rows

    def _take_traced_row(self) -> tuple[Vector, float]:
        """The CO2 by column, and its constant, each scenario counting by its probability. The limit is removed."""
        row = np.zeros(self._columns.max() + 1)
        name = f"{GLOBAL}-{_TRACED}"
        if name not in self.linopy.constraints:
            return row, 0.0
        traced = self.linopy.constraints[name]
        offset = 0.0
        for place, probability in enumerate(self.probabilities):
            where = {"scenario": self.network.scenarios[place]} if self.network.has_scenarios else {}
            labels, factors, rhs = (each.sel(where).values for each in (traced.vars, traced.coeffs, traced.rhs))
            np.add.at(row, self._columns[labels[labels >= 0]], probability * factors[labels >= 0])
            offset -= probability * float(rhs)
        self.linopy.remove_constraints(name)
        return row, offset

    def _choices(self) -> IndexMatrix:
        """Each unit's status by snapshot. A count of modules stands for all snapshots."""
        snapshots = len(self.network.snapshots)
        choices = [np.empty((0, snapshots), np.int64)]
        for name in (*self.linopy.binaries, *self.linopy.integers):
            columns = self.columns(name)
            if "snapshot" not in columns.dims:
                choices.append(columns.values.reshape(-1, 1).repeat(snapshots, axis=1))
            elif not name.endswith(("start_up", "shut_down")):
                choices.append(columns.transpose(..., "snapshot").values.reshape(-1, snapshots))
        stacked = np.vstack(choices)
        stacked = np.where(stacked == NO_COLUMN, stacked.max(axis=1, keepdims=True), stacked)
        return stacked[stacked[:, 0] != NO_COLUMN]

    def _beyond_matrices(self, matrices: Any) -> Iterator[str]:
        special = [*self.linopy.variables.sos, *self.linopy.semi_continuous]
        special += [name for name, constraint in self.linopy.constraints.items() if constraint.is_indicator]
        if special or matrices.Q is not None:
            yield f"a linear programme cannot hold {some_of(special) or 'the quadratic costs'} of PyPSA's model."
        programme = self.programme
        is_bad = ~np.isfinite(programme.objectives)
        for objective, bad in zip(self.objectives, is_bad, strict=True):
            if bad.any():
                yield f"the {objective} of {self._column_in_words(bad.argmax())} is not finite. Is an efficiency 0?"
        if np.isnan(programme.bounds).any():
            yield f"a bound of {self._column_in_words(np.isnan(programme.bounds).any(axis=0).argmax())} is no number."
        entries = programme.matrix.tocoo()
        rows = [*entries.row[~np.isfinite(entries.data)], *np.flatnonzero(np.isnan(programme.limits).any(axis=0))]
        if rows:
            place = self.linopy.constraints.get_label_position(int(matrices.clabels[rows[0]]))
            yield f"PyPSA's constraint {_in_words(*place)} holds a number that is missing or infinite."

    def _column_in_words(self, column: np.integer) -> str:
        return _in_words(*self.linopy.variables.get_label_position(int(self.linopy.matrices.vlabels[column])))


def _in_words(name: str, coordinates: dict[str, Any]) -> str:
    return f"{name} ({', '.join(map(str, coordinates.values()))})" if coordinates else name


def _places_by_label(labels: Indices) -> Indices:
    """The label of what is masked is -1, which gives the last entry."""
    places = np.full(labels.max(initial=0) + 2, NO_COLUMN)
    places[labels] = np.arange(len(labels))
    return places


def _refuse_quadratic_costs(name: str, network: Network) -> None:
    for component in network.components:
        if _QUADRATIC in component.static:
            costs = network.get_switchable_as_dense(component.name, _QUADRATIC).fillna(0.0)
            curved = costs.columns.get_level_values("name")[(costs != 0).any()].unique()
            if len(curved):
                raise InputError(
                    f"{name}: {_QUADRATIC} is set for the {component.list_name} {some_of(list(curved))}, and a linear "
                    "programme cannot hold it. Set it to 0, and split each into parts with rising marginal_cost."
                )
