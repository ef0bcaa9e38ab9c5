"""Give a solution back as a network that PyPSA takes for solved."""

from collections.abc import Mapping

import numpy as np

from systems.arrays import Vector
from systems.errors import InputError
from systems.pypsa import door
from systems.pypsa.door import Network
from systems.pypsa.emissions import set_factors
from systems.pypsa.model import Model
from systems.pypsa.problem import Source
from systems.pypsa.reading import problem_of


def solved_network(name: str, source: Source, solution: Vector, prices: Vector, point: Mapping[str, float]) -> Network:
    """`point` has the objectives that the solution must give, as another release of PyPSA may build another model."""
    with door.using_pypsa(name, "take the solution"):
        network = door.from_bytes(source.netcdf)
        set_factors(network, source.facts["factors"])
        if source.facts["risk_preference"]:
            network.set_risk_preference(**source.facts["risk_preference"])
        model = Model(name, network)
        _refuse_other_model(name, model, source, solution, point)

        row_prices = np.full(model.programme.matrix.shape[0] + 1, np.nan)  # the last stands for a masked row
        row_prices[model.programme.priced] = prices[: len(model.programme.priced)]
        for label, variable in model.linopy.variables.items():
            columns = model.columns(label)
            variable.solution = columns.copy(data=np.append(solution, np.nan)[columns.values])
        for label, constraint in model.linopy.constraints.items():
            constraint.dual = constraint.labels.copy(data=row_prices[model.rows(label)])
        model.linopy.objective.set_value(float(model.programme.values(solution)[0]))
        model.linopy.status = "ok"
        network.optimize.assign_solution()
        network.optimize.assign_duals()
        network.optimize.post_processing()
        del network.model
    return network


def _refuse_other_model(name: str, model: Model, source: Source, solution: Vector, point: Mapping[str, float]) -> None:
    problem = problem_of(name, model, source)
    if list(model.programme.matrix.shape[::-1]) == source.facts["size"][:2]:
        (values,), (violation,) = problem.evaluate(solution[np.newaxis])
        stored = [point[objective] for objective in problem.objectives]
        rounding = 1e-7 * problem.totals.sizes(solution[np.newaxis])[0, : len(stored)] + 1e-7
        if not violation and (np.abs(values - stored) <= rounding).all():
            return
    raise InputError(
        f"{name}: this release of PyPSA builds another model of the network than the one that was solved. "
        "Use the release of that time, or run again."
    )


def as_netcdf(network: Network) -> bytes:
    with door.using_pypsa(network.name, "write it"):
        return door.as_bytes(network)
