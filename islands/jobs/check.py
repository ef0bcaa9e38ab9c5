"""`islands.check`: audit a dispatch, and look for a better one."""

from dataclasses import asdict
from typing import Any

import numpy as np
from pydantic import BaseModel, Field

from islands.errors import NothingFeasibleError
from islands.jobs.better_dispatch import better_dispatch
from islands.kinds import kind_of
from islands.study.setup import read_run
from systems.catalogue import System
from systems.dispatch.breaches import breaches
from systems.dispatch.files.given_dispatch import Schedule, read_schedule
from systems.errors import InputError
from systems.kernels.warm_up import compile_kernels
from systems.options import ProblemOptions
from systems.reading.checking import checked
from systems.reading.session import reading


class _Tolerance(BaseModel):
    tolerance: float = Field(ge=0, allow_inf_nan=False)


def check(
    system: System,
    dispatch: Schedule,
    *,
    tolerance: float = 0.2,
    seed: int = 0,
    **settings: Any,
) -> dict[str, Any]:
    """What `islands check --json` prints: objectives, loss, imbalance, breaches and a better dispatch.

    `dispatch` is the units' outputs in MW, with any voltage set points: numbers, text, a file, or a row of a
    front. A rule counts as broken when it is missed by more than `tolerance` MW. `settings` shape the problem,
    as in `run`.
    """
    tolerance_mw = checked(_Tolerance, {"tolerance": tolerance}).tolerance
    checked(ProblemOptions, settings)
    setup = read_run(system, seed=seed, algorithms=["nsga2"], islands=1, **settings)
    problem = kind_of(setup.problem).dispatch_problem()
    units, has_set_points = [unit.name for unit in problem.units], "controls" in problem.facts()
    with reading(setup.settings) as files:
        variables = problem.variables_of(*read_schedule(dispatch, units, has_set_points))
    compile_kernels()

    def described(variables: np.ndarray) -> dict[str, Any]:
        row = variables[np.newaxis]
        columns = problem.columns(row)
        return {
            "objectives": dict(zip(problem.objectives, problem.evaluate(row)[0][0].tolist(), strict=True)),
            "loss_mw": float(problem.loss_mw(row)[0]),
            "imbalance_mw": float(problem.surplus_mw(row)[0]),
            **{
                key: {unit: float(columns[f"{part}_{unit}"][0]) for unit in units}
                for key, part in (("dispatch", "p"), ("voltage_pu", "v"), ("reactive_mvar", "q"))
                if f"{part}_{units[0]}" in columns
            },
        }

    given = described(variables)
    values = np.array(list(given["objectives"].values()))
    if np.isnan(given["loss_mw"]):
        raise NothingFeasibleError("the dispatch is infeasible: its power flow has no solution.")
    if not np.isfinite(values).all():
        raise InputError("the dispatch is so far beyond the units' limits that its objectives overflow.")
    found = better_dispatch(setup.archipelago.islands[0], variables, values)
    better = None
    if len(found):
        saving = dict(zip(problem.objectives, (values - found.objectives[0]).tolist(), strict=True))
        better = {**described(found.variables[0]), "saving": saving}
    broken = breaches(problem, variables, tolerance_mw)
    return {
        "system": problem.description(),
        "feasible": not broken,
        "tolerance_mw": tolerance_mw,
        **given,
        "breaches": [asdict(breach) for breach in broken],
        "notices": setup.notices + files.notices + problem.notices(variables[np.newaxis]),
        "better": better,
    }
