"""The removal of hypoxia: a gamma GAM of oxygen in normoxic water stands in for the low values."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from habitat.arrays import Array
from habitat.checkpoints import Piece
from habitat.errors import InputError
from habitat.suitability.compiling import compiled, inner
from habitat.suitability.conditions import Conditions
from habitat.suitability.predictor import Predictor
from habitat.suitability.scenarios import Step, apply_steps
from niche_models import ModelError, NicheModel, fit_model
from niche_models.errors import ConfoundedError
from niche_models.model_file import model_from_text, model_text

COVARIATES = ("temperature", "salinity", "depth")
SAMPLE_SIZE = 200_000

_BASIS_SIZE = 10
_SPARE = 8
"""Each month offers this many times its even share, so that uneven months still fill the sample."""


@dataclass(frozen=True)
class Reoxygenate:
    """Replaces oxygen at or below `threshold` by the larger of that and the expected value."""

    threshold: float
    expected: Predictor | float
    notes: Sequence[str] = ()

    @classmethod
    def of(cls, piece: Piece) -> "Reoxygenate":
        """From what `fit_normoxia` returned."""
        threshold, expected, notes = piece.facts
        if isinstance(expected, str):
            expected = Predictor(model_from_text(expected, "A checkpoint"))
        return cls(threshold, expected, notes)

    def __call__(self, conditions: Conditions) -> Conditions:
        shape = conditions.dry.shape
        hypoxic = np.flatnonzero(np.broadcast_to(conditions["oxygen"], shape) <= self.threshold)
        if not len(hypoxic):
            return conditions
        expected: Array | float
        if isinstance(self.expected, Predictor):
            expected = self.expected.daily(conditions.pick(hypoxic))[0]
        else:
            expected = self.expected
        oxygen = conditions["oxygen"].copy()
        oxygen.put(hypoxic, np.fmax(expected, self.threshold))
        return conditions.updated({"oxygen": oxygen})


def sample_month(
    conditions: Conditions, steps: Sequence[Step], threshold: float, months: int, seed: int
) -> Piece:
    """This month's offer to a sample from `months` months, after the scenario's earlier `steps`.

    A cell-day's rank is a hash of the seed, its date and its cell, and so is the same however the
    record is split into files, chunks or workers.
    """
    conditions = apply_steps(steps, conditions)
    period, oxygen = conditions.period, conditions["oxygen"]
    names = [name for name in COVARIATES if name in conditions]
    eligible = oxygen > threshold
    for name in names:
        eligible &= ~np.isnan(conditions[name])
    dates = ((period.year or 0) * 13 + period.month) * 32 + np.array(period.days)
    candidates = np.flatnonzero(eligible)
    rank = _ranks(np.uint64(seed), dates, conditions.cells).ravel()[candidates]
    kept = _lowest(rank, min(SAMPLE_SIZE, _SPARE * SAMPLE_SIZE // months))
    picked = conditions.pick(candidates[kept])
    columns = {name: picked[name][0] for name in ("oxygen", *names)}
    hypoxic = int(np.count_nonzero(oxygen <= threshold))
    facts = {"month": period.month, "normoxic": len(candidates), "hypoxic": hypoxic}
    return Piece(facts, {"rank": rank[kept], **columns})


def fit_normoxia(samples: Sequence[Piece], threshold: float, scenario: str) -> Piece:
    """The makings of a Reoxygenate step, from every month's sample."""
    about, counts = f'Scenario "{scenario}"', pd.DataFrame([each.facts for each in samples])
    hypoxic_months = set(counts["month"][counts["hypoxic"] > 0])
    if not hypoxic_months:
        note = f"no oxygen is at or below {threshold:g} mg/L, so none was replaced."
        return Piece([threshold, threshold, [note]], {})
    rows = _pooled(samples)
    if lacking := sorted(hypoxic_months - set(rows["month"].unique())):
        raise InputError(
            f"{about}: in month {', '.join(map(str, lacking))} there is too little water above "
            f"{threshold:g} mg/L to learn normal oxygen from. Check the oxygen's units, "
            "lower remove_hypoxia, or widen the frame."
        )
    if rows["oxygen"].min() == rows["oxygen"].max():
        return Piece([threshold, float(rows["oxygen"].iloc[0]), []], {})
    try:
        model = _fit_oxygen(rows)
    except ModelError as error:
        raise InputError(f"{about}: the model of normal oxygen failed. {error}") from error
    note = (
        f"{counts['hypoxic'].sum():,} hypoxic cell-days were replaced by {model.formula}, "
        f"fitted to {len(rows):,} of the {counts['normoxic'].sum():,} others."
    )
    return Piece([threshold, model_text(model), [note]], {})


def _pooled(samples: Sequence[Piece]) -> pd.DataFrame:
    ranks = [each.arrays["rank"] for each in samples]
    kept = _lowest(np.concatenate(ranks), SAMPLE_SIZE)
    columns = {
        name: np.concatenate([each.arrays[name] for each in samples])[kept]
        for name in samples[0].arrays
        if name != "rank"
    }
    months = np.repeat([each.facts["month"] for each in samples], list(map(len, ranks)))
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
        try:
            return fit_model(f"oxygen ~ {' + '.join(terms.values()) or 1}", rows, family="gamma")
        except ConfoundedError as error:
            del terms[error.term]


def _lowest(rank: Array, count: int) -> Array:
    """The increasing positions of the `count` lowest ranks."""
    if len(rank) <= count:
        return np.arange(len(rank))
    return np.flatnonzero(rank < np.partition(rank, count)[count])


@compiled
def _ranks(seed: np.uint64, dates: Array, cells: Array) -> Array:
    ranks = np.empty((len(dates), len(cells)), np.uint64)
    for day in range(len(dates)):
        base = _scramble(_scramble(seed) + np.uint64(dates[day]))
        for cell in range(len(cells)):
            ranks[day, cell] = _scramble(base + np.uint64(cells[cell]))
    return ranks


@inner
def _scramble(value: np.uint64) -> np.uint64:
    """The SplitMix64 hash (Steele, Lea and Flood 2014)."""
    value = (value + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    value = (value ^ (value >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    value = (value ^ (value >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return value ^ (value >> np.uint64(31))
