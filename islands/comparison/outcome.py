"""Turn the finished runs of a comparison into its result."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from islands import metrics
from islands.analysis.hypervolume import Scale, hypervolume
from islands.comparison.contenders import Lineup
from islands.comparison.entries import Entry, Pool
from islands.comparison.measuring import Measurements
from islands.coordinator import Coordinator
from islands.errors import NothingFeasibleError
from islands.plan import Plan
from islands.results.assemble import front_table, nothing_feasible, opening_section
from islands.results.front import front_section
from islands.results.proof_section import ProofSection
from islands.results.result import Result
from operators.population import Population
from operators.pruning import prune_by_hypervolume
from operators.ranking import feasible_front
from systems.arrays import Matrix

_STAGES = np.linspace(0.1, 1, 10)  # shares of the budget at which progress is shown


def assemble_comparison(
    lineup: Lineup,
    finished: Mapping[tuple[str | None, int], Coordinator],
    proof_section: ProofSection,
    extras: dict[str, Any],
) -> Result:
    problem, settings = lineup.problem, lineup.settings
    runs = {(label, number): run for (label, number), run in finished.items() if label is not None}
    if not runs:
        raise NothingFeasibleError("no run has finished yet.")
    fronts = {key: _front_of(run, settings.front) for key, run in runs.items()}
    evaluations = sum(run.evaluations for run in runs.values())
    if not any(map(len, fronts.values())):
        nearest = min(runs.values(), key=lambda run: run.least_violating.violation.min(initial=np.inf))
        raise nothing_feasible(nearest.plan, nearest.least_violating, evaluations)

    entries = [_entry(*key, runs[key], front) for key, front in fronts.items()]
    pool = Pool.of(entries, problem.objectives, problem.signs)
    variables = np.concatenate([fronts[key].variables for key in sorted(fronts)])[pool.rows]
    reference, notices = lineup.reference, list(extras["notices"])
    if isinstance(reference, Plan):
        found = finished.get((None, 0))
        reference = found.archive.points.objectives if found and len(found.archive.points) else None
        notices += ["rcga has given no front, so the reference is the pooled one."] * (reference is None)
    measured = Measurements(entries, pool, reference, problem.objectives, problem.signs, settings.raw)
    comparison = measured.section("pooled" if reference is None else settings.reference)
    for label, facts in comparison["contenders"].items():
        facts["islands"] = lineup.contenders[label].description()
    summary = {
        **opening_section("compare", lineup),
        "evaluations": evaluations,
        "failed_evaluations": sum(state.failed_evaluations for run in runs.values() for state in run.states),
        **front_section(pool.objectives, problem.objectives, problem.signs, pool.finders, pool.labels),
        "comparison": comparison | {"progress": _progress(runs, pool.labels, measured.scale)},
        **proof_section(variables, pool.objectives),
        **extras,
        "notices": notices + problem.notices(variables),
    }
    return Result(
        front=pool.front,
        summary=summary,
        history=pa.concat_tables(_history(*key, run) for key, run in runs.items()),
        metrics=measured.table(),
        fronts=pool.fronts,
        network_json=problem.network_json,
    )


def _front_of(run: Coordinator, kind: str) -> Population:
    if kind == "archive":
        return run.archive.points
    front = feasible_front(Population.join([state.population for state in run.states]))
    return front.take(prune_by_hypervolume(front.objectives, run.plan.settings.archive or len(front)))


def _entry(label: str, number: int, run: Coordinator, front: Population) -> Entry:
    plan = run.plan
    return Entry(
        label=label,
        run=number,
        objectives=front.objectives,
        details=front_table(plan, front).drop_columns([*plan.problem.objectives, "algorithm"]) if len(front) else None,
        seconds=run.seconds,
        evaluations=run.evaluations,
        structure_aware=any(island.algorithm.structure_aware for island in plan.islands),
    )


def _history(label: str, number: int, run: Coordinator) -> pa.Table:
    table = run.history.table()
    return table.add_column(0, "run", pa.repeat(number, len(table))).add_column(
        0, "contender", pa.repeat(label, len(table))
    )


def _progress(runs: Mapping[tuple[str, int], Coordinator], labels: Sequence[str], scale: Scale) -> dict[str, Any]:
    """At each tenth of the budget: the median hypervolume of the archives, and the shares of their pooled front."""
    volumes: dict[str, list[float]] = {label: [] for label in labels}
    shares: dict[str, list[float]] = {label: [] for label in labels}
    for stage in _STAGES:
        fronts = {label: [_front_at(run, stage) for key, run in runs.items() if key[0] == label] for label in labels}
        joined = {label: np.concatenate(own) for label, own in fronts.items()}
        percents = metrics.contribution(joined) if any(map(len, joined.values())) else {}
        for label, own in fronts.items():
            volumes[label].append(float(np.median([hypervolume(front, scale, roughly=True) for front in own])))
            shares[label].append(percents.get(label, 0.0))
    return {"budget_percent": (100 * _STAGES).round().tolist(), "hypervolume": volumes, "contribution": shares}


def _front_at(run: Coordinator, stage: float) -> Matrix:
    return min(run.history.snapshots, key=lambda snapshot: abs(snapshot[1] - stage * run.evaluations))[2]
