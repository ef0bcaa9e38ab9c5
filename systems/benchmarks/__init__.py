"""The field's test problems, with their true fronts."""

from systems.benchmarks import dtlz, small, uf, zdt
from systems.benchmarks.benchmark import Benchmark

BENCHMARKS: dict[str, Benchmark] = {
    problem.name: problem for family in (zdt, dtlz, uf, small) for problem in family.PROBLEMS
}
