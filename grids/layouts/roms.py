"""History and average files of ROMS and of its relatives, CROCO and UCLA-ROMS."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from grids.errors import GridError
from grids.layouts.base import Layout
from grids.layouts.coordinates import find_positions
from grids.layouts.fields import Drying, Field
from grids.layouts.land_masks import find_land_mask
from grids.layouts.placing import check_no_crs, is_spread, own_projection, place
from grids.layouts.roms_metrics import cell_areas
from grids.layouts.sgrid import face_coordinates, face_dimensions
from grids.storage import File, Floats, Header, Packing
from grids.variables.names import is_at_bottom

# The second spellings are CROCO's when it writes through XIOS.
_SPACES = (("eta_rho", "xi_rho"), ("y_rho", "x_rho"))
_POSITIONS = (("lon_rho", "nav_lon_rho"), ("lat_rho", "nav_lat_rho"))
_OWN_NAMES = ("lon_rho", "mask_rho", "pm")
# Joining files with xarray or NCO can repeat these for every record.
_GRID_NAMES = {"h", "mask_rho", "pm", "pn", "x_rho", "y_rho", *_POSITIONS[0], *_POSITIONS[1]}
_SIGMA_NAMES = ("s_rho", "sc_r", "sigma_r")
_STRETCHING_NAMES = ("Cs_r", "Cs_rho")
_TOLERANCE = 2e-4
_STRETCHING_OF_BOTTOM = -0.95

# The check of a grid looks for these among its notes, which an extract keeps.
UNKNOWN_LEVEL = "has no levels and is taken as the bottom, though ROMS wrote it on many."
UNKNOWN_ORDER = "There is no s_rho variable: the first level is taken as the bottom."


class Roms(Layout):
    """Fields on rho points, on terrain-following levels that run from -1 at the bed to 0."""

    description = "ROMS, CROCO or UCLA-ROMS output"

    @staticmethod
    def find_space(file: File) -> tuple[str, ...] | None:
        if usual := next((space for space in _SPACES if set(space) <= set(file.sizes)), None):
            return usual
        level = _level_dimension(file)
        if not any(
            level in each.dimensions and len(each.dimensions) > 2
            for each in file.variables.values()
        ):
            return None
        own = (
            file.variables[name].dimensions[-2:] for name in _OWN_NAMES if name in file.variables
        )
        if space := next((each for each in own if len(each) == 2), None) or face_dimensions(file):
            return space
        positions = (
            name for each in find_positions(file).values() for name in each.dimensions[-2:]
        )
        return tuple(dict.fromkeys(positions))

    def geometry(self, notes: list[str]) -> dict[str, xr.Variable]:
        found = self._positions(notes)
        if "mask_rho" in self.headers:
            found["water"] = self.static("mask_rho")
        elif self.space not in _SPACES and (mask := find_land_mask(self.file, self.space, notes)):
            found["water"] = xr.Variable(self.space, mask.water)
        if {"pm", "pn"} <= set(self.headers):
            pm, pn = self.static("pm"), self.static("pn")
            whole = {name: each.set_dims(pm.sizes).values for name, each in found.items()}
            unknown = np.full(pm.shape, np.nan)
            positions = (whole.get(name, unknown) for name in ("longitude", "latitude"))
            water = whole.get("water", np.ones(pm.shape)) > 0.5
            area = cell_areas(pm.values, pn.values, next(positions), next(positions), water, notes)
            found["area"] = xr.Variable(self.space, area)
        return found

    def is_static(self, header: Header) -> bool:
        is_repeated = header.name in _GRID_NAMES and header.dimensions[1:] == self.space
        return is_repeated or super().is_static(header)

    def static(self, name: str) -> xr.Variable:
        header = self.file.variables[name]
        if not (name in _GRID_NAMES and header.dimensions[1:] == self.space):
            return super().static(name)
        self.file.consulted_values.add(name)
        ends = [self.file.stored(name, (slice(n, n + 1 or None),))[0] for n in (0, -1)]
        if not np.array_equal(ends[0], ends[1], equal_nan=True):
            raise self.file.error(
                f'"{name}" changes along "{header.dimensions[0]}". Give files with one fixed grid.'
            )
        return xr.Variable(self.space, Packing.of(header).unpack(ends[0], np.float64))

    def bottom_index(self, header: Header, levels: list[str], notes: list[str]) -> dict[str, int]:
        if levels and levels == [_level_dimension(self.file)]:
            return {levels[0]: self._bottom_level(notes)}
        if levels:
            raise GridError(
                f'the bottom of "{header.name}" cannot be found: '
                f"it lies along {', '.join(levels)}, not on s_rho levels."
            )
        # Cutting out one level can leave its s_rho behind as a scalar.
        s_rho = self.file.variables.get("s_rho")
        if s_rho and not s_rho.dimensions and not is_at_bottom(header):
            self._bottom_level(notes)
        return {}

    def no_levels_note(self, header: Header) -> str:
        # A scalar s_rho that is not the bottom's has been refused.
        scalars = [name for name, each in self.file.variables.items() if not each.dimensions]
        stretching = (self.file.values(name) for name in _STRETCHING_NAMES if name in scalars)
        if "s_rho" in scalars or any(each < _STRETCHING_OF_BOTTOM for each in stretching):
            return super().no_levels_note(header)
        return f'"{header.name}" {UNKNOWN_LEVEL}'

    def drying(self, time: str, tracers: Mapping[str, Field], notes: list[str]) -> Drying:
        mask = self.headers.get("wetdry_mask_rho")
        wet_mask = self.field(mask, time, notes) if mask else None
        zeroed = self.all_tracers(time, tracers)
        # Fresh water at exactly 0 degC does occur, so two zeros count only in averages.
        is_history = "history" in str(self.file.attribute("type")).lower()
        if len(zeroed) >= (3 if is_history else 2):
            return Drying(wet_mask, zeroed)
        if not (is_history or wet_mask):
            notes.append(
                "Dry cells cannot be told from true zeros with fewer than two of temperature, "
                "salinity and oxygen in the files, so none is taken as dry."
            )
        return Drying(wet_mask)

    def _positions(self, notes: list[str]) -> dict[str, xr.Variable]:
        """Longitude and latitude or, on a Cartesian grid, those of x_rho and y_rho."""
        file, crs = self.file, self.stated.crs
        names = [next((n for n in each if n in self.headers), "") for each in _POSITIONS]
        if not all(names):
            found = [each for _, each in sorted(find_positions(file).items(), reverse=True)]
            is_ours = all(set(each.dimensions) <= set(self.space) for each in found)
            names = [each.name for each in found if is_ours]
        if names and is_spread(*(pair := [self.static(name) for name in names])):
            check_no_crs(file, crs)
            return {"longitude": pair[0], "latitude": pair[1]}
        planar = face_coordinates(file)
        planar = ["x_rho", "y_rho"] if {"x_rho", "y_rho"} <= set(self.headers) else planar
        # Without a crs, a grid_file may yet place the cells.
        if not planar or planar == names or not (crs or own_projection(file, crs)):
            return {}
        sizes = {name: file.sizes[name] for name in self.space}
        x, y = (self.static(name).set_dims(sizes).values for name in planar)
        return place(file, file.variables[planar[0]], x, y, crs, notes).geometry(self.space)

    def _bottom_level(self, notes: list[str]) -> int:
        centres = self._profile((*_SIGMA_NAMES, _level_dimension(self.file)))
        # Some writers number the levels instead.
        if centres is None or centres.min() >= 0:
            return self._unlabelled_bottom_level(notes)
        faces = self.file.values("s_w") if "s_w" in self.file.variables else np.empty(0)
        if not _reaches_bottom(centres, faces):
            raise GridError(
                f"the levels do not reach the bottom: the lowest s_rho is {centres.min():.4g}, "
                "and the bottom of N levels is at -1 + 0.5/N. Use files that keep the first level."
            )
        if centres.size == 1 and faces.size < 2:
            notes.append(f"The only level, s_rho = {centres[0]:.4g}, is taken as the bottom.")
        return int(centres.argmin())

    def _profile(self, names: tuple[str, ...]) -> Floats | None:
        """The first of some variables that have a value for each level."""
        name = next((name for name in names if name in self.file.variables), None)
        # Joined files may repeat it for every record.
        return np.atleast_2d(self.file.values(name))[0] if name else None

    def _unlabelled_bottom_level(self, notes: list[str]) -> int:
        count = self.file.sizes.get(_level_dimension(self.file), 1)
        # Global attributes go on describing every level of the run after some are cut away.
        whole_run = map(self.file.attribute, (*_SIGMA_NAMES, *_STRETCHING_NAMES))
        counts = {np.size(profile) for profile in whole_run if np.ndim(profile)}
        counts.add(self.file.sizes.get("s_w", count + 1) - 1)
        stretching = self._profile(_STRETCHING_NAMES)
        if count < 3 or counts != {count} or (stretching is not None and stretching[0] > -0.5):
            raise GridError(
                "there is no s_rho variable to show that the levels reach the bottom, and they "
                "look like a subset. Keep s_rho when cutting the files."
            )
        notes.append(UNKNOWN_ORDER)
        return 0


def _level_dimension(file: File) -> str:
    """s_rho, or what it has been renamed to."""
    if "s_rho" in file.sizes:
        return "s_rho"
    for header in (each for each in file.variables.values() if len(each.dimensions) == 1):
        is_named = header.name in (*_SIGMA_NAMES, *_STRETCHING_NAMES)
        if is_named or "s-coordinate at rho" in header.text("long_name").lower():
            return header.dimensions[0]
    return "s_rho"


def _reaches_bottom(centres: Floats, faces: Floats) -> bool:
    """Whether the lowest centre is half a layer above the bed, allowing for thinned levels."""
    height = float(centres.min()) + 1
    if not 0 < height < 0.5:
        return height == 0
    steps = np.concatenate([np.diff(np.sort(centres)), np.diff(np.sort(faces))])
    layers = round(0.5 / height)
    if layers == centres.size and faces.size <= layers + 1:
        return bool(height < 0.55 * steps.min(initial=1))
    # A lone level with nothing to compare it with must lie in the lowest tenth of the column.
    thickest = steps.min() if steps.size else 0.2
    return abs(height - 0.5 / layers) < _TOLERANCE and bool(height < thickest / 2 + _TOLERANCE)
