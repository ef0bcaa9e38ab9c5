"""Kron's formula, fitted to power flows by finite differences."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from systems.arrays import Indices, Matrix, Vector
from systems.dispatch.losses import KronLosses


@dataclass(frozen=True)
class LossFit:
    loss_mw: Callable[[Matrix], Vector]
    steps_mw: Vector  # by unit
    slack_units: Indices

    def curvature(self, anchor_mw: Vector, is_dense: bool) -> Matrix:
        """Half the Hessian of the loss, or its diagonal. A slack unit's row is zero, as its output is a result."""
        probes_mw = np.diag(self.steps_mw)
        centre = self.loss_mw(anchor_mw[np.newaxis])
        single = self.loss_mw(anchor_mw + probes_mw) - centre
        if is_dense:
            double = np.array([self.loss_mw(anchor_mw + probe + probes_mw) for probe in probes_mw])
            second = double - centre - single - single[:, np.newaxis]
        else:
            second = np.diag(single + self.loss_mw(anchor_mw - probes_mw) - centre)
        b_per_mw = np.nan_to_num((second + second.T) / 4 / np.outer(self.steps_mw, self.steps_mw))
        b_per_mw[self.slack_units] = b_per_mw[:, self.slack_units] = 0.0
        return b_per_mw

    def around(self, anchor_mw: Vector, b_per_mw: Matrix) -> KronLosses | None:
        """The formula with this B, and the flow's loss and incremental losses at the anchor. None if one fails."""
        probes_mw = np.diag(self.steps_mw)
        losses = self.loss_mw(np.concatenate([anchor_mw + probes_mw, anchor_mw - probes_mw, [anchor_mw]]))
        if np.isnan(losses).any():
            return None
        above, below = losses[:-1].reshape(2, -1)
        pulled = (b_per_mw * anchor_mw).sum(axis=1)
        b0 = (above - below) / (2 * self.steps_mw) - 2 * pulled
        return KronLosses(b_per_mw, b0, float(losses[-1] - ((pulled + b0) * anchor_mw).sum()))
