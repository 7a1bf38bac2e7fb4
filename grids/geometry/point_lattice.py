"""The rows and columns on which some points lie, if they do, in spite of gaps and rounding."""

from dataclasses import dataclass

import numpy as np

from grids.storage import Floats, Indices

# In cells: how far rounding may have moved a point.
_TOLERANCE = 0.15
_FIRST_REACH, _GROWTH = 2.6, 1.6
# In cells: each reach from which a lattice made in another projection may bend one degree more.
_BENDS_FROM = (8, 25, 60, 120)


@dataclass(frozen=True, eq=False)
class PointLattice:
    """`indices` (point, 2) are each point's row and column."""

    indices: Indices

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and of columns."""
        rows, columns = self.indices.max(axis=0) + 1
        return int(rows), int(columns)


@dataclass(frozen=True, eq=False)
class Upright(PointLattice):
    """Columns at `x` and rows at `y`, both rising evenly."""

    x: Floats
    y: Floats


@dataclass(frozen=True, eq=False)
class Slanted(PointLattice):
    """A lattice that is rotated, sheared or gently bent."""

    placing: "_Polynomial"

    def centres(self, indices: Floats) -> Floats:
        """x and y (..., 2) at rows and columns (..., 2)."""
        return self.placing(indices)

    def areas(self, indices: Floats) -> Floats:
        """The cells' areas there, in the square of the points' unit."""
        sides = [
            self.placing(indices + half) - self.placing(indices - half) for half in np.eye(2) / 2
        ]
        return np.asarray(np.abs(np.linalg.det(np.stack(sides, axis=-1))))


@dataclass(frozen=True, eq=False)
class _Polynomial:
    middle: Floats
    scale: float
    degree: int
    coefficients: Floats

    @classmethod
    def fit(cls, given: Floats, wanted: Floats, degree: int) -> "_Polynomial":
        middle, scale = given.mean(axis=0), float(np.ptp(given, axis=0).max())
        terms = np.stack(_powers((given - middle) / scale, degree), axis=-1)
        # Where the points are too few or too narrow to show a bend, there is none.
        ridge = 0.01 * np.eye(terms.shape[1])[3:]
        zeros = np.zeros((len(ridge), 2))
        solution = np.linalg.lstsq(np.vstack([terms, ridge]), np.vstack([wanted, zeros]))[0]
        return cls(middle, scale, degree, solution)

    def __call__(self, given: Floats) -> Floats:
        terms = _powers((given - self.middle) / self.scale, self.degree)
        pairs = zip(terms, self.coefficients, strict=True)
        return np.asarray(sum(term[..., np.newaxis] * each for term, each in pairs))


def _powers(points: Floats, degree: int) -> list[Floats]:
    x, y = np.moveaxis(points, -1, 0)
    return [x ** (total - n) * y**n for total in range(degree + 1) for n in range(total + 1)]


def spacing(points: Floats) -> float:
    """The usual distance from one of the distinct points (point, 2) to the nearest other."""
    from scipy.spatial import KDTree

    return float(np.median(KDTree(points).query(points, [2])[0]))


def find_upright(points: Floats) -> Upright | None:
    """The lattice along x and y that holds the distinct points (point, 2), if one does."""
    if len(points) < 3:
        return None
    usual = spacing(points)
    across, up = (_even_axis(values, usual) for values in points.T)
    if across is None or up is None:
        return None
    indices = np.column_stack([up[0], across[0]])
    return Upright(indices, across[1], up[1]) if _is_filled(indices) else None


def find_slanted(points: Floats) -> Slanted | None:
    """Any other lattice that holds them. It is grown outwards from where they are densest."""
    from scipy.spatial import KDTree

    if len(points) < 6:
        return None
    distances, nearest = KDTree(points).query(points, min(len(points), 13))
    crowding = distances.sum(axis=1)
    inner = np.flatnonzero(crowding <= np.quantile(crowding, 0.25))
    seed = inner[np.linalg.norm(points[inner] - np.median(points, axis=0), axis=1).argmin()]
    first, *others = points[nearest[seed, 1:]] - points[seed]
    sines = [np.linalg.det([first, each]) / np.hypot(*first) / np.hypot(*each) for each in others]
    second = next((each for each, sine in zip(others, sines, strict=True) if abs(sine) > 0.6), None)
    if second is None:
        return None
    places = (points - points[seed]) @ np.linalg.inv([first, second])
    away, reach, degree = np.linalg.norm(places, axis=1), _FIRST_REACH, 1
    while reach < away.max() * _GROWTH**2 or reach == _FIRST_REACH:
        near, degree = away <= reach, 1 + sum(min(reach, away.max()) > n for n in _BENDS_FROM)
        places = _Polynomial.fit(points[near], places[near].round(), degree)(points)
        reach *= _GROWTH
    indices = (places.round() - places.round().min(axis=0)).astype(np.intp)
    if np.abs(places - places.round()).max() > _TOLERANCE or not _is_filled(indices):
        return None
    return Slanted(indices, _Polynomial.fit(indices.astype(float), points, degree))


def _even_axis(values: Floats, usual: float) -> tuple[Indices, Floats] | None:
    """Each value's place on an even axis, and the axis."""
    distinct, place = np.unique(values, return_inverse=True)
    gaps = np.diff(distinct)
    if not (steps := gaps[gaps > 2 * _TOLERANCE * usual]).size:
        return None
    step = steps[steps < 1.5 * steps.min()].mean()
    numbers = np.append(0, np.cumsum(np.round(gaps / step))).astype(np.intp)
    step, start = np.polyfit(numbers, distinct, 1)
    error = np.abs(start + step * numbers - distinct).max()
    if error > _TOLERANCE * step or numbers[-1] > 1000 * len(values):
        return None
    ends = distinct[[0, -1]] if error < 1e-9 * step else start + step * numbers[[0, -1]]
    return numbers[place], np.linspace(ends[0], ends[1], numbers[-1] + 1)


def _is_filled(indices: Indices) -> bool:
    """Whether each point has a cell to itself, and most have a neighbour along each axis.

    Staggered rows, and a lattice turned by 45 degrees, fill every other cell of a finer one.
    """
    width = indices[:, 1].max() + 2
    cells = indices[:, 0] * width + indices[:, 1]
    beside = (np.isin(cells + step, cells) | np.isin(cells - step, cells) for step in (1, width))
    return len(np.unique(cells)) == len(cells) and all(each.mean() >= 0.5 for each in beside)
