"""Turn the finished runs of a comparison into its result."""

from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa

from islands import metrics
from islands.archipelago.coordinator import Archipelago, Coordinator
from islands.archipelago.failures import failure_facts
from islands.comparison.contenders import ComparisonSetup
from islands.comparison.measuring import Measurements, sample_to_draw
from islands.errors import NothingFeasibleError
from islands.kinds import kind_of
from islands.pooling.entries import Entry, PooledFronts
from islands.results.answers import with_answers
from islands.results.assembly import front_section, front_table, nothing_feasible, opening_section
from islands.results.record import Ending, Progress, Record, Summary
from operators.hypervolume import Scale, hypervolume
from operators.plant.proof.bound import Prover
from operators.population import Population
from operators.survival.pruning import prune_by_hypervolume
from operators.survival.ranking import feasible_front
from systems.arrays import Matrix
from systems.caps import as_capped

_STAGES = np.linspace(0.1, 1, 10)  # shares of the budget at which progress is shown


def assemble_comparison(
    setup: ComparisonSetup,
    finished: Mapping[tuple[str | None, int], Coordinator],
    prover: Prover,
    ending: Ending,
    seconds: float,
) -> Record:
    """The result of a comparison, from its finished runs by label and number. A label of None is rcga's reference."""
    problem = setup.problem
    settings = setup.settings
    runs = {(label, number): run for (label, number), run in finished.items() if label is not None}
    if not runs:
        raise NothingFeasibleError("no run has finished yet.")
    fronts = {key: _front_of(run, settings.front) for key, run in runs.items()}
    evaluations = sum(run.evaluations for run in runs.values())
    if not any(map(len, fronts.values())):
        nearest = min(runs.values(), key=lambda run: run.least_violating.violation.min(initial=np.inf))
        raise nothing_feasible(setup, nearest, evaluations)

    entries = [_entry(*key, runs[key], front) for key, front in fronts.items()]
    pool = PooledFronts.of(entries, problem.objectives, problem.signs, problem.traits.precision)
    variables = np.concatenate([fronts[key].variables for key in sorted(fronts)])[pool.rows]
    reference = setup.reference
    notices = list(ending["notices"])
    if isinstance(reference, Archipelago):
        found = finished.get((None, 0))
        reference = found.front.points.objectives if found and len(found.front.points) else None
        if reference is None:
            notices.append("rcga has given no front, so the reference is the pooled one.")
    measured = Measurements(
        entries, pool, reference, problem.objectives, problem.signs, settings.raw, problem.traits.precision
    )
    comparison = measured.section("pooled" if reference is None else settings.reference)
    for label, facts in comparison["contenders"].items():
        facts["islands"] = setup.contenders[label].facts()
    kind = kind_of(problem)
    if kind.flags.has_true_front and settings.reference != "true" and not as_capped(problem).caps:
        comparison["reference"]["true_sample"] = sample_to_draw(kind.search.true_front(), problem.signs)
    comparison["progress"] = _progress(runs, pool.labels, measured.scale)

    summary: Summary = {
        **opening_section("compare", setup),
        "evaluations": evaluations,
        **failure_facts(run.tallies for run in runs.values()),
        **front_section(pool.objectives, problem.objectives, problem.signs, pool.finders, pool.labels),
        "comparison": comparison,
        **prover(variables, pool.objectives),
        "seconds": seconds,
        **ending,
        "notices": notices + kind.findings.notices(variables),
    }
    result = Record(
        front=pool.front,
        summary=summary,
        history=pa.concat_tables(_history(*key, run) for key, run in runs.items()),
        metrics=measured.table(),
        fronts=pool.fronts,
        network_json=kind.findings.network_json,
    )
    return with_answers(result, problem, variables)


def _front_of(run: Coordinator, kind: str) -> Population:
    """A run's front: its archive, or else the best of its last populations, cut to the archive's size."""
    if kind == "archive":
        return run.front.points
    front = feasible_front(Population.join([state.population for state in run.states]))
    return front.take(prune_by_hypervolume(front.objectives, run.archipelago.archive_size))


def _entry(label: str, number: int, run: Coordinator, front: Population) -> Entry:
    islands = run.archipelago.islands
    details = None
    if len(front):
        details = front_table(islands, front).drop_columns([*islands[0].problem.objectives, "algorithm"])
    return Entry(
        label=label,
        run=number,
        objectives=front.objectives,
        details=details,
        seconds=run.seconds,
        evaluations=run.evaluations,
        structure_aware=any(island.algorithm.structure_aware for island in islands),
    )


def _history(label: str, number: int, run: Coordinator) -> pa.Table:
    table = run.history.table()
    table = table.add_column(0, "run", pa.repeat(number, len(table)))
    return table.add_column(0, "contender", pa.repeat(label, len(table)))


def _progress(runs: Mapping[tuple[str, int], Coordinator], labels: Sequence[str], scale: Scale) -> Progress:
    """At each tenth of the budget: the quartiles of the archives' hypervolume, and the shares of their pooled front."""
    quartiles = np.empty((len(labels), 3, len(_STAGES)))
    spent = np.empty((len(labels), len(_STAGES)))
    shares = np.zeros_like(spent)
    for step, stage in enumerate(_STAGES):
        joined = {}
        for row, label in enumerate(labels):
            snapshots = [_snapshot_at(run, stage) for (contender, _), run in runs.items() if contender == label]
            _, counts, fronts = zip(*snapshots, strict=True)
            volumes = [hypervolume(front, scale, roughly=True) for front in fronts]
            quartiles[row, :, step] = np.quantile(volumes, [0.25, 0.5, 0.75])
            spent[row, step] = np.median(counts)
            joined[label] = np.concatenate(fronts)
        if any(map(len, joined.values())):
            percents = metrics.contribution(joined)
            shares[:, step] = [percents.get(label, 0.0) for label in labels]
    return {
        "budget_percent": (100 * _STAGES).round().tolist(),
        "hypervolume": dict(zip(labels, quartiles[:, 1].tolist(), strict=True)),
        "contribution": dict(zip(labels, shares.tolist(), strict=True)),
        "evaluations": dict(zip(labels, spent.tolist(), strict=True)),
        "hypervolume_quartiles": dict(zip(labels, quartiles[:, ::2].tolist(), strict=True)),
    }


def _snapshot_at(run: Coordinator, stage: float) -> tuple[int, int, Matrix]:
    """The snapshot of a run's archive that is nearest to this share of its evaluations."""
    return min(run.history.snapshots, key=lambda snapshot: abs(snapshot[1] - stage * run.evaluations))
