"""The groups of a netCDF-4 file or a Zarr store, seen as one set of variables."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from grids.storage.packing import Header

ROOT = "/"
# CF lets these name a variable of another group by its path.
_REFERENCES = ("coordinates", "bounds", "climatology", "cell_measures", "grid_mapping")


@dataclass(frozen=True)
class Group:
    """One group's dimensions and numeric variables."""

    sizes: dict[str, int]
    variables: dict[str, Header]


@dataclass(frozen=True)
class Flattened(Group):
    """Every group's variables by their bare names. `homes` has the group that each is in."""

    homes: dict[str, str]


class GroupsClashError(ValueError):
    """Two groups give one name to different things."""


def flatten(groups: Mapping[str, Group], read: Callable[[str, str], NDArray[Any]]) -> Flattened:
    """Join the groups, of which the root is first. `read` gives a group's variable as stored."""
    root = groups[ROOT]
    whole = Flattened(dict(root.sizes), dict(root.variables), dict.fromkeys(root.variables, ROOT))
    stands_alone = any(len(header.dimensions) > 2 for header in root.variables.values())
    for path, group in list(groups.items())[1:]:
        if clash := _clash(whole, path, group, read):
            if stands_alone:
                continue
            raise GroupsClashError(
                f'its group "{path}" and another each have their own "{clash}". Copy the group '
                f'that you want to a file of its own, as xarray does with group="{path}".'
            )
        whole.sizes.update(group.sizes)
        for name in (name for name in group.variables if name not in whole.variables):
            whole.variables[name], whole.homes[name] = _bare(group.variables[name]), path
    return whole


def _clash(
    whole: Flattened, path: str, group: Group, read: Callable[[str, str], NDArray[Any]]
) -> str | None:
    """A name that means something else in the groups so far. Coordinates are often repeated."""
    for name, size in group.sizes.items():
        if whole.sizes.get(name, size) != size:
            return name
    for name, header in group.variables.items():
        if known := whole.variables.get(name):
            ours, theirs = ((each.dimensions, each.text("units")) for each in (header, known))
            if ours != theirs or len(header.dimensions) > 2:
                return name
            if not np.array_equal(read(path, name), read(whole.homes[name], name), equal_nan=True):
                return name
    return None


def _bare(header: Header) -> Header:
    bare = {key: re.sub(r"\S*/", "", header.text(key)) for key in _REFERENCES if header.text(key)}
    return replace(header, attributes=header.attributes | bare)
