"""Maps carried to every water cell of another grid, without crossing land."""

import numpy as np

from grids.changes.interpolation import is_same_grid, linear_weights
from grids.changes.reach import Reach
from grids.errors import GridError
from grids.geometry.lattice import Lattice, kilometres, nearest
from grids.geometry.longitudes import bounds_of, describe_extent
from grids.storage import Floats, Indices, Mask


class Regridder:
    """Interpolates maps on `source`, which are NaN on its land, to the water of `target`."""

    def __init__(self, source: Lattice, target: Lattice) -> None:
        self._source, self._target = source, target
        self._cells, self._weights = linear_weights(source, target)
        is_needed = self._weights.any() and not is_same_grid(source, target)
        self._reach = Reach(source, target, self._cells, self._weights) if is_needed else None
        self._donors: dict[bytes, tuple[Indices, list[str]]] = {}

    def values_used(self, values: Floats) -> Floats:
        """Those of a source map's values that reach the target."""
        taken = values.ravel()[np.unique(self._cells[self._screened(values, []) > 0])]
        return np.asarray(taken[np.isfinite(taken)])

    def regrid(self, values: Floats, notes: list[str]) -> Floats:
        """One map: finite on the target's water, and NaN on its land."""
        around = values.ravel()[self._cells]
        weights = np.where(np.isfinite(around), self._screened(values, notes), 0)
        total = weights.sum(axis=1)
        covered = total > 0
        if not covered.any():
            raise GridError(f"it has no value over the grid's water. {self._why_none()}")
        if (key := covered.tobytes()) not in self._donors:
            self._donors[key] = _find_donors(self._target, covered)
        donors, remarks = self._donors[key]
        notes += remarks
        sums = (np.where(weights > 0, around, 0) * weights).sum(axis=1)
        result = np.full(self._target.water.shape, np.nan)
        result[self._target.water] = sums[donors] / total[donors]
        return result

    def _screened(self, values: Floats, notes: list[str]) -> Floats:
        return self._reach.weights(values, notes) if self._reach else self._weights

    def _why_none(self) -> str:
        source = self._source
        if self._weights.any():
            return "Its cells there are all land or missing. Give a field that reaches this water."
        reason = f"It covers {_extent(source)}, and the grid's water {_extent(self._target)}."
        if source.water.ndim == 2 and min(source.water.shape) < 3:
            reason += (
                " A field needs two rows and two columns at least, and neighbours are joined the "
                "short way round the globe. For one change everywhere, use shift."
            )
        return reason


def _find_donors(target: Lattice, covered: Mask) -> tuple[Indices, list[str]]:
    """For each water cell, the covered one whose value it takes; and notes for the user."""
    if covered.all():
        return np.arange(len(covered)), []
    points, notes = target.points[target.wet], []
    distance, donors = _nearest_through_water(target, covered)
    reached = np.isfinite(distance)
    if count := np.count_nonzero(reached & ~covered):
        notes.append(
            f"{count:,} of the {len(covered):,} water cells are not covered, and take the value of "
            f"the nearest that is, up to {distance[reached].max():,.1f} km away through water."
        )
    if count := np.count_nonzero(~reached):
        closest = np.flatnonzero(reached)[nearest(points[reached], points[~reached])]
        donors[~reached] = donors[closest]
        farthest = kilometres(points[~reached], points[closest]).max()
        notes.append(
            f"{count:,} of the {len(covered):,} water cells are cut off from all that are covered, "
            f"and take the value of the nearest water, up to {farthest:,.1f} km away over land."
        )
    return donors, notes


def _nearest_through_water(target: Lattice, covered: Mask) -> tuple[Floats, Indices]:
    """For each water cell, the km to the nearest covered one (or infinity), and which it is."""
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import dijkstra

    links = target.links()
    lengths = kilometres(target.points[links[0]], target.points[links[1]])
    graph = csr_matrix((lengths, tuple(np.searchsorted(target.wet, links))), (len(covered),) * 2)
    distance, _, donors = dijkstra(
        graph, False, np.flatnonzero(covered), return_predecessors=True, min_only=True
    )
    return distance, donors


def _extent(lattice: Lattice) -> str:
    return describe_extent(*bounds_of(*lattice.points[lattice.wet].T))
