"""The removal of hypoxia: a gamma GAM of oxygen in normoxic water stands in for the low values."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from habitat.arrays import Array
from habitat.errors import InputError
from habitat.execution.compiling import compiled, inner
from habitat.storage.checkpoints import Checkpoint
from habitat.suitability.conditions.bottom import STATIC, Conditions, cell_steps
from habitat.suitability.kernel.predictor import Predictor
from habitat.suitability.scenarios.steps import Step, apply_steps
from niche_models import ModelError, NicheModel, fit_model
from niche_models.errors import ConfoundedError
from niche_models.model_file import model_from_text, model_text

COVARIATES = ("temperature", "salinity", "depth")
SAMPLE_SIZE = 200_000

_BASIS_SIZE = 10
_OVERSAMPLING = 8
"""A month offers about this many times its even share, so that uneven months fill the sample."""


class NotFittedError(Exception):
    """There is hypoxia to remove, and no model of normal oxygen yet."""


@dataclass(frozen=True)
class Reoxygenate:
    """Replaces oxygen at or below `threshold` by the larger of that and the expected value."""

    threshold: float
    expected: Predictor | float | None

    @classmethod
    def from_checkpoint(cls, checkpoint: Checkpoint) -> "Reoxygenate":
        """From what `fit_normoxia` returned."""
        expected = checkpoint.metadata["expected"]
        if isinstance(expected, str):
            expected = Predictor(model_from_text(expected, "A checkpoint"))
        return cls(checkpoint.metadata["threshold"], expected)

    def __call__(self, conditions: Conditions) -> Conditions:
        shape = conditions.dry.shape
        hypoxic = np.flatnonzero(np.broadcast_to(conditions["oxygen"], shape) <= self.threshold)
        if not len(hypoxic):
            return conditions
        if self.expected is None:
            raise NotFittedError
        expected: Any = self.expected
        if isinstance(expected, Predictor):
            expected = expected.daily(conditions.at_cell_days(hypoxic))[0]
        oxygen = conditions["oxygen"].copy()
        oxygen.put(hypoxic, np.fmax(expected, self.threshold))
        return conditions.updated({"oxygen": oxygen})


class Sampler(NamedTuple):
    """Draws on `months` months of water above `threshold`, after a scenario's earlier `steps`.

    Hypoxia is counted only `inside` the cells that the scenario is limited to.
    A cell-day's rank is a hash of the seed, its date and its cell, and so is the same however the
    grid's data are split into files, chunks or workers.
    """

    steps: Sequence[Step]
    threshold: float
    months: int
    seed: int
    inside: Array | None

    def sample(self, conditions: Conditions) -> Checkpoint:
        """This month's cell-days of lowest rank, and how many there were of each kind."""
        steps, threshold, months, seed, inside = self
        conditions = apply_steps(steps, conditions)
        period, oxygen = conditions.period, conditions["oxygen"]
        names = [name for name in COVARIATES if name in conditions]
        eligible = oxygen > threshold
        for name in names:
            eligible &= ~np.isnan(conditions[name])
        dates = ((period.year or 0) * 13 + (period.month or 0)) * 32 + np.array(period.days)
        normoxic = int(np.count_nonzero(eligible))
        quota = min(1.05, _OVERSAMPLING / months) * SAMPLE_SIZE
        limit = np.uint64(min(2**64 - 1, int(2**64 * quota / max(normoxic, 1))))
        chosen, rank = _ranked_below(limit, np.uint64(seed), dates, conditions.cells, eligible)
        picked = conditions.at_cell_days(chosen)
        columns = {name: picked[name][0] for name in ("oxygen", *names)}
        counted = True if inside is None else inside[conditions.cells]
        hypoxic = int(np.count_nonzero((oxygen <= threshold) & counted))
        metadata = {"month": period.month or 0, "normoxic": normoxic, "hypoxic": hypoxic}
        return Checkpoint(metadata, {"rank": rank, **columns})


