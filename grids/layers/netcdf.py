"""A netCDF variable without time as a layer."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import xarray as xr

from grids.geometry.lattice import OUTSIDE, Lattice
from grids.geometry.longitudes import TURN, wrapped
from grids.geometry.projection import Projection, from_grid_mapping, parse_crs
from grids.layers.base import Layer, Request, read_by_windows
from grids.layouts import layout_of
from grids.layouts.valid_values import range_of
from grids.stated import Stated
from grids.storage import File, Floats, Header, Packing, open_file
from grids.storage.valid_range import ValidRange

_AXES = {
    "longitude": r"lon|long|longitude|degrees?_?e(ast)?",
    "latitude": r"lat|latitude|degrees?_?n(orth)?",
    "x": r"x|easting|projection_x_coordinate|grid_longitude",
    "y": r"y|northing|projection_y_coordinate|grid_latitude",
}
_GEOMETRY = re.compile(r"(^|_)(lon|lat|longitude|latitude|mask|area|bnds|bounds)($|_)")
_SAMPLE_SIDE = 1024


@contextmanager
def open_variable(request: Request, notes: list[str]) -> Iterator[Layer]:
    """The variable that is asked for, or evident."""
    with open_file(request.path) as file:
        headers = file.variables
        maps = [name for name, each in headers.items() if len(_long(file, each)) > 1]
        likely = [name for name in maps if not _GEOMETRY.search(name.lower())]
        offered = [name for name, each in headers.items() if each.dimensions]
        header = headers[request.choose("variable", offered, likely)]
        axes = _axes(file, header)
        yield _Rectangular(file, header, axes, notes) if axes else _OnCells(file, header, notes)


class _Variable(Layer):
    def __init__(
        self, file: File, header: Header, space: tuple[str, ...], notes: list[str]
    ) -> None:
        if others := [name for name in _long(file, header) if name not in space]:
            raise file.error(
                f'"{header.name}" varies along {", ".join(others)}, and a layer is one map. '
                "Save its mean, or one step."
            )
        self._file, self._header, self._space = file, header, space
        self._packing = Packing.of(header, default_fill=True)
        self.source, self.units = f'"{header.name}"', header.text("units")
        is_packed = (self._packing.scale, self._packing.offset) != (1, 0)
        self.has_integers = header.dtype.kind in "iu" and not is_packed
        meanings = header.text("flag_meanings").split()
        flags = re.findall(r"-?\d+\.?\d*", str(np.ravel(header.attributes.get("flag_values", []))))
        if meanings and len(meanings) == len(flags):
            self.labels = dict(zip(map(float, flags), meanings, strict=True))
            self.sign_of_classes = "it has flag_meanings"
        self._valid: ValidRange | None = None
        if valid := range_of(header):
            self._adopt(valid, notes)

    def _adopt(self, valid: ValidRange, notes: list[str]) -> None:
        """The middle of the map decides for all of it, since a window may hold a single pixel."""
        sizes = [self._file.sizes[name] for name in self._space]
        starts = [max(0, (size - _SAMPLE_SIDE) // 2) for size in sizes]
        middle = (slice(start, size - start) for start, size in zip(starts, sizes, strict=True))
        if valid.is_contradicted(self._read(*middle)):
            notes.append("its valid range is not used, since the data plainly run beyond it.")
        else:
            self._valid = valid

    def _read(self, *slices: slice) -> Floats:
        """Part of the map, with its dimensions in the order of `space`."""
        header, chosen = self._header, dict(zip(self._space, slices, strict=True))
        index = tuple(chosen.get(name, 0) for name in header.dimensions)
        stored = self._file.stored(header.name, index)
        kept = [name for name in header.dimensions if name in chosen]
        values = self._packing.unpack(stored, np.float64)
        if self._valid:
            values[self._valid.outside(values)] = np.nan
        return values.transpose([kept.index(name) for name in self._space])


class _Rectangular(_Variable):
    """A map whose `axes`, northward and then eastward, have a dimension each."""

    def __init__(
        self, file: File, header: Header, axes: tuple[Header, Header], notes: list[str]
    ) -> None:
        super().__init__(file, header, tuple(each.dimensions[0] for each in axes), notes)
        self._projection = projection = _projection(file, header, axes)
        y, x = (file.values(each.name) * projection.scale_from(each.text("units")) for each in axes)
        if not projection.is_plain:
            projection.place(x[[0, -1]], y[[0, -1]], notes, units_known=bool(axes[1].text("units")))
        x = np.unwrap(x, period=TURN) if projection.is_plain else x
        self._edges = _edges(file, axes[0], y), _edges(file, axes[1], x)

    def pixels(self, longitude: Floats, latitude: Floats) -> Floats:
        x, y = self._projection.coordinates(longitude, latitude)
        if self._projection.in_degrees:
            x = wrapped(x, self._edges[1][[0, -1]].mean())
        positions = []
        for values, edges in zip((y, x), self._edges, strict=True):
            sign = np.sign(edges[-1] - edges[0])
            numbers = np.arange(len(edges))
            positions.append(np.interp(sign * values, sign * edges, numbers, np.nan, np.nan))
        return np.round(positions, 7)

    def at(self, longitude: Floats, latitude: Floats) -> Floats:
        shape = len(self._edges[0]) - 1, len(self._edges[1]) - 1
        return read_by_windows(self.pixels(longitude, latitude), shape, self._read)

    def outline(self) -> tuple[Floats, Floats]:
        y, x = np.meshgrid(*(np.linspace(each[0], each[-1], 9) for each in self._edges))
        return self._projection.degrees(x, y)


class _OnCells(_Variable):
    """A map on a model's curvilinear grid or mesh, which is read whole."""

    def __init__(self, file: File, header: Header, notes: list[str]) -> None:
        layout = layout_of(file, Stated())
        found = layout.geometry(notes)
        if header.name not in layout.headers or not {"longitude", "latitude"} <= set(found):
            raise file.error(f'"{header.name}" has no longitude and latitude. Add them.')
        super().__init__(file, header, layout.space, notes)
        sizes = {name: file.sizes[name] for name in layout.space}
        water = found.pop("water", xr.Variable((), 1)).set_dims(sizes) > 0
        self._lattice = Lattice.of(xr.Dataset(found | {"water": water}))
        values = self._read(*[slice(None)] * len(sizes))
        self._values = np.where(water.values, values, np.nan).ravel()

    def at(self, longitude: Floats, latitude: Floats) -> Floats:
        meridian = np.nanmean(self._lattice.points[:, 0])
        cells = self._lattice.locate(np.column_stack([wrapped(longitude, meridian), latitude]))
        return np.where(cells == OUTSIDE, np.nan, self._values[cells])

    def outline(self) -> tuple[Floats, Floats]:
        return self._lattice.points[:, 0], self._lattice.points[:, 1]


