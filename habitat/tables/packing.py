"""A file that is packed by gzip, bzip2 or xz, unpacked within the limit on size."""

import bz2
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path

from habitat.errors import InputError
from habitat.tables.sheet import check_size

_PACKINGS: dict[str, tuple[bytes, Callable[[io.BytesIO], io.BufferedIOBase]]] = {
    "a gzip": (rb"\x1f\x8b", lambda file: gzip.GzipFile(fileobj=file)),
    "a bzip2": (rb"BZh\d1AY", bz2.BZ2File),
    "an xz": (rb"\xfd7zXZ", lzma.LZMAFile),
}
_PIECE_BYTES = 1 << 22
_TRUSTED_BYTES = 1 << 28


def unpack(content: bytes, path: Path) -> bytes:
    """`content` unpacked, or as it is if it is not packed."""
    for kind, (signature, opener) in _PACKINGS.items():
        if re.match(signature, content):
            try:
                return _within_limit(lambda: opener(io.BytesIO(content)), path)  # noqa: B023
            except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
                raise InputError(
                    f"{path.name} is {kind} file that is cut off or damaged. "
                    "Copy or download it again."
                ) from error
    return content


def _within_limit(opener: Callable[[], io.BufferedIOBase], path: Path) -> bytes:
    """A large file is measured before it is kept, so that refusing it takes little memory."""
    kept, size = io.BytesIO(), 0
    for piece in _pieces(opener()):
        check_size(path, size=(size := size + len(piece)))
        if size <= _TRUSTED_BYTES:
            kept.write(piece)
    if size > _TRUSTED_BYTES:
        kept.seek(0)
        kept.writelines(_pieces(opener()))
    return kept.getvalue()


def _pieces(file: io.BufferedIOBase) -> Iterator[bytes]:
    with file:
        while piece := file.read(_PIECE_BYTES):
            yield piece
