"""The coefficients for given smoothness and dispersion: penalised Newton with step halving."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_solve, solve_triangular
from scipy.optimize import nnls

from niche_models.arrays import Array, row_blocks
from niche_models.errors import ConvergenceError
from niche_models.families import Family

_MOST_ITERATIONS = 100
_MOST_HALVINGS = 40
_SETTLED = 1e-7
_LONGEST_STEP = 10.0


@dataclass(frozen=True)
class Problem:
    """The data of a fit. `penalties` are diagonals; `constraints` @ coefficients must be >= 0."""

    design: Array
    catch: Array
    offset: Array
    penalties: Array
    constraints: Array

    def flat_start(self, family: Family) -> Array:
        """Coefficients that put every row near the mean catch."""
        start = np.zeros(self.design.shape[1])
        start[0] = family.link.link(self.catch.mean(), family) - self.offset.mean()
        return start


@dataclass(frozen=True)
class Mode:
    """The penalised optimum, the Cholesky `root` of X'WX + S there, and the binding constraints."""

    coefficients: Array
    predictor: Array
    root: Array
    active: Array


def weighted_gram(design: Array, weights: Array) -> Array:
    """X' diag(weights) X for weights of zero or more, without a second copy of X."""
    gram = np.zeros((design.shape[1],) * 2)
    roots = np.sqrt(weights)[:, None]
    for rows in row_blocks(*design.shape):
        scaled = design[rows] * roots[rows]
        gram += scaled.T @ scaled
    return gram


def quadratic_forms(design: Array, matrix: Array) -> Array:
    """The diagonal of X M X'."""
    forms = np.empty(len(design))
    for rows in row_blocks(*design.shape):
        forms[rows] = np.einsum("ij,ij->i", design[rows] @ matrix, design[rows])
    return forms


def find_mode(problem: Problem, family: Family, penalty: Array, start: Array) -> Mode:
    """Minimise -log likelihood + sum(penalty x coefficients^2) / 2 from a feasible `start`."""

    def loss_at(coefficients: Array, predictor: Array) -> float:
        with np.errstate(all="ignore"):
            fit = family.kernel(problem.catch, predictor).sum()
        return float(penalty @ coefficients**2 / 2 - fit)

    coefficients, predictor = start, problem.design @ start + problem.offset
    loss = loss_at(coefficients, predictor)
    unit = problem.catch.std() if str(family.link) == "identity" else 1.0
    for _ in range(_MOST_ITERATIONS if np.isfinite(loss) else 0):
        slope, weight, _ = family.derivatives(problem.catch, predictor)
        root = _cholesky(weighted_gram(problem.design, weight) + np.diag(penalty))
        downhill = slope @ problem.design - penalty * coefficients
        step, active = _newton_step(root, downhill, problem.constraints, coefficients)
        change = problem.design @ step
        distance = np.abs(change).max() / unit
        if distance < _SETTLED:
            return Mode(coefficients, predictor, root, active)
        for length in min(1, _LONGEST_STEP / distance) * 0.5 ** np.arange(_MOST_HALVINGS):
            trial = coefficients + length * step, predictor + length * change
            # Near the optimum the gain is below rounding error, and the full step is safe.
            if (trial_loss := loss_at(*trial)) <= loss or length * distance < 1e-4:
                break
        (coefficients, predictor), loss = trial, trial_loss
    raise ConvergenceError("the coefficients kept growing")


def _cholesky(matrix: Array) -> Array:
    try:
        root = np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        root = np.full_like(matrix, np.nan)
    if not np.isfinite(root).all():
        raise ConvergenceError("the data do not determine some coefficients")
    return root


def _newton_step(
    root: Array, downhill: Array, constraints: Array, coefficients: Array
) -> tuple[Array, Array]:
    """The step that minimises the local quadratic, and the constraints that bind it."""
    step = cho_solve((root, True), downhill, check_finite=False)
    if not len(constraints):
        return step, constraints
    # The dual of the constrained step is non-negative least squares in the multipliers.
    normals = solve_triangular(root, constraints.T, lower=True)
    multipliers = nnls(normals, -root.T @ (coefficients + step), maxiter=100 * len(root))[0]
    step += cho_solve((root, True), constraints.T @ multipliers)
    return step, constraints[multipliers > 0]


def within_constraints(inverse: Array, active: Array) -> Array:
    """The inverse Hessian among the coefficients that leave the `active` constraints binding."""
    if not len(active):
        return inverse
    across = inverse @ active.T
    return np.asarray(inverse - across @ np.linalg.solve(active @ across, across.T))
