"""The interface of a kind of problem, with defaults for one that offers nothing special."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from islands.common.chart import Chart
from islands.common.table import ReportTable
from operators.plant.proof.bound import Prover, no_proof
from systems.about import SystemFacts
from systems.arrays import Mask, Matrix, Vector
from systems.caps import Cap
from systems.errors import InputError
from systems.problem import BaseProblem
from systems.reading.sheets import Sheet
from systems.reading.tables import Cell, find_table
from systems.revisions import Rules

if TYPE_CHECKING:
    from systems.dispatch.breaches import Breach

TEXT = "text"  # in place of a measure


class SolutionLayout(NamedTuple):
    """How to show any one point. A row is left out where its first column of the front is null or missing."""

    title: str
    headers: list[str]
    formats: list[str]
    rows: list[tuple[list[str], list[str]]]  # fixed texts, then columns of the front


class Kind:
    """`problem` is None for a stored result, so all that presents one must do with `system`."""

    name: ClassVar[str] = ""  # the "kind" among the problem's facts
    identity: ClassVar[dict[str, str]] = {}  # the facts that tell two problems apart, and their words
    failure = "gave NaN or infinity"
    is_known = True  # false for fronts that came without a problem
    is_user_code = False  # whose results may change though its file does not
    is_rebuilt_to_audit = False  # by `pool`, from the files that a result names
    is_dispatch = is_plant = False  # a plant's objective called cost is money
    output_measure = "MW"
    is_provable = False  # given its problem
    needs_network = False  # its result is not whole without one
    p_columns_are_dispatches = True  # in an outside front, which then may not be taken on trust
    prints_its_compromise = False
    has_true_front = False

    def __init__(self, system: Any, problem: Any) -> None:
        self.system: SystemFacts = system
        self.problem: BaseProblem = problem

    @classmethod
    def covers(cls, system: SystemFacts) -> bool:
        return system["kind"] == cls.name

    @property
    def heading(self) -> str:
        return self.system["name"]

    @property
    def what_was_read(self) -> list[str]:
        """Sentences by which users can see that their tables were understood."""
        return []

    @property
    def measures(self) -> dict[str, str]:
        return dict(self.system["measures"])

    def with_measure(self, objective: str) -> str:
        return f"{objective} ({measure})" if (measure := self.measures.get(objective)) else objective

    def solution_layout(self, columns: Collection[str]) -> SolutionLayout:
        return SolutionLayout("Variables", ["variable", "value"], ["", ".9g"], [])

    def catalogue_row(self) -> dict[str, str]:
        """For `islands list`: texts by their headers."""
        return {self.name: self.system["name"]}

    def study_offers(self) -> Iterator[tuple[str, Any, str] | str]:
        """For `islands init`: settings with their comments, or lines as they are."""
        return iter(())

    def differences(self, other: SystemFacts) -> Iterator[str]:
        """In words, what makes the other a different problem."""
        ours, theirs = dict(self.system), dict(other)
        identity = (
            self.identity | {"limits": "limits"}
            if other["kind"] == self.system["kind"]
            else {"kind": "kind of problem"}
        )
        plain = [key for key in identity if ours.get(key) != theirs.get(key)]
        for key in plain:
            yield f"the {identity[key]}: {ours.get(key)!s:.80} against {theirs.get(key)!s:.80}"
        if "data_sha256" in ours:
            if not plain and ours["data_sha256"] != theirs["data_sha256"]:
                yield "the numbers in their data (limits, curves, loss coefficients, prices or network)"
        elif "kind" not in plain and Path(self.system["name"]).name != Path(other["name"]).name:
            yield f"the problem: {ours['name']} against {theirs['name']}"

    def prover(self, evaluations: int | None = None) -> Prover:
        """For a search with this budget. Call this before compiling, as it may import kernels."""
        return no_proof("bounds are proved for dispatch only")

    def with_caps_settled(self) -> BaseProblem:
        """The problem, with any room that its limits need for rounding."""
        return self.problem

    def proved_least(self, cap: Cap, near: Matrix) -> float:
        """A lower bound on what the limit is on, within the other limits. `near` keeps all else."""
        return -np.inf

    def true_front(self) -> Matrix:
        raise InputError("only the bundled benchmarks have a known true front. Give a file as the reference.")

    @property
    def unaudited_variable_count(self) -> int:
        """How many variables an outside point has, if it may be taken on trust while its problem is not at hand."""
        return 0

    def variable_names(self) -> list[str]:
        """The columns from which an outside point can be audited; none if it cannot."""
        return list(self.problem.columns(self.problem.lower[np.newaxis]))

    def column_measure(self, name: str) -> str | None:
        """In which a table's column for one of the problem's variables is read."""
        return {"p": "MW", "q": "Mvar", "v": "pu"}.get(name.partition("_")[0])

    def design_in(self, given: Any) -> list[Any] | None:
        """A value for each variable, from any form that only this kind knows."""
        return None

    def cells_in_sheet(self, sheets: Sequence[Sheet]) -> dict[str, Cell] | None:
        """By the front's columns, if the file is a sheet that `pick` wrote."""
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

    def is_near_feasible(self, variables: Matrix, tolerance_mw: float) -> Mask:
        """Which outside points are worth evaluating."""
        return (self.problem.space.clipped(variables) == variables).all(axis=1)

    def rebalanced(self, variables: Matrix) -> Matrix | None:
        """Those points made exact, if they can be."""
        return None

    def refuse_unless_dispatch(self) -> None:
        if not self.is_dispatch:
            raise InputError(f"{self.system['name']} is not a dispatch system, so it has no dispatch to check.")

    def audit_of(self, variables: Vector) -> dict[str, Any]:
        """What `check` says of a dispatch, besides its objectives and its breaches."""
        return {}

    def breaches(self, variables: Vector, tolerance_mw: float) -> list["Breach"]:
        return []

    def plant_facts(self) -> dict[str, Any] | None:
        """What a result keeps of the problem for `sheet`."""
        return None

    def sheet(self, plant: Mapping[str, Any], point: Mapping[str, Any]) -> ReportTable:
        """All about one row of the front, to hand on."""
        raise NotImplementedError

    def output_columns(self) -> dict[str, dict[str, float]]:
        """By unit, the columns of a front that add up to its output, with their weights."""
        return {}

    def point_charts(self, point: Mapping[str, Any]) -> Iterator[Chart]:
        """Of one row of the front. On the page they follow the chosen point, by their series' sources."""
        return iter(())

    def export(self, network_json: str | None, point: Mapping[str, Any], level: str | None, rules: Rules) -> Any:
        """A row of the front as a pandapower network."""
        raise InputError(
            f"only plans and dispatches with AC losses can be exported. {self.system['name']} has no network."
        )

    def export_in_words(self, level: str | None) -> str:
        return ""
