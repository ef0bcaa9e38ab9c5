"""Blends that fill a convex front between its solves. Each is feasible, and no worse than the blend of values."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from operators.hypervolume import Scale
from operators.programme.sandwich import faces_of
from operators.programme.solves import Solves
from systems.arrays import IndexMatrix, Indices, Matrix, Vector

_EVEN_SHARE = 0.2  # of the blends, which are spread by length, so that a flat stretch gets some too
_TRIES = 20  # for each blend, with more than two objectives
_NEAR = 1e-4  # of the first objective's span


class Blends(NamedTuple):
    """For each blend, some rows of a front and their shares in it."""

    parents: IndexMatrix
    shares: Matrix

    @classmethod
    def of_each(cls, count: int, width: int = 1) -> "Blends":
        """So many rows, each as it is."""
        return cls(np.arange(count).repeat(width).reshape(count, width), np.eye(width)[np.zeros(count, np.int64)])

    @property
    def main_parents(self) -> Indices:
        return self.parents[np.arange(len(self.parents)), self.shares.argmax(axis=1)]

    def of(self, rows: Matrix) -> Matrix:
        """The blends of any rows that go with those of the front."""
        starts = self.parents.shape[1] * np.arange(len(self.parents) + 1)
        shape = len(self.parents), len(rows)
        return sparse.csr_array((self.shares.ravel(), self.parents.ravel(), starts), shape) @ rows

    def take(self, rows: Indices) -> "Blends":
        return Blends(self.parents[rows], self.shares[rows])

    def then(self, others: "Blends") -> "Blends":
        return Blends(np.vstack([self.parents, others.parents]), np.vstack([self.shares, others.shares]))


def blends_between(front: Matrix, solves: Solves, count: int) -> Blends:
    """At most so many blends of a front's points."""
    if len(front) < 2 or count <= 0:
        return Blends.of_each(0, front.shape[1])
    scaled = Scale.of(front)(front)
    if front.shape[1] == 2:
        return _along_chords(scaled, count)
    blends = _on_faces(scaled, _TRIES * count)
    # Some faces lie well behind the true front. So only what is proved near is taken, or else the nearest.
    savings = np.concatenate(
        [solves.savings(blends.take(rows).of(front), 0)[0] for rows in np.arange(_TRIES * count).reshape(_TRIES, -1)]
    )
    nearest = savings.clip(_NEAR * np.ptp(front[:, 0])).argsort(kind="stable")
    return blends.take(nearest[:count])


def _along_chords(scaled: Matrix, count: int) -> Blends:
    """The staircase of n points on a chord loses rise x drop / 2n of hypervolume, so n goes with the root of that."""
    corners = np.union1d(faces_of(scaled)[0], scaled.argmin(axis=0))
    order = corners[scaled[corners, 0].argsort(kind="stable")]
    steps = np.abs(np.diff(scaled[order], axis=0))
    roots, lengths = np.sqrt(steps.prod(axis=1)), steps.sum(axis=1)
    wants = (1 - _EVEN_SHARE) * roots / (roots.sum() or 1.0) + _EVEN_SHARE * lengths / lengths.sum()
    counts = np.diff(np.rint(count * np.cumsum(wants) / wants.sum()), prepend=0).astype(np.int64)
    chords = np.arange(len(counts)).repeat(counts)
    ahead: Vector = np.concatenate([np.arange(1, each + 1) / (each + 1) for each in counts])
    return Blends(np.column_stack([order[chords], order[chords + 1]]), np.column_stack([1 - ahead, ahead]))


def _on_faces(scaled: Matrix, count: int) -> Blends:
    """At random, and evenly by area. Without a hull, each point and its nearest ones stand for a face."""
    objectives = scaled.shape[1]
    faces, _ = faces_of(scaled)
    if not len(faces):
        nearest = np.abs(scaled[:, np.newaxis] - scaled).sum(axis=2).argsort(axis=1, kind="stable")
        faces = nearest[:, np.arange(objectives) % len(scaled)]
    edges = scaled[faces[:, 1:]] - scaled[faces[:, :1]]
    # The second term serves a front that is a line.
    areas = np.sqrt(np.abs(np.linalg.det(edges @ edges.mT))) + 1e-4 * np.abs(edges).max(axis=(1, 2)) + 1e-100
    rng = np.random.default_rng(0)
    return Blends(
        faces[rng.choice(len(faces), count, p=areas / areas.sum())], rng.dirichlet(np.ones(objectives), count)
    )
