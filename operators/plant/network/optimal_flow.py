"""The AC optimal power flow of a dispatch problem, in polar form and per unit. See docs/explanation/equations.md.

The unknowns are each node's angle and magnitude, each unit's output, those of the curves, and a shift t. Everything
that changes along a front is a parameter or a bound, so the model is built once.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order

from operators import ipopt
from operators.ipopt import Expression, Iterate, LocalOptimum
from operators.plant.curve_model import CurveModel
from operators.plant.network import SUPPORT
from operators.plant.pieces import Pieces
from systems.arrays import ComplexVector, Indices, Matrix, Vector
from systems.dispatch.ac.problem import AcDispatchProblem

_MARGIN_PU = 2e-8  # inside each limit, for what the power flow then finds otherwise
_ANY_VOLTAGE_PU = (0.5, 1.5)  # where no limit is enforced


class Aim(NamedTuple):
    """Minimise weights . f / scales + t, with (f - caps) / scales <= t. Unless the caps are elastic, t is 0."""

    weights: Vector
    scales: Vector
    caps: Vector
    is_elastic: bool = False
    more_load_mw: float = 0.0  # shared among the loads by their size


class FlowPrices(NamedTuple):
    """Prices, in the one objective that an aim weighs."""

    caps: Vector
    demand: float  # of a MW more of all loads
    outputs: Vector  # of each unit's upper limit; negative at its lower one


class OptimalFlow:
    """The model of one problem. It holds only what follows from that, so every epoch and island may share it."""

    def __init__(self, problem: AcDispatchProblem) -> None:
        SUPPORT.require(problem.rules)
        self._problem = problem
        self._network = problem.network
        self._grid = problem.network.grid
        self._nodes = len(self._grid.nominal_pu)

        self._angles = ipopt.symbols(self._nodes)
        self._magnitudes = ipopt.symbols(self._nodes)
        outputs = ipopt.symbols(len(problem.units))
        shift = ipopt.symbols(1)
        weights = ipopt.symbols(len(problem.objectives))
        per_scale = ipopt.symbols(len(problem.objectives))
        self._curves = curves = CurveModel(problem.curves, outputs * self._grid.base_mva, base_mw=self._grid.base_mva)
        scaled = per_scale * curves.totals

        rows = [*self._balances(outputs), *self._branch_limits(), (curves.constraints, curves.limits)]
        self._limits = np.hstack([limits for _, limits in rows])
        self._voltage_bounds = np.hstack([self._angle_bounds(), self._magnitude_bounds()])
        self._model = ipopt.SmoothModel(
            unknowns=ipopt.stack(self._angles, self._magnitudes, outputs, curves.unknowns, shift),
            parameters=ipopt.stack(weights, per_scale, curves.parameters),
            objective=ipopt.total(weights * scaled) + shift,
            constraints=ipopt.stack(*(expression for expression, _ in rows), scaled - shift),
        )

    def solve(
        self, aim: Aim, pieces: Pieces, start: Vector | Iterate, pulse: Callable[[], None], reach_rad: float = np.inf
    ) -> LocalOptimum:
        """Solve from a start. No angle moves further than `reach_rad`, and no magnitude by over a quarter of that."""
        point = start.point if isinstance(start, Iterate) else start
        angles, magnitudes = point[: 2 * self._nodes].reshape(2, -1)
        near = [np.concatenate([angles + reach, magnitudes + reach / 4]) for reach in (-reach_rad, reach_rad)]
        output_bounds = _inside(pieces.bounds_mw / self._grid.base_mva, 1e-10)
        shift_bounds = [[-np.inf], [np.inf]] if aim.is_elastic else [[0.0], [0.0]]
        bounds = np.hstack(
            [np.clip(near, *self._voltage_bounds), output_bounds, self._curves.bounds(pieces), shift_bounds]
        )
        limits = np.hstack([self._limits, [np.full(len(aim.caps), -np.inf), aim.caps / aim.scales]])
        if aim.more_load_mw:
            more_pu = aim.more_load_mw * self._load_shares / self._grid.base_mva
            limits[:, : 2 * self._nodes] -= more_pu
            # The curves of "loss" give generation less the demand as it was.
            limits[1, -len(aim.caps) :] += aim.more_load_mw * self._is_loss / aim.scales
        parameters = np.concatenate([aim.weights, 1 / aim.scales, self._curves.values_of(pieces)])
        return self._model.solve(start, parameters, bounds, limits, pulse)

    def prices(self, aim: Aim, iterate: Iterate) -> FlowPrices:
        nodes = self._nodes
        scale = float(aim.weights @ aim.scales)
        base_mva = self._grid.base_mva
        caps = np.maximum(iterate.constraint_prices[-len(aim.caps) :], 0) * scale / aim.scales
        power = iterate.constraint_prices[: 2 * nodes] @ self._load_shares * scale / base_mva
        outputs = iterate.bound_prices[2 * nodes :][: len(self._problem.units)] * scale / base_mva
        return FlowPrices(caps, float(power - (aim.weights + caps) @ self._is_loss), outputs)

    @property
    def _load_shares(self) -> Vector:
        """Each node's P and then its Q, for one MW of all loads."""
        loads_mva = self._grid.loads_mva if self._grid.loads_mva.real.sum() else np.ones(self._nodes, complex)
        return np.append(loads_mva.real, loads_mva.imag) / loads_mva.real.sum()

    @property
    def _is_loss(self) -> Vector:
        return np.array([float(name == "loss") for name in self._problem.objectives])

    def point_at(self, variables: Vector, voltages_pu: ComplexVector) -> Vector:
        """The unknowns at a dispatch and its voltages, to start from."""
        angles = self._unwrapped(np.angle(voltages_pu))
        outputs = variables[: len(self._problem.units)] / self._grid.base_mva
        return np.concatenate([angles, np.abs(voltages_pu), outputs, self._curves.unknowns_at(variables), [0.0]])

    def variables_at(self, point: Vector) -> Vector:
        nodes = self._nodes
        set_points = self._network.set_points
        held = self._grid.held_nodes[set_points.places] if set_points else np.empty(0, np.int64)
        return np.concatenate([point[2 * nodes : -1 - self._curves.size] * self._grid.base_mva, point[nodes + held]])

    def _unwrapped(self, angles: Vector) -> Vector:
        """The angles, turned so that no branch spans over half a turn, which its limits would not expect."""
        angles = angles.copy()
        joined = self._grid.adjacency
        for slack in self._grid.slack_nodes:
            order, parents = breadth_first_order(joined, slack, directed=False)
            for node in order[1:]:
                angles[node] -= 2 * np.pi * round((angles[node] - angles[parents[node]]) / (2 * np.pi))
        return angles

    def _powers(self, here: Indices, there: Indices, admittances: ComplexVector, rows: Indices) -> list[Expression]:
        """P and Q of each row: the sum over its entries of V_here conj(y V_there)."""
        pairs, pair_of = np.unique(np.sort([here, there], axis=0), axis=1, return_inverse=True)
        first, second = pairs.tolist()
        products = self._magnitudes[first] * self._magnitudes[second]
        spans = self._angles[first] - self._angles[second]
        terms = ipopt.stack(products * ipopt.cos(spans), products * ipopt.sin(spans))
        places = (np.tile(rows, 2), np.concatenate([pair_of.ravel(), len(first) + pair_of.ravel()]))
        factors = np.concatenate([admittances.conj(), 1j * admittances.conj() * np.sign(there - here)])
        matrix = coo_array((factors, places), shape=(rows.max() + 1, 2 * len(first)))
        return [ipopt.times(part, terms) for part in (matrix.real, matrix.imag)]

    def _balances(self, outputs: Expression) -> list[tuple[Expression, Matrix]]:
        network = self._network
        grid = self._grid
        equations = self._grid.equations
        rows = np.repeat(np.arange(len(grid.nominal_pu)), np.diff(equations.first))
        active, reactive = self._powers(rows, equations.columns, equations.admittances, rows)
        units = np.arange(len(network.nodes))
        at_nodes = coo_array((np.ones(len(units)), (network.nodes, units)), shape=(len(grid.nominal_pu), len(units)))
        fixed_pu = np.tile(network.fixed_mva / grid.base_mva, (2, 1))
        supply_pu = network.limits.reactive.node_limits_mvar / grid.base_mva
        is_enforced = "reactive" in network.limits.enforced
        fixed_pu.imag[:, grid.held_nodes] += _inside(supply_pu) if is_enforced else [[-np.inf], [np.inf]]
        return [(active - ipopt.times(at_nodes, outputs), fixed_pu.real), (reactive, fixed_pu.imag)]

    def _branch_limits(self) -> list[tuple[Expression, Matrix]]:
        ends = self._grid.rated_ends
        spans = self._grid.angle_limits
        enforced = self._network.limits.enforced
        limits = []
        if "loading" in enforced and ends.names:
            count = len(ends.names)
            rows = np.repeat(np.arange(count), 2)
            active, reactive = self._powers(ends.nodes[rows, 0], ends.nodes.ravel(), ends.admittances.ravel(), rows)
            squared = active**2 + reactive**2
            if not ends.in_mva:  # then the rating is of the current
                squared = squared / self._magnitudes[ends.nodes[:, 0].tolist()] ** 2
            limits.append((squared, np.tile([[-np.inf], [1 - 10 * _MARGIN_PU]], count)))
        if "angle" in enforced and spans.names:
            first, second = spans.nodes.T.tolist()
            limits.append((self._angles[first] - self._angles[second], _inside(spans.limits_rad)))
        return limits

    def _angle_bounds(self) -> Matrix:
        bounds = np.tile([[-np.inf], [np.inf]], len(self._grid.nominal_pu))
        slack = self._grid.slack_nodes
        bounds[:, slack] = self._unwrapped(np.angle(self._grid.no_load_pu))[slack]
        return bounds

    def _magnitude_bounds(self) -> Matrix:
        grid = self._grid
        limits = self._network.limits
        set_points = self._network.set_points
        bounds = np.outer(_ANY_VOLTAGE_PU, np.ones(len(grid.nominal_pu)))
        if "voltage" in limits.enforced:
            bounds = _inside(limits.voltage_pu.clip(*_ANY_VOLTAGE_PU))
        bounds[:, grid.held_nodes] = set_points.usual_pu if set_points else grid.nominal_pu[grid.held_nodes]
        if set_points:
            bounds[:, grid.held_nodes[set_points.places]] = set_points.limits_pu
        return bounds


def _inside(limits: Matrix, margin: float = _MARGIN_PU) -> Matrix:
    """Limits moved inwards by a margin. Those that are too near each other, or crossed, meet in the middle."""
    with np.errstate(invalid="ignore"):
        is_narrow = limits[1] - limits[0] < 4 * margin
        return np.where(is_narrow, limits.mean(axis=0), limits + np.array([[margin], [-margin]]))


optimal_flow_of = lru_cache(maxsize=1)(OptimalFlow)
