"""The settings as keywords, so that an editor can complete them. docs/running.md says what each means."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, TypedDict

Names = str | Sequence[str]  # "a,b" or ["a", "b"]


class RunKeywords(TypedDict, total=False):
    demand: float | None
    reserve: float | str | None  # MW, or such as "5%"
    losses: Literal["none", "b", "ac"] | None
    objectives: Names | None
    limit: str | Sequence[str] | None  # such as "co2<=1150"
    network: str | Path | dict[str, Any] | None  # a pandapowerNet is a dict
    enforce: Names | None
    controls: Names | None
    voltage_limits: str | Sequence[float] | None
    emissions: str | Path | None
    planning: Mapping[str, Any] | None
    revision: int
    columns: str | Mapping[str, str] | None
    base_mva: float | None
    per_unit: Names | None
    decimal: Literal[".", ","] | None
    encoding: str | None
    sheet: str | None
    algorithms: str | Sequence[Any] | None  # names, subclasses of Algorithm and DEAP toolboxes
    islands: int | Sequence[Mapping[str, Any]] | None
    population: int | None
    operators: Literal["compiled", "deap"]
    evaluations: int | None
    seconds: float | None
    budget: Literal["adaptive", "equal"] | None
    fitted_to: int | None
    seed: int
    start: Any  # a design or several, as dicts or rows; a table; an earlier result; or the path of either
    stall: int | None
    callback: Callable[[Any], object] | None
    topology: Literal["archive", "ring", "full", "star", "random", "none"] | None
    migrate_every: int | None
    migrants: int
    migrant_choice: Literal["spread", "random", "ends"] | None
    replacement: Literal["compete", "worst", "random"]
    archive: int | None
    backend: Literal["auto", "ray", "inline"]
    address: str | None
    patience: float
    cpus: int | None
    cpus_per_evaluation: float | None
    gpus_per_evaluation: float | None


class CompareKeywords(RunKeywords, total=False):
    runs: int
    front: Literal["archive", "population"]
    reference: str | Path
    raw: bool
    baseline: str | None
