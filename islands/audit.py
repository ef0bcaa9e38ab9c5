"""`islands.check`: audit a dispatch, and look for a better one."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, Field

from islands.dominator import best_dominator
from islands.errors import NothingFeasibleError
from islands.plan import make_plan
from operators.algorithms.lagrange import Lagrange
from systems.checking import checked
from systems.dispatch.audit import breaches
from systems.dispatch.problem import DispatchProblem
from systems.dispatch.schedule import Schedule, read_schedule
from systems.errors import InputError
from systems.options import ProblemOptions
from systems.reading.session import reading
from systems.warm_up import compile_kernels


class _Tolerance(BaseModel):
    tolerance: float = Field(ge=0, allow_inf_nan=False)


def check(
    system: str | Path,
    dispatch: Schedule,
    *,
    tolerance: float = 0.2,
    seed: int = 0,
    **settings: Any,
) -> dict[str, Any]:
    """What `islands check --json` prints: objectives, loss, imbalance, breaches and a better dispatch.

    `dispatch` is the units' outputs in MW: numbers, text, a file, or a row of a front. A rule counts as
    broken when it is missed by more than `tolerance` MW. `settings` shape the problem, as in `run`.
    """
    tolerance_mw = checked(_Tolerance, {"tolerance": tolerance}).tolerance
    checked(ProblemOptions, settings)
    plan = make_plan(system, seed=seed, algorithms=["nsga2"], islands=1, **settings)
    problem = plan.problem
    if not isinstance(problem, DispatchProblem):
        raise InputError(f"{problem.name} is not a dispatch system, so it has no dispatch to check.")
    searcher = replace(plan.islands[0], algorithm=Lagrange, parameters=Lagrange.parameters, size=100, budget=None)
    units = [unit.name for unit in problem.units]
    with reading(plan.settings) as files:
        outputs_mw = read_schedule(dispatch, units)
    compile_kernels()

    def described(outputs_mw: np.ndarray) -> dict[str, Any]:
        row = outputs_mw[np.newaxis]
        return {
            "objectives": dict(zip(problem.objectives, problem.evaluate(row)[0][0].tolist(), strict=True)),
            "loss_mw": float(problem.loss_mw(row)[0]),
            "imbalance_mw": float(problem.surplus_mw(row)[0]),
            "dispatch": dict(zip(units, outputs_mw.tolist(), strict=True)),
        }

    given = described(outputs_mw)
    values = np.array(list(given["objectives"].values()))
    if np.isnan(given["loss_mw"]):
        raise NothingFeasibleError("the dispatch is infeasible: its power flow has no solution.")
    if not np.isfinite(values).all():
        raise InputError("the dispatch is so far beyond the units' limits that its objectives overflow.")
    found = best_dominator(searcher, outputs_mw, values)
    better = None
    if len(found):
        saving = dict(zip(problem.objectives, (values - found.objectives[0]).tolist(), strict=True))
        better = {**described(found.variables[0]), "saving": saving}
    broken = breaches(problem, outputs_mw, tolerance_mw)
    return {
        "system": problem.description(),
        "feasible": not broken,
        "tolerance_mw": tolerance_mw,
        **given,
        "breaches": [asdict(breach) for breach in broken],
        "notices": plan.notices + files.notices + problem.notices(outputs_mw[np.newaxis]),
        "better": better,
    }
