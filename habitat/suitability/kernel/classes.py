"""The grid's classes, such as kinds of sediment, as the levels of a model's factors."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import xarray as xr

from grids.layers.classes import by_class, classes_of
from habitat.arrays import Array
from habitat.errors import InputError
from habitat.suitability.conditions.monthly_tasks import field_names, flat_values, space_of
from niche_models.covariates import Covariate, Factor, listed

Classes = Mapping[str, tuple[str, ...]]
"""The labels of each variable of classes."""


def grid_classes(bottom: xr.Dataset) -> Classes:
    """Those of the grid."""
    names = [name for name in field_names(bottom) if name in bottom]
    return {name: labels for name in names if (labels := classes_of(bottom[name]))}


def level_codes(factor: Factor, labels: Sequence[str]) -> list[float]:
    """Each class's position among the levels of `factor`, or NaN if no tow had it."""
    seen = Factor(factor.name, factor.levels)
    codes, known = np.full(len(labels), np.nan), seen.has_level(list(labels))
    codes[known] = seen.encode(np.array(labels, object)[known])
    return list(codes)


def unseen_class_notes(
    species: str, covariates: Iterable[Covariate], bottom: xr.Dataset, cells: Array
) -> list[str]:
    """Count the frame's `cells` whose class no tow had. Refuse classes that cannot be used."""
    classes, water, notes = grid_classes(bottom), space_of(bottom), []
    for each in (each for each in covariates if each.name in classes):
        name, labels = each.name, classes[each.name]
        if not isinstance(each, Factor):
            raise InputError(
                f'{species}: its model takes "{name}" as a number, but on the grid it has classes '
                f"({listed(list(labels))}). Write factor({name}) in the formula."
            )
        codes = flat_values(bottom[name], water)[cells]
        unusable = np.isnan(by_class(codes, level_codes(each, labels), np.nan))
        unseen = unusable & ~np.isnan(codes)
        strange = listed([labels[int(code)] for code in np.unique(codes[unseen])])
        if unusable.all():
            raise InputError(
                f"{species}: no cell of its frame has a class of {name} that a tow had. The tows "
                f"have {listed(list(each.levels))}, and the cells {strange or 'none'}. "
                "Spell them alike, or check the frame."
            )
        if unseen.any():
            area = flat_values(bottom["area"], water)[cells]
            notes.append(
                f"{species}: {unseen.sum():,} of the frame's {len(cells):,} cells "
                f"({area[unseen].sum() / area.sum():.1%} of its area) have a class of {name} that "
                f"no tow had ({strange}). They have no suitability, and are left out of the index."
            )
    return notes
