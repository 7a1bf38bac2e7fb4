"""What a file says about a variable, and how its stored numbers become values."""

from dataclasses import dataclass
from typing import Any, Self

import netCDF4
import numpy as np
from numpy.typing import NDArray

from grids.storage.valid_range import ValidRange

Floats = NDArray[np.floating[Any]]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

# ROMS's own threshold; it also takes in netCDF's fill for values that were never written.
_SMALLEST_FILL = 1e35


@dataclass(frozen=True)
class Header:
    """What a file says about one variable."""

    name: str
    dimensions: tuple[str, ...]
    dtype: np.dtype[Any]
    attributes: dict[str, Any]

    @property
    def has_epoch(self) -> bool:
        """Whether its units count from a date, as "days since 2020-01-01" does in any case."""
        return " since " in self.text("units").lower()

    def text(self, attribute: str) -> str:
        """An attribute as text, empty if it is absent."""
        return str(self.attributes.get(attribute, "")).strip()


@dataclass(frozen=True)
class Packing:
    """How stored numbers become values: stored x `scale` + `offset`, or NaN for a fill.

    `valid` is applied to each record, along the first axis.
    """

    scale: float
    offset: float
    fills: tuple[float, ...]
    unsigned: bool
    zero_tolerance: float
    valid: ValidRange | None = None

    @classmethod
    def of(cls, header: Header, *, default_fill: bool = False) -> Self:
        """`default_fill` also takes netCDF's mark of a never-written integer as a fill."""
        attributes = header.attributes
        declared = [attributes.get(key, []) for key in ("_FillValue", "missing_value")]
        fills = [_number(fill) for values in declared for fill in np.ravel(values)]
        if default_fill and header.dtype.itemsize > 1 and "_FillValue" not in attributes:
            fills.append(float(netCDF4.default_fillvals.get(header.dtype.str[1:], np.nan)))
        scale = float(attributes.get("scale_factor", 1))
        offset = float(attributes.get("add_offset", 0))
        # With an offset, zero is stored as the nearest integer and does not come back exactly.
        is_rounded = offset and header.dtype.kind != "f"
        return cls(
            scale=scale,
            offset=offset,
            zero_tolerance=abs(scale) / 2 + 3e-7 * abs(offset) if is_rounded else 0,
            fills=tuple(sorted({fill for fill in fills if fill < _SMALLEST_FILL})),
            unsigned=header.dtype.kind == "i" and header.text("_Unsigned").lower() == "true",
        )

    def unpack(self, stored: NDArray[Any], dtype: type[np.floating[Any]]) -> Floats:
        """The values, in `stored`'s own memory where its type allows."""
        missing = stored >= _SMALLEST_FILL
        for fill in self.fills:
            missing |= stored == fill
        if self.unsigned:
            stored = stored.view(stored.dtype.str.replace("i", "u"))
        with np.errstate(over="ignore"):
            values = stored.astype(dtype, copy=False)
        np.copyto(values, np.nan, where=missing)
        if (self.scale, self.offset) != (1, 0):
            values *= self.scale
            values += self.offset
        if self.valid:
            for record in values:
                self.valid.blank(record)
        return values


def _number(fill: Any) -> float:
    """Some writers give a fill as text, such as "-999" or "none"."""
    try:
        return float(fill)
    except ValueError:
        return np.nan
