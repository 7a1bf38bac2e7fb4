"""Polygons as masks on the grid."""

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from grids.errors import GridError
from grids.notes import describe_extent, report
from grids.paths import PathLike
from grids.polygons import DEGREES, Overlay, centres, outline_of, overlay
from grids.storage import Floats, Mask

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_NOTABLE_SHARE_OUTSIDE = 0.1


def frame_mask(bottom: xr.Dataset, polygons: "PathLike | GeoDataFrame") -> xr.DataArray:
    """True for the water cells of `bottom` whose centre is in, or on the edge of, a polygon.

    `polygons` is a GeoDataFrame, or a file that geopandas reads, in any coordinate system.
    Guesses and remarks are logged and kept in the attribute `notes`.
    """
    notes: list[str] = []
    found, water = overlay(bottom, polygons, notes), bottom["water"]
    inside = _water_inside(found, bottom)
    if (share := _share_outside(found.outline, found.x, found.y)) > _NOTABLE_SHARE_OUTSIDE:
        notes.append(
            f"{found.label}: about {share:.0%} of it lies beyond the grid and is not counted."
        )
    attributes = {"long_name": "water cell in the frame", "notes": report(notes)}
    return xr.DataArray(inside, water.coords, water.dims, name="frame", attrs=attributes)


def zone_masks(
    bottom: xr.Dataset, polygons: "PathLike | GeoDataFrame", field: str | None = None
) -> xr.DataArray:
    """As `frame_mask`, with a first dimension `zone`: one for each value of the attribute `field`.

    By default that is the attribute called "name", or else the only one that holds text.
    """
    import shapely

    notes: list[str] = []
    found, water = overlay(bottom, polygons, notes), bottom["water"]
    inside, names = _water_inside(found, bottom), _zone_names(found, field, notes)
    zones = list(dict.fromkeys(names))
    masks = np.zeros((len(zones), *water.shape), bool)
    for mask, zone in zip(masks, zones, strict=True):
        features = found.table[[name == zone for name in names]]
        outline = outline_of(features, f'{found.label}, "{zone}"', [])
        mask[inside] = shapely.intersects_xy(outline, found.x[inside], found.y[inside])
    attributes = {"long_name": "water cell in the zone", "notes": report(notes)}
    coordinates = {"zone": zones, **water.coords}
    return xr.DataArray(masks, coordinates, ("zone", *water.dims), "zones", attributes)


def _water_inside(found: Overlay, bottom: xr.Dataset) -> Mask:
    import geopandas
    import shapely

    water = bottom["water"].values
    inside: Mask = shapely.intersects_xy(found.outline, found.x, found.y) & water
    if not inside.any():
        frame = geopandas.GeoSeries([found.outline], crs=found.crs).to_crs(DEGREES).total_bounds
        east, north = (each[water] for each in centres(bottom))
        wet = describe_extent(east.min(), north.min(), east.max(), north.max())
        raise GridError(
            f"{found.label} holds no water cell of the grid. It covers {describe_extent(*frame)}, "
            f"and the grid's water {wet}."
        )
    return inside


def _zone_names(found: Overlay, field: str | None, notes: list[str]) -> list[str]:
    table = found.table.drop(columns=found.table.geometry.name).dropna(axis="columns", how="all")
    fields = {str(name).casefold(): str(name) for name in table.columns}
    text = [name for name in fields.values() if table[name].dtype.kind == "O"]
    chosen = field if field in table.columns else fields.get((field or "name").casefold())
    if field is None and (chosen := chosen or (text[0] if len(text) == 1 else None)):
        notes.append(f'{found.label}: the polygons are named by their attribute "{chosen}".')
    if chosen is None:
        problem = f'has no attribute "{field}"' if field else "has no plain attribute for names"
        choices = ", ".join(fields.values()) or "(it has none)"
        raise GridError(
            f"{found.label} {problem}. Set field (zone_field under [grid]) to one of: {choices}."
        )
    if table[chosen].isna().any():
        number = int(table[chosen].isna().to_numpy().argmax()) + 1
        raise GridError(f'{found.label}: polygon {number} has no "{chosen}". Name every polygon.')
    return [
        f"{name:.15g}" if isinstance(name, float) else str(name).strip() for name in table[chosen]
    ]


def _share_outside(outline: Any, x: Floats, y: Floats) -> float:
    """The part of the outline's area that is more than about a cell from the grid's hull."""
    import shapely

    points = np.column_stack([x.ravel(), y.ravel()])
    points = points[np.isfinite(points).all(axis=1)]
    hull = shapely.convex_hull(shapely.multipoints(points))
    covered = hull.buffer(np.sqrt(hull.area / len(points)))
    return float(outline.difference(covered).area / outline.area)
