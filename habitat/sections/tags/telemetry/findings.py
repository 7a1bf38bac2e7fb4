"""The sentences of [telemetry]."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.stats import t as student

from habitat.findings import Finding
from habitat.population.estimation import Fit, Quantity
from habitat.population.normal import NORMAL_975
from habitat.population.telemetry.fitting import (
    Temperatures,
    overdispersion,
    step_rates,
    temperature_slope,
)
from habitat.population.telemetry.histories import Histories
from habitat.sections.tags.rate_findings import (
    Rate,
    level_sentences,
    mean_sentence,
    variation_sentence,
)
from habitat.sections.tags.telemetry.receivers.reading import Inferred
from habitat.wording import amount

NAMES = {"M": "natural mortality", "F": "fishing mortality", "E": "emigration"}
INFERRED_NAMES = {"M": "observed mortality", "F": "harvest or disappearance", "E": "emigration"}
"""Fixed receivers see only the deaths within their range, and no harvest."""
_QUESTION = "whether natural mortality depends on temperature"


def temperature_effect(fit: Fit, histories: Histories, temperatures: Temperatures) -> Finding:
    """The slope of M on temperature. Fish that die together are not so many separate tests of it,
    so its interval is widened by the overdispersion of the steps' deaths.
    """
    slope = temperature_slope(fit, temperatures)
    dispersion, df = overdispersion(fit, histories, temperatures)
    if slope["flag"] or df < 1:
        doubt = "there are too few deaths, or too few intervals with any"
        return Finding(slope["estimate"], np.nan, np.nan, doubt=doubt)
    half_width = slope["se"] * max(NORMAL_975, student.ppf(0.975, df) * np.sqrt(dispersion))
    return Finding(
        slope["estimate"], slope["estimate"] - half_width, slope["estimate"] + half_width
    )


def findings(
    fit: Fit, histories: Histories, models: pd.DataFrame, effect: Finding | None
) -> Iterator[str]:
    """`fit` is the first of the `models`, and has the `effect` of temperature if it has any."""
    counts = histories.counts()
    yield (
        f"In {len(histories.stays):,} stays, {counts['dead'].sum():,} fish died naturally and "
        f"{counts['emigrated'].sum():,} emigrated."
    )
    yield from _estimates(fit, histories, models, effect, NAMES, {})


def inferred_findings(
    fit: Fit, inferred: Inferred, models: pd.DataFrame, effect: Finding | None
) -> Iterator[str]:
    """As `findings`, for fates that were inferred from receivers' detections."""
    histories, fates = inferred.histories, inferred.fates
    counts, last = histories.counts(), fates.loc[fates["counted"], "fate"]
    yield (
        f"Of {len(fates):,} fish, {(fates['stays'] > 0).sum():,} came under watch, in "
        f"{len(histories.stays):,} stays. Of those stays, {counts['dead'].sum():,} ended in a "
        f"death or a tag at rest, {counts['emigrated'].sum():,} in emigration, "
        f"{counts['harvested'].sum():,} in a reported harvest and {(last == 'silent').sum():,} in "
        "silence."
    )
    watched = histories.fish_days().sum(axis=(1, 2))
    parts = step_rates(histories, models["model"][0] == "temperature")[:3]
    total = Quantity("loss", lambda *at: sum(each.function(*at) for each in parts), parts[0].axes)
    (loss,) = Rate.all_of(fit, [total])
    yield mean_sentence("loss from all causes a day", replace(loss, weights=watched[watched > 0]))
    yield from _estimates(fit, histories, models, effect, INFERRED_NAMES, inferred.doubts)


def _estimates(
    fit: Fit,
    histories: Histories,
    models: pd.DataFrame,
    effect: Finding | None,
    names: Mapping[str, str],
    doubts: Mapping[str, str],
) -> Iterator[str]:
    if len(models) > 1:
        yield (
            f'AIC chose mortality_by = "{models["model"][0]}", with weight '
            f"{models['weight'][0]:.2f}."
        )
    yield from _rates(fit, histories, list(models["model"]), names, doubts)
    if effect:
        claim = f"Each degree warmer changes the logit of daily M by {amount(effect.estimate)}"
        measure = "the change in the logit of daily M for each degree warmer"
        yield effect.sentence(claim, f"{_QUESTION}, measured as {measure}")
    elif "temperature" in set(models["model"]):
        doubt = "a model without it fits as well or better"
        yield Finding(np.nan, np.nan, np.nan, doubt=doubt).sentence("", _QUESTION)


def _rates(
    fit: Fit,
    histories: Histories,
    forms: list[str],
    names: Mapping[str, str],
    doubts: Mapping[str, str],
) -> Iterator[str]:
    by_temperature = forms[0] == "temperature"
    quantities, watched = (
        step_rates(histories, by_temperature),
        histories.fish_days().sum(axis=(1, 2)),
    )
    cells = histories.counts().loc[watched > 0, ["date"]].rename(columns={"date": "step"})
    rates = {
        each.name: replace(rate, cells=cells, weights=watched[watched > 0])
        for each, rate in zip(quantities, Rate.all_of(fit, quantities), strict=True)
    }
    varying = [name for name in NAMES if len(rates[name].groups()) > 1]
    # Each form of M that AIC could have chosen was a chance to find something.
    questions = len({*varying} - {"M"}) + len({*forms} - {"constant"})
    for name, rate in rates.items():
        subject = f"{names[name]} a day" if name in names else "the chance of detection in a step"
        if doubt := doubts.get(name):
            yield Finding(np.nan, np.nan, np.nan, doubt=doubt).sentence("", f"what {subject} is")
            continue
        if name == "M" and by_temperature:
            yield mean_sentence(subject, rate)
            continue
        yield from level_sentences(subject, rate)
        if name in varying:
            yield variation_sentence(subject, rate, 1, questions)


def blurred_steps(histories: Histories, by: Mapping[str, str]) -> Iterator[str]:
    """A caution for each state whose rate varies `by` step, if it is not dated so finely."""
    for state, form in by.items():
        if form == "step" and (share := histories.share_across_steps(state)) > 0.5:
            yield (
                f'{share:.0%} of the records of "{state}" could belong to more than one step, so '
                "single steps' rates are hard to tell apart. Set step_days to the spacing of the "
                'checks, or let the rate vary by "month".'
            )
