"""The table in a Parquet file."""

import re
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from habitat.errors import InputError
from habitat.tables.parquet_pages import Chunk, chunks_of, unpacked_size
from habitat.tables.settings import TableFormat
from habitat.tables.sheet import check_size, count_expected
from habitat.tables.stored import StoredTable, refusing_damage
from habitat.tables.table import Table
from habitat.tables.time_zones import DAY, local_times, moments
from habitat.tables.typed import TypedColumn, clock_times, table_from_columns

_DAMAGE = (
    *(pa.ArrowException, OSError, LookupError, OverflowError),
    *(RecursionError, TypeError, ValueError),
)
_IN_A_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_UNNAMED_INDEX = re.compile(r"__index_level_\d+__|__null_dask_index__")
_BATCH_ROWS, _CAREFUL_BATCH_ROWS = 1 << 20, 1 << 8


def parquet_table(content: bytes, path: Path) -> StoredTable:
    """The one table in `content`."""
    with _reading(path):
        headers = _open(content).schema_arrow.names

    def read(expected: Sequence[str], table_format: TableFormat, notes: list[str]) -> Table:
        if table_format.encoding is not None:
            raise InputError(f"{path.name} is Parquet, whose text is UTF-8. Remove encoding.")
        with _reading(path):
            columns = _columns(content, path)
        return table_from_columns(columns, path, table_format, notes)

    return StoredTable(
        "", lambda expected: (count_expected(headers, expected), min(2, len(headers))), read
    )


def _open(content: bytes, as_dictionaries: Sequence[int] = ()) -> Any:
    # In nanoseconds, an old timestamp would wrap round after the year 2262.
    return pq.ParquetFile(
        pa.BufferReader(content),
        read_dictionary=list(as_dictionaries),
        coerce_int96_timestamp_unit="ms",
    )


def _columns(content: bytes, path: Path) -> list[TypedColumn]:
    file = _open(content)
    schema = file.schema_arrow
    plain = _read(content, path, [field.name for field in schema if _is_plain(field)])
    columns = []
    for place, field in enumerate(schema):
        if not _is_plain(field):
            columns.append(TypedColumn(field.name))
        elif not (_UNNAMED_INDEX.fullmatch(field.name) and pa.types.is_integer(field.type)):
            namesakes = plain.schema.get_all_field_indices(field.name)
            values = plain.column(namesakes[schema.names[:place].count(field.name)])
            columns.append(_column(field.name.replace("__index_level_0__", "index"), values))
    return columns + list(_counted_indexes(schema, file.metadata.num_rows))


def _is_plain(field: Any) -> bool:
    """An extension's storage is not its value: pandas keeps the month 2001-06 as 377."""
    extension = getattr(field.type, "extension_name", None)
    extension = extension or (field.metadata or {}).get(b"ARROW:extension:name")
    return not (extension or pa.types.is_nested(field.type))


def _read(content: bytes, path: Path, names: list[str]) -> Any:
    """Text that is stored once for many rows stays so, and the rest is measured as it comes."""
    metadata = _open(content).metadata
    chunks = {
        leaf: column
        for leaf, column in enumerate(chunks_of(content))
        if metadata.schema.column(leaf).path in names
    }
    _check_size(content, path, list(chunks.values()))
    texts = [leaf for leaf in chunks if metadata.schema.column(leaf).physical_type == "BYTE_ARRAY"]
    # pyarrow cannot make a dictionary of text that is stored as differences.
    whole = [leaf for leaf in texts if any(each.has_deltas for each in chunks[leaf])]
    file = _open(content, [leaf for leaf in texts if leaf not in whole])
    wanted = list(dict.fromkeys(names))
    batches, size = [], 0
    rows = _CAREFUL_BATCH_ROWS if whole else _BATCH_ROWS
    for batch in file.iter_batches(rows, columns=wanted, use_threads=False):
        size += sum(getattr(column, "indices", column).nbytes for column in batch.columns)
        check_size(path, size=size)
        batches.append(batch)
    if not batches:
        raise InputError(f"{path.name} has no rows of data.")
    table = pa.Table.from_batches(batches)
    if names and table.num_rows != metadata.num_rows:
        raise ValueError("Rows are missing.")
    return table


