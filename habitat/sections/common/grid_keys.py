"""The keys of [grid] and [scenarios], which [matching], [drivers] and [winter_kill] also read."""

from collections.abc import Callable, Collection
from functools import partial
from typing import Annotated, Any, Self

import xarray as xr
from pydantic import BeforeValidator, Field, PrivateAttr, model_validator

from grids import GridError, open_bottom
from grids.geometry.placed_cells import AXES
from grids.geometry.projection import NO_CRS
from grids.notes import log_notes
from grids.paths import has_changed
from habitat.sections.common.keys import (
    File,
    Months,
    OneOrMore,
    Patterns,
    Positive,
    Section,
    Seed,
    Sources,
    as_variables,
)
from habitat.storage.inputs import (
    add_inputs,
    changed_error,
    reading_inputs,
)
from habitat.suitability.conditions.survey_axes import with_survey_axes
from habitat.suitability.projection import HYPOXIA_THRESHOLD
from habitat.suitability.scenarios.definitions import changed_variables, check_amounts
from habitat.tables.grid_cells import grid_source
from niche_models.covariates import Extrapolation

_NOT_LAYERS = {
    *("longitude", "latitude", "area", "water", "dry", "triangles", "effort"),
    *("time", "date", "year", "month"),
}


def _as_file_table(value: Any) -> Any:
    return {"path": value} if isinstance(value, str) else value


class LayerSection(Section):
    """A map that does not change, such as sediment or slope, which formulas use by its name."""

    path: File
    """A GeoTIFF, a netCDF file or a polygon file, in any coordinate system."""
    field: str | int | None = None
    """The attribute, variable or band to read. A band is given by its description or its number,
    from 1. Without it, this is the one that has the layer's name, or the only one."""
    classes: bool | None = None
    """Whether the values are classes and not amounts. Without it, the formulas decide, or else
    the file."""


class GridSection(Section):
    """The ocean model's files, the season, and the polygons to predict in and report on."""

    _survey_crs: str | None = PrivateAttr(None)

    paths: Patterns
    """The ocean model's output: a netCDF file, a Zarr store, a folder, a glob pattern, or a list
    of them. Or a prediction grid: GeoTIFFs, or a table of cells."""
    grid_file: File | None = None
    """A file with the coordinates, land mask, cell sizes and depth, which take precedence.
    Without it, they are read from the output files."""
    crs: str | None = None
    """The coordinate system of projected coordinates, such as "EPSG:32618". Without it, the
    files must state theirs, or be in degrees."""
    epoch: str | None = None
    """The date from which the files count time, such as "2000-01-01". Without it, the files must
    state theirs."""
    calendar: str | None = None
    """The files' calendar, such as "noleap" or "360_day". Without it, the files' own is used, or
    else the real one."""
    months: Months | None = None
    """The months of the season. Without them, every month is used."""
    years: Annotated[list[int], OneOrMore, Field(min_length=1)] | None = None
    """The years to use. Without them, every year is used. A climatology takes none."""
    frame: File | None = None
    """A polygon file that says where to predict. Without it, all water is used."""
    zones: File | None = None
    """A polygon file of zones to report on, which may overlap. Without it, there are no tables
    by zone."""
    zone_field: str | None = None
    """The attribute that names the zones. Without it, this is `name`, or the only attribute with
    text."""
    estuary: Annotated[list[str | int], OneOrMore] = []
    """The zones whose share of the habitat is the modelled usage. Without them, that is not
    computed."""
    extrapolation: Extrapolation = "clamp"
    """What is done beyond the range of a covariate in the tows: `clamp` holds the curve at its
    last value, `extend` continues it in a straight line, and `mask` leaves the cell-day out."""
    hypoxia_threshold: Positive = HYPOXIA_THRESHOLD
    """The oxygen level (mg/L) that the hypoxia tables and maps count as hypoxic."""
    seed: Seed = 0
    """The seed of the sample of cell-days from which `remove_hypoxia` learns normal oxygen."""
    variables: Sources = {}
    """The files' name for each variable, and its units if those are absent or wrong: `oxygen = {
    name = "O2", units = "mmol/m3" }`. A variable that is not listed is detected."""

    layers: dict[str, LayerSection] = {}

    @model_validator(mode="after")
    def _check_layer_names(self) -> Self:
        if taken := sorted(self.layers.keys() & _NOT_LAYERS):
            raise ValueError(
                f'"{taken[0]}" has a meaning of its own. Give that layer another name.'
            )
        return self

    @model_validator(mode="after")
    def _check_zones(self) -> Self:
        if self.zones is None and (self.zone_field or self.estuary):
            raise ValueError("zone_field and estuary refer to zones. Add zones, a polygon file.")
        return self

    def share_crs(self, crs: str | None) -> None:
        """Take the survey's `crs` for the covariates x and y, and for files that state none."""
        self._survey_crs = crs

    def open(
        self, needed: Collection[str], months: Collection[int] | None, years: Collection[int] | None
    ) -> xr.Dataset:
        """The bottom fields of the section's files, in some `months` and `years`."""
        crs = self._survey_crs
        axes = set(needed).intersection(AXES).difference(self.variables) if crs else set()
        with reading_inputs(self.grid_file):
            opened = partial(
                open_bottom,
                grid_source(self.paths),
                variables=as_variables(self.variables),
                needed=[name for name in needed if name not in axes],
                grid_file=self.grid_file,
                months=months,
                years=years,
                epoch=self.epoch,
                calendar=self.calendar,
            )
            bottom = _in_a_crs(opened, self.crs, crs)
        if crs and axes:
            bottom = with_survey_axes(bottom, crs, axes)
        add_inputs(scanned := bottom.encoding["scanned"])
        # Fields are read later, and only from files that are still as they were when scanned.
        for path, known in scanned.items():
            if has_changed(path, known):
                raise changed_error(path)
        return bottom


