"""How a PyPSA network is searched and presented. What needs SciPy or HiGHS is imported late."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from islands.common.chart import Chart
from islands.common.fuels import colours_of
from islands.common.phrases import counted
from islands.common.table import ReportTable
from islands.kinds.bands_defaults import bands_defaults
from islands.kinds.kind import Flags, Kind, SolutionLayout
from islands.kinds.parts import Designs, Filling, Findings, Parts, SearchDefaults, SearchGuide
from operators.plant.proof.bound import Proof, Prover, no_proof
from operators.population import Population
from systems.about import SystemFacts
from systems.arrays import Matrix
from systems.caps import Cap, CappedProblem
from systems.errors import InputError
from systems.reading.session import current_reading
from systems.revisions import Rules

if TYPE_CHECKING:
    from islands.kinds.pypsa.solutions import Solutions
    from operators.algorithm import Algorithm
    from systems.pypsa.problem import PypsaProblem

_NETWORK_FILE = "pypsa-network.nc"
_SOLUTIONS_FILE = "pypsa-solutions.npz"
_CONVEX_BANDS = 4  # each begins with a solve from nothing, which takes as long as several others
_MOST_NUMBERS_ON_FRONT = 5_000_000
_LARGE_LINEAR = 300_000  # columns, from which one solve may take many minutes
_LARGE_WHOLE = 20_000


class PypsaFacts(SystemFacts):
    components: dict[str, int]
    snapshots: tuple[int, str, str]  # how many, the first and the last
    hours: float
    scenarios: list[str]
    size: tuple[int, int, int]  # of the model: its columns, its rows and its whole columns
    totals: list[str]


class PypsaDesigns(Designs):
    def variable_names(self) -> list[str]:
        return []  # the front's columns are only totals


class PypsaGuide(SearchGuide):
    problem: "PypsaProblem"

    @property
    def defaults(self) -> SearchDefaults:
        from operators.programme import pace

        problem = self.problem
        has_front = len(problem.objectives) > 1
        if not len(problem.integers):
            islands = _CONVEX_BANDS if problem.traits.takes_long else 1
            solves = pace.convex_generation(problem.model.matrix.nnz, islands)
            evaluations = islands * solves * (pace.CONVEX_GENERATIONS if has_front else 1)
            return SearchDefaults(("bands",), ("bands",) * islands, evaluations, migrants=2, population=solves)
        archive = int(np.clip(_MOST_NUMBERS_ON_FRONT // len(problem.lower), 30, 1_000))
        designs = pace.most_designs(len(problem.lower))
        return bands_defaults(problem, archive)._replace(population=None if designs > 10 else designs)

    def under_caps(self, caps: Sequence[Cap], revision_rules: Rules) -> CappedProblem[Any]:
        return CappedProblem(self.problem.with_caps(caps), caps)

    def refusal(self, algorithm: type["Algorithm"]) -> str | None:
        return None if algorithm.structure_aware else "only bands can keep the constraints of PyPSA's model"

    def require_feasible(self) -> None:
        """That is left to the islands. But a user should know at once if they will take very long."""
        columns, wholes = len(self.problem.lower), len(self.problem.integers)
        if columns > _LARGE_LINEAR or wholes > _LARGE_WHOLE:
            current_reading().warn(
                f"The model has {columns:,} variables{f', of which {wholes:,} are whole' if wholes else ''}. A front "
                "takes several times as long as one solve by PyPSA with HiGHS, which may be hours. To shorten it, "
                "cluster the buses, take fewer snapshots, or ask for one point with --objectives cost and a --limit."
            )

    def filling(self, points: Population, memories: Sequence[Mapping[str, Any]], most: int) -> Filling:
        from islands.kinds.pypsa.filling import PypsaFilling

        return PypsaFilling(self.problem, points, memories, most, PypsaKind.flags.files)

    def prover(self, evaluations: int | None = None) -> Prover:
        return partial(self._prove, ()) if self.problem else no_proof("the network is not at hand")

    def with_islands_proofs(self, prover: Prover, memories: Sequence[Mapping[str, Any]]) -> Prover:
        return partial(self._prove, memories)

    def _prove(self, memories: Sequence[Mapping[str, Any]], variables: Matrix, front: Matrix) -> Proof:
        """With what easing each limit saves at the least cost, if no column is whole."""
        from operators.programme.proof import prove
        from operators.programme.solves import Solves

        proof = prove(self.capped, memories, variables, front)
        solves = Solves.in_memories(memories)
        caps = self.problem.caps
        if solves and caps and self.problem.objectives[0] == "cost":
            (cheapest,) = solves.savings(front[[front[:, 0].argmin()]], 0)[1]
            savings = np.abs(solves.prices[cheapest, -len(caps) :]) / self.problem.row_sizes(caps)
            by_name = sorted(zip(savings.tolist(), (cap.name for cap in caps), strict=True))
            proof["prices"] = {name: float(f"{saving:.10g}") for saving, name in by_name}
        return proof


class PypsaFindings(Findings):
    problem: "PypsaProblem"

    def why_nothing_is_feasible(self) -> str:
        from islands.kinds.pypsa.diagnosis import why_nothing_is_feasible

        return why_nothing_is_feasible(self.problem)


class PypsaKind(Kind):
    name = "pypsa"
    flags = Flags(
        is_plant=True,
        exports_to_pypsa=True,
        takes_starts=False,
        p_columns_are_dispatches=False,
        files=(_NETWORK_FILE, _SOLUTIONS_FILE),
    )
    parts = Parts(PypsaDesigns, PypsaGuide, PypsaFindings)
    identity: ClassVar = {"components": "components", "snapshots": "snapshots", "factors": "emission factors"}
    output_measure = "MWh"
    system: PypsaFacts

    @property
    def heading(self) -> str:
        buses = self.system["components"]["buses"]
        snapshots = counted(self.system["snapshots"][0], "snapshot")
        return f"{self.system['name']}: a PyPSA network of {buses:,} bus{'' if buses == 1 else 'es'}, {snapshots}"

    @property
    def what_was_read(self) -> list[str]:
        system = self.system
        components = ", ".join(f"{name.replace('_', ' ')} {count:,}" for name, count in system["components"].items())
        _, first, last = system["snapshots"]
        scenarios = f", in each of {counted(len(system['scenarios']), 'scenario')}" if system["scenarios"] else ""
        columns, rows, wholes = system["size"]
        return [
            f"Read: {components}.",
            f"The snapshots run from {first} to {last}, and count for {system['hours']:,.10g} h{scenarios}.",
            f"PyPSA's model has {counted(columns, 'variable')}{f' ({wholes:,} whole)' if wholes else ''} and "
            f"{counted(rows, 'constraint')}.",
        ]

    @property
    def span_in_words(self) -> str:
        return f" over {counted(self.system['snapshots'][0], 'snapshot')}"

    def solution_layout(self, columns: Collection[str]) -> SolutionLayout:
        rows = []
        for name in self.system["totals"]:
            what, _, carrier = name.partition("_")
            if what in ("energy", "built"):
                rows.append(([carrier, f"{what} ({self.measures[name]})"], [name]))
        return SolutionLayout("Totals by carrier", ["carrier", "total", "value"], ["", "", "z.1f"], rows)

    def own_charts(
        self, plant: Mapping[str, Any], point: Mapping[str, Any], along: Mapping[str, Any]
    ) -> Iterator[Chart]:
        from islands.kinds.pypsa.charts import charts_along, charts_of_point

        colours = colours_of(
            name.removeprefix("energy_") for name in self.system["totals"] if name.startswith("energy_")
        )
        yield from charts_of_point(plant, point, colours)
        yield from charts_along(along, self.measures, colours)

    def sheets_in(self, files: Mapping[str, bytes], row: int, point: Mapping[str, Any]) -> list[ReportTable]:
        from islands.kinds.pypsa.sheets import sheets_of

        if not files:
            return []
        totals = [(name, point[name], self.measures.get(name, "")) for name in (*self.system["totals"], "cost_gap")]
        return sheets_of(self._solutions_in(files), row, totals, is_held=self.system["size"][2] > 0)

    def as_pypsa(self, files: Mapping[str, bytes], row: int, point: Mapping[str, Any]) -> Any:
        from systems.pypsa.problem import Source
        from systems.pypsa.solved import solved_network

        if not files:
            raise InputError("only the result of `islands run` keeps the network and its solutions.")
        source = Source(files[_NETWORK_FILE], dict(self.system))
        return solved_network(self.system["name"], source, *self._solutions_in(files).of_row(row), point)

    def export(self, network_json: str | None, point: Mapping[str, Any], level: str | None, rules: Rules) -> Any:
        raise InputError(f"{self.system['name']} is a PyPSA network, so use to_pypsa.")

    def _solutions_in(self, files: Mapping[str, bytes]) -> "Solutions":
        from islands.kinds.pypsa.solutions import Solutions

        return Solutions.from_bytes(files[_SOLUTIONS_FILE], _SOLUTIONS_FILE)
