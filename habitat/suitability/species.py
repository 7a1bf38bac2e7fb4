"""A species on the grid: its model, its frame, and a source for each of its covariates."""

from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from habitat.arrays import Array
from habitat.errors import InputError, suggestion
from habitat.suitability.conditions.bottom import STATIC, WITHOUT_MONTHS
from habitat.suitability.conditions.monthly_tasks import (
    field_names,
    flat_values,
    has_months,
    space_of,
    time_step_of,
)
from habitat.suitability.kernel.predictor import Held, is_held
from niche_models import NicheModel
from niche_models.covariates import AVERAGE, Covariate, Factor, Numeric, listed
from niche_models.formula.parsing import Formula


@dataclass(frozen=True, eq=False)
class Species:
    """A niche model with settings of its own, for a `Projection`.

    A bare model will do unless the species has its own frame, or its formula uses something that
    the grid cannot supply, such as the vessel. The month and the year come from the grid's time,
    and a random effect that the grid lacks is held at its average, with a note.

    Parameters
    ----------
    model
        The fitted model.
    frame
        A boolean mask of the cells to predict on, as from `grids.frame_mask`. It replaces the
        projection's frame.
    hold
        Covariates to fix everywhere, each at a value or a level: ``{"vessel": "A", "depth": 10}``.
        A random effect may be held at "average". A held covariate ignores both the grid and the
        scenarios.
    years
        The survey's years. If the formula has a year, a grid without time stands for each of them
        that the model covers. Without them, it stands for each level of a factor, or else for
        every year from the model's first to its last.

    Examples
    --------
    In this synthetic survey, vessel B catches three times as much as vessel A. The level that is
    held sets the size of the index.

    >>> import pandas as pd
    >>> from grids import open_bottom
    >>> from habitat import Projection, Species
    >>> from niche_models import fit_model
    >>> tows = pd.DataFrame({"vessel": ["A", "B"] * 6, "fish": [1, 3, 3, 9] * 3})
    >>> model = fit_model("fish ~ factor(vessel)", tows, family="poisson")
    >>> species = {name: Species(model, hold={"vessel": name}) for name in ("A", "B")}
    >>> bottom = open_bottom("demo/synthetic_roms/avg_2018.nc", months=[7])
    >>> by_a, by_b = Projection(bottom, species).compute().annual_hsi["hsi"]
    >>> round(by_b / by_a, 3)
    3.0
    """

    model: NicheModel
    frame: xr.DataArray | None = None
    hold: Held = field(default_factory=dict)
    years: Collection[int] | None = None


def frame_cells(name: str, frame: xr.DataArray | None, bottom: xr.Dataset) -> Array:
    """The positions, in the flattened grid, of the water cells in `frame`."""
    inside = space_of(bottom).values.ravel().astype(bool)
    if frame is not None:
        inside &= flat_mask(name, frame, bottom)
    if not inside.any():
        raise InputError(f"{name}: the frame holds no water cell of the grid.")
    return np.flatnonzero(inside)


def flat_mask(label: str, mask: xr.DataArray, bottom: xr.Dataset) -> Array:
    """A boolean mask of the grid, flattened."""
    water = space_of(bottom)
    if mask.dtype != bool or dict(mask.sizes) != dict(water.sizes):
        raise InputError(f"{label}: the mask must be boolean, on {dict(water.sizes)}.")
    try:
        xr.align(mask, water, join="exact")
    except ValueError:
        raise InputError(f"{label}: the mask's coordinates are not the grid's.") from None
    return flat_values(mask, water)


def check_held_names(name: str, held: Held, formula: Formula) -> None:
    """Refuse to hold a variable that the species' `formula` does not have."""
    for variable in held:
        if variable not in formula.variables:
            hint = suggestion(variable, formula.variables)
            raise InputError(f'{name}: hold names "{variable}", which its formula lacks. {hint}')


def resolve_held(name: str, species: Species, bottom: xr.Dataset, notes: list[str]) -> Held:
    """The species' `hold`, completed with the random effects that the grid cannot supply."""
    held = dict(species.hold)
    check_held_names(name, held, species.model.formula)
    supplied = {*field_names(bottom), *time_covariates(bottom)}
    for covariate in species.model.covariates:
        if covariate.name in supplied or is_held(covariate, held, species.model):
            continue
        if not (isinstance(covariate, Factor) and covariate.random):
            raise InputError(_missing_covariate_message(name, covariate, time_step_of(bottom)))
        held[covariate.name] = AVERAGE
        notes.append(f"{name}: the random effect of {covariate.name} is held at its average, zero.")
    return held


def time_covariates(bottom: xr.Dataset) -> list[str]:
    """Which of the month and the year a formula can take from the grid's time."""
    return ["month"] * has_months(bottom) + ["year"] * (time_step_of(bottom) != "climatology")


def stand_in_years(name: str, species: Species, held: Held, notes: list[str]) -> list[int]:
    """The years that a grid without time stands for. A model that needs no year has none."""
    model = species.model
    terms = [each for each in model.covariates if each.name == "year"]
    if not (terms := [each for each in terms if not is_held(each, held, model)]):
        return []
    years = set.intersection(*map(_covered_years, terms))
    if species.years is not None:
        years &= set(species.years)
    if not years:
        raise InputError(
            f"{name}: the grid {WITHOUT_MONTHS[STATIC]}, so it stands for each of the survey's "
            "years, but the model's are not whole numbers. Fix one: hold = { year = ... }"
        )
    notes.append(
        f"{name}: the grid {WITHOUT_MONTHS[STATIC]}, so the same conditions stand for each of "
        f"{len(years)} years from {min(years)} to {max(years)}. They differ only by the model's "
        "year term."
    )
    return sorted(years)


def _covered_years(term: Covariate) -> set[int]:
    if isinstance(term, Numeric):
        return set(range(int(np.ceil(term.low)), int(np.floor(term.high)) + 1))
    return {int(level) for level in term.levels if level.isdecimal()}


def _missing_covariate_message(name: str, covariate: Covariate, time_step: str) -> str:
    if isinstance(covariate, Numeric):
        value, known = f"{(covariate.low + covariate.high) / 2:.4g}", ""
    else:
        value, known = f'"{covariate.levels[0]}"', f" (levels: {listed(list(covariate.levels))})"
    if covariate.name == "month" and time_step in WITHOUT_MONTHS:
        return (
            f'{name}: its formula uses "month"{known}, but the grid {WITHOUT_MONTHS[time_step]}. '
            f"Fix the month to predict for: hold = {{ month = {value} }}"
        )
    return (
        f'{name}: its formula uses "{covariate.name}"{known}, which the grid does not have. '
        f"Name it in [grid.variables], or fix it: hold = {{ {covariate.name} = {value} }}"
    )
