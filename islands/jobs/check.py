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
from systems.dispatch.breaches import Breach
from systems.errors import InputError
from systems.kernels.warm_up import compile_kernels
from systems.options import ProblemOptions
from systems.reading.checking import checked
from systems.reading.session import reading


class _Tolerance(BaseModel):
    tolerance: float = Field(ge=0, allow_inf_nan=False)


def check(
    system: System,
    dispatch: Any,
    *,
    tolerance: float = 0.2,
    seed: int = 0,
    **settings: Any,
) -> dict[str, Any]:
    """What `islands check --json` prints: objectives, loss, imbalance, breaches and a better dispatch.

    `dispatch` is the units' outputs in MW, with any voltage set points: numbers, text, a file, or a row of a
    front. A schedule has a row for each period.
    A rule counts as broken when it is missed by more than `tolerance` MW. `settings` shape the problem,
    as in `run`.
    """
    tolerance_mw = checked(_Tolerance, {"tolerance": tolerance}).tolerance
    checked(ProblemOptions, settings)
    setup = read_run(system, seed=seed, algorithms=["nsga2"], islands=1, **settings)
    kind, problem = kind_of(setup.problem), setup.problem
    kind.refuse_unless_dispatch()
    with reading(setup.settings) as files:
        variables = np.array(kind.design_in(dispatch))
    compile_kernels()

    def described(variables: np.ndarray) -> dict[str, Any]:
        values = problem.evaluate(variables[np.newaxis])[0][0].tolist()
        return {"objectives": dict(zip(problem.objectives, values, strict=True)), **kind.audit_of(variables)}

    given = described(variables)
    values = np.array(list(given["objectives"].values()))
    if np.isnan(given["imbalance_mw"]):
        raise NothingFeasibleError("the dispatch is infeasible: its power flow has no solution.")
    if not np.isfinite(values).all():
        raise InputError("the dispatch is so far beyond the units' limits that its objectives overflow.")
    found = better_dispatch(setup.archipelago.islands[0], variables, values)
    better = None
    if len(found):
        saving = dict(zip(problem.objectives, (values - found.objectives[0]).tolist(), strict=True))
        better = {**described(found.variables[0]), "saving": saving}
    broken, outcomes = kind.breaches(variables, tolerance_mw), problem.outcomes(variables[np.newaxis])
    for cap in problem.open_caps:
        if cap.excess(own := problem.capped_values(cap, *outcomes[:2], outcomes.extras))[0]:
            broken.append(Breach("limit", None, None, f"{cap.name} is {own[0]:.10g}, which breaks the limit {cap}"))
    return {
        "system": problem.description(),
        "feasible": not broken,
        "tolerance_mw": tolerance_mw,
        **given,
        "breaches": [asdict(breach) for breach in broken],
        "notices": setup.notices + files.notices + problem.notices(variables[np.newaxis]),
        "better": better,
    }