def _long(file: File, header: Header) -> list[str]:
    return [name for name in header.dimensions if file.sizes[name] > 1]


def _axes(file: File, header: Header) -> tuple[Header, Header] | None:
    """Latitude and longitude, or else the y and x of a grid mapping."""
    along = [(name,) for name in _long(file, header)]
    lines = [each for each in file.variables.values() if each.dimensions in along]
    pairs = [("latitude", "longitude"), *[("y", "x")] * bool(header.text("grid_mapping"))]
    for pair in pairs:
        north, east = (next((one for one in lines if _is(one, kind)), None) for kind in pair)
        if north and east and north.dimensions != east.dimensions:
            return north, east
    return None


def _is(header: Header, kind: str) -> bool:
    words = header.name, *map(header.text, ("standard_name", "units", "axis"))
    return any(re.fullmatch(_AXES[kind], each, re.IGNORECASE) for each in words)


def _projection(file: File, header: Header, axes: tuple[Header, Header]) -> Projection:
    mapping = re.split(r"[:\s]", header.text("grid_mapping"))[0]
    if _is(axes[1], "longitude") and not _is(axes[1], "x"):
        return parse_crs("EPSG:4326")
    if attributes := file.attributes_of(mapping):
        return from_grid_mapping(attributes, axes[1].text("units"))
    if _is(axes[1], "longitude"):
        return parse_crs("EPSG:4326")
    raise file.error(f'its grid mapping, "{mapping}", is missing or empty. Add it.')


def _edges(file: File, axis: Header, centres: Floats) -> Floats:
    steps = np.diff(centres)
    if not ((steps > 0).all() or (steps < 0).all()):
        raise file.error(f'"{axis.name}" neither rises nor falls throughout. Sort the file by it.')
    padded = np.pad(centres, 1, mode="reflect", reflect_type="odd")
    return np.asarray((padded[:-1] + padded[1:]) / 2)
