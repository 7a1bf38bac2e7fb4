"""What may be said of a fitted rate that is one number, or has a value for each year or place."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
from scipy.special import expit, logit
from scipy.stats import norm

from habitat.arrays import Array
from habitat.findings import Finding
from habitat.population.estimation import AT_BOUND, Fit, Quantity
from habitat.population.estimation.intervals import Linearised, Scale, linearise
from habitat.population.normal import NORMAL_975
from habitat.wording import amount

_MOST_LISTED = 4
_FIXED = "fixed"
_ORDERED = ("year", "age", "step")


@dataclass(frozen=True, eq=False)
class Rate:
    """A fitted quantity, with a row of labels in `cells` and a weight for each of its `values`."""

    cells: pd.DataFrame
    values: Linearised
    weights: Array
    scale: Scale

    @classmethod
    def all_of(cls, fit: Fit, quantities: Sequence[Quantity]) -> list["Rate"]:
        """One for each of the `quantities`, with equal weights."""
        values, rates, start = linearise(fit, quantities), [], 0
        for each in quantities:
            cells = pd.DataFrame(list(product(*each.axes.values())), columns=list(each.axes))
            own = Linearised(*(part[start : start + len(cells)] for part in values))
            rates.append(cls(cells, own, np.ones(len(cells)), each.scale))
            start += len(cells)
        return rates

    def where(self, chosen: Array) -> "Rate":
        values = Linearised(*(part[chosen] for part in self.values))
        return Rate(self.cells[chosen], values, self.weights[chosen], self.scale)

    @property
    def is_known(self) -> Array:
        return np.isin(self.values.flag, ("", _FIXED, AT_BOUND))

    @property
    def is_fixed(self) -> bool:
        return bool((self.values.flag == _FIXED).all())

    def groups(self) -> list[Array]:
        """A mask for each set of the known cells that share one value."""
        value = np.where(self.is_known, self.values.estimate.round(12), np.nan)
        return [value == each for each in pd.unique(value[self.is_known])]

    def label(self, group: Array) -> str:
        """Such as "years 2001 to 2004, region bay"."""
        parts = []
        for name, column in self.cells.items():
            if len(own := column[group].unique()) < column.nunique():
                is_span = name in _ORDERED and len(own) > 1
                listed = " and ".join(map(str, own))
                parts.append(f"{name}s {own[0]} to {own[-1]}" if is_span else f"{name} {listed}")
        return ", ".join(parts)

    def mean(self, group: Array) -> tuple[float, Array]:
        """The weighted mean of the cells in `group`, and its slopes in the independent errors."""
        weights = self.weights[group] / self.weights[group].sum()
        return weights @ self.values.estimate[group], weights @ self.values.errors[group]

    def level(self, group: Array, spread: float = 1.0) -> Finding:
        """The mean of a `group`, with its variance multiplied by `spread`."""
        if not group.any():
            return Finding(np.nan, np.nan, np.nan, None, "they do not identify it")
        estimate, errors = self.mean(group)
        if not (self.values.flag[group] == "").any():
            doubt = f"its estimate, {amount(round(estimate, 6))}, is at a bound and has no interval"
            return Finding(estimate, np.nan, np.nan, None, doubt)
        reach = NORMAL_975 * np.sqrt(spread * errors @ errors) * np.array([-1, 1])
        with np.errstate(all="ignore"):
            ends = {
                "log": estimate * np.exp(reach / estimate),
                "logit": expit(logit(estimate) + reach / (estimate * (1 - estimate))),
            }.get(self.scale, estimate + reach)
        kind = "95% interval" + ", widened for c_hat," * (spread > 1)
        return Finding(estimate, ends[0], ends[1], None, kind=kind)

    def excess(self, spread: float = 1.0, questions: int = 1) -> tuple[Array, Finding]:
        """The group that stands most clearly above the mean of the rest, and by how much.

        The interval allows for that choice, and for the number of such `questions` in the section.
        """
        groups = self.groups()
        free = [each for each in groups if (self.values.flag[each] == "").all()]
        doubt = f"none of its {len(groups)} values stands clearly above the rest"
        if not free:
            return groups[0], Finding(np.nan, np.nan, np.nan, doubt=doubt)
        gaps = [self._gap(each) for each in free]
        best = int(np.argmax([gap / error for gap, error in gaps]))
        gap, error = gaps[best]
        reach = norm.isf(0.05 / (len(groups) * questions)) * error * np.sqrt(spread)
        kind = "95% interval, allowing for the search,"
        return free[best], Finding(
            gap, gap - reach, gap + reach, 0, doubt * int(gap <= reach), kind=kind
        )

    def _gap(self, group: Array) -> tuple[float, float]:
        rest = self.is_known & ~group
        (own, errors), (other, others) = self.mean(group), self.mean(rest)
        # A rate from few deaths, or none, has too small an error. This is that of one common rate.
        share = self.weights[rest].sum() / self.weights[self.is_known].sum()
        if_alike = errors @ errors * self.mean(self.is_known)[0] / own / share
        return own - other, np.sqrt(max((errors - others) @ (errors - others), if_alike))


def level_sentences(subject: str, rate: Rate, spread: float = 1.0) -> Iterator[str]:
    """The value of the rate, or its few values, or else their mean. `subject` is in lower case."""
    groups, start = rate.groups(), subject[0].upper() + subject[1:]
    if rate.is_fixed:
        yield f"{start} is assumed to be {amount(rate.values.estimate[0])}, and is not estimated."
    elif not 0 < len(groups) <= _MOST_LISTED:
        yield mean_sentence(subject, rate, spread)
    else:
        for group in groups:
            place, level = f" in {rate.label(group)}" * (not group.all()), rate.level(group, spread)
            yield level.sentence(
                f"{start} is {amount(level.estimate)}{place}", f"what {subject} is{place}"
            )


def mean_sentence(subject: str, rate: Rate, spread: float = 1.0) -> str:
    """The weighted mean of the values that the data identify."""
    level, known = rate.level(rate.is_known, spread), rate.is_known
    some = f" over the {known.sum()} of its {len(known)} values that the data identify"
    claim = f"{subject} averages {amount(level.estimate)}" + some * (not known.all())
    return level.sentence(claim[0].upper() + claim[1:], f"what {subject} is")


def variation_sentence(subject: str, rate: Rate, spread: float, questions: int) -> str:
    """Whether a rate with several values does vary."""
    group, excess = rate.excess(spread, questions)
    claim = (
        f"{subject[0].upper()}{subject[1:]} is higher in {rate.label(group)} than on the mean of "
        f"the rest, by {amount(excess.estimate)}"
    )
    return excess.sentence(claim, f"whether {subject} varies")