def _in_a_crs(opened: Callable[..., xr.Dataset], own: str | None, other: str | None) -> xr.Dataset:
    try:
        return opened(crs=own)
    except GridError as error:
        if other is None or NO_CRS not in str(error):
            raise
    bottom = opened(crs=other)
    note = log_notes(["The grid states no crs, so its x and y are taken to be in the survey's."])
    bottom.attrs["notes"] = f"{bottom.attrs['notes']}\n{note}".strip()
    return bottom


class DeltaSection(Section):
    """A file of change fields, such as a climate model's future less its past."""

    path: File
    """The file, on any grid."""
    variables: Sources = {}
    """The file's name and units for each variable, as in `[grid]`. A variable that is not listed
    is detected."""


class ScenarioSection(Section):
    """A what-if: changes to the conditions before suitability is predicted.

    The keys combine freely, and are applied in the order of this list.
    """

    paths: Patterns | None = None
    """Another run of the ocean model, on the same grid, whose fields replace the baseline's."""
    year_offset: int = 0
    """The years by which the other run lies after the baseline: 50 pairs its 2052 with the
    baseline's 2002."""
    delta: Annotated[list[Annotated[DeltaSection, BeforeValidator(_as_file_table)]], OneOrMore] = []
    """Files of change fields to add to the conditions, as in the delta method of downscaling.
    Each is a path, or a table of `path` and `variables`."""
    scale: dict[str, float] = {}
    """Factors that multiply variables, such as `{ salinity = 0.9 }`."""
    shift: dict[str, float] = {}
    """Amounts added to variables, in degC, practical salinity, mg/L and metres, such as `{
    temperature = 2.0 }`."""
    solubility: bool = False
    """Whether oxygen follows the change in its saturation that `delta`, `scale` and `shift`
    caused."""
    remove_hypoxia: float | None = None
    """Replaces oxygen at or below this level (mg/L) by the value expected in normal water."""
    oxygen_floor: float | None = None
    """Raises any lower oxygen to this level (mg/L)."""
    within: File | None = None
    """A polygon file that limits all the changes to its cells. Without it, they apply
    everywhere."""

    @property
    def variables(self) -> tuple[str, ...]:
        """The variables that it is known to need before its files are opened."""
        return tuple(changed_variables(self))

    @model_validator(mode="after")
    def _check_changes(self) -> Self:
        check_amounts(self.scale, self.shift, self.remove_hypoxia, self.oxygen_floor)
        if not (self.paths or self.delta or self.variables):
            steps = "paths, delta, scale, shift, remove_hypoxia, oxygen_floor"
            raise ValueError(f"it changes nothing. Give one of: {steps}.")
        return self
