"""Unstructured meshes that follow UGRID, as those of D-Flow FM and ADCIRC do."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np
import xarray as xr

from grids.errors import GridError
from grids.geometry import faces as polygons
from grids.layouts.base import Layout
from grids.layouts.columns import Levels, Lowest
from grids.layouts.fields import Drying, Field
from grids.layouts.placing import Places, place
from grids.layouts.topology import Topology, find_topology, tracers_on
from grids.layouts.valid_values import with_valid_range
from grids.stated import Stated
from grids.storage import File, Floats, Header, Indices
from grids.variables.names import is_at_bottom, named_like
from grids.variables.units import known_conversion

_DRY_METRES = 0.01


class Layered(Layout):
    """Fields on sigma layers or fixed levels, whose coordinate says which end is the bed."""

    def field(self, header: Header, time: str, notes: list[str]) -> Field:
        along = self.levels(header, time)
        if len(along) != 1 or self._is_bottom_field(header, along):
            return super().field(header, time, notes)
        levels = Levels.of(self.file, header, along[0])
        if levels.is_sigma:
            return super().field(header, time, notes)
        lowest = Lowest(**vars(self.slab(header, time, {}, (along[0],))), upward=levels.upward)
        lowest = with_valid_range(lowest, self.file, notes)
        sample = lowest.columns(self.file, slice(0, 1))[0]
        levels.check_depth(header.name, sample, self.bathymetry(), notes)
        return lowest

    def bottom_index(self, header: Header, levels: list[str], notes: list[str]) -> dict[str, int]:
        if self._is_bottom_field(header, levels):
            return dict.fromkeys(levels, 0)
        if len(levels) == 1 and (found := Levels.of(self.file, header, levels[0])).is_sigma:
            return {levels[0]: found.sigma_bottom()}
        # Cutting out one layer leaves its coordinate behind as a scalar.
        scalars = (each for each in self.file.variables.values() if not each.dimensions)
        if along := levels or [each.name for each in scalars if _is_level(each)]:
            raise GridError(
                f'"{header.name}" lies along {", ".join(along)}, from which the bottom cannot be '
                "read. Give every level, or a file of bottom fields."
            )
        return {}

    def bathymetry(self) -> Floats | None:
        """The depth of each cell in metres, of either sign, if the file has it."""
        for header in named_like("depth", filter(self.is_static, self.headers.values())):
            if conversion := known_conversion("depth", header.text("units") or "m"):
                return np.asarray(self.static(header.name) * conversion.scale)
        return None

    def _is_bottom_field(self, header: Header, levels: list[str]) -> bool:
        return is_at_bottom(header) and all(self.file.sizes[name] == 1 for name in levels)


class Ugrid(Layered):
    """The cells are the nodes or the faces, whichever have the tracers."""

    description = "UGRID meshes, as of D-Flow FM and ADCIRC"

    def __init__(self, file: File, space: tuple[str, ...], stated: Stated) -> None:
        super().__init__(file, space, stated)
        self.mesh = find_topology(file)
        self._mesh_notes: list[str] = []
        if self.mesh and not named_like("depth", filter(self.is_static, self.headers.values())):
            self.headers |= self._bed(self.mesh)

    @staticmethod
    def find_space(file: File) -> tuple[str, ...] | None:
        if not (mesh := find_topology(file)):
            return None
        on_nodes, on_faces = tracers_on(file, mesh.node), tracers_on(file, mesh.face)
        # D-Flow FM computes on faces, which a file of its grid alone shows by their bed levels.
        is_dflow = any(name.endswith("flowelem_bl") for name in file.variables)
        return (mesh.face,) if on_faces > on_nodes or (is_dflow and not on_nodes) else (mesh.node,)

    @cached_property
    def faces(self) -> Indices:
        """The nodes of each face."""
        return self.mesh.faces(self.file, self._mesh_notes) if self.mesh else np.empty((0, 3), int)

    def geometry(self, notes: list[str]) -> dict[str, xr.Variable]:
        if not (mesh := self.mesh):
            return {}
        x, y = self.file.values(mesh.x), self.file.values(mesh.y)
        nodes = place(self.file, self.file.variables[mesh.x], x, y, self.stated.crs, notes)
        area, faces = _areas(nodes, self.faces), self.faces
        notes += self._mesh_notes
        if self.space == (mesh.face,):
            cells, water = _centres(nodes, faces), np.ones(len(faces), bool)
            triangles = polygons.centre_triangles(nodes.longitude, nodes.latitude, faces)
        else:
            cells, water = nodes, np.isin(np.arange(len(x)), faces)
            area, triangles = (
                polygons.node_shares(area, faces, len(x)),
                polygons.node_triangles(faces),
            )
        if not water.all():
            notes.append(f"Nodes in no face, which are left out: {np.sum(~water)}.")
        geometry = cells.geometry(self.space)
        geometry |= {"area": xr.Variable(self.space, area), "water": xr.Variable(self.space, water)}
        # The faces' own dimension may be called "face".
        along = "triangle" if "face" in self.space else "face"
        return geometry | {"triangles": xr.Variable((along, "corner"), triangles.astype(np.int32))}

    def static(self, name: str) -> xr.Variable:
        if self.file.variables[name].dimensions == self.headers[name].dimensions:
            return super().static(name)
        return xr.Variable(self.space, polygons.corner_means(self.file.values(name), self.faces))

    def drying(self, time: str, tracers: Mapping[str, Field], notes: list[str]) -> Drying:
        for header in self.headers.values():
            is_column = header.text("standard_name") == "sea_floor_depth_below_sea_surface"
            if is_column and set(header.dimensions) == {time, *self.space}:
                notes.append(f'A cell is dry while "{header.name}" is under {_DRY_METRES} m.')
                return Drying(wet_above(self.slab(header, time, {}), _DRY_METRES))
        return Drying()

    def _bed(self, mesh: Topology) -> dict[str, Header]:
        """What stands in for the cells' depth: the level of the bed, or the depth at the nodes."""
        for dimension in (*self.space, mesh.node):
            along = [
                each for each in self.file.variables.values() if each.dimensions == (dimension,)
            ]
            levels = [
                replace(each, attributes=each.attributes | {"positive": "up"})
                for each in along
                if each.text("standard_name") == "altitude"
            ]
            for header in named_like("depth", along) or levels:
                labels = header.attributes | {"standard_name": "sea_floor_depth"}
                if dimension not in self.space:
                    self._mesh_notes.append(f'"{header.name}" is averaged over each face\'s nodes.')
                return {header.name: replace(header, dimensions=self.space, attributes=labels)}
        return {}


