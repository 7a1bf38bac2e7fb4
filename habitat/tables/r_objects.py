"""The objects in an R data file, as rdata parses them. Nothing in them is ever evaluated."""

import struct
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from rdata.parser import RData, RObject, RObjectType, parse_data
from rdata.parser._parser import BYTECODE_SPECIAL_SET, parse_r_object_info
from rdata.parser._xdr import ParserXDR

from habitat.tables.sheet import check_size

_INT, _TWO_INTS = struct.Struct(">i"), struct.Struct(">ii")
_CHAR, _WEAK_REFERENCE, _RAW = 9, 23, 24
_PACKAGE, _BASE_NAMESPACE, _UNBOUND, _NULL = 248, 250, 252, 254
_HAS_ATTRIBUTES = 1 << 9
# Within byte code, objects of these types start with no flags of their own.
_IN_BYTECODE = {kind.value for kind in BYTECODE_SPECIAL_SET}


@dataclass(frozen=True)
class Vector:
    """An R object. `kind` is rdata's name for its type, such as "REAL", "STR" or "VEC".

    The `values` of "STR" are rdata's objects for strings, or plain `str` and None.
    """

    kind: str
    values: Any
    attributes: dict[str, RObject]


def parse(content: bytes) -> RData:
    """The unpacked `content` of an .rds or .rda file."""
    is_workspace = content.startswith(b"RD")
    body = memoryview(content)[5 * is_workspace :]
    with warnings.catch_warnings():
        # These concern the file's suffix, and parts of functions.
        warnings.filterwarnings("ignore", module="rdata")
        if body[:2] != b"X\n":
            return parse_data(content, expand_altrep=False)
        parser = _Parser(body[2:], expand_altrep=False, altrep_constructor_dict={})
        parsed = parser.parse_all()
    if parser.file.read(1):
        raise ValueError("There is more after the last object.")
    return parsed


def pairs(pairlist: RObject | None) -> Iterator[tuple[RObject, RObject]]:
    """The names and values of a workspace's objects, or of an object's attributes."""
    while pairlist is not None and pairlist.info.type is RObjectType.LIST:
        if pairlist.tag is not None:
            yield _followed(pairlist.tag).value, pairlist.value[0]
        pairlist = pairlist.value[1]


def attributes_of(stored: RObject) -> dict[str, RObject]:
    """An object's attributes, by name."""
    is_compact = stored.info.type is RObjectType.ALTREP
    found = pairs(stored.value[2] if is_compact else stored.attributes)
    return {name.value.decode("latin-1"): value for name, value in found}


def vector(stored: RObject, path: Path) -> Vector:
    """An object with its values written out, if R stored them in a compact form.

    rdata's own expansion has no limit on size, and misreads falling sequences and missing text.
    """
    attributes = attributes_of(stored)
    if stored.info.type is not RObjectType.ALTREP:
        return Vector(stored.info.type.name, stored.value, attributes)
    form, state = _followed(stored.value[0].value[0]).value.value, stored.value[1]
    if form in (b"compact_intseq", b"compact_realseq"):
        length, start, step = state.value
        check_size(path, rows=int(length))
        values = start + step * np.arange(int(length))
        if form == b"compact_intseq":
            return Vector("INT", values.astype(np.int32), attributes)
        return Vector("REAL", values, attributes)
    if form.startswith(b"wrap_"):
        inner = vector(state.value[0], path)
        return Vector(inner.kind, inner.values, attributes)
    if form == b"deferred_string":
        numbers, penalty = vector(state.value[0], path), int(state.value[1].value[0])
        texts = [_as_character(each, penalty) for each in numbers.values.tolist()]
        return Vector("STR", texts, attributes)
    return Vector("ALTREP", None, attributes)


def _as_character(number: float | None, penalty: int) -> str | None:
    """A number as R spells it: to 15 digits, and with an exponent where that is shorter."""
    if number is None or np.isnan(number):
        return None
    if isinstance(number, int):
        return str(number)
    rounded = float(f"{number:.15g}")
    fixed = np.format_float_positional(rounded, trim="-")
    scientific = np.format_float_scientific(rounded, trim="-")
    return fixed if len(fixed) <= len(scientific) + penalty else scientific


def _followed(stored: RObject) -> RObject:
    return stored.referenced_object or stored


class _Parser(ParserXDR):
    """rdata's parser, made quick for columns of text, and taught the types that it lacks."""

    def parse_int(self) -> int:
        return int(_INT.unpack(self.file.read(4))[0])

    def _parse_vector_value(
        self,
        reference_list: list[RObject] | None,
        bytecode_rep_list: list[RObject | None] | None = None,
    ) -> list[RObject]:
        """Equal strings share one object. rdata would spend 400 bytes on each."""
        read, values = self.file.read, []
        strings: dict[bytes, RObject] = {}
        for _ in range(self.parse_int()):
            head = read(8)
            if head[3] != _CHAR:
                self.file.seek(-len(head), 1)
                values.append(self.parse_R_object(reference_list, bytecode_rep_list))
                continue
            flags, length = _TWO_INTS.unpack(head)
            key = head + read(length) if length > 0 else head
            if (string := strings.get(key)) is None:
                text = key[8:] if length >= 0 else None
                string = strings[key] = RObject(parse_r_object_info(flags), text, None)
            values.append(string)
        return values

    def parse_R_object(
        self,
        reference_list: list[RObject] | None = None,
        bytecode_rep_list: list[RObject | None] | None = None,
        info_int: int | None = None,
    ) -> RObject:
        """What rdata does not know is passed over as NULL, since no table is made of it."""
        references = [] if reference_list is None else reference_list
        flags = self.parse_int()
        kind = flags & 0xFF
        unknown = (_RAW, _WEAK_REFERENCE, _PACKAGE, _BASE_NAMESPACE, _UNBOUND)
        if kind not in unknown or info_int in _IN_BYTECODE:
            self.file.seek(-4, 1)
            return super().parse_R_object(references, bytecode_rep_list, info_int)
        null = RObject(parse_r_object_info(_NULL), None, None)
        if kind == _RAW:
            self.file.read(self.parse_int())
        if kind == _PACKAGE:
            self.parse_int()
            self._parse_vector_value(references)
        if kind in (_PACKAGE, _WEAK_REFERENCE):
            references.append(null)
        if flags & _HAS_ATTRIBUTES:
            self.parse_R_object(references)
        return null
