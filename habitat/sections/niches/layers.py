"""The grid's static layers as columns of the survey."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import Any

import pandas as pd

from grids import GridError
from grids.layers.classes import label_of
from grids.notes import log_notes
from habitat.errors import InputError
from habitat.sections.common.grid_keys import LayerSection
from habitat.sections.common.layer_files import Layers, layer_at_tows
from habitat.surveys import Survey
from niche_models.formula.parsing import Formula


def sample_layers(
    survey: Survey, layers: Layers, formulas: Iterable[Formula], fill: Collection[str]
) -> Survey:
    """The survey with a column for each layer. Its own column stays, with gaps filled if asked."""
    terms = [term for formula in formulas for term in formula.terms if term.kind != "plain"]
    tows, notes = survey.tows.copy(), list(survey.notes)
    for name, section in layers.items():
        uses = [each.kind in ("factor", "random") for each in terms if name in each.variables]
        is_needed = name not in tows or name in fill
        sampled = _sampled(name, section, uses, survey, is_needed)
        if sampled is not None and is_needed:
            notes += sampled.attrs["notes"].splitlines()
        remark = f"The tows keep the {name} of {survey.path.name}, and the cells take the layer's."
        if sampled is not None and name in tows:
            tows[name], comparison = _beside(tows[name], sampled, name in fill, survey)
            remark += f" {comparison}"
        elif sampled is not None:
            tows[name], remark = sampled, f"The tows take {name} from {sampled.attrs['source']}."
        notes.append(log_notes([remark]))
    return replace(survey, tows=tows, notes=notes)


def _sampled(
    name: str, section: LayerSection, uses: list[bool], survey: Survey, is_needed: bool
) -> "pd.Series[Any] | None":
    """The layer at the tows. Unless it `is_needed`, they may be unplaced, or in another sea."""
    if is_needed and not {"longitude", "latitude"} <= set(survey.tows):
        raise InputError(
            f"{survey.path.name} has no longitude and latitude at which to take {name} from its "
            'layer. In [survey.columns], write: longitude = "NAME" and latitude = "NAME". '
            "If it has x and y, give [survey] their crs."
        )
    try:
        return layer_at_tows(name, section, survey.tows, uses)
    except GridError:
        if is_needed:
            raise
        return None


def _beside(
    own: "pd.Series[Any]", sampled: "pd.Series[Any]", fill: bool, survey: Survey
) -> tuple["pd.Series[Any]", str]:
    """The survey's `own` column, of the layer's kind, and how the two compare."""
    both = own.notna() & sampled.notna()
    if are_classes := isinstance(sampled.dtype, pd.CategoricalDtype):
        own, sampled = own.map(label_of, na_action="ignore").astype(object), sampled.astype(object)
        comparison = f"The two agree at {(own == sampled)[both].sum():,} of {both.sum():,} tows."
    elif own.dtype.kind in "iuf":
        gap = (sampled - own)[both]
        comparison = (
            f"At {both.sum():,} tows, the layer less the survey is {gap.mean():+.3g} on average, "
            f"and the two are {gap.abs().mean():.3g} apart."
        )
    else:
        raise InputError(
            f"{survey.path.name} has {own.name} as text, and the layer has numbers. Give the layer "
            "another name, or set its field."
        )
    if fill:
        comparison += f" The layer fills {(own.isna() & sampled.notna()).sum():,} gaps."
        own = own.where(own.notna(), sampled)
    return own.astype("category") if are_classes else own, comparison
