"""The beta-binomial fit to one pairing: a mean for each year, and one sigma."""

from functools import partial
from typing import NamedTuple

import numpy as np

from habitat.arrays import Array
from habitat.usage.likelihood import Pairs, likelihood_terms
from habitat.usage.newton import Point, Summit, maximise
from habitat.usage.stations import StationLikelihood, fixed_derivatives

_START_DISPERSION = 0.8
_START_SPREAD = 0.5
_ROUGH_STEPS = 30
_EXACT_STEPS = 20


class Fit(NamedTuple):
    """Each year's logit of mu and its variance, sigma, and the stations' standard deviation.

    A year's logit is infinite if only one survey caught anything, and NaN if neither did.
    """

    logits: Array
    variances: Array
    sigma: float
    station_sd: float
    converged: bool


def fit_pairs(pairs: Pairs, years: int) -> Fit:
    """Maximum likelihood, with a station effect if the pairs come from more than one station."""
    inside, outside = (np.bincount(pairs.year, each, years) > 0 for each in pairs[:2])
    logits = np.where(inside, np.inf, np.where(outside, -np.inf, np.nan))
    variances, finite = np.full(years, np.nan), inside & outside
    if not finite.any():
        return Fit(logits, variances, np.nan, np.nan, True)
    informative = _informative(pairs, finite)
    # If no pair has fish on both sides sigma is infinite, and a pair is one toss of a coin.
    all_or_none = not np.minimum(informative.estuary, informative.coast).any()
    if all_or_none:
        informative = informative._replace(
            estuary=np.sign(informative.estuary), coast=np.sign(informative.coast)
        )
    with np.errstate(all="ignore"):
        point, estimated = _climb(informative)
    if estimated is None:
        return Fit(np.full(years, np.nan), variances, np.nan, np.nan, False)
    count = finite.sum()
    logits[finite], variances[finite] = point.parameters[:count], estimated[:count]
    sigma = np.inf if all_or_none else np.sinh(point.parameters[count]) ** 2
    station_sd = abs(point.parameters[-1]) if informative.station.any() else np.nan
    return Fit(logits, variances, sigma, station_sd, True)


def _informative(pairs: Pairs, finite: Array) -> Pairs:
    """The pairs with a catch in the `finite` years, with years and stations numbered anew."""
    used = finite[pairs.year] & (pairs.estuary + pairs.coast > 0)
    year, station = (np.unique(each[used], return_inverse=True)[1] for each in pairs[2:])
    return Pairs(pairs.estuary[used], pairs.coast[used], year, station)


def _climb(pairs: Pairs) -> Summit:
    shares = pairs.estuary / (pairs.estuary + pairs.coast)
    odds = np.bincount(pairs.year, shares) / np.bincount(pairs.year, 1 - shares)
    start = np.append(np.log(odds), _START_DISPERSION)
    if not pairs.station.any():
        return maximise(partial(_without_stations, pairs), start)
    start = np.append(start, _START_SPREAD)
    likelihood = StationLikelihood(pairs, start)
    near = maximise(likelihood.rough, start, _ROUGH_STEPS).point
    return maximise(likelihood.exact, near.parameters, _EXACT_STEPS)


def _without_stations(pairs: Pairs, parameters: Array) -> Point:
    terms = likelihood_terms(pairs, parameters[None, :-1], parameters[-1])
    return Point(parameters, terms.value.sum(), *fixed_derivatives(terms, len(parameters)))
