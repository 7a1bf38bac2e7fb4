"""Every call to the netCDF library: under xarray's lock, and with errors that name the file."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import netCDF4
import numpy as np
from numpy.typing import NDArray
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

from grids.classic import is_truncated
from grids.errors import GridError

Floats = NDArray[np.floating[Any]]
Mask = NDArray[np.bool_]
Index = tuple[int | slice, ...]

# ROMS's own threshold; it also takes in netCDF's fill for values that were never written.
_SMALLEST_FILL = 1e35


@dataclass(frozen=True)
class Header:
    """What a file says about one variable."""

    name: str
    dimensions: tuple[str, ...]
    dtype: np.dtype[Any]
    attributes: dict[str, Any]

    def text(self, attribute: str) -> str:
        """An attribute as text, empty if it is absent."""
        return str(self.attributes.get(attribute, "")).strip()


@dataclass(frozen=True)
class Packing:
    """How stored numbers become values: stored x `scale` + `offset`, or NaN for a fill."""

    scale: float
    offset: float
    fills: tuple[float, ...]
    unsigned: bool
    zero_tolerance: float

    @classmethod
    def of(cls, header: Header, *, default_fill: bool = False) -> Self:
        """`default_fill` also takes netCDF's mark of a never-written integer as a fill."""
        attributes = header.attributes
        declared = [attributes.get(key, []) for key in ("_FillValue", "missing_value")]
        fills = [_number(fill) for values in declared for fill in np.ravel(values)]
        if default_fill and header.dtype.itemsize > 1 and "_FillValue" not in attributes:
            fills.append(float(netCDF4.default_fillvals[header.dtype.str[1:]]))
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
        return values


def _number(fill: Any) -> float:
    """Some writers give a fill as text, such as "-999" or "none"."""
    try:
        return float(fill)
    except ValueError:
        return np.nan


class File:
    """An open netCDF file, to be used in a `with` statement."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with self._library():
            self._dataset = netCDF4.Dataset(path)
            self._dataset.set_auto_maskandscale(False)
            if self._dataset.disk_format == "NETCDF3" and is_truncated(path):
                self._dataset.close()
                raise self.error("the file is truncated. Copy or download it again.")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        with self._library():
            self._dataset.close()

    def error(self, problem: str) -> GridError:
        """An error that names this file."""
        return GridError(f"{self.path}: {problem}")

    @cached_property
    def sizes(self) -> dict[str, int]:
        """The length of each dimension."""
        with self._library():
            return {name: len(dimension) for name, dimension in self._dataset.dimensions.items()}

    @cached_property
    def attributes(self) -> dict[str, Any]:
        """The global attributes."""
        with self._library():
            return dict(self._dataset.__dict__)

    @cached_property
    def variables(self) -> dict[str, Header]:
        """The numeric variables."""
        with self._library():
            return {
                name: Header(name, variable.dimensions, variable.dtype, variable.__dict__)
                for name, variable in self._dataset.variables.items()
                if isinstance(variable.datatype, np.dtype) and variable.dtype.kind in "fiu"
            }

    def stored(self, name: str, index: Index = ()) -> NDArray[Any]:
        """Part of a variable as it is stored, with at least one dimension."""
        with self._library():
            variable = self._dataset[name]
            if index and self._dataset.disk_format == "HDF5":
                # Through its cache HDF5 reads a whole chunk, every level of it, to return one.
                variable.set_var_chunk_cache(size=0)
            return np.atleast_1d(variable[index or ...])

    def values(self, name: str) -> Floats:
        """A whole variable, unpacked to float64 with NaN for fills."""
        return Packing.of(self.variables[name]).unpack(self.stored(name), np.float64)

    @contextmanager
    def _library(self) -> Iterator[None]:
        try:
            with NETCDF4_PYTHON_LOCK:
                yield
        except (OSError, RuntimeError) as error:
            reason = getattr(error, "strerror", None) or error
            raise self.error(
                f"cannot be read ({reason}). It may be truncated, damaged or not a netCDF file."
            ) from error
