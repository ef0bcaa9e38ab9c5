"""What a result folder holds, with summary.json as typed dicts. See docs/reference/results.md."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NotRequired

import pyarrow as pa
from typing_extensions import TypedDict

from islands.analysis.statistics import FriedmanTest, MetricTests
from islands.archipelago.draws import NoiseFacts
from islands.archipelago.failures import FailureFacts
from islands.archipelago.island import IslandFacts
from islands.archipelago.stopping import EndedBy
from islands.execution.auto_switch import RanOn
from islands.study.provenance import Source
from operators.plant.proof.bound import Proof
from systems.about import SystemFacts

Command = Literal["run", "compare", "pool"]
Point = dict[str, float]  # by objective


class Opening(TypedDict):
    format_version: int
    command: Command
    system: SystemFacts
    source: Source
    settings: dict[str, Any]
    assumptions: NotRequired[list[str]]  # those of the notices on which the answer depends


class HypervolumeFacts(TypedDict):
    value: float
    exact: bool
    ideal: Point
    nadir: Point
    reference_point: list[float]


class FrontFacts(TypedDict):
    objectives: list[str]
    maximised: list[str]
    points: int
    extremes: dict[str, Point]  # these and the compromise also have their "row"
    compromise: Point
    contribution: dict[str, float]
    shared_points: list[dict[str, Any]]
    hypervolume: HypervolumeFacts
    versions: dict[str, str]


class Ending(TypedDict):
    finished: bool
    nodes: NotRequired[int]
    ran_on: NotRequired[RanOn]
    checkpoint_seconds: NotRequired[float]
    notices: list[str]


class ContenderFacts(TypedDict):
    runs: int
    runs_without_a_front: int
    structure_aware: bool | None
    islands: NotRequired[list[IslandFacts]]


class ReferenceFacts(TypedDict):
    name: str
    points: int
    points_for_igd_plus_and_epsilon: int
    ideal: Point
    nadir: Point
    raw: bool
    sample: NotRequired[list[list[float]]]  # of its points, to draw
    true_sample: NotRequired[list[list[float]]]  # of the true front, where that is known but is not the reference


class Progress(TypedDict):
    budget_percent: list[float]
    hypervolume: dict[str, list[float]]
    contribution: dict[str, list[float]]
    evaluations: NotRequired[dict[str, list[float]]]
    hypervolume_quartiles: NotRequired[dict[str, list[list[float]]]]  # the lower and the upper


class ComparisonFacts(TypedDict):
    contenders: dict[str, ContenderFacts]
    reference: ReferenceFacts
    more_is_better: list[str]
    statistics: dict[str, dict[str, dict[str, float | None]]]  # by metric, contender and statistic
    hypervolume_lost: dict[str, float]
    coverage: dict[str, dict[str, float | None]]
    tests: dict[str, MetricTests]
    verdict_metric: str
    verdict: list[str]
    progress: NotRequired[Progress]


class Summary(Opening, FrontFacts, FailureFacts, Proof, Ending):
    evaluations: int
    seconds: float
    islands: NotRequired[list[IslandFacts]]  # of a run
    ended_by: NotRequired[EndedBy | None]
    noise: NotRequired[NoiseFacts]
    convergence: NotRequired[dict[str, list[float]]]
    plant: NotRequired[dict[str, Any]]  # what a sheet needs of the units
    network: NotRequired[dict[str, Any]]  # what a drawing needs
    comparison: NotRequired[ComparisonFacts]  # of a comparison or a pool
    inputs: NotRequired[list[dict[str, str]]]  # of a pool


@dataclass(frozen=True, repr=False, kw_only=True)
class Record:
    """The result of a run, a comparison or a pool on one problem: the contents of its folder."""

    front: pa.Table
    summary: Summary
    history: pa.Table
    metrics: pa.Table | None = None
    fronts: pa.Table | None = None
    flows: pa.Table | None = None  # the network's state for each row of the front
    network_json: str | None = None
    files: Mapping[str, bytes] = field(default_factory=dict)  # the kind's own, by name

    def _row(self, row: float) -> dict[str, Any]:
        return self.front.slice(int(row), 1).to_pylist()[0]


Mark = Literal["+", "-", "="]  # significantly better than the baseline, worse, or neither


class Score(TypedDict):
    """One contender on one problem. What is not defined is None."""

    value: float | None
    spread: float | None
    is_best: bool
    p_holm: float | None
    mark: Mark | None


class Standings(TypedDict):
    baseline: str
    scores: dict[str, dict[str, Score]]  # by problem and contender
    totals: dict[str, dict[Mark, int]]
    friedman: FriedmanTest | None  # of the contenders that ran on every problem
    critical_difference: float | None


class ProblemFacts(TypedDict):
    folder: str  # inside the suite's
    evaluations: int
    contribution: dict[str, float]


class SuiteSummary(Ending):
    format_version: int
    command: Command
    problems: dict[str, ProblemFacts]
    evaluations: int
    seconds: float
    standings: dict[str, Standings]  # by metric, on the medians
    verdict_metric: str
    verdict: list[str]


@dataclass(frozen=True, repr=False, kw_only=True)
class SuiteRecord:
    """A comparison on several problems."""

    summary: SuiteSummary
    metrics: pa.Table
    problems: Mapping[str, Record]


Outcome = Record | SuiteRecord
