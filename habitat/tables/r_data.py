"""The data frames in an .rds or .rda file."""

import struct
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from pathlib import Path

from rdata.parser import RObject, RObjectType

from habitat.tables.r_columns import FrameReader
from habitat.tables.r_objects import attributes_of, pairs
from habitat.tables.r_parsing import parse
from habitat.tables.settings import TableFormat
from habitat.tables.sheet import NoTableError, count_expected
from habitat.tables.stored import StoredTable, label, refusing_damage
from habitat.tables.table import Table
from habitat.tables.typed import table_from_columns

# rdata checks little, and so a damaged file can raise almost anything in it.
_DAMAGE = (
    *(AssertionError, AttributeError, LookupError, MemoryError, OverflowError, TypeError),
    *(ValueError, RuntimeError, struct.error),
)


def r_tables(content: bytes, path: Path) -> list[StoredTable]:
    """Every data frame in the unpacked `content`, those within lists included."""
    with _reading(path):
        parsed = parse(content)
        native = parsed.extra.encoding
        reader = FrameReader(path, native)
        objects = [("", parsed.object)]
        if content.startswith(b"RD"):
            objects = [(reader.text(name) or "", value) for name, value in pairs(parsed.object)]
        # A fitted model is a list with a class, and holds a copy of its data.
        frames = list(_frames(objects, reader, in_classes=False)) or list(
            _frames(objects, reader, in_classes=True)
        )
        tables = [
            _stored(name, frame, label(path, name) if frames[1:] else path, native)
            for name, frame in frames
        ]
    if not tables:
        raise NoTableError(
            f"{path.name} is an R data file that holds no data frame. "
            'In R, save one with saveRDS(as.data.frame(x), "table.rds").'
        )
    return tables


def _frames(
    objects: list[tuple[str, RObject]], reader: FrameReader, *, in_classes: bool
) -> Iterator[tuple[str, RObject]]:
    for name, stored in objects:
        attributes = attributes_of(stored)
        classes = set(reader.strings(attributes.get("class")))
        if "data.frame" in classes:
            yield name, stored
        elif stored.info.type is RObjectType.VEC and (in_classes or classes <= {"list"}):
            names = reader.strings(attributes.get("names"))
            inner = []
            for number, each in enumerate(stored.value, 1):
                own = names[number - 1] if names else ""
                part = own if own and names.index(own) == number - 1 else str(number)
                inner.append((f"{name}/{part}" if name else part, each))
            yield from _frames(inner, reader, in_classes=in_classes)


def _stored(name: str, frame: RObject, path: Path, native: str | None) -> StoredTable:
    headers = FrameReader(path, native).strings(attributes_of(frame).get("names"))

    def read(expected: Sequence[str], table_format: TableFormat, notes: list[str]) -> Table:
        with _reading(path):
            columns = FrameReader(path, native, table_format.encoding).columns(frame, notes)
        return table_from_columns(columns, path, table_format, notes)

    return StoredTable(
        name, lambda expected: (count_expected(headers, expected), min(2, len(headers))), read
    )


def _reading(path: Path) -> AbstractContextManager[None]:
    return refusing_damage(
        _DAMAGE,
        f"{path.name} is an R data file that is cut off or damaged, or holds more than can be "
        'read. Copy it again, or in R save the table alone: saveRDS(x, "table.rds").',
    )
