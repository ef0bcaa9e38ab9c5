"""A suite is a comparison on several problems. This reads its problems, and joins their results."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa

from islands.common.phrases import file_stems, numbered
from islands.comparison.contenders import ComparisonSetup, read_comparison
from islands.comparison.standings import MAIN_METRICS, baseline_among, baseline_of, standings_of
from islands.comparison.verdict import verdict_on_suite
from islands.results.folder import PROBLEMS, SUITE_FORMAT_VERSION
from islands.results.record import Ending, Record, SuiteRecord, SuiteSummary
from islands.study.settings import NAMED_REFERENCES, CompareSettings
from islands.study.study_file import STUDY_FILE, read_study, study_file
from systems.catalogue import System
from systems.errors import InputError


def read_suite(systems: System | Sequence[System], given: dict[str, Any]) -> dict[str, ComparisonSetup]:
    """The set-up of the comparison on each problem, by the problem's name. There may be just one."""
    listed, given = _unpacked_study(as_list(systems), given)
    if not listed:
        raise InputError("there is no problem to compare on.")
    if len(listed) > 1 and str(given.get("reference") or "pooled") not in NAMED_REFERENCES:
        raise InputError(
            "a reference file fits only one problem. Give each problem a study file that names its own reference."
        )
    setups: dict[str, ComparisonSetup] = {}
    is_suite = len(listed) > 1
    named: list[str | Path] = []
    for system in listed:
        name = system if isinstance(system, str | Path) else None
        if name is not None:
            if name in named:
                raise InputError(f"{name} is listed twice, so it would count twice in the ranks.")
            named.append(name)
        with naming(name if is_suite else None):
            setup = read_comparison(system, is_in_suite=is_suite, **given)
        setups[numbered(problem_name(system, setup), setups)] = setup
    check_baseline(list(setups.values()))
    return setups


def _unpacked_study(listed: list[System], given: dict[str, Any]) -> tuple[list[System], dict[str, Any]]:
    """The problems and settings of a lone study file that lists problems. Anything else is returned as it is."""
    study = study_file(listed[0]) if len(listed) == 1 else None
    if study:
        stated = {name: value for name, value in given.items() if value is not None}
        inside, settings = read_study(study, stated, CompareSettings)
        if isinstance(inside, list):
            return inside, settings
    return listed, given


def as_list(systems: System | Sequence[System]) -> list[System]:
    return list(systems) if isinstance(systems, Sequence) and not isinstance(systems, str) else [systems]


def problem_name(system: System, setup: ComparisonSetup) -> str:
    """A problem's name in a suite. Studies go by their own names, as several may be of one system."""
    if study := study_file(system):
        return study.resolve().parent.name if study.name == STUDY_FILE else study.stem
    return setup.problem.name


@contextmanager
def naming(problem: object) -> Iterator[None]:
    """Make an InputError say which of several problems it is about, unless it does already."""
    try:
        yield
    except InputError as error:
        is_named = problem is None or str(problem) in str(error)
        raise type(error)(str(error) if is_named else f"{problem}: {error}") from None


def check_baseline(setups: Sequence[ComparisonSetup]) -> None:
    labels = list(dict.fromkeys(label for setup in setups for label in setup.contenders))
    for setup in setups:
        baseline_among(setup.settings.baseline, labels)


def assemble_suite(problems: Mapping[str, Record], ending: Ending, seconds: float) -> SuiteRecord:
    baseline = baseline_of(list(problems.values()))
    standings = {metric: standings_of(problems, metric, "median", baseline) for metric in MAIN_METRICS}
    is_blind = any(result.summary["comparison"]["verdict_metric"] == "igd_plus" for result in problems.values())
    metric = "igd_plus" if is_blind else "hypervolume"
    notices = [
        f"{name}: {notice}"
        for name, result in problems.items()
        for notice in result.summary["notices"]
        if notice not in ending["notices"]
    ]
    summary: SuiteSummary = {
        "format_version": SUITE_FORMAT_VERSION,
        "command": "compare",
        "problems": {
            name: {
                "folder": f"{PROBLEMS}/{stem}",
                "evaluations": result.summary["evaluations"],
                "contribution": result.summary["contribution"],
            }
            for stem, (name, result) in zip(file_stems(problems), problems.items(), strict=True)
        },
        "evaluations": sum(result.summary["evaluations"] for result in problems.values()),
        "seconds": seconds,
        "standings": standings,
        "verdict_metric": metric,
        "verdict": verdict_on_suite(standings[metric], metric, problems),
        **ending,
        "notices": ending["notices"] + notices,
    }
    tables = [
        result.metrics.add_column(0, "problem", pa.repeat(name, len(result.metrics)))
        for name, result in problems.items()
        if result.metrics
    ]
    return SuiteRecord(summary=summary, metrics=pa.concat_tables(tables, promote_options="default"), problems=problems)