def wet_above(field: Field, threshold: float, sign: int = 1) -> Field:
    """`field` as a wet mask, which is over a half where `sign` x `field` is over `threshold`."""
    packing = field.packing
    offset = sign * packing.offset + 0.5 - threshold
    return replace(field, packing=replace(packing, scale=sign * packing.scale, offset=offset))


def _is_level(header: Header) -> bool:
    labels = f"{header.name} {header.text('standard_name')}".lower()
    return header.text("axis") == "Z" or "layer_z" in labels or "sigma_coordinate" in labels


def _areas(nodes: Places, faces: Indices) -> Floats:
    if not nodes.projection:
        return polygons.spherical_face_areas(nodes.longitude, nodes.latitude, faces)
    flat = polygons.face_areas(np.column_stack([nodes.x, nodes.y, 0 * nodes.x]), faces)
    x, y = polygons.corner_means(np.array([nodes.x, nodes.y]), faces)
    return flat * nodes.projection.unit_areas(x, y)


def _centres(nodes: Places, faces: Indices) -> Places:
    longitude, latitude = polygons.face_centres(nodes.longitude, nodes.latitude, faces)
    x, y = polygons.corner_means(np.array([nodes.x, nodes.y]), faces)
    return Places(longitude, latitude, x, y, nodes.projection)
