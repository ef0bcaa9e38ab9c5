"""From a system and settings to the islands of a run. All bad input is refused here, before Ray starts."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import cycle, islice, zip_longest
from typing import Any, TypeVar

from islands.archipelago.coordinator import Archipelago
from islands.archipelago.island import Island
from islands.archipelago.migration import MIGRANT_CHOICES, REPLACEMENTS
from islands.archipelago.topology import TOPOLOGIES
from islands.kinds import kind_of
from islands.study.defaults import Choices, default_mix, search_choices
from islands.study.provenance import Source, source_of
from islands.study.roster import Member, listed_tables, make_roster
from islands.study.settings import Settings
from islands.study.start import dealt_designs, read_start
from islands.study.start_values import trusted_rows
from islands.study.study_file import read_study, study_file
from islands.study.width import automatic_parallel, notices_of_width, width_of
from operators.algorithm import OperatorSet
from systems.catalogue import System, load_system
from systems.errors import InputError, look_up
from systems.problem import BaseProblem
from systems.reading import sizes
from systems.reading.checking import checked
from systems.reading.session import current_reading, reading

Model = TypeVar("Model", bound=Settings)
Made = TypeVar("Made", bound="Setup")


@dataclass(frozen=True, kw_only=True)
class Setup:
    problem: BaseProblem
    settings: Settings  # with the defaults filled in, so that they repeat the work
    notices: list[str]
    assumptions: list[str] = field(default_factory=list)  # those of the notices on which the answer depends
    source: Source = field(default_factory=lambda: source_of(None, {}))


@dataclass(frozen=True, kw_only=True)
class RunSetup(Setup):
    archipelago: Archipelago


def read_run(system: System, **given: Any) -> RunSetup:
    return read_setup(system, given, Settings, set_up_run)


def read_setup(
    system: System, given: dict[str, Any], model: type[Model], build: Callable[[BaseProblem, Model], Made]
) -> Made:
    """Read the study and the system, and build on them. A setting that is None counts as not given."""
    given = {name: value for name, value in given.items() if value is not None or name not in model.model_fields}
    if study := study_file(system):
        inside, given = read_study(study, given, model)
        if isinstance(inside, list):
            raise InputError(f"{study} lists several systems, so it is only for `islands compare`, and on its own.")
        system = inside
    settings = checked(model, given)
    try:
        with reading(settings) as files:
            _check_placement(settings)
            problem = load_system(system, settings)
            if settings.caps:
                problem = kind_of(problem).search.under_caps(settings.caps, settings.revision_rules)
            kind_of(problem).search.require_feasible()
            if settings.start is not None:
                settings = settings.model_copy(update=read_start(settings, problem))
            elif settings.trust_start:
                raise InputError("trust_start needs a start, whose rows carry their objectives and constraints.")
            if settings.parallel == "auto":
                settings = settings.model_copy(update={"parallel": automatic_parallel(settings)})
            made = build(problem, settings)
    except InputError as error:
        raise type(error)(f"{study}: {error}" if study else str(error)) from None
    source = source_of(system, files.digests)
    return replace(made, source=source, notices=files.notices + made.notices, assumptions=files.assumptions)


def _check_placement(settings: Settings) -> None:
    if settings.address and settings.backend == "inline":
        raise InputError("--address names a Ray cluster, so it cannot be combined with the inline backend.")
    if (settings.cpus_per_evaluation or 1) > (settings.cpus or math.inf):
        raise InputError(
            f"{settings.cpus} CPUs are too few for an evaluation that needs {settings.cpus_per_evaluation:g}."
        )
    gpus = settings.gpus_per_evaluation or 0
    if gpus > 1 and gpus % 1:
        raise InputError(f"gpus_per_evaluation cannot be {gpus:g}: above 1, Ray reserves only whole GPUs.")
    if settings.backend == "inline" and (settings.cpus_per_evaluation or gpus):
        current_reading().note("The inline backend evaluates one design at a time, and reserves no CPUs or GPUs.")


def set_up_run(problem: BaseProblem, settings: Settings) -> RunSetup:
    sizes.check_limit(problem.name, len(problem.objectives), sizes.OBJECTIVES, "objectives")
    archive = settings.archive or kind_of(problem).search.defaults.archive
    if archive < len(problem.objectives):
        raise InputError(f"an archive of {archive} cannot keep the extremes of {len(problem.objectives)} objectives.")
    tables = listed_tables(settings)
    mix = [] if tables else default_mix(problem, settings)
    is_listed = isinstance(settings.islands, list)
    count = settings.islands if isinstance(settings.islands, int) else len(tables or mix)
    chosen = search_choices(problem, settings, count)
    if settings.population:  # which then holds for every island
        mix = [replace(entry, size=1.0) for entry in mix]
    tables = tables or [entry.table(chosen["population"], len(problem.objectives)) for entry in mix]
    roster = make_roster(problem, tables, chosen["population"], is_listed)
    sizes.check_limit("islands", count, sizes.ISLANDS, "islands")
    members = list(islice(cycle(roster), count))
    archipelago = _archipelago(problem, settings, members, chosen, archive)

    notices = list(notices_of_width(archipelago))
    if settings.algorithms and count < len(roster):
        left_out = ", ".join(member.label for member in roster[count:])
        notices.append(f"There are fewer islands than algorithms, so {left_out} will not run.")
    if not (archipelago.is_adaptive and any(island.algorithm.learns_from_all for island in archipelago.islands)):
        chosen["lead"] = None
        if settings.lead:
            notices.append("--lead has no effect, as it needs a surrogate island and an adaptive budget.")
    needs_tables = is_listed or not all(entry.is_plain for entry in mix)
    filled = {
        **problem_settings(problem, settings),
        "archive": archive,
        "algorithms": None if needs_tables else [member.source for member in roster[:count]],
        "islands": [_table_of(member) for member in members] if needs_tables else count,
        **chosen,
    }
    return RunSetup(
        problem=problem, settings=settings.model_copy(update=filled), notices=notices, archipelago=archipelago
    )


def _archipelago(
    problem: BaseProblem, settings: Settings, members: list[Member], chosen: Choices, archive: int
) -> Archipelago:
    """An island for each member, and how they work together."""
    count = len(members)
    evaluations = chosen["evaluations"]
    numbers = len(problem.lower) * sum(member.size for member in members)
    sizes.check_limit("islands x population x variables", numbers, sizes.NUMBERS_IN_POPULATIONS, "numbers")
    if evaluations is not None and evaluations < count:
        raise InputError(f"{evaluations} evaluations cannot be shared between {count} islands.")
    topology = look_up("topology", chosen["topology"], TOPOLOGIES)
    migrants = chosen["migrants"] if count > 1 and chosen["topology"] != "none" else 0
    labels = [member.label for member in members]
    start, values = settings.start or [], settings.start_values or []
    trusted = trusted_rows(start, values, problem, count)
    designs = dealt_designs(
        [each for each, known in zip_longest(start, values) if not known], problem, count, evaluations
    )
    islands = [
        Island(
            index=index,
            label=member.label,
            problem=problem,
            algorithm=member.algorithm,
            parameters=member.parameters,
            size=member.size,
            brood=member.algorithm.usual_brood(member.size, evaluations),
            operators=_operator_set(settings),
            budget=evaluations and evaluations // count + (index < evaluations % count),
            seed=settings.seed,
            migrants=migrants if topology else 0,
            choose_migrants=look_up("migrant choice", chosen["migrant_choice"], MIGRANT_CHOICES),
            replace=look_up("replacement", settings.replacement, REPLACEMENTS),
            shelter=member.shelter,
            restarts=member.restarts,
            slots=member.slots,
            designs=designs[index],
            seat=(labels[:index].count(member.label), labels.count(member.label)),
            trusted=trusted,
        )
        for index, member in enumerate(members)
    ]
    is_adaptive = chosen["budget"] == "adaptive"
    is_crowded = is_adaptive and len(problem.objectives) > 3  # most finds are non-dominated, and dear to compare
    return Archipelago(
        islands,
        topology,
        evaluations_per_epoch=chosen["migrate_every"] * chosen["population"],
        archive_size=archive,
        seconds=settings.seconds or math.inf,
        is_adaptive=is_adaptive,
        migrants_from_archive=0 if topology else migrants,
        stall=settings.stall,
        prunes_each_epoch=is_crowded or kind_of(problem).search.defaults.prunes_each_epoch,
        width=width_of(settings, islands),
        lead=chosen["lead"],
        follows_evidence=settings.revision_rules.follows_evidence,
        pools_draws=problem.traits.is_noisy and settings.revision_rules.pools_draws,
    )


def _operator_set(settings: Settings) -> OperatorSet:
    is_earlier = settings.operators == "compiled" and not settings.revision_rules.compiles_bits_and_orders
    return "compiled for numbers" if is_earlier else settings.operators


def problem_settings(problem: BaseProblem, settings: Settings) -> dict[str, Any]:
    """The settings that the system chose."""
    facts = problem.facts()
    demand_mw = facts.get("demand_mw") if settings.demand is None else settings.demand
    return {"demand": demand_mw, "losses": facts.get("losses"), "objectives": list(problem.objectives)}


def _table_of(member: Member) -> dict[str, Any]:
    parameters = member.parameters.model_dump(mode="json", fallback=repr)
    parameters |= {operator.slot: operator.table for operator in member.slots}
    role = {"shelter": member.shelter, "restarts": member.restarts}
    unusual = {key: value for key, value in role.items() if value != getattr(member.algorithm, key)}
    return {"algorithm": member.source, "label": member.label, "population": member.size, **unusual, **parameters}
