"""The values and attributes of parsed R objects. Nothing in them is ever evaluated."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from rdata.parser import RObject, RObjectType

from habitat.tables.sheet import check_size


@dataclass(frozen=True)
class Vector:
    """An R object. `kind` is rdata's name for its type, such as "REAL", "STR" or "VEC".

    The `values` of "STR" are rdata's objects for strings, or plain `str` and None.
    """

    kind: str
    values: Any
    attributes: dict[str, RObject]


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
