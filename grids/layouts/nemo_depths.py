"""The depth of the bed in NEMO's mesh_mask and domain_cfg, which need not hold a bathymetry."""

import numpy as np

from grids.layouts.stacks import Stack, one_map
from grids.storage import File, Floats, Indices


def bed_depth(
    file: File, space: tuple[str, ...], wet_levels: Indices, notes: list[str]
) -> Floats | None:
    """Metres to the base of each cell's last wet level, with partial steps and sloping levels."""
    for name in ("gdepw_0", "gdepw", "e3t_0", "e3t"):
        header = file.variables.get(name)
        # The e3t of output files has units, and moves with the tide.
        if header is None or (name == "e3t" and "mbathy" not in file.variables):
            continue
        if (stack := Stack.of(file, header, space)) and stack.level:
            notes.append(f'Depth is the base of the last wet level, from "{name}".')
            return _from_levels(stack, wet_levels)
    for name in ("hbatt", "hdepw"):
        if (depth := one_map(file, name, space)) is not None:
            notes.append(f'Depth is taken from "{name}".')
            return np.asarray(depth.values)
    return _from_profile(file, space, wet_levels, notes)


def _from_levels(stack: Stack, wet_levels: Indices) -> Floats:
    is_thickness = stack.header.name.startswith("e3")
    depth = np.full(wet_levels.shape, 0 if is_thickness else np.nan, float)
    for level, values in enumerate(stack.maps()):
        if is_thickness:
            depth += np.where(level < wet_levels, values, 0)
        else:
            np.copyto(depth, values, where=level == wet_levels)
    return depth


def _from_profile(
    file: File, space: tuple[str, ...], wet_levels: Indices, notes: list[str]
) -> Floats | None:
    """Older meshes have the tops of the levels once, and the last level's thickness as a map."""
    names = [name for name in ("gdepw_1d", "gdepw_0") if name in file.variables]
    if not names or ("ln_sco" in file.variables and file.values("ln_sco").any()):
        return None
    tops = file.values(names[0]).ravel()
    if wet_levels.max() >= len(tops):
        return None
    notes.append(f'Depth is the base of the last wet level, from "{names[0]}".')
    last = one_map(file, "e3t_ps", space)
    return np.asarray(tops[wet_levels] if last is None else tops[wet_levels - 1] + last.values)
