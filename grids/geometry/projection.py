"""Projected and rotated coordinates as longitude, latitude and true areas.

Errors here do not name a file: the caller adds that. pyproj is imported late, as it is slow.
"""

import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from grids.errors import GridError
from grids.geometry.areas import unit_vectors
from grids.geometry.longitudes import wrapped
from grids.storage import Floats

if TYPE_CHECKING:
    import pyproj

NO_CRS = "the coordinate system of x and y is not given."
CRS_REMEDY = (
    'State it as crs in [grid], or with --crs, for example "EPSG:32609", or for kilometres '
    '"+proj=utm +zone=9 +datum=WGS84 +units=km".'
)

_METRES = {
    r"m|met(er|re)s?": 1.0,
    r"km|kilomet(er|re)s?": 1000.0,
    r"100 ?km": 100_000.0,
    r"ft|feet|foot|international f(ee|oo)t": 0.3048,
    r"(us ?)?survey f(ee|oo)t|us ?f(ee|oo)?t|ftus|foot us": 1200 / 3937,
}
_TEXT_ATTRIBUTES = ("crs_wkt", "spatial_ref", "esri_pe_string", "wkt")
_LOOSE_ATTRIBUTES = ("proj4", "proj4_string", "proj4string", "proj4text", "proj4_params", "proj")
_FALSE_ORIGIN = ("false_easting", "false_northing")
_CODE_ATTRIBUTES = ("epsg_code", "epsg")
_EQUATORIAL_KM, _SQUARED_ECCENTRICITY = 6378.137, 6.69437999014e-3
_STEP_METRES, _METRES_A_DEGREE = 50.0, 111_195.0
# No place is further than this many kilometres from the origin of a projection in use.
_MOST_KILOMETRES = 20_100
_MARGIN_DEGREES = 3.0
# Datums in use at sea, NAD27 among them, differ by a few hundred metres. Those are contradictions.
_SAME_PLACE_METRES = 10.0


