import bz2
import gzip
import io
import lzma
import zipfile
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from habitat.errors import InputError
from habitat.tables import TableFormat, read_table, sheet
from habitat.tables.delimited import read_delimited

PLAIN = "tow,site,depth\n0108,Baía,2.5\n0109,Neuse,12\n"
SEMICOLONS = PLAIN.replace(",", ";").replace(".", ",")


def zipped(name):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr(name, PLAIN)
    return content.getvalue()


SPELLINGS = {
    **{
        encoding: PLAIN.encode(encoding)
        for encoding in (
            "utf-8",
            "utf-8-sig",
            "utf-16",
            "utf-16-le",
            "utf-16-be",
            "utf-32",
            "cp1252",
        )
    },
    "gzip": gzip.compress(PLAIN.encode()),
    "bzip2": bz2.compress(PLAIN.encode()),
    "xz": lzma.compress(PLAIN.encode()),
    "zip": zipped("tows.csv"),
    "crlf": PLAIN.replace("\n", "\r\n"),
    "cr": PLAIN.replace("\n", "\r"),
    "tabs": PLAIN.replace(",", "\t"),
    "bars": PLAIN.replace(",", "|"),
    "spaces": PLAIN.replace(",", "   "),
    "semicolons": SEMICOLONS,
    "sep": "sep=;\n" + SEMICOLONS,
    "padding": PLAIN.replace(",", " , ").replace("depth", "DEPTH"),
    "padded quotes": PLAIN.replace("Neuse", ' "Neuse" '),
    "wrapped": PLAIN.replace("0108", '="0108"').replace("0109", '"=""0109"""'),
    "trailing commas": PLAIN.replace("\n", ",,\n"),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_table(read, spelling):
    table = read(SPELLINGS[spelling])
    assert len(table.columns) == 3
    assert table.text("tow").tolist() == ["0108", "0109"]
    assert table.text("site").tolist() == ["Baía", "Neuse"]
    assert table.numbers("depth").tolist() == [2.5, 12]


def test_a_clean_file_has_no_notes_and_a_guessed_code_page_has_one(read):
    assert read(PLAIN).notes == []
    assert "cp1252" in read(PLAIN.encode("cp1252")).notes[0]
    table = read("site,n\nŁeba,1\n".encode("cp1250"), encoding="cp1250")
    assert (table.text("site").tolist(), table.notes) == (["Łeba"], [])


def test_a_missing_last_line_break_is_noted(read):
    assert "row 3 is not cut off" in read(PLAIN[:-2]).notes[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        ("tow,depth\n", "no rows of data"),
        (gzip.compress(PLAIN.encode(), mtime=0)[:-9], "cut off"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", r"\.xls"),
        (b"\x89HDF\r\n", "netCDF"),
        pytest.param(zipped("content.xml"), "zip archive", id="ods"),
        (PLAIN + "\0\0\0", "damaged"),
        (PLAIN.encode() + b"0110,N\xe9,1\n", "line 4"),
        (PLAIN + '0110,"Neu', "row 4.*stray quote"),
        ('tow,n,remark\n1,2,"\n2,3,"\n3,4,x\n', "row 2.*stray quote"),
    ],
)
def test_unusable_files_are_refused(read, content, message):
    with pytest.raises(InputError, match=f"tows.csv.*{message}"):
        read(content)


def test_settings_are_honoured_or_refused(read, tmp_path):
    with pytest.raises(InputError, match="not a known encoding"):
        read(PLAIN, encoding="klingon")
    with pytest.raises(InputError, match="no sheets"):
        read(PLAIN, sheet="Tows")
    with pytest.raises(InputError, match="date_order"):
        TableFormat(date_order="ymd")
    with pytest.raises(InputError, match="cannot be read"):
        read_table(tmp_path / "absent.csv")


def test_too_many_rows_are_refused(read, monkeypatch):
    monkeypatch.setattr(sheet, "MAX_ROWS", 1000)
    with pytest.raises(InputError, match="more than 1,000 rows"):
        read("a,b\n" + "1,2\n" * 2000)


def test_rows_keep_their_numbers_in_a_long_file(read):
    table = read("row,half\n" + "".join(f"{row},{row / 2}\n" for row in range(2, 10_000)))
    assert table.numbers("row").tolist() == table.rows.tolist() == list(range(2, 10_000))


@given(
    rows=st.lists(
        st.lists(st.text("01a#. é\\", max_size=3), min_size=3, max_size=3), min_size=1, max_size=3
    ),
    delimiter=st.sampled_from(",;\t"),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_plain_and_quoted_text_give_the_same_cells(rows, delimiter, ending):
    for quote in ("", '"'):
        lines = [["x", "y", "z"], *rows]
        text = "".join(
            delimiter.join(quote + cell + quote for cell in row) + ending for row in lines
        )
        cells = read_delimited(text, Path("tows.csv"), ["x", "y"], []).cells
        assert cells[1:].tolist() == [[cell.strip() for cell in row] for row in rows]


@pytest.mark.parametrize("encoding", ["punycode", "a\0", "utf-7"])
def test_odd_encodings_are_refused(read, encoding):
    with pytest.raises(InputError, match=r"tows\.csv"):
        read("tow,catch\n+2AA-,1\n", encoding=encoding)


def test_a_file_of_one_form_feed_has_no_rows(read):
    with pytest.raises(InputError, match="no rows"):
        read("\f")
