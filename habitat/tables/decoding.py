"""From a file to its bytes, and from bytes to text."""

import codecs
import io
import re
from contextlib import suppress
from itertools import islice
from pathlib import Path

from habitat.errors import InputError
from habitat.storage.inputs import read_input
from habitat.tables.packing import unpack
from habitat.tables.sheet import NoTableError, check_size, excerpt

_FOREIGN_FORMATS = {
    rb"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password",
    rb"\x89HDF|CDF[\x01\x02\x05]": "a netCDF or HDF file",
    rb"%PDF-": "a PDF document",
    rb"ARROW1|FEA1": "an Arrow or Feather file",
    rb"SQLite format": "a database",
    rb"(?s).{257}ustar[\0 ]": "a tar archive",
    rb"7z\xbc\xaf|Rar!|\x28\xb5\x2f\xfd": "packed by a program other than zip, gzip, bzip2 or xz",
    rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table)": "a web page or XML",
    rb"version https://git-lfs": "a Git LFS pointer, not the data",
}
# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CODE_PAGES = [
    f"cp{page}" for page in (1252, 1250, 1251, 1253, 1255, 1256, 874, 932, 936, 949, 950)
]


def read_bytes(path: Path) -> bytes:
    """The content of `path`, unpacked if need be, unless it is plainly not a table."""
    try:
        with suppress(FileNotFoundError):  # A run may have kept what it read of the file before.
            check_size(path, size=path.stat().st_size)
        content = read_input(path)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from error
    content = unpack(content, path)
    check_not_foreign(content, path)
    return content


def check_not_foreign(content: bytes, path: Path) -> None:
    """Refuse the kinds of file that are most often given in place of a table."""
    for signature, kind in _FOREIGN_FORMATS.items():
        if re.match(signature, content):
            raise NoTableError(f"{path.name} is {kind}. Save the table as CSV or .xlsx.")


def decode(content: bytes, path: Path, encoding: str | None, notes: list[str]) -> str:
    """The text in `content`. A byte-order mark outranks `encoding`, as it cannot be mistaken."""
    marked = (name for mark, name in _BYTE_ORDER_MARKS.items() if content.startswith(mark))
    encoding = next(marked, None) or encoding or _detect_encoding(content, path, notes)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path.name}, line {line}: this is not {encoding} text. The file is damaged or in "
            'another encoding: save it again as UTF-8, or set encoding = "cp1252" or the like.'
        ) from error
    except (LookupError, ValueError) as error:
        raise InputError(
            f'{path.name}: {excerpt(encoding)} is not a known encoding. Try "utf-8" or "cp1252".'
        ) from error
    # Some codecs, such as UTF-7, let half of a surrogate pair through.
    if "\x00" in text or (not text.isascii() and re.search("[\ud800-\udfff]", text)):
        raise InputError(f"{path.name} is damaged or is not text. Save the table as CSV or .xlsx.")
    return text.removesuffix("\x1a")  # the end-of-file mark of DOS programs


def _detect_encoding(content: bytes, path: Path, notes: list[str]) -> str:
    head = content[:1000]
    for start, encoding in [(1, "utf-16-le"), (0, "utf-16-be")]:
        if head[start::2].count(0) > len(head) / 4:
            return encoding
    if b"\x00" in head or _is_utf8(content):
        return "utf-8"
    lines = (line for line in io.BytesIO(content) if not line.isascii())
    sample = b"".join(islice(lines, 200))
    encoding = _guess_code_page(sample)
    word = re.search(r"\w{0,20}[^\x00-\x7f]\w*", sample.decode(encoding, errors="replace"))
    notes.append(
        f"{path.name} is not UTF-8 and was read as {encoding}, which gives "
        f'{excerpt(word[0] if word else "")}. If that is wrong, set encoding = "NAME".'
    )
    return encoding


def _is_utf8(content: bytes) -> bool:
    """Whether most accents are UTF-8. If a few are not, no code page is right either."""
    if content.isascii():
        return True
    text = content.decode(errors="replace")
    invalid = text.count("\N{REPLACEMENT CHARACTER}")
    valid = len(text) - len(text.encode("ascii", errors="ignore")) - invalid
    return valid >= invalid


def _guess_code_page(sample: bytes) -> str:
    # A few lone accents are too little for statistics, which then pick exotic code pages.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "latin-1"
