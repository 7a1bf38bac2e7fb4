import gzip
import io
import struct
import tracemalloc
import zipfile
from pathlib import Path

import pandas as pd
import pytest

from habitat.errors import InputError
from habitat.storage.inputs import recording_inputs
from habitat.tables import packing, sheet
from habitat.tables.archives import open_archive
from habitat.tables.reading import tables_in

HAULS = "haul,depth\n1,2.5\n2,12\n"
CATCH = "haul;species;n\n1;cod;4\n"
R_FILES = Path(__file__).with_name("r_files")


def zipped(files, method=zipfile.ZIP_DEFLATED):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", method) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


def altered(content, offset, form, value):
    """With another value in the first entry of the zip's directory."""
    changed = bytearray(content)
    struct.pack_into(form, changed, content.index(b"PK\x01\x02") + offset, value)
    return bytes(changed)


def workbook():
    content = io.BytesIO()
    with pd.ExcelWriter(content) as book:
        pd.DataFrame({"note": ["a"]}).to_excel(book, sheet_name="Notes", index=False)
        pd.DataFrame({"tag": [7], "fate": ["lost"]}).to_excel(book, sheet_name="Tags", index=False)
    return content.getvalue()


@pytest.mark.parametrize(
    "method", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA]
)
def test_the_one_table_is_found_among_litter(read, tmp_path, method):
    files = {"data/": "", "__MACOSX/data/._hauls.csv": "\0\5", "data/.DS_Store": "\0"}
    files |= {"README.txt": HAULS, "meta.xml": "<?xml", "data/hauls.csv": HAULS}
    with recording_inputs() as inputs:
        table = read(zipped(files, method))
    path = tmp_path / "tows.csv"
    assert (table.numbers("depth").tolist(), table.notes, table.path) == ([2.5, 12], [], path)
    assert table.place("depth") == 'tows.csv (data > hauls.csv), column "depth"'
    assert [each["path"] for each in inputs.describe()] == [str(path.resolve())]
    assert open_archive(path).names == ["README.txt", "meta.xml", "data/hauls.csv"]
    assert tables_in(path) == []


def test_tables_of_every_kind_are_chosen_by_their_columns_or_by_name(read, tmp_path):
    content = zipped(
        {
            "a/catch.csv.gz": gzip.compress(CATCH.encode("utf-16")),
            "book.xlsx": workbook(),
            "list.rds": (R_FILES / "list.rds").read_bytes(),
            "model.rds": (R_FILES / "matrix.rds").read_bytes(),
            "flow.parquet": pd.DataFrame({"flow": [1.5]}).to_parquet(),
            "old.zip": zipped({"hauls.csv": HAULS}),
        }
    )
    assert read(content, ["tag", "fate"]).numbers("tag").tolist() == [7]
    assert read(content, ["haul", "depth"]).numbers("depth").tolist() == [10.5, 20, 30]
    notes = " ".join(read(content, ["flow"]).notes)
    assert all(part in notes for part in ['read "flow.parquet"', "inside old.zip", "in model.rds"])
    names = ["a/catch.csv.gz", "book.xlsx/Notes", "book.xlsx/Tags", "list.rds/HH"]
    assert tables_in(tmp_path / "tows.csv") == [*names, "list.rds/more/1", "flow.parquet"]
    for name in ["a/catch.csv.gz", "A\\Catch.csv.gz", "catch"]:
        assert read(content, ["flow"], sheet=name).numbers("n").tolist() == [4]
    for name in ["book.xlsx/Tags", "tags"]:
        assert read(content, sheet=name).columns == ["tag", "fate"]
    with pytest.raises(InputError, match=r"any of a/catch.csv.gz, list.rds/more/1\. To choose"):
        read(content, ["species"])
    with pytest.raises(InputError, match="zip in a zip"):
        read(content, sheet="old.zip")


def test_a_workbook_is_no_archive(tmp_path):
    for content, names in [(workbook(), ["Notes", "Tags"]), (HAULS.encode(), [])]:
        (path := tmp_path / "a.zip").write_bytes(content)
        assert (open_archive(path), tables_in(path)) == (None, names)


@pytest.mark.parametrize("name", ["Ban\u0303o".encode(), "Baño".encode("cp437")])
def test_names_whose_encoding_is_not_marked(read, name):
    stand_in = "x" * len(name)
    content = zipped({f"{stand_in}.csv": HAULS, "b.csv": CATCH}).replace(stand_in.encode(), name)
    assert len(read(content, sheet="Baño.csv")) == 2


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (zipped({}), "holds no table"),
        (zipped({"a.zip": zipped({"a.csv": HAULS}), "readme.txt": HAULS}), 'only "a.zip"'),
        (zipped({"a.csv": HAULS})[:-30], "cut off"),
        (zipped({"a.csv": HAULS}, zipfile.ZIP_STORED).replace(b"2.5", b"3.5"), "damaged"),
        (altered(zipped({"a.csv": HAULS}), 8, "<H", 1), "password"),
        (altered(zipped({"a.csv": HAULS}), 10, "<H", 9), "unusual method"),
        (altered(zipped({"a.csv": HAULS}), 24, "<I", 2_000_000_001), "2,000,000,000 bytes"),
        (zipped({"a.csv": HAULS, "b.csv": CATCH}).replace(b"b.csv", b"a.csv"), "two different"),
        (zipped({"a.csv": "<html>"}), "web page"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(read, content, message):
    with pytest.raises(InputError, match=f"tows.csv.*{message}"):
        read(content)


@pytest.mark.parametrize("method", [zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2])
def test_a_false_size_does_not_get_past_the_limit(read, monkeypatch, method):
    content = altered(zipped({"a.csv": bytes(10_000_000)}, method), 24, "<I", 100)
    monkeypatch.setattr(sheet, "MAX_BYTES", 100_000)
    monkeypatch.setattr(packing, "_PIECE_BYTES", 10_000)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=r"damaged|limit"):
            read(content)
        assert tracemalloc.get_traced_memory()[1] < 5_000_000
    finally:
        tracemalloc.stop()


def test_files_that_are_packed_twice_count_at_their_full_size(read, monkeypatch):
    packed = gzip.compress((HAULS * 3000).encode())
    monkeypatch.setattr(sheet, "MAX_BYTES", 100_000)
    with pytest.raises(InputError, match="more than 100,000 bytes"):
        read(zipped({"a.csv.gz": packed, "b.csv.gz": packed}))


def test_a_file_too_large_to_keep_unmeasured_is_read_whole(read, monkeypatch):
    monkeypatch.setattr(packing, "_PIECE_BYTES", 4)
    monkeypatch.setattr(packing, "_TRUSTED_BYTES", 10)
    assert read(gzip.compress(HAULS.encode())).numbers("depth").tolist() == [2.5, 12]
