"""Bottom fields on a regular or curvilinear longitude-latitude grid."""

import re

import numpy as np
import xarray as xr

from grids.errors import GridError
from grids.geometry.longitudes import beyond_one_turn, wrapped
from grids.layouts.base import Layout
from grids.layouts.cell_sizes import allow_for_thinning, outlined_area, stated_area
from grids.layouts.coordinates import find_positions, first_tracer, spanned_by
from grids.layouts.land_masks import find_land_mask
from grids.layouts.level_axes import is_vertical, only_level
from grids.layouts.nemo_depths import bed_depth
from grids.layouts.projected import projected_space, with_projection
from grids.layouts.stacks import one_map
from grids.storage import File, Floats, Header
from grids.variables.names import Variable, is_at_bottom, named_like

# What `geometry` may give besides the usual. No variable of a study can have these names.
WET_LEVELS, BED_DEPTH, OUTLINED_AREA = "the number of wet levels", "the bed", "the cells' outline"

_BARE_SPACES = (("y", "x"), ("j", "i"), ("nlat", "nlon"), ("yh", "xh"))
_BATHYMETRY_NAMES = re.compile("bathy.*|deptho|depth_ocean", re.IGNORECASE)


class BottomFields(Layout):
    """Longitude and latitude in one dimension each or in two, and fields without levels."""

    description = "bottom fields on a longitude-latitude grid"

    @staticmethod
    def find_space(file: File) -> tuple[str, ...] | None:
        """The dimensions of longitude and latitude or, without them, a tracer's last two."""
        if found := find_positions(file).values():
            return tuple(dict.fromkeys(name for each in found for name in spanned_by(file, each)))
        tracer = first_tracer(file)
        spaces = {
            each.dimensions[-2:] for each in ([tracer] if tracer else file.variables.values())
        }
        bare = next((space for space in _BARE_SPACES if space in spaces), None)
        return bare or projected_space(file)

    def geometry(self, notes: list[str]) -> dict[str, xr.Variable]:
        positions = find_positions(self.file)
        found = {name: self.static(each.name) for name, each in positions.items()}
        for name, centres in found.items():
            # Projected coordinates sometimes bear these names.
            is_axis = centres.ndim == 1 and np.abs(centres.values).max() <= 720
            if is_axis and _has_repeats(centres.values):
                seam = " (180 and -180 are one meridian, as are 0 and 360)" * (name == "longitude")
                raise self.file.error(
                    f"a {name} is repeated{seam}, so its cells would count twice. Remove one."
                )
        if (area := stated_area(self.file, self.space, notes)) is not None:
            if found:
                east, north = found["longitude"].values, found["latitude"].values
                area = allow_for_thinning(area, east, north, notes)
            found["area"] = area
        elif found and (area := outlined_area(self.file, self.space, positions, notes)) is not None:
            found[OUTLINED_AREA] = area
        return with_projection(self, found | self._water(notes), positions, notes)

    def is_static(self, header: Header) -> bool:
        """A grid file's variables, and a bathymetry, may also have a leftover time."""
        if super().is_static(header):
            return True
        is_bed = _BATHYMETRY_NAMES.fullmatch(header.name) or header.text(
            "standard_name"
        ).startswith("sea_floor_depth_below_geoid")
        others = [name for name in header.dimensions if name not in self.space]
        is_undated = not any(each.has_epoch for each in self.file.variables.values())
        is_single = all(self.file.sizes[name] == 1 for name in others)
        is_depth = bool(named_like("depth", [header]))
        if is_bed or (is_single and (is_undated or is_depth) and not first_tracer(self.file)):
            return one_map(self.file, header.name, self.space) is not None
        return False

    def static(self, name: str) -> xr.Variable:
        is_plain = set(self.file.variables[name].dimensions) <= set(self.space)
        found = None if is_plain else one_map(self.file, name, self.space)
        return super().static(name) if found is None else found

    def choice(self, name: str, asked: Variable | None) -> Variable | None:
        """A sigma coordinate names its bathymetry, and MOM6's static file has it twice."""
        if name != "depth" or asked:
            return asked
        terms = " ".join(each.text("formula_terms") for each in self.file.variables.values())
        named = [each for each in re.findall(r"\bdepth: *(\S+)", terms) if each in self.headers]
        found = [each.name for each in named_like(name, self.headers.values())]
        if not named and {"deptho", "depth_ocean"} <= set(found):
            named = ["deptho"]
        return Variable(named[0]) if named and found != named[:1] else None

    def bottom_index(self, header: Header, levels: list[str], notes: list[str]) -> dict[str, int]:
        if is_at_bottom(header) and all(self.file.sizes[name] == 1 for name in levels):
            return dict.fromkeys(levels, 0)
        # Cutting out one level leaves its vertical coordinate behind as a scalar.
        scalars = [other for other in self.file.variables.values() if not other.dimensions]
        if along := levels or [scalar.name for scalar in scalars if is_vertical(scalar)]:
            where = only_level(self.file, along) or f"lies along {', '.join(along)}"
            raise GridError(
                f'"{header.name}" {where}, from which the bottom cannot be '
                "read. Give every level, with its depth, or a file of bottom fields."
            )
        return {}

    def _water(self, notes: list[str]) -> dict[str, xr.Variable]:
        mask = find_land_mask(self.file, self.space, notes)
        if mask is None:
            return {}
        found = {"water": xr.Variable(self.space, mask.water, {"may_be_reversed": True})}
        if mask.wet_levels is not None:
            found[WET_LEVELS] = xr.Variable(self.space, mask.wet_levels, {"count": mask.levels})
            if not any(map(self.is_static, named_like("depth", self.headers.values()))):
                depth = bed_depth(self.file, self.space, mask.wet_levels, notes)
                found |= {} if depth is None else {BED_DEPTH: xr.Variable(self.space, depth)}
        return found


def _has_repeats(degrees: Floats) -> bool:
    """Columns that run on round the globe do not count, since they are taken as land."""
    kept = degrees[~beyond_one_turn(degrees)]
    return len(np.unique(wrapped(kept))) < kept.size
