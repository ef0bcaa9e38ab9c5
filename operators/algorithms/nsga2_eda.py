"""NSGA-II with a marginal-histogram EDA in its second half (NSGA-II/EDA paper, Algorithm 2)."""

import numpy as np
import pywt
from deap.base import Toolbox
from pydantic import Field, field_validator

from operators.algorithms.genetic import Eta, GeneticParameters
from operators.algorithms.nsga2 import Nsga2
from operators.variation.discrete import inherit_categories
from systems.arrays import Matrix
from systems.errors import unknown_name
from systems.problem import BaseProblem


class EdaParameters(GeneticParameters):
    crossover_eta: Eta = 20
    bins: int | None = Field(default=None, ge=1, le=100_000)  # None is variables + 1
    wavelet: str = "sym4"
    levels: int = Field(default=5, ge=1)
    plain_generations: int | None = Field(default=None, ge=0)  # None is half of all; 100 without a budget

    @field_validator("wavelet")
    @classmethod
    def _is_known(cls, name: str) -> str:
        if name not in pywt.wavelist(kind="discrete"):
            raise ValueError(unknown_name("wavelet", name, pywt.wavelist(kind="discrete")).rstrip("."))
        return name


class Nsga2Eda(Nsga2):
    summary = "NSGA-II that, in its second half, also samples histograms after multiscale PCA"
    parameters: EdaParameters = EdaParameters()

    @classmethod
    def refusal(cls, problem: BaseProblem) -> str | None:
        return "its histograms do not keep a permutation" if problem.space.permutations else None

    def equip(self, toolbox: Toolbox) -> None:
        super().equip(toolbox)
        toolbox.register("simplify", multiscale_pca, wavelet=self.parameters.wavelet, levels=self.parameters.levels)
        toolbox.register("sample", sample_histograms, bins=self.parameters.bins or len(self.problem.lower) + 1)

    def ask(self) -> Matrix:
        return self._sampled() if self._is_turn_to_sample() else super().ask()

    def _is_turn_to_sample(self) -> bool:
        """After the plain generations, batches of bred and of sampled candidates take turns."""
        plain = self.parameters.plain_generations
        if plain is None:  # later generations cost double, so the first half takes a third of the budget
            plain = 100 if self.budget is None else (self.budget // self.size - 1) // 3
        hybrid_batches = self.evaluations // self.size - 1 - plain
        return hybrid_batches >= 0 and hybrid_batches % 2 == 1

    def _sampled(self) -> Matrix:
        promising = self.population.variables[self.toolbox.select(self.population, self.size)]  # line 13
        simplified = self.toolbox.simplify(self.problem.space.in_unit_box(promising))  # line 14
        samples = self.toolbox.sample(simplified, self.size, rng=self.rng)  # lines 15 to 17
        samples = self.problem.lower + samples * (self.problem.upper - self.problem.lower)
        donors = [promising, np.roll(promising, 1, axis=0)]  # categories have no principal components
        return inherit_categories(samples, self.problem.space.categories, self.rng, *donors)


def multiscale_pca(signals: Matrix, wavelet: str, levels: int) -> Matrix:
    """Simplify the columns by multiscale principal component analysis (Bakshi, 1998).

    The steps are a wavelet transform, PCA at each scale, the inverse transform, and PCA again.
    """
    levels = min(levels, pywt.dwt_max_level(len(signals), wavelet))
    scales = pywt.wavedec(signals, wavelet, level=levels, axis=0)
    rebuilt = pywt.waverec([principal_part(scale) for scale in scales], wavelet, axis=0)
    return principal_part(rebuilt[: len(signals)])


def principal_part(rows: Matrix) -> Matrix:
    """The rows projected on the components whose variance is at least the mean (Kaiser's rule)."""
    mean = rows.mean(axis=0)
    left, singular, right = np.linalg.svd(rows - mean, full_matrices=False)
    kept = singular**2 >= (1 - 1e-12) * (singular**2).sum() / rows.shape[1]
    return mean + left[:, kept] * singular[kept] @ right[kept]


def sample_histograms(points: Matrix, count: int, *, bins: int, rng: np.random.Generator) -> Matrix:
    """Draw each variable on its own from its fixed-width histogram over 0..1 (eq. 12)."""
    bin_of = np.floor(points * bins).clip(0, bins - 1)
    # The bin of a random row is a bin drawn in proportion to its count.
    drawn = np.take_along_axis(bin_of, rng.integers(len(points), size=(count, points.shape[1])), axis=0)
    return (drawn + rng.random(drawn.shape)) / bins
