"""A variable's valid range, applied unless its own first values show that it is wrong."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from grids.layouts.fields import Field
from grids.storage import File, Floats, Header, Packing
from grids.storage.valid_range import ValidRange

_AnyField = TypeVar("_AnyField", bound=Field)


def with_valid_range(field: _AnyField, file: File, notes: list[str]) -> _AnyField:
    """`field`, made to read values beyond its valid range as missing."""
    valid = range_of(file.variables[field.name])
    if valid is None:
        return field
    label = f'The valid range of "{field.name}" ({valid.low:.6g} to {valid.high:.6g})'
    if _is_wrong(valid, Field.read(field, file, slice(0, 1))):
        notes.append(f"{label} is not used, since the data plainly run beyond it.")
        return field
    notes.append(f"{label} is applied: stray values beyond it are missing.")
    return replace(field, packing=replace(field.packing, valid=valid))


def blank_invalid(values: Floats, header: Header) -> None:
    """Make a map's values beyond its valid range NaN, in place."""
    if (valid := range_of(header)) and not _is_wrong(valid, values):
        valid.blank(values)


def range_of(header: Header) -> ValidRange | None:
    """The range that a variable declares valid, if any."""
    packing = Packing.of(header)
    return ValidRange.of(header.attributes, header.dtype, packing.scale, packing.offset)


def _is_wrong(valid: ValidRange, values: Floats) -> bool:
    known = values[~np.isnan(values) & (values != 0)]
    return bool(known.size and valid.outside(known).all()) or valid.is_contradicted(values)