def fit_normoxia(samples: Sequence[Checkpoint], threshold: float, scenario: str) -> Checkpoint:
    """Fit normal oxygen to every month's sample, for a Reoxygenate step.

    In the metadata, "expected" is the model's text, or one value where no model is needed.
    """
    label, counts = f'Scenario "{scenario}"', pd.DataFrame([each.metadata for each in samples])
    hypoxic_months = set(counts["month"][counts["hypoxic"] > 0])
    if not hypoxic_months:
        note = f"no oxygen is at or below {threshold:g} mg/L, so none was replaced."
        return Checkpoint({"threshold": threshold, "expected": threshold, "notes": [note]}, {})
    rows = _pooled(samples)
    if lacking := sorted(hypoxic_months - set(rows["month"].unique())):
        when = f"in month {', '.join(map(str, lacking))} " if any(lacking) else ""
        raise InputError(
            f"{label}: {when}there is too little water above "
            f"{threshold:g} mg/L to learn normal oxygen from. Check the oxygen's units, "
            "lower remove_hypoxia, or widen the frame."
        )
    if rows["oxygen"].min() == rows["oxygen"].max():
        only_value = float(rows["oxygen"].iloc[0])
        return Checkpoint({"threshold": threshold, "expected": only_value, "notes": []}, {})
    try:
        model = _fit_oxygen(rows)
    except ModelError as error:
        raise InputError(f"{label}: the model of normal oxygen failed. {error}") from error
    unit = cell_steps("day" if counts["month"].any() else "year" if len(counts) > 1 else STATIC)
    note = (
        f"{counts['hypoxic'].sum():,} hypoxic {unit} were replaced by {model.formula}, "
        f"fitted to {len(rows):,} of the {counts['normoxic'].sum():,} others."
    )
    return Checkpoint({"threshold": threshold, "expected": model_text(model), "notes": [note]}, {})


def _pooled(samples: Sequence[Checkpoint]) -> pd.DataFrame:
    ranks = [each.arrays["rank"] for each in samples]
    kept = _lowest(np.concatenate(ranks), SAMPLE_SIZE)
    columns = {
        name: np.concatenate([each.arrays[name] for each in samples])[kept]
        for name in samples[0].arrays
        if name != "rank"
    }
    months = np.repeat([each.metadata["month"] for each in samples], list(map(len, ranks)))
    return pd.DataFrame(columns | {"month": months[kept]})


def _fit_oxygen(rows: pd.DataFrame) -> NicheModel:
    """The full model, cut down where a small or idealised grid has too few values to support it."""
    terms = {}
    for name in rows.columns.drop("oxygen"):
        distinct = rows[name].nunique()
        size = min(_BASIS_SIZE, distinct, len(rows) // 8)
        if name == "month" and distinct > 1:
            terms["factor(month)"] = "factor(month)"
        elif size >= 3:
            terms[f"s({name})"] = f"s({name}, k={size})"
        elif size == 2:
            terms[name] = name
    while True:
        formula = f"oxygen ~ {' + '.join(terms.values()) or 1}"
        try:
            return fit_model(formula, rows, family="gamma", cluster=False)
        except ConfoundedError as error:
            del terms[error.term]


def _lowest(rank: Array, count: int) -> Array:
    """The increasing positions of the `count` lowest ranks."""
    if len(rank) <= count:
        return np.arange(len(rank))
    return np.flatnonzero(rank < np.partition(rank, count)[count])


def _ranked_below(
    limit: np.uint64, seed: np.uint64, dates: Array, cells: Array, eligible: Array
) -> tuple[Array, Array]:
    """The flat positions of the `eligible` cell-days ranked up to `limit`, and their ranks."""
    chosen, ranks = np.empty(eligible.size, np.int64), np.empty(eligible.size, np.uint64)
    count = _rank(limit, seed, dates, cells, eligible, chosen, ranks)
    return chosen[:count].copy(), ranks[:count].copy()


@compiled
def _rank(
    limit: np.uint64,
    seed: np.uint64,
    dates: Array,
    cells: Array,
    eligible: Array,
    chosen: Array,
    ranks: Array,
) -> int:
    count = 0
    for day in range(len(dates)):
        base = _hash(_hash(seed) + np.uint64(dates[day]))
        for cell in range(len(cells)):
            rank = _hash(base + np.uint64(cells[cell]))
            if rank <= limit and eligible[day, cell]:
                chosen[count], ranks[count] = day * len(cells) + cell, rank
                count += 1
    return count


@inner
def _hash(value: np.uint64) -> np.uint64:
    """The SplitMix64 hash (Steele, Lea and Flood 2014)."""
    value = (value + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    value = (value ^ (value >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    value = (value ^ (value >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return value ^ (value >> np.uint64(31))
