"""Zarr stores of format 2 or 3, with xarray's convention for the names of dimensions."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from grids.storage.base import File, Index
from grids.storage.packing import Header


def is_store(path: Path) -> bool:
    """Whether `path` is the root of a Zarr group."""
    return any((path / name).is_file() for name in (".zgroup", "zarr.json"))


class ZarrStore(File):
    """A store in a local folder."""

    @cached_property
    def sizes(self) -> dict[str, int]:
        return {str(name): size for name, size in self._dataset.sizes.items()}

    @cached_property
    def variables(self) -> dict[str, Header]:
        arrays = {str(name): array for name, array in self._dataset.variables.items()}
        return {
            name: Header(name, tuple(map(str, array.dims)), _numeric(array.dtype), array.attrs)
            for name, array in arrays.items()
            if array.dtype.kind in "fiub"
        }

    def stored(self, name: str, index: Index = ()) -> NDArray[Any]:
        variable = self._dataset.variables[name]
        with self._errors_named():
            return np.array(variable[index].values, _numeric(variable.dtype), ndmin=1)

    def _attribute(self, name: str) -> Any:
        return self._dataset.attrs.get(name)

    def _text(self, name: str) -> NDArray[Any] | None:
        return self.stored(name) if name in self._dataset.variables else None

    @cached_property
    def _dataset(self) -> xr.Dataset:
        import zarr

        # Consolidated metadata can be out of date, and would escape the check of the codecs.
        with self._errors_named(), warnings.catch_warnings():
            # A file browser leaves such files in any folder that it shows.
            warnings.filterwarnings("ignore", r"Object at (\._|\.DS_Store|Thumbs\.db|desktop\.ini)")
            for _, array in zarr.open_group(self.path, mode="r", use_consolidated=False).arrays():
                if "pickle" in repr((array.filters, array.compressors, array.serializer)).lower():
                    raise ValueError("it holds pickled data, which can run code")
            dataset = xr.open_dataset(
                self.path, engine="zarr", decode_cf=False, consolidated=False, cache=False
            )
        return self._handles.enter_context(dataset)

    @contextmanager
    def _errors_named(self) -> Iterator[None]:
        try:
            yield
        except MemoryError:
            raise
        except Exception as error:  # Each codec has errors of its own.
            raise self.error(
                f"cannot be read as a Zarr store ({error}). It may be damaged or unfinished."
            ) from error


def _numeric(dtype: np.dtype[Any]) -> np.dtype[Any]:
    return np.dtype(np.uint8) if dtype.kind == "b" else dtype
