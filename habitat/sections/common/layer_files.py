"""A study's [grid.layers], put on its grid and sampled at its tows."""

from collections.abc import Iterable, Mapping

import pandas as pd
import xarray as xr

from grids import open_layer
from grids.layers.classes import classes_of
from grids.notes import log_notes
from habitat.errors import InputError
from habitat.sections.common.grid_keys import LayerSection
from habitat.sections.common.polygon_files import reading_polygons
from niche_models.covariates import Covariate, Factor, listed

Layers = Mapping[str, LayerSection]


def layer_at_tows(
    name: str, section: LayerSection, tows: pd.DataFrame, uses: Iterable[bool]
) -> "pd.Series[float | str]":
    """The layer's value at each tow. `uses` says of each term whether it needs classes."""
    classes = _classes(name, section, uses)
    with reading_polygons(section.path):
        return open_layer(section.path, tows, name, field=section.field, classes=classes)


def with_layers(bottom: xr.Dataset, layers: Layers, covariates: Iterable[Covariate]) -> xr.Dataset:
    """`bottom` with each layer, as numbers or as classes: whichever the `covariates` need."""
    if not layers:
        return bottom
    covariates, result, notes = list(covariates), bottom.copy(), []
    for name, section in layers.items():
        if name in bottom.coords or name in bottom.dims:
            raise InputError(f'[grid.layers.{name}]: "{name}" is an axis of the grid. Rename it.')
        uses = [isinstance(each, Factor) for each in covariates if each.name == name]
        classes = _classes(name, section, uses)
        with reading_polygons(section.path):
            layer = open_layer(section.path, bottom, name, field=section.field, classes=classes)
        remarks = [_describe(name, layer, name in bottom)]
        remarks += [] if uses else [f"No formula uses the layer {name}."]
        notes += [layer.attrs.pop("notes"), log_notes(remarks)]
        result[name] = layer.variable
        result[name].encoding = {"layer": layer.attrs["source"]}
    lines = "\n".join([bottom.attrs["notes"], *notes]).splitlines()
    result.attrs["notes"] = "\n".join(dict.fromkeys(filter(None, lines)))
    return result


def _classes(name: str, section: LayerSection, uses: Iterable[bool]) -> bool | None:
    needs = set(uses) | ({section.classes} if section.classes is not None else set())
    if len(needs) > 1:
        raise InputError(
            f"[grid.layers.{name}] is taken both as classes and as numbers, by the formulas or by "
            f"its key classes. Classes need factor({name}), and numbers s({name}). To have both, "
            "give the file twice, under two names."
        )
    return needs.pop() if needs else None


def _describe(name: str, layer: xr.DataArray, replaces: bool) -> str:
    labels = list(classes_of(layer))
    what = f"commonest class ({listed(labels, 12)})" if labels else "mean"
    own = f" It replaces the ocean model's own {name}." * replaces
    return f"A cell's {name} is its {what} in {layer.attrs['source']}.{own}"
