"""The interface of a kind of problem, with defaults for one that offers nothing special."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from islands.common.chart import Chart
from islands.common.fuels import colours_of, in_stack_order
from islands.common.table import ReportTable
from islands.kinds.parts import Parts
from systems.about import SystemFacts
from systems.caps import uncapped
from systems.errors import InputError
from systems.problem import BaseProblem
from systems.reading.sheets import Sheet
from systems.reading.tables import Cell, find_table
from systems.revisions import Rules

TEXT = "text"  # in place of a measure

MOST_SHOWN_APART = 12  # units in a chart; more are shown by their groups

StudyOffer = tuple[str, Any, str] | str  # a setting with its value and comment, or a line as it is


class Flags(NamedTuple):
    """What is true of every problem of a kind."""

    is_known: bool = True  # false for fronts that came without a problem
    is_user_code: bool = False  # whose results may change though its file does not
    is_rebuilt_to_audit: bool = False  # by `pool`, from the files that a result names
    is_plant: bool = False  # then an objective called cost is money
    is_dispatch: bool = False  # then `check` can audit it
    is_provable: bool = False  # given its problem
    has_true_front: bool = False
    needs_network: bool = False  # its result is not whole without one
    p_columns_are_dispatches: bool = True  # in an outside front, which then may not be taken on trust
    prints_its_compromise: bool = False
    exports_to_pypsa: bool = False  # and otherwise to pandapower, if at all
    takes_starts: bool = True  # false if its front's columns do not hold its designs
    files: tuple[str, ...] = ()  # that a run adds to its result folder


class SolutionLayout(NamedTuple):
    """How to show any one point. A row is left out where its first column of the front is null or missing."""

    title: str
    headers: list[str]
    formats: list[str]
    rows: list[tuple[list[str], list[str]]]  # fixed texts, then columns of the front


class Group(NamedTuple):
    """The units with one fuel."""

    name: str
    colour: str  # empty if the groups are no fuels
    units: list[str]


class Kind:
    """Presents a problem and its results. Its `designs`, `search` and `findings` do the rest.

    `problem` is without its caps. It is None for a stored result, which must be presented from `system` alone.
    """

    name: ClassVar[str] = ""  # the "kind" among the problem's facts
    flags: ClassVar[Flags] = Flags()
    parts: ClassVar[Parts] = Parts()
    identity: ClassVar[dict[str, str]] = {}  # the facts that tell two problems apart, and their words
    failure = "gave NaN or infinity"
    output_measure = "MW"
    output_noun = "unit"  # for what has an output

    def __init__(self, system: Any, problem: Any) -> None:
        self.system: SystemFacts = system
        self.problem: BaseProblem = uncapped(problem)
        self.designs = self.parts.designs(system, problem)
        self.search = self.parts.search(system, problem)
        self.findings = self.parts.findings(system, problem)

    @classmethod
    def covers(cls, system: SystemFacts) -> bool:
        return system["kind"] == cls.name

    # The problem in words.

    @property
    def heading(self) -> str:
        """The name and, after a colon, the main facts."""
        return self.system["name"]

    @property
    def noun(self) -> str:
        """For a point of its front."""
        return "plan" if self.flags.is_plant else "design"

    @property
    def span_in_words(self) -> str:
        """The time that the objectives are totals of, to end a sentence with, as in " over 24 hours"."""
        return ""

    def assumptions(self, plant: Mapping[str, Any] | None) -> Iterator[str]:
        """What the model takes as given, where that changes the answer. `plant` is what the findings stored."""
        return iter(())

    @property
    def what_was_read(self) -> list[str]:
        """Sentences by which users can see that their tables were understood."""
        return []

    @property
    def measures(self) -> dict[str, str]:
        return dict(self.system["measures"])

    def with_measure(self, objective: str) -> str:
        measure = self.measures.get(objective)
        return f"{objective} ({measure})" if measure else objective

    def catalogue_row(self) -> dict[str, str]:
        """The problem's row in `islands list`: texts by their headers."""
        return {self.name: self.system["name"]}

    def study_offers(self) -> Iterator[StudyOffer]:
        """The settings of this kind that `islands init` writes."""
        return iter(())

    def differences(self, other: SystemFacts) -> Iterator[str]:
        """What makes the other a different problem, in words."""
        ours = dict(self.system)
        theirs = dict(other)
        is_same_kind = other["kind"] == self.system["kind"]
        identity = {"kind": "kind of problem"}
        if is_same_kind:
            identity = self.identity | {"limits": "limits", "rules": "plant's rules"}
        differing = [key for key in identity if ours.get(key) != theirs.get(key)]
        for key in differing:
            yield f"the {identity[key]}: {ours.get(key, 'not set')!s:.80} against {theirs.get(key, 'not set')!s:.80}"
        if "data_sha256" in ours:
            if not differing and ours["data_sha256"] != theirs["data_sha256"]:
                yield "the numbers in their data (limits, curves, loss coefficients, prices or network)"
        elif is_same_kind and Path(self.system["name"]).name != Path(other["name"]).name:
            yield f"the problem: {ours['name']} against {theirs['name']}"

    # One point of a front.

    def as_given(self, point: dict[str, Any]) -> dict[str, Any]:
        """A row of the front, with any value that its column had to convert as the user gave it."""
        return point

    def solution_layout(self, columns: Collection[str]) -> SolutionLayout:
        return SolutionLayout("Variables", ["variable", "value"], ["", ".9g"], [])

    def sheet(self, plant: Mapping[str, Any], point: Mapping[str, Any]) -> ReportTable:
        """All about one row of the front, to hand on. `plant` is what the kind's findings stored."""
        raise NotImplementedError

    def more_sheets(self, summary: Mapping[str, Any], point: Mapping[str, Any]) -> Iterator[ReportTable]:
        """What a workbook has of that row beside its `sheet`. Their notes go to its summary."""
        return iter(())

    def cells_in_sheet(self, sheets: Sequence[Sheet]) -> dict[str, Cell] | None:
        """The cells of a sheet that `pick` wrote, by the front's columns. None if the file is no such sheet."""
        layout = self.solution_layout(self.problem.space.names)
        table = find_table(sheets, layout.headers, set(layout.headers).issubset)
        if table is None:
            return None
        rows = {row[layout.headers[0]].text: row for row in table}
        return {
            column: rows[texts[0]][header]
            for texts, columns in layout.rows
            if texts[0] in rows
            for column, header in zip(columns, layout.headers[len(texts) :], strict=True)
        }

    def output_columns(self) -> dict[str, dict[str, float]]:
        """By unit, the columns of a front that add up to its output, with their weights."""
        return {}

    def output_groups(self) -> dict[str, str]:
        """For each unit of `output_columns`, its fuel or its kind. Empty if those are not known."""
        return {}

    @cached_property
    def groups(self) -> list[Group]:
        """In the order of a stack."""
        by_unit = self.output_groups()
        names = in_stack_order(by_unit.values())
        colours = colours_of(names)
        return [
            Group(name, colours.get(name, ""), [unit for unit in by_unit if by_unit[unit] == name]) for name in names
        ]

    @property
    def groups_to_show(self) -> list[Group]:
        """The groups, if the units are too many to show apart."""
        return self.groups if sum(len(group.units) for group in self.groups) > MOST_SHOWN_APART else []

    def derived_values(self, plant: Mapping[str, Any], point: Mapping[str, Any]) -> dict[str, Any]:
        """What follows from one row of the front and the plant's data: lists for `point_charts`, and counts to show."""
        return {}

    def point_charts(self, point: Mapping[str, Any]) -> Iterator[Chart]:
        """The charts of one row of the front. On the page they follow the chosen point, by their series' sources."""
        return iter(())

    def own_charts(
        self, plant: Mapping[str, Any], point: Mapping[str, Any], along: Mapping[str, Any]
    ) -> Iterator[Chart]:
        """Those that need the plant's data. `along` has the front's columns of numbers, for some of its rows."""
        return iter(())

    def sheets_in(self, files: Mapping[str, bytes], row: int, point: Mapping[str, Any]) -> list[ReportTable]:
        """The tables to hand on for one row of the front, the main one first, if they come from the result's files."""
        return []

    def as_pypsa(self, files: Mapping[str, bytes], row: int, point: Mapping[str, Any]) -> Any:
        raise InputError(
            f"only a run on a PyPSA network can be exported to PyPSA. {self.system['name']} is not such a network."
        )

    def export(self, network_json: str | None, point: Mapping[str, Any], level: str | None, rules: Rules) -> Any:
        """A row of the front as a pandapower network."""
        raise InputError(
            f"only plans and dispatches with AC losses can be exported. {self.system['name']} has no network."
        )

    def export_in_words(self, level: str | None) -> str:
        return ""
