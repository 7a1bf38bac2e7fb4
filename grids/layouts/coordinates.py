"""Which of a CF file's variables are the longitude and latitude of its tracers."""

import re

from grids.layouts.stacks import is_time
from grids.storage import File, Header
from grids.variables.names import TRACERS, named_like

_NAMES = {
    "latitude": "lat|latitude|geolat|nav_lat|tlat|gphit|lat_rho|geolat_t|latc",
    "longitude": "lon|longitude|geolon|nav_lon|tlong|glamt|lon_rho|geolon_t|lonc",
}
_MITGCM_NAMES = {"latitude": "YC", "longitude": "XC"}
_UNITS = {"latitude": "degrees?[_ ]?n(orth)?", "longitude": "degrees?[_ ]?e(ast)?"}


def find_positions(file: File) -> dict[str, Header]:
    """Latitude and longitude, each along one dimension or both along two; or else nothing."""
    tracer = first_tracer(file)
    for rank in (2, 1):
        found = {name: header for name in _NAMES if (header := _best(file, name, rank, tracer))}
        spanned = {name for header in found.values() for name in spanned_by(file, header)}
        if len(found) == len(spanned) == 2:
            return found
    return {}


def spanned_by(file: File, header: Header) -> tuple[str, ...]:
    """A position's dimensions, less a time that NEMO's meshes and joined files give it."""
    dimensions = header.dimensions
    return dimensions[1:] if len(dimensions) == 3 and is_time(file, dimensions[0]) else dimensions


def first_tracer(file: File) -> Header | None:
    fields = [header for header in file.variables.values() if len(header.dimensions) > 1]
    return next((header for name in TRACERS for header in named_like(name, fields)), None)


def _best(file: File, name: str, rank: int, tracer: Header | None) -> Header | None:
    """The variable that holds the coordinate `name`, among those with `rank` dimensions.

    Staggered grids have several: the one that the tracer lists wins, or else the usual name.
    """

    def is_named(header: Header) -> bool:
        is_mitgcm = header.name == _MITGCM_NAMES[name] and is_described(header)
        return is_mitgcm or bool(re.fullmatch(_NAMES[name], header.name.lower()))

    def is_described(header: Header) -> bool:
        in_degrees = re.fullmatch(_UNITS[name], header.text("units").lower())
        return bool(in_degrees) or header.text("standard_name") == name

    bounds = {header.text("bounds") for header in file.variables.values()}
    listed = tracer.text("coordinates").split() if tracer else []
    candidates = [
        header
        for header in file.variables.values()
        if len(spanned_by(file, header)) == rank
        and header.name not in bounds
        and set(header.dimensions) <= set(tracer.dimensions if tracer else file.sizes)
        and (is_named(header) or is_described(header))
    ]
    return max(candidates, key=lambda each: (each.name in listed, is_named(each)), default=None)
