"""Zarr stores of format 2 or 3, with xarray's convention for the names of dimensions."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from grids.storage import zarr_fills
from grids.storage.base import File, Index
from grids.storage.changes import LEFT_BY_BROWSERS, latest
from grids.storage.groups import ROOT, Flattened, Group, GroupsClashError, flatten
from grids.storage.packing import Header, Packing


def is_store(path: Path) -> bool:
    """Whether `path` is the root of a Zarr group."""
    return any((path / name).is_file() for name in (".zgroup", "zarr.json"))


class ZarrStore(File):
    """A store in a local folder."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._arrays: dict[tuple[str, str], Any] = {}
        self._read: list[tuple[str, Index]] = []

    @property
    def sizes(self) -> dict[str, int]:
        return self._whole.sizes

    @cached_property
    def variables(self) -> dict[str, Header]:
        headers = dict(self._whole.variables)
        for name, header in headers.items():
            if zarr_fills.has_zero_fill(header) and not self._is_zero_missing(header):
                kept = {key: each for key, each in header.attributes.items() if key != "_FillValue"}
                headers[name] = replace(header, attributes=kept)
        return headers

    def stored(self, name: str, index: Index = ()) -> NDArray[Any]:
        values = self._stored(name, index)
        if (witness := self._witness(name)) and (zeros := values == 0).any():
            others = self._stored(witness.name, index)
            is_empty = (others == 0) | np.isnan(Packing.of(witness).unpack(others, np.float32))
            values[zeros & is_empty] = np.nan
        return values

    def may_be_unwritten(self, name: str) -> bool:
        # Absent chunks are zeros, unless the fill is another number or is read as missing.
        is_missing = zarr_fills.has_zero_fill(self.variables[name])
        return not (self._arrays[self._whole.homes[name], name].fill_value or is_missing)

    def remarks(self, name: str) -> list[str]:
        header = self._whole.variables.get(name)
        if not header or not zarr_fills.has_zero_fill(header):
            return []
        start = f'"{name}" has the fill value 0, which is also Zarr\'s default'
        if witness := self._witness(name):
            return [f'{start}. A zero is taken as missing only where "{witness.name}" is.']
        if not zarr_fills.has_zero_fill(self.variables[name]):
            return [f"{start}. Land is marked in another way, so zeros are taken as true values."]
        return [
            f"{start}. Zeros are taken as land or as missing. If they are true values, as in "
            "anoxic water, write the store again with NaN as its fill value, or add a land mask."
        ]

    def last_written(self) -> int:
        return latest({path for name, index in self._read for path in self._chunks(name, index)})

    def _attribute(self, name: str) -> Any:
        stated = (each.attrs[name] for each in self._datasets.values() if name in each.attrs)
        return next(stated, None)

    def _text(self, name: str) -> NDArray[Any] | None:
        homes = (group for group, each in self._datasets.items() if name in each.variables)
        return None if (home := next(homes, None)) is None else self._values(home, name)

    def _stored(self, name: str, index: Index) -> NDArray[Any]:
        self._read.append((name, index))
        return self._values(self._whole.homes[name], name, index)

    def _values(self, group: str, name: str, index: Index = ()) -> NDArray[Any]:
        variable = self._datasets[group].variables[name]
        with self._errors_named():
            return np.array(variable[index].values, _numeric(variable.dtype), ndmin=1)

    def _witness(self, name: str) -> Header | None:
        header = self._whole.variables[name]
        if not zarr_fills.has_zero_fill(header) or zarr_fills.is_never_missing(header):
            return None
        is_float = header.dtype.kind == "f"
        return zarr_fills.witness(header, self._whole.variables) if is_float else None

    def _is_zero_missing(self, header: Header) -> bool:
        """Only where nothing else in the store tells land from water."""
        if zarr_fills.is_never_missing(header) or self._witness(header.name):
            return False
        if zarr_fills.is_temperature(header) or header.dtype.kind != "f":
            return True
        if any("mask" in name.lower() for name in self._whole.variables):
            return False
        first_map = self._stored(header.name, (0,) * (len(header.dimensions) - 2))
        return not np.isnan(first_map).any()

    def _chunks(self, name: str, index: Index) -> Iterator[Path]:
        """The files that hold part of an array, whether or not they exist."""
        array = self._arrays[self._whole.homes[name], name]
        parts = (*index, *[slice(None)] * (array.ndim - len(index)))
        numbers = []
        for part, size, step in zip(parts, array.shape, array.shards or array.chunks, strict=True):
            start, stop, _ = part.indices(size) if isinstance(part, slice) else (part, part + 1, 1)
            numbers.append(range(start // step, -(-stop // step)))
        for corner in product(*numbers):
            yield self.path / array.path / array.metadata.encode_chunk_key(corner)

    @cached_property
    def _whole(self) -> Flattened:
        groups = {path: self._describe(path, each) for path, each in self._datasets.items()}
        try:
            return flatten(groups, self._values)
        except GroupsClashError as error:
            raise self.error(str(error)) from error

    def _describe(self, group: str, dataset: xr.Dataset) -> Group:
        headers = {}
        for key, each in dataset.variables.items():
            if each.dtype.kind in "fiub":
                name, dimensions = str(key), tuple(map(str, each.dims))
                fill = self._arrays[group, name].fill_value
                attributes = zarr_fills.with_fill(each.attrs, each.dtype, fill)
                headers[name] = Header(name, dimensions, _numeric(each.dtype), attributes)
        return Group({str(name): size for name, size in dataset.sizes.items()}, headers)

    @cached_property
    def _datasets(self) -> dict[str, xr.Dataset]:
        import zarr

        # Consolidated metadata can be out of date, and would escape the check of the codecs.
        with self._errors_named(), warnings.catch_warnings():
            # A file browser leaves such files in any folder that it shows.
            warnings.filterwarnings("ignore", f"Object at ({LEFT_BY_BROWSERS})")
            groups = list(self._walk(zarr.open_group(self.path, mode="r", use_consolidated=False)))
            return {path: self._handles.enter_context(self._open(path)) for path in groups}

    def _walk(self, group: Any) -> Iterator[str]:
        """The path of each group, parents first. Their arrays are checked and kept."""
        yield (path := ROOT + group.path)
        for name, member in sorted(group.members()):
            if hasattr(member, "members"):
                yield from self._walk(member)
            elif "pickle" in repr((member.filters, member.compressors, member.serializer)).lower():
                raise ValueError("it holds pickled data, which can run code")
            else:
                self._arrays[path, name] = member

    def _open(self, group: str) -> xr.Dataset:
        return xr.open_dataset(
            self.path,
            engine="zarr",
            group=group.removeprefix(ROOT) or None,
            decode_cf=False,
            consolidated=False,
            cache=False,
        )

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
