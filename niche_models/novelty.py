"""Novel combinations of covariates that are each within range (ExDet; Mesgaran et al. 2014)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from niche_models.arrays import Array


@dataclass(frozen=True, eq=False)
class Envelope:
    """The smallest Mahalanobis ellipsoid that holds every fitted row.

    `whitener` maps it to the unit ball about `centre`.
    """

    names: tuple[str, ...]
    centre: Array
    whitener: Array

    @classmethod
    def around(cls, values: Mapping[str, Array], names: Sequence[str]) -> "Envelope":
        if not names:
            return cls((), np.zeros(0), np.zeros((0, 0)))
        rows = np.column_stack([values[name] for name in names])
        centre, spread = rows.mean(axis=0), rows.std(axis=0)
        scores = (rows - centre) / spread
        variances, axes = np.linalg.eigh(scores.T @ scores / len(rows))
        whitener = axes / np.sqrt(np.maximum(variances, 1e-12))
        farthest = np.sqrt(((scores @ whitener) ** 2).sum(axis=1).max())
        # The margin keeps the farthest row itself inside, also in single precision.
        return cls(tuple(names), centre, whitener / spread[:, None] / (farthest * (1 + 1e-5)))

    def distance(self, values: Mapping[str, Array], rows: int) -> Array:
        """Squared Mahalanobis distance over the farthest fitted row's. Above 1 is novel."""
        if not self.names:
            return np.zeros(rows)
        offsets = np.column_stack([values[name] for name in self.names]) - self.centre
        return np.asarray(((offsets @ self.whitener) ** 2).sum(axis=1))
