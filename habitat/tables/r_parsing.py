"""rdata's parsers, made quick for columns of text, and mended for what workspaces hold."""

import re
import struct
import warnings

from rdata.parser import RData, RObject, RObjectType
from rdata.parser._ascii import ParserASCII
from rdata.parser._binary import ParserBinary
from rdata.parser._parser import BYTECODE_SPECIAL_SET, Parser, parse_r_object_info
from rdata.parser._xdr import ParserXDR

_HEADER = re.compile(rb"(?:RD[XAB]\d\r?\n)?([XAB])\r?\n")
_INT, _TWO_INTS = struct.Struct(">i"), struct.Struct(">ii")
_PAIRLIST, _CHAR, _WEAK_REFERENCE, _RAW = 2, 9, 23, 24
_PACKAGE, _BASE_NAMESPACE, _UNBOUND, _NULL = 248, 250, 252, 254
_HAS_ATTRIBUTES = 1 << 9
# Within byte code, objects of these types start with no flags of their own.
_IN_BYTECODE = {kind.value for kind in BYTECODE_SPECIAL_SET}


def parse(content: bytes) -> RData:
    """The unpacked `content` of an .rds or .rda file, with compact vectors left as they are."""
    if (header := _HEADER.match(content)) is None:
        raise ValueError("The header is damaged.")
    forms: dict[bytes, type[_Usual | _Ascii | _Native]]
    forms = {b"X": _Usual, b"A": _Ascii, b"B": _Native}
    body = memoryview(content)[header.end() :]
    parser = forms[header[1]](body, expand_altrep=False, altrep_constructor_dict={})
    with warnings.catch_warnings():
        # These concern parts of functions.
        warnings.filterwarnings("ignore", module="rdata")
        parsed = parser.parse_all()
    parser.check_complete()
    return parsed


class _Mended(Parser):
    """rdata loses its place at a compiled function within another, and misnames all after it."""

    def parse_R_object(
        self,
        reference_list: list[RObject] | None = None,
        bytecode_rep_list: list[RObject | None] | None = None,
        info_int: int | None = None,
    ) -> RObject:
        references = [] if reference_list is None else reference_list
        if info_int in _IN_BYTECODE:
            return super().parse_R_object(references, bytecode_rep_list, info_int)
        return self._parse_with_flags(references)

    def _parse_with_flags(self, references: list[RObject]) -> RObject:
        parsed = super().parse_R_object(references)
        if parsed.info.type is RObjectType.SYM and parsed.value.info.type is not RObjectType.CHAR:
            raise ValueError("A symbol has no name.")
        return parsed


class _Ascii(_Mended, ParserASCII):
    pass


class _Native(_Mended, ParserBinary):
    pass


class _Usual(_Mended, ParserXDR):
    def parse_int(self) -> int:
        return int(_INT.unpack(self.file.read(4))[0])

    def _parse_vector_value(
        self,
        reference_list: list[RObject] | None,
        bytecode_rep_list: list[RObject | None] | None = None,
    ) -> list[RObject]:
        """Equal strings share one object, where rdata would make one for each."""
        read, values = self.file.read, []
        strings: dict[bytes, RObject] = {}
        for _ in range(self.parse_int()):
            head = read(8)
            if head[3] != _CHAR:
                self.file.seek(-len(head), 1)
                values.append(self.parse_R_object(reference_list))
                continue
            flags, length = _TWO_INTS.unpack(head)
            key = head + read(length) if length > 0 else head
            if (string := strings.get(key)) is None:
                text = key[8:] if length >= 0 else None
                string = strings[key] = RObject(parse_r_object_info(flags), text, None)
            values.append(string)
        return values

    def _parse_with_flags(self, references: list[RObject]) -> RObject:
        flags = self.parse_int()
        if flags & 0xFF == _PAIRLIST:
            return self._parse_pairlist(flags, references)
        if flags & 0xFF in (_RAW, _WEAK_REFERENCE, _PACKAGE, _BASE_NAMESPACE, _UNBOUND):
            return self._pass_over(flags, references)
        self.file.seek(-4, 1)
        return super()._parse_with_flags(references)

    def _parse_pairlist(self, flags: int, references: list[RObject]) -> RObject:
        """In a loop, since a workspace may have more objects than Python has room for calls."""
        links = []
        while flags & 0xFF == _PAIRLIST:
            info = parse_r_object_info(flags)
            attributes = self._parse_with_flags(references) if info.attributes else None
            tag = self._parse_with_flags(references) if info.tag else None
            links.append(RObject(info, self._parse_with_flags(references), attributes, tag))
            flags = self.parse_int()
        self.file.seek(-4, 1)
        for link, rest in zip(links, [*links[1:], self._parse_with_flags(references)], strict=True):
            link.value = (link.value, rest)
        return links[0]

    def _pass_over(self, flags: int, references: list[RObject]) -> RObject:
        """What rdata does not know stands as NULL, since no table is made of it."""
        kind, null = flags & 0xFF, RObject(parse_r_object_info(_NULL), None, None)
        if kind == _RAW:
            self.file.read(self.parse_int())
        if kind == _PACKAGE:
            self.parse_int()
            self._parse_vector_value(references)
        if kind in (_PACKAGE, _WEAK_REFERENCE):
            references.append(null)
        if flags & _HAS_ATTRIBUTES:
            self._parse_with_flags(references)
        return null