def _check_size(content: bytes, path: Path, columns: list[tuple[Chunk, ...]]) -> None:
    counts = [sum(chunk.values for chunk in column) for column in columns]
    check_size(path, rows=max(counts, default=0), cells=sum(counts))
    size = 0
    for chunk in (chunk for column in columns for chunk in column if chunk.values):
        size += unpacked_size(content, chunk)
        check_size(path, size=size)


def _column(name: str, column: Any) -> TypedColumn:
    kind = column.type
    if pa.types.is_dictionary(kind):
        if _is_text(kind.value_type):
            return TypedColumn(name, _labels(column))
        return _column(name, column.cast(kind.value_type))
    if _is_text(kind):
        return TypedColumn(name, _labels(column.cast(pa.large_binary()).dictionary_encode()))
    if pa.types.is_temporal(kind):
        return _times(name, column)
    if pa.types.is_integer(kind):
        values = column.fill_null(0).to_numpy()
        return TypedColumn(name, pd.arrays.IntegerArray(values, column.is_null().to_numpy()))
    if pa.types.is_float16(kind):
        return TypedColumn(name, column.to_numpy().astype(str).astype(np.float64))
    if pa.types.is_floating(kind):
        return TypedColumn(name, column.to_numpy())
    return TypedColumn(name, column.to_pylist())


def _is_text(kind: Any) -> bool:
    return bool(re.search("string|binary", str(kind)))


def _labels(column: Any) -> Any:
    """None for bytes that are not text, as those of a geometry are not."""
    parts, known, lookup = [], None, np.array([None])
    for chunk in column.chunks:
        if known is None or not chunk.dictionary.equals(known):
            known = chunk.dictionary
            raws = known.cast(pa.large_binary()).to_pylist()
            labels = [raw and raw.decode(errors="replace") for raw in raws]
            is_text = "string" in str(known.type)
            if not is_text and any(re.search("[\0\ufffd]", each) for each in labels if each):
                return None
            lookup = np.array([*(each or None for each in labels), None], dtype=object)
        parts.append(lookup[chunk.indices.cast(pa.int64()).fill_null(-1).to_numpy()])
    return np.concatenate(parts)


def _times(name: str, column: Any) -> TypedColumn:
    kind = column.type
    counts = column.cast(pa.int32() if kind.bit_width == 32 else pa.int64())
    missing, whole = counts.is_null().to_numpy(), counts.fill_null(0).to_numpy()

    def known(values: Any) -> NDArray[np.float64]:
        return np.where(missing, np.nan, values)

    if pa.types.is_date(kind):
        return TypedColumn(
            name, moments(known(whole * (float(DAY) if kind.bit_width == 32 else 1e-3)))
        )
    if pa.types.is_duration(kind):
        return TypedColumn(name, known(whole / _IN_A_SECOND[kind.unit]), "seconds")
    seconds = known(whole // _IN_A_SECOND[kind.unit])
    if pa.types.is_time(kind):
        return TypedColumn(name, clock_times(seconds))
    # A timestamp with no zone is the time on the clock.
    times, remark = local_times(seconds, kind.tz or "UTC")
    return TypedColumn(name, times, remark=remark)


def _counted_indexes(schema: Any, rows: int) -> Iterator[TypedColumn]:
    """pandas stores an index of evenly spaced numbers, such as years, as its ends alone."""
    for index in (schema.pandas_metadata or {}).get("index_columns", []):
        if isinstance(index, dict) and index.get("name") not in (None, *schema.names):
            numbers = range(index["start"], index["stop"], index["step"])
            if len(numbers) == rows:
                yield TypedColumn(str(index["name"]), np.array(numbers))


def _reading(path: Path) -> AbstractContextManager[None]:
    return refusing_damage(
        _DAMAGE,
        f"{path.name} is a Parquet file that is cut off, damaged or encrypted. "
        "Copy or download it again.",
    )
