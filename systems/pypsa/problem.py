"""A PyPSA network as a problem. A design is a solution of PyPSA's model."""

import copy
import hashlib
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import sparse

from systems.about import About
from systems.arrays import Matrix, Vector
from systems.caps import Cap, CappedProblem
from systems.problem import Cappable
from systems.programme import Programme, ProgrammeProblem
from systems.pypsa.readout import Readout
from systems.pypsa.totals import Totals
from systems.space import Space
from systems.traits import EvaluationTraits

_TOLERANCE = 1e-6  # of the sizes of a row's terms
_ROUNDING = 1e-9  # likewise, by which a total that is at a limit may pass it
_FAR = 1e15  # in place of an infinite bound
_MANY_ENTRIES = 100_000  # in the matrix, or
_MANY_WHOLE = 1_000  # whole columns, with which a front takes half a minute or more


class Source(NamedTuple):
    """What it takes to give a solution back as a network."""

    netcdf: bytes
    facts: dict[str, Any]


class PypsaProblem(ProgrammeProblem):
    """`model` is PyPSA's programme, for all of `other_objectives`. `limited` has a further, priced row for each cap."""

    caps: Sequence[Cap] = ()

    def __init__(self, name: str, model: Programme, readout: Readout, totals: Totals, source: Source) -> None:
        self.name = name
        self.model = model
        self.readout = readout
        self.totals = totals
        self.source = source
        self.objectives = self.other_objectives = tuple(totals.names[: len(model.offsets)])
        self.about = About(measures={name: each for name, each in zip(*totals[:2], strict=True) if each})
        bounds = model.bounds.clip(-_FAR, _FAR)
        self.space = Space(bounds[0], bounds[1], np.flatnonzero(model.is_whole), ["solution"])
        self.traits = EvaluationTraits(rounding=1e-11)
        self.limited = model

    def with_caps(self, caps: Sequence[Cap]) -> Self:
        twin = copy.copy(self)
        twin.caps = CappedProblem(self, caps).caps  # which checks their names
        twin.limited = self._under(twin.caps) if caps else self.model
        return twin

    def with_objectives(self, names: Sequence[str]) -> Self:
        twin = super().with_objectives(names)
        is_large = self.model.matrix.nnz >= _MANY_ENTRIES or len(self.integers) >= _MANY_WHOLE
        twin.traits = self.traits._replace(takes_long=is_large and len(names) > 1)
        return twin

    @property
    def programme(self) -> Programme:
        return replace(
            self.limited, objectives=self.model.objectives[self._axes], offsets=self.model.offsets[self._axes]
        )

    def _under(self, caps: Sequence[Cap]) -> Programme:
        model = self.model
        places = [self.totals.names.index(cap.name) for cap in caps]
        limits = np.array([(-np.inf, cap.edge) if cap.is_upper else (cap.edge, np.inf) for cap in caps]).T
        rows = sparse.diags_array(1 / self.row_sizes(caps)) @ self.totals.rows[places]
        return replace(
            model,
            matrix=sparse.vstack([model.matrix, rows], format="csr"),
            limits=np.hstack([model.limits, (limits - self.totals.offsets[places]) / self.row_sizes(caps)]),
            priced=np.append(model.priced, model.matrix.shape[0] + np.arange(len(caps))),
        )

    def row_sizes(self, caps: Sequence[Cap]) -> Vector:
        """By which the row of each limit is divided. HiGHS drops tiny entries, and refuses huge ones."""
        rows = [np.abs(self.totals.rows[[self.totals.names.index(cap.name)]].data) for cap in caps]
        return np.array([np.median(row[row > 0]) if row.any() else 1.0 for row in rows])

    def designs_of(self, solutions: Matrix) -> Matrix:
        return np.where(self.model.is_whole, np.rint(solutions), solutions).clip(self.lower, self.upper) + 0.0

    def wholes_in(self, design: Vector) -> Vector:
        return design * self.model.is_whole

    def evaluate(self, variables: Matrix) -> tuple[Matrix, Vector]:
        """Each row is held against every constraint of PyPSA's, so that a front does not rest on the solver's word."""
        matrix, limits = self.model.matrix, self.model.limits
        sizes = abs(matrix)
        values = self.totals_of(variables)
        violation = np.zeros(len(variables))
        for place, row in enumerate(variables):
            if place and np.array_equal(row, variables[place - 1]):
                violation[place] = violation[place - 1]
                continue
            sums = matrix @ row
            misses = np.maximum(limits[0] - sums, sums - limits[1]) / np.maximum(sizes @ np.abs(row), self._row_floors)
            violation[place] = misses[misses > _TOLERANCE].sum()
        for cap in self.caps:
            violation += cap.excess(values[:, self.totals.names.index(cap.name)])
        return values[:, self._axes], violation

    def totals_of(self, variables: Matrix) -> Matrix:
        """All totals. One that misses 0, or passes a limit, only by rounding is given as that."""
        values = self.totals.of(variables)
        rounding = _ROUNDING * self.totals.sizes(variables) + _ROUNDING
        values[np.abs(values) <= 1e-3 * rounding + _ROUNDING] = 0.0
        return self.within_limits(values, rounding)

    def within_limits(self, values: Matrix, rounding: Matrix) -> Matrix:
        """Some rows of all totals, with each put on a limit that it passes by no more than its rounding."""
        values = values.copy()
        for cap in self.caps:
            place = self.totals.names.index(cap.name)
            is_near = np.abs(values[:, place] - cap.edge) <= rounding[:, place]
            values[is_near & (cap.excess(values[:, place]) > 0), place] = cap.edge
        return values

    def cappable(self) -> Cappable:
        return Cappable(self.totals.names, caseless=self.other_objectives, built_in=self.totals.names)

    def columns(self, variables: Matrix) -> dict[str, Any]:
        return self.named(self.totals_of(variables))

    def named(self, values: Matrix) -> dict[str, Vector]:
        """Of some rows of all totals, those that are not objectives."""
        return {name: own for name, own in zip(self.totals.names, values.T, strict=True) if name not in self.objectives}

    def facts(self) -> dict[str, Any]:
        return {
            "kind": "pypsa",
            **self.source.facts,
            "is_linear": not len(self.integers),
            "totals": self.totals.names,
            "data_sha256": self._data_sha256,
        }

    @property
    def _axes(self) -> list[int]:
        return list(map(self.other_objectives.index, self.objectives))

    @cached_property
    def _row_floors(self) -> Vector:
        """A row's size where all its columns are near 0."""
        return np.maximum(abs(self.model.matrix).max(axis=1).toarray().ravel(), 1.0)

    @cached_property
    def _data_sha256(self) -> str:
        model = self.model
        digest = hashlib.sha256()
        entries = model.matrix
        for numbers in (entries.data, entries.indices, model.limits, model.bounds, model.objectives, model.offsets):
            digest.update((np.asarray(numbers, dtype="<f8") + 0.0).tobytes())  # -0 is 0
        return digest.hexdigest()
