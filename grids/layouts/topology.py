"""Which of a file's variables make up a UGRID mesh, and the nodes of each of its faces."""

import re
from dataclasses import dataclass

import numpy as np

from grids.storage import File, Header, Indices
from grids.variables.names import TRACERS, named_like

_CORNERS = re.compile(r"(?i)max|three|four|vertex|corner")
_MOST_CORNERS = 8


@dataclass(frozen=True)
class Topology:
    """The names of a mesh's node coordinates and connectivity, and of its two dimensions."""

    x: str
    y: str
    connectivity: str
    node: str
    face: str

    def faces(self, file: File, notes: list[str]) -> Indices:
        """(face, corner), counted from 0, with -1 after a face's last corner."""
        header, count = file.variables[self.connectivity], file.sizes[self.node]
        nodes = np.nan_to_num(file.values(header.name), nan=-1).astype(np.intp)
        nodes = nodes if header.dimensions[0] == self.face else nodes.T
        start = header.attributes.get("start_index")
        if start is None:
            start = int(nodes.max(initial=0) == count or header.name.startswith("SCHISM"))
            if start and not header.name.startswith("SCHISM"):
                notes.append(f'"{header.name}" has no start_index, and evidently counts from 1.')
        nodes = np.maximum(nodes - int(start), -1)
        # Some writers pad a triangle by naming one of its nodes again.
        repeated = (nodes[:, 3:] == nodes[:, 2:-1]) | (nodes[:, 3:] == nodes[:, :1])
        nodes[:, 3:][repeated] = -1
        has_gap = (nodes[:, :3] < 0).any() or (np.diff((nodes < 0).astype(np.int8)) < 0).any()
        if nodes.shape[1] < 3 or not nodes.size or has_gap or nodes.max() >= count:
            raise file.error(
                f'"{header.name}" does not give three or more of the file\'s nodes for each face. '
                "Check its start_index. A subset of a mesh must be renumbered."
            )
        return nodes


def find_topology(file: File) -> Topology | None:
    """The file's mesh of faces. Of several, it is the one that has the tracers."""
    described = {
        each.text("face_node_connectivity"): each
        for each in file.variables.values()
        if each.text("cf_role") == "mesh_topology"
    }
    found = [
        topology
        for header in file.variables.values()
        if len(header.dimensions) == 2
        and (header.name in described or header.name.endswith("_face_nodes"))
        and (topology := _topology(file, header, described.get(header.name)))
    ]
    if len(found) > 1:
        found = [mesh for mesh in found if tracers_on(file, mesh.node, mesh.face)] or found
    if len(found) > 1:
        names = ", ".join(mesh.connectivity for mesh in found)
        raise file.error(f"it has several meshes ({names}). Give files with one.")
    return found[0] if found else None


def tracers_on(file: File, *dimensions: str) -> int:
    """How many of temperature, salinity and oxygen lie along any of `dimensions`."""
    along = [each for each in file.variables.values() if set(dimensions) & set(each.dimensions)]
    return sum(bool(named_like(name, along)) for name in TRACERS)


def _topology(file: File, connectivity: Header, mesh: Header | None) -> Topology | None:
    """Without `mesh`, which a subset loses and SCHISM stores as text, the names must tell."""
    stem = connectivity.name.removesuffix("face_nodes")
    listed = re.findall(r"[^\s,'\[\]]+", mesh.text("node_coordinates")) if mesh else []
    names = [
        name for name in listed or (f"{stem}node_x", f"{stem}node_y") if name in file.variables
    ]
    headers = [file.variables[name] for name in names]
    headers = [each for each in headers if _is_in_degrees(each)] or headers
    if len(headers) < 2 or len(headers[0].dimensions) != 1:
        return None
    x, y = sorted(headers[:2], key=_is_northward)
    face = _face_dimension(file, connectivity, mesh.text("face_dimension") if mesh else "")
    return Topology(x.name, y.name, connectivity.name, x.dimensions[0], face)


def _is_in_degrees(header: Header) -> bool:
    return header.text("standard_name") in ("longitude", "latitude")


def _is_northward(header: Header) -> bool:
    labels = f"{header.name} {header.text('standard_name')}".lower()
    return bool(re.search(r"(\b|_)(y|lat|latitude)(\b|_)", labels))


def _face_dimension(file: File, connectivity: Header, stated: str) -> str:
    first, second = connectivity.dimensions
    if stated in (first, second):
        return stated
    is_short = file.sizes[first] <= _MOST_CORNERS < file.sizes[second]
    return second if is_short or _CORNERS.search(first) else first