@dataclass(frozen=True, eq=False)
class Projection:
    """A coordinate system. `x` is its eastward axis and `y` its northward one, in its own units."""

    system: "pyproj.CRS"

    @property
    def wkt(self) -> str:
        """The system as text."""
        return self.system.to_wkt()

    @property
    def name(self) -> str:
        """The system as a message names it."""
        if self.system.name not in ("unknown", "undefined", "unnamed"):
            return self.system.name
        return _proj_string(self) or "unnamed"

    @property
    def in_degrees(self) -> bool:
        """Whether x and y are angles, as they are about a rotated pole too."""
        return bool(self.system.is_geographic)

    @property
    def is_plain(self) -> bool:
        """Whether x and y are simply longitude and latitude."""
        if not self.in_degrees or self.system.is_derived:
            return False
        meridian = self.system.prime_meridian
        return not (meridian and meridian.longitude) and bool(np.isclose(self._unit, np.pi / 180))

    @property
    def metres(self) -> float:
        """The length of one unit of x and y; for an angle, along a great circle."""
        return float(np.degrees(self._unit) * _METRES_A_DEGREE) if self.in_degrees else self._unit

    @property
    def units(self) -> str:
        """The units of x and y, as CF spells them."""
        if self.in_degrees:
            return "degrees"
        return {1.0: "m", 1000.0: "km", 0.3048: "ft"}.get(self._unit, f"{self._unit!r} m")

    @property
    def _unit(self) -> float:
        return float(self.system.axis_info[0].unit_conversion_factor)

    def grid_mapping(self) -> dict[str, Any]:
        """The attributes of a CF grid mapping. Where CF has no words for it, that is its WKT."""
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            attributes: dict[str, Any] = self.system.to_cf()
        # CF wants the false origin in the units of x and y, whatever those of its definition.
        for name, metres in _false_origin(self).items():
            if name in attributes:
                attributes[name] = metres / self.metres
        return attributes

    def scale_from(self, units: str) -> float:
        """What brings coordinates in `units` to the system's own. Without units, that is 1."""
        if not units.strip():
            return 1.0
        if self.in_degrees and re.match(r"(?i)deg|°", units):
            return float(np.pi / 180 / self._unit)
        if self.in_degrees and re.match(r"(?i)rad", units):
            return 1 / self._unit
        metres = metres_in(units)
        if self.in_degrees or metres is None:
            known = "degrees" if self.in_degrees else "m, km or feet"
            raise GridError(
                f'the coordinates are in "{units}", but those of {self.name} must be in {known}. '
                "Correct their units, or the crs."
            )
        # Files say "feet" for the survey foot too.
        return 1.0 if np.isclose(metres, self._unit, rtol=1e-5) else metres / self._unit

    def degrees(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """WGS 84 longitude (-180 to 180) and latitude, or NaN where there is no such place."""
        east, north = _transform(self._to_degrees, x, y)
        return wrapped(east), north

    def coordinates(self, longitude: Floats, latitude: Floats) -> tuple[Floats, Floats]:
        """The x and y of WGS 84 positions."""
        return _transform(self._to_degrees, longitude, latitude, "INVERSE")

    def unit_areas(self, x: Floats, y: Floats) -> Floats:
        """km2 on the WGS 84 ellipsoid of one square unit of x and y, at each point.

        A cell's true area is this, at its centre, times its area in the system's units.
        """
        step = _STEP_METRES / self.metres
        along_x = self._in_space(x + step, y) - self._in_space(x - step, y)
        along_y = self._in_space(x, y + step) - self._in_space(x, y - step)
        return np.asarray(np.linalg.norm(np.cross(along_x, along_y), axis=-1) / (2 * step) ** 2)

    def place(
        self, x: Floats, y: Floats, notes: list[str], *, units_known: bool = False
    ) -> tuple[Floats, Floats]:
        """`degrees`, once the points have been checked to be plausible in this system.

        Use it where a user, and not the file, has put the system and the coordinates together.
        """
        x, y = np.broadcast_arrays(np.asarray(x, float), np.asarray(y, float))
        known = np.isfinite(x) & np.isfinite(y)
        if known.any():
            _check_plausible(self, x[known], y[known], units_known, notes)
        return self.degrees(x, y)

    def agrees_with(self, other: "Projection", x: Floats, y: Floats) -> bool:
        """Whether these points of ours are the same places in `other`, whatever its length unit."""
        if self.in_degrees != other.in_degrees:
            return False
        x, y = (each.ravel()[:: max(1, each.size // 50)] for each in np.broadcast_arrays(x, y))
        scale = self.metres / other.metres
        ours, theirs = self.degrees(x, y), other.degrees(x * scale, y * scale)
        gaps = np.linalg.norm(unit_vectors(*ours) - unit_vectors(*theirs), axis=-1)
        near = gaps * _EQUATORIAL_KM * 1000 < _SAME_PLACE_METRES
        return bool((near | np.isnan(ours[0])).all())

    @cached_property
    def _to_degrees(self) -> "pyproj.Transformer":
        import pyproj

        return pyproj.Transformer.from_crs(self.system, "EPSG:4326", always_xy=True)

    @cached_property
    def _to_own_datum(self) -> tuple["pyproj.Transformer", float]:
        """Without a change of datum, which can jump by metres from one region to the next."""
        import pyproj

        base = self.system
        while base.source_crs is not None:
            base = base.source_crs
        unit = float(np.degrees(base.axis_info[0].unit_conversion_factor))
        return pyproj.Transformer.from_crs(self.system, base, always_xy=True), unit

    def _in_space(self, x: Floats, y: Floats) -> Floats:
        """(..., 3): kilometres from the centre of the Earth."""
        transformer, unit = self._to_own_datum
        east, north = (each * unit for each in _transform(transformer, x, y))
        radius = _EQUATORIAL_KM / np.sqrt(
            1 - _SQUARED_ECCENTRICITY * np.sin(np.radians(north)) ** 2
        )
        flattened = unit_vectors(east, north) * [1, 1, 1 - _SQUARED_ECCENTRICITY]
        return np.asarray(flattened * radius[..., np.newaxis])


@lru_cache(maxsize=16)
def parse_crs(text: str) -> Projection:
    """The system that a code such as "EPSG:32609", a PROJ string or WKT describes."""
    import pyproj

    shown = text if len(text) < 90 else f"{text[:87]}..."
    # PROJ takes other words for part of a name, and returns the first system that has them.
    if not re.search(r"^\s*\d+\s*$|[:=\[{]", text) and not _is_exact_name(text):
        raise GridError(f'the crs "{shown}" is not a code, a PROJ string or WKT. {CRS_REMEDY}')
    if re.search(r"(?i)^\s*\w+:\d+\s+\+?\w+=", text):
        raise GridError(f'the crs "{shown}" mixes a code with a PROJ string. {CRS_REMEDY}')
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FutureWarning)  # "+init=epsg:" is old, but clear.
            return _horizontal(pyproj.CRS.from_user_input(text.strip()))
    except pyproj.exceptions.ProjError as error:
        raise GridError(f'the crs "{shown}" is not one that PROJ knows. {CRS_REMEDY}') from error


def from_grid_mapping(attributes: Mapping[str, Any], units: str = "") -> Projection:
    """The system that the attributes of a CF grid mapping describe. `units` are those of x."""
    import pyproj

    lower = {key.lower(): value for key, value in attributes.items()}
    if text := next((lower[key] for key in _TEXT_ATTRIBUTES if lower.get(key)), None):
        return parse_crs(str(text))
    loose = [str(lower[key]) for key in _LOOSE_ATTRIBUTES + _CODE_ATTRIBUTES if key in lower]
    # pyproj takes a mapping that gives no figure of the Earth to be on WGS 84.
    has_figure = bool({"earth_radius", "semi_major_axis"} & set(lower))
    if loose and not (has_figure and "grid_mapping_name" in lower):
        return parse_crs(loose[0])
    plain = {key: np.asarray(value).tolist() for key, value in attributes.items()}
    try:
        # CF has the false origin in the units of x. Some writers give metres beside kilometres.
        origin = {key: float(plain[key]) for key in _FALSE_ORIGIN if key in plain}
        unit = metres_in(units) or 1
        if all(abs(each) * unit < _MOST_KILOMETRES * 1000 for each in origin.values()):
            plain |= {key: each * unit for key, each in origin.items()}
        return _horizontal(pyproj.CRS.from_cf(plain))
    except (pyproj.exceptions.ProjError, KeyError, TypeError, ValueError) as error:
        if loose:
            return parse_crs(loose[0])
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)[:120]
        raise GridError(f"the grid mapping cannot be read ({cause}). {CRS_REMEDY}") from error


def choose_projection(
    own: Projection | None, stated: str | None, x: Floats, y: Floats
) -> Projection:
    """The file's `own` system or else the `stated` one. Given both, they must agree at x and y."""
    if own is None:
        if stated is None:
            raise GridError(f"{NO_CRS} {CRS_REMEDY}")
        return parse_crs(stated)
    if stated is not None and not own.agrees_with(parse_crs(stated), x, y):
        raise GridError(
            f"its coordinates are in {own.name}, which the stated crs, {parse_crs(stated).name}, "
            "contradicts. Remove crs, or correct the file."
        )
    return own


def refuse_crs(stated: str | None) -> None:
    """Raise if cells are placed by longitude and latitude, and the stated crs says otherwise."""
    if stated is not None and not parse_crs(stated).is_plain:
        raise GridError(
            "its cells are placed by longitude and latitude, so the stated crs has no use. "
            "Remove crs."
        )


def metres_in(units: str) -> float | None:
    """The length of a unit such as "km", or None if it is not one."""
    plain = re.sub(r"[\s_-]+", " ", units.lower()).strip()
    if scaled := re.fullmatch(r"(\d+\.?\d*) m", plain):
        return float(scaled[1])
    return next((size for names, size in _METRES.items() if re.fullmatch(names, plain)), None)


def _is_exact_name(text: str) -> bool:
    import pyproj

    try:
        name = pyproj.CRS.from_user_input(text).name
    except pyproj.exceptions.ProjError:
        return False
    return re.sub(r"\W", "", name.lower()) == re.sub(r"\W", "", text.lower())


def _horizontal(system: "pyproj.CRS") -> Projection:
    if system.is_compound:
        system = system.sub_crs_list[0]
    if not (system.is_projected or system.is_geographic):
        raise GridError(f'the crs "{system.name}" does not place a map on the Earth. {CRS_REMEDY}')
    return Projection(system)


def _transform(
    transformer: "pyproj.Transformer", x: Floats, y: Floats, direction: str = "FORWARD"
) -> tuple[Floats, Floats]:
    x, y = np.broadcast_arrays(np.asarray(x, float), np.asarray(y, float))
    # pyproj would take an array of one number for a scalar, of which numpy warns.
    padded = np.append(x, 0), np.append(y, 0)
    both = np.array(transformer.transform(*padded, direction=direction))[:, :-1]
    both[:, ~np.isfinite(both).all(axis=0)] = np.nan
    return both[0].reshape(x.shape), both[1].reshape(x.shape)


def _check_plausible(
    projection: Projection, x: Floats, y: Floats, units_known: bool, notes: list[str]
) -> None:
    """Refuse what a slip of units or of axes explains, and remark on what is merely odd."""
    span = f"x runs from {x.min():.7g} to {x.max():.7g} and y from {y.min():.7g} to {y.max():.7g}"
    if projection.in_degrees:
        if np.abs(x).max() > 720 or np.abs(y).max() > 90:
            swapped = np.abs(x).max() <= 90 and np.abs(y).max() <= 360
            remedy = "They seem to be swapped." if swapped else CRS_REMEDY
            raise GridError(f"{span}, which are not the degrees of {projection.name}. {remedy}")
        return
    if not units_known:
        _check_units(projection, x, y, span, notes)
    middle = np.asarray(np.median(x)), np.asarray(np.median(y))
    misfit = _misfit(projection, *middle)
    if misfit <= _MARGIN_DEGREES:
        return
    if _misfit(projection, *middle[::-1]) == 0:
        raise GridError(
            f"{span}, far from where {projection.name} is used. They fit it if they are swapped: "
            "x must be the easting and y the northing."
        )
    if np.isinf(misfit):
        raise GridError(f"{span}, which is no place in {projection.name}. Check the crs.")
    east, north = projection.degrees(*middle)
    notes.append(
        f"The crs puts the grid at longitude {east:.1f}, latitude {north:.1f}, outside the region "
        f"for which {projection.name} is meant. Check the crs."
    )


def _check_units(projection: Projection, x: Floats, y: Floats, span: str, notes: list[str]) -> None:
    largest = max(np.abs(x).max(), np.abs(y).max())
    problem = f"{span}, but the crs, {projection.name}, is in {projection.units}."
    if projection.metres >= 1000 and largest > _MOST_KILOMETRES:
        raise GridError(f"{problem} They seem to be in metres: give the crs in metres.")
    # Only a projection that was made for one small site has its origin among the cells.
    is_shifted = any(abs(each) >= 100_000 for each in _false_origin(projection).values())
    is_general = projection.system.area_of_use is not None or is_shifted
    like_degrees = np.abs(x).max() <= 360 and np.abs(y).max() <= 90
    if is_general and like_degrees:
        raise GridError(f'{problem} They seem to be degrees: if so, the crs is "EPSG:4326".')
    if projection.metres < 1000 and largest < _MOST_KILOMETRES:
        remedy = f'If they are in km, write: crs = "{_in_kilometres(projection)}"'
        if is_general:
            raise GridError(f"{problem} {remedy}")
        notes.append(f"The grid is small: {problem} {remedy}")


def _false_origin(projection: Projection) -> dict[str, float]:
    """The false_easting and the false_northing, in metres."""
    system = projection.system.source_crs if projection.system.is_bound else projection.system
    operation = system.coordinate_operation if system else None
    return {
        name: float(each.value) * each.unit_conversion_factor
        for each in (operation.params if operation else [])
        for name in _FALSE_ORIGIN
        if name.removeprefix("false_") in each.name.lower()
    }


def _proj_string(projection: Projection) -> str:
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return re.sub(r" \+(no_defs|type=crs)", "", projection.system.to_proj4() or "")


def _in_kilometres(projection: Projection) -> str:
    return re.sub(r" \+(units|to_meter)=\S+", "", _proj_string(projection)) + " +units=km"


def _misfit(projection: Projection, x: Any, y: Any) -> float:
    """Degrees by which a point lies beyond the system's region, or infinity if it is nowhere."""
    east, north = projection.degrees(x, y)
    back = projection.coordinates(east, north)
    if not np.hypot(back[0] - x, back[1] - y) * projection.metres < 1000:
        return np.inf
    if region := projection.system.area_of_use:
        west, south, far_east, far_north = region.bounds
        width = (far_east - west) % 360 or 360
        beside = (abs(wrapped(east - west - width / 2)) - width / 2) * np.cos(np.radians(north))
        return float(max(0, beside, south - north, north - far_north))
    if projection.system.utm_zone:
        return float(max(0, abs(x * projection.metres - 500_000) / _METRES_A_DEGREE - 3))
    return 0.0
