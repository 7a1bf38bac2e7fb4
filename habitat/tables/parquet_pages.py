"""Where a Parquet file's columns are, and what they take once unpacked.

The sizes in a file's footer bind nothing: pyarrow unpacks as much as each page's header says, and
does not show those headers. Asked about a column in a damaged footer, it aborts the process.
So both are read here. They are in Thrift's compact protocol, whose fields have numbers for names.
"""

import io
from typing import Any, NamedTuple

_TRUE, _FALSE, _BYTE, _I16, _I32, _I64, _DOUBLE, _BINARY, _LIST = range(1, 10)
_STRUCT = 12
_ROW_GROUPS, _COLUMNS, _DETAILS = 4, 1, 3
_ENCODINGS, _VALUES, _LENGTH, _FIRST_PAGE, _DICTIONARY_PAGE = 2, 5, 7, 9, 11
_UNPACKED_SIZE, _PACKED_SIZE = 2, 3
_DELTAS_OF_TEXT = {6, 7}


class Chunk(NamedTuple):
    """One column's part of a group of rows. `start` and `length` are in bytes."""

    values: int
    start: int
    length: int
    has_deltas: bool


def chunks_of(content: bytes) -> list[tuple[Chunk, ...]]:
    """Each stored column's chunks, in the order of the file's schema."""
    file = io.BytesIO(content)
    file.seek(len(content) - 8 - int.from_bytes(content[-8:-4], "little"))
    groups = (group[_COLUMNS] for group in _struct(file)[_ROW_GROUPS])
    chunks = [[_chunk(column[_DETAILS]) for column in columns] for columns in groups]
    return list(zip(*chunks, strict=True))


def unpacked_size(content: bytes, chunk: Chunk) -> int:
    """The bytes in a chunk's pages, by their own headers. Raises if those are damaged."""
    file, size = io.BytesIO(content), 0
    file.seek(chunk.start)
    while file.tell() < chunk.start + chunk.length:
        header = _struct(file)
        if min(header[_UNPACKED_SIZE], header[_PACKED_SIZE]) < 0:
            raise ValueError("A page's size is negative.")
        size += header[_UNPACKED_SIZE]
        file.seek(header[_PACKED_SIZE], io.SEEK_CUR)
    return size


def _chunk(details: dict[int, Any]) -> Chunk:
    start = min(filter(None, (details[_FIRST_PAGE], details.get(_DICTIONARY_PAGE))), default=0)
    has_deltas = not _DELTAS_OF_TEXT.isdisjoint(details[_ENCODINGS])
    return Chunk(details[_VALUES], start, details[_LENGTH], has_deltas)


def _struct(file: io.BytesIO) -> dict[int, Any]:
    fields, number = {}, 0
    while byte := file.read(1)[0]:
        step, kind = divmod(byte, 16)
        number = number + step if step else _signed(file)
        fields[number] = kind == _TRUE if kind in (_TRUE, _FALSE) else _value(file, kind)
    return fields


def _value(file: io.BytesIO, kind: int) -> Any:
    if kind in (_I16, _I32, _I64):
        return _signed(file)
    if kind == _STRUCT:
        return _struct(file)
    if kind == _LIST:
        count, inner = divmod(file.read(1)[0], 16)
        return [_value(file, inner) for _ in range(count if count < 15 else _unsigned(file))]
    length = _unsigned(file) if kind == _BINARY else {_BYTE: 1, _DOUBLE: 8}[kind]
    if len(content := file.read(length)) < length:
        raise ValueError("A value is cut off.")
    return content


def _unsigned(file: io.BytesIO) -> int:
    value = 0
    for shift in range(0, 70, 7):
        byte = file.read(1)[0]
        value |= (byte & 0x7F) << shift
        if byte < 0x80:
            return value
    raise ValueError("A number has no end.")


def _signed(file: io.BytesIO) -> int:
    value = _unsigned(file)
    return (value >> 1) ^ -(value & 1)
