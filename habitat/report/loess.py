"""Cleveland's locally weighted regression."""

import numpy as np

from habitat.arrays import Array

SPAN, DEGREE = 0.75, 2
FEWEST_POINTS = 8


def loess(x: Array, y: Array, at: Array) -> Array | None:
    """The local quadratic fit of `y` on `x`, as R's `loess(surface = "direct")` gives it `at`.

    It is None if there are too few distinct `x`, overall or near some point, to smooth anything.
    """
    if len(np.unique(x)) < FEWEST_POINTS:
        return None
    fitted = []
    for point in at:
        distance = np.abs(x - point)
        radius = np.sort(distance)[int(SPAN * len(x)) - 1]
        near = distance < radius
        if len(np.unique(x[near])) <= DEGREE:
            return None
        offset = (x[near] - point) / radius
        root_weight = (1 - np.abs(offset) ** 3) ** 1.5
        design = np.vander(offset, DEGREE + 1) * root_weight[:, None]
        fitted.append(np.linalg.lstsq(design, y[near] * root_weight)[0][-1])
    return np.array(fitted)
