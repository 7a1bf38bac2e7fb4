"""What a Parquet column takes once unpacked, by the headers of its pages.

The sizes in a file's footer bind nothing: pyarrow unpacks as much as each page's header says.
Those headers are in Thrift's compact protocol, and pyarrow does not show them.
"""

import io

_TRUE, _FALSE, _BYTE, _I16, _I32, _I64, _DOUBLE, _BINARY = range(1, 9)
_STRUCT = 12
_UNPACKED_SIZE, _PACKED_SIZE = 2, 3


def unpacked_size(content: bytes, start: int, length: int) -> int:
    """The bytes in the pages that begin within `length` of `start`. Raises if they are damaged."""
    file, size = io.BytesIO(content), 0
    file.seek(start)
    while file.tell() < start + length:
        header = _whole_numbers(file)
        if min(header[_UNPACKED_SIZE], header[_PACKED_SIZE]) < 0:
            raise ValueError("A page's size is negative.")
        size += header[_UNPACKED_SIZE]
        file.seek(header[_PACKED_SIZE], io.SEEK_CUR)
    return size


def _whole_numbers(file: io.BytesIO) -> dict[int, int]:
    """Those of a struct's fields that are integers, by their numbers. The rest are passed over."""
    fields, number = {}, 0
    while byte := file.read(1)[0]:
        step, kind = divmod(byte, 16)
        number = number + step if step else _signed(file)
        if kind in (_I16, _I32, _I64):
            fields[number] = _signed(file)
        elif kind == _STRUCT:
            _whole_numbers(file)
        elif kind == _BINARY:
            file.seek(_unsigned(file), io.SEEK_CUR)
        else:
            file.seek({_TRUE: 0, _FALSE: 0, _BYTE: 1, _DOUBLE: 8}[kind], io.SEEK_CUR)
    return fields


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
