"""`islands.check`: audit a dispatch, and look for a better one."""

from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, Field

from islands.archipelago.island import Island
from islands.common.phrases import NOT_SOUGHT
from islands.errors import NothingFeasibleError
from islands.jobs.better_dispatch import better_dispatch
from islands.kinds import kind_of
from islands.kinds.kind import Kind
from islands.study.setup import RunSetup, read_run
from systems.arrays import Vector
from systems.caps import CappedProblem, as_capped
from systems.catalogue import System
from systems.dispatch.breaches import Breach
from systems.dispatch.files.given_dispatch import as_file
from systems.dispatch.rules.rule import UnknownRuleError
from systems.errors import InputError, UnknownSheetError
from systems.kernels.warm_up import compile_kernels
from systems.options import ProblemOptions
from systems.pypsa.signs import is_pypsa_network, is_pypsa_path
from systems.reading.checking import checked
from systems.reading.session import reading
from systems.reading.sheets import sheets_of
from systems.reading.unread import is_about_unread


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
    """Check a dispatch or a schedule against the constraints of its fleet, and look for a better one.

    Args:
        system: A fleet, in any form that `run` takes.
        dispatch: The units' outputs in MW, followed by any voltage set points. Give numbers in the units' order, a dict
            by unit name, text, the path of a file, or a row from `Result.pick`. A schedule has a row for each period.
        tolerance: The largest breach, in MW, that still counts as keeping a constraint.
        seed: The seed of the search for a better dispatch.
        settings: The settings of `run` that shape the problem, such as `demand`.

    Returns:
        The dict that `islands check --json` prints. Its keys include `feasible`, `objectives`, `imbalance_mw` and
        `breaches`. `better` describes a dispatch that dominates yours, and is None if none was found.

    Raises:
        InputError: The system is not a fleet, or the dispatch cannot be read.
        NothingFeasibleError: The power flow of the dispatch has no solution.

    >>> audit = islands.check("units3", [300, 400, 100], demand=850)
    >>> audit["feasible"], audit["imbalance_mw"]
    (False, -50.0)
    """
    tolerance_mw = checked(_Tolerance, {"tolerance": tolerance}).tolerance
    checked(ProblemOptions, settings)
    if is_pypsa_network(system) or (isinstance(system, str | Path) and is_pypsa_path(Path(system))):
        raise InputError("a PyPSA network has no dispatch to check. Its runs check each solution themselves.")
    setup = _read_system(system, as_file(dispatch), {"seed": seed, **settings})
    kind = kind_of(setup.problem)
    if not kind.flags.is_dispatch:
        raise InputError(f"{setup.problem.name} is not a dispatch system, so it has no dispatch to check.")
    with reading(setup.settings.model_copy(update={"sheet": settings.get("sheet", setup.settings.sheet)})) as files:
        variables = np.array(kind.designs.design_in(dispatch))
    compile_kernels()

    given = _described(kind, variables)
    values = np.array(list(given["objectives"].values()))
    if np.isnan(given["imbalance_mw"]):
        raise NothingFeasibleError("the dispatch is infeasible: its power flow has no solution.")
    if not np.isfinite(values).all():
        raise InputError("the dispatch is so far beyond the units' limits that its objectives overflow.")
    notices = [notice for notice in setup.notices if not is_about_unread(notice, files.digests)] + files.notices
    try:
        better = _better(kind, setup.archipelago.islands[0], variables, values)
    except UnknownRuleError as reason:
        better = None
        notices.append(f"{NOT_SOUGHT}, since {reason}.")
    broken = [*kind.designs.breaches(variables, tolerance_mw), *_broken_caps(as_capped(setup.problem), variables)]
    return {
        "system": setup.problem.description(),
        "feasible": not broken,
        "tolerance_mw": tolerance_mw,
        **given,
        "breaches": [asdict(breach) for breach in broken],
        "notices": notices + kind.findings.notices(variables[np.newaxis]),
        "better": better,
    }


def _read_system(system: System, dispatch_file: Path | None, settings: dict[str, Any]) -> RunSetup:
    """The setting `sheet` may be meant for the workbook of the dispatch alone."""
    settings = {"algorithms": ["nsga2"], "islands": 1, **settings}
    try:
        return read_run(system, **settings)
    except UnknownSheetError:
        if not (dispatch_file and settings.get("sheet") and sheets_of(dispatch_file, settings["sheet"])):
            raise
    return read_run(system, **settings | {"sheet": None})


def _described(kind: Kind, variables: Vector) -> dict[str, Any]:
    values = kind.problem.evaluate(variables[np.newaxis])[0][0].tolist()
    return {"objectives": dict(zip(kind.problem.objectives, values, strict=True)), **kind.designs.audit_of(variables)}


def _better(kind: Kind, island: Island, variables: Vector, values: Vector) -> dict[str, Any] | None:
    """A dispatch that dominates the given one, with what it saves; None if none is found."""
    found = better_dispatch(island, variables, values)
    if not len(found):
        return None
    saving = dict(zip(kind.problem.objectives, (values - found.objectives[0]).tolist(), strict=True))
    return {**_described(kind, found.variables[0]), "saving": saving}


def _broken_caps(capped: CappedProblem[Any], variables: Vector) -> Iterator[Breach]:
    """The breaches of limits on totals. Those on outputs are among the plant's own."""
    outcomes = capped.outcomes(variables[np.newaxis])
    for cap in capped.open_caps:
        values = capped.values_under(cap, outcomes.variables, outcomes.objectives, outcomes.extras)
        if cap.excess(values)[0]:
            yield Breach("limit", None, None, f"{cap.name} is {values[0]:.10g}, which breaks the limit {cap}")
