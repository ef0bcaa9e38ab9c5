"""Options that several commands share, in groups."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

Group = dict[str, Any]  # a setting's name -> its annotation; each defaults to None


def option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False)


def _optional(kind: Any, metavar: str, text: str) -> Any:
    return Annotated[kind | None, option(metavar, text)]


System = Annotated[
    str,
    typer.Argument(
        metavar="SYSTEM",
        help="A name from `islands list`, a folder or table of units, a network, a study, file.py:name or pymoo:name.",
    ),
]
Folder = Annotated[str, typer.Argument(metavar="DIR", help="A result folder.")]
Json = Annotated[bool, typer.Option("--json", help="Print only JSON on standard output.")]
Out = Annotated[str | None, option("DIR|URI", "Save the result and its report in this folder.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace a result in that folder.")]

PROBLEM: Group = {
    "demand": _optional(float, "MW", "For one hour. Default: the system's own demand or schedule."),
    "reserve": _optional(str, "MW|N%", "Spinning reserve in each period of a schedule."),
    "losses": _optional(str, "none|b|ac", "Default: b, where the system has a B matrix."),
    "objectives": _optional(str, "A,B", "Default: cost and every pollutant."),
    "limit": _optional(list[str], "'A<=X'", "A cap on a pollutant, an objective or an output; may be repeated."),
    "network": _optional(str, "FILE|NAME", "For AC losses: pandapower JSON, MATPOWER or a built-in case."),
    "enforce": _optional(str, "LIMITS", "Make constraints of: voltage, loading, reactive, angle, or all."),
    "controls": _optional(str, "voltage", "Choose the generators' voltage set points too."),
    "voltage_limits": _optional(str, "LOW,HIGH", "In pu, for all buses. Default: the network's own."),
    "emissions": _optional(str, "FILE", "Emission curves for the units of a network."),
}
FILES: Group = {
    "columns": _optional(str, "A=NAME,...", "What columns mean, such as a=cost_c2,notes=ignore."),
    "base_mva": _optional(float, "MVA", "The data is per unit on this base."),
    "per_unit": _optional(str, "PARTS", "Only these are: limits, curves, losses."),
    "decimal": _optional(str, ".|,", "The decimal mark, where a file leaves it open."),
    "encoding": _optional(str, "NAME", "Of files that are not Unicode. Default: cp1252."),
    "sheet": _optional(str, "NAME", "The worksheet, where several could be meant."),
}
SEARCH: Group = {
    "algorithms": _optional(str, "A,B", "Dealt to the islands in turn."),
    "evaluations": _optional(int, "N", "Total over all islands. Default: 300000; fewer for dispatch."),
    "archive": _optional(int, "N", "Most points on the front. Default: 1000."),
    "population": _optional(int, "N", "Per island. Default: up to 100, to fit the evaluations."),
    "operators": _optional(str, "compiled|deap", "Default: compiled."),
    "seconds": _optional(float, "S", "Stop a run after this much search time."),
    "seed": _optional(int, "N", "One seed gives one front. Default: 0."),
    "start": _optional(str, "FILE|DIR", "Known designs: a table, or an earlier result."),
}
STOPPING: Group = {"stall": _optional(int, "N", "Stop after so many epochs without gain.")}
CONTEST: Group = SEARCH | {
    "algorithms": _optional(str, "A,B", "The contenders; archipelago is the cooperative mix."),
    "evaluations": _optional(int, "N", "For each run. Default: 30000."),
    "archive": _optional(int, "N", "Most points on each run's front. Default: the population."),
    "runs": _optional(int, "N", "Of each contender, with seeds from --seed. Default: 25."),
    "front": _optional(str, "archive|population", "What counts as a run's front."),
}
MIGRATION: Group = {
    "islands": _optional(int, "N", "Default: one per algorithm."),
    "budget": _optional(str, "adaptive|equal", "Shares of the evaluations. Default: equal for listed algorithms."),
    "topology": _optional(
        str, "NAME", "archive, ring, full, star, random or none. Default: ring for listed algorithms."
    ),
    "migrate_every": _optional(int, "G", "Generations. Default: a 60th of the run; a 30th on a ring."),
    "migrants": _optional(int, "K", "From the archive, or from each neighbour. Default: 5."),
    "migrant_choice": _optional(str, "NAME", "spread, ends or random. Default: ends from the archive, else spread."),
    "replacement": _optional(str, "NAME", "compete (default), worst or random."),
}
BACKEND: Group = {
    "backend": _optional(str, "auto|ray|inline", "Default: auto, which moves to Ray when that is sooner."),
    "address": _optional(str, "HOST:PORT|auto", "Use this Ray cluster."),
    "patience": _optional(float, "S", "Silence after which an island gets a spare. Default: 30."),
    "cpus": _optional(int, "N", "Use at most so many. Default: all that are free."),
    "cpus_per_evaluation": _optional(float, "N", "Reserved for each simulation. Default: 1."),
    "gpus_per_evaluation": _optional(float, "N", "Likewise; a fraction shares a GPU."),
}
MEASURING: Group = {
    "reference": _optional(str, "NAME|FILE", "pooled (default), true, rcga, a file or a result folder."),
    "raw": Annotated[bool | None, typer.Option("--raw", help="Measure distances in raw units, as papers do.")],
    "baseline": _optional(
        str, "NAME", "The contender that the main table tests the others against. Default: the first."
    ),
}


_TITLES = {
    "The problem": PROBLEM,
    "Reading files": FILES,
    "The search": CONTEST | STOPPING,
    "Islands and migration": MIGRATION,
}
_TITLES |= {"Where it runs": BACKEND, "Measuring": MEASURING}


class GroupedHelp(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        titles = {name: title for title, group in _TITLES.items() for name in group}
        sections: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            own = "Arguments" if parameter.param_type_name == "argument" else "Options"
            if record := parameter.get_help_record(ctx):
                sections.setdefault(titles.get(parameter.name or "", own), []).append(record)
        for title, records in sections.items():
            with formatter.section(title):
                formatter.write_dl(records)


def with_options(*groups: Group) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command the groups' options, which it receives as its **settings."""

    def decorated(command: Callable[..., None]) -> Callable[..., None]:
        own = [each for each in inspect.signature(command).parameters.values() if each.kind is not each.VAR_KEYWORD]
        shared = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
            for group in groups
            for name, annotation in group.items()
        ]
        command.__signature__ = inspect.Signature([*own, *shared])  # type: ignore[attr-defined]
        command.__annotations__ = {each.name: each.annotation for each in (*own, *shared)}
        return command

    return decorated
