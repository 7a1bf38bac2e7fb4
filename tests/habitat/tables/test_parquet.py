import io
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from habitat.errors import InputError
from habitat.tables import sheet
from habitat.tables.parquet_pages import chunks_of, unpacked_size

NEW_YEAR = datetime(2002, 1, 1, 3, 30, tzinfo=UTC)
COLUMNS = {
    "text": (pa.array(["Baía", None, "Total"]), ["Baía", "", "Total"]),
    "labels": (pa.array(["b", None, "a"]).dictionary_encode(), ["b", "", "a"]),
    "codes": (pa.array([10, None, 2]).dictionary_encode(), ["10", "", "2"]),
    "bytes": (pa.array([b"cod", None, b""]), ["cod", "", ""]),
    "key": (pa.array([2**53 + 1, None, -1]), [str(2**53 + 1), "", "-1"]),
    "unsigned": (pa.array([2**64 - 1, None, 0], pa.uint64()), [str(2**64 - 1), "", "0"]),
    "depth.m": (pa.array([1.234, None, float("nan")]), ["1.234", "", ""]),
    "single": (pa.array([0.1, None, -76.3], pa.float32()), ["0.1", "", "-76.3"]),
    "decimal": (pa.array([Decimal("1.230"), None, Decimal(100)]), ["1.23", "", "100"]),
    "flag": (pa.array([True, None, False]), ["TRUE", "", "FALSE"]),
    "nothing": (pa.nulls(3), ["", "", ""]),
    "day": (pa.array([date(2001, 6, 4), None, date(1, 1, 1)]), ["2001-06-04", "", "0001-01-01"]),
    "time": (pa.array([time(1, 2, 3), None, time(0)]), ["01:02:03", "", "00:00:00"]),
    "duration": (pa.array([timedelta(minutes=20), None, timedelta()]), ["1200", "", "0"]),
    **{
        str(zone): (pa.array([NEW_YEAR, None, None], pa.timestamp(unit, zone)), [local, "", ""])
        for unit, zone, local in [
            ("ns", "America/New_York", "2001-12-31 22:30:00"),
            ("us", "-09:30", "2001-12-31 18:00:00"),
            ("ms", None, "2002-01-01 03:30:00"),
        ]
    },
}


def parquet(columns, **options):
    content = io.BytesIO()
    pq.write_table(pa.table(columns), content, **options)
    return content.getvalue()


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"compression": "zstd", "row_group_size": 1, "data_page_version": "2.0"},
        {"use_dictionary": False, "column_encoding": {"text": "DELTA_BYTE_ARRAY"}},
    ],
)
def test_every_type(read, options):
    table = read(parquet({name: stored for name, (stored, _) in COLUMNS.items()}, **options))
    assert table.columns == list(COLUMNS)
    for name, (_, shown) in COLUMNS.items():
        assert table.text(name).fillna("").tolist() == shown, name
    np.testing.assert_array_equal(table.numbers("single"), [0.1, np.nan, -76.3])
    assert table.dates("America/New_York")[1].year == 2001
    assert (table.units("duration"), table.rows.tolist(), table.notes) == ("seconds", [1, 2, 3], [])


def test_what_is_no_plain_value_is_left_out_and_said_so(read):
    point = bytes.fromhex("0101000000" + "00" * 16)
    frame = pd.DataFrame({"sizes": [[1, 2]], "n": [3], "gear": [{"n": 4}], "geometry": [point]})
    table = read(parquet(frame.assign(month=pd.Period("2001-06"))))
    assert (table.columns, table.numbers("n").tolist()) == (["n"], [3])
    assert 'left out "sizes", "gear", "geometry", "month"' in table.notes[0]
    with pytest.raises(InputError, match="no column of plain values"):
        read(parquet(frame[["sizes"]]))


@pytest.mark.parametrize(
    ("index", "more"),
    [
        (pd.RangeIndex(2), {}),
        (pd.Index([7, 3]), {}),
        (pd.Index(["A", "B"]), {"index": ["A", "B"]}),
        (pd.Index([7, 3], name="tow"), {"tow": ["7", "3"]}),
        (pd.RangeIndex(2001, 2003, name="year"), {"year": ["2001", "2002"]}),
    ],
)
def test_an_index_is_a_column_unless_it_only_numbers_the_rows(read, index, more):
    table = read(pd.DataFrame({"n": [1, 2]}, index).to_parquet())
    assert table.to_frame().to_dict("list") == {"n": ["1", "2"], **more}


@pytest.mark.parametrize(
    "setting", [{"decimal": ","}, {"date_order": "dmy"}, {"encoding": "utf-8"}, {"sheet": "a"}]
)
def test_settings_that_cannot_apply_are_refused(read, setting):
    with pytest.raises(InputError, match=f"Remove {next(iter(setting))}"):
        read(parquet({"depth": [1.234], "site": ["a"]}), **setting)


def test_empty_and_damaged_files_are_refused(read):
    with pytest.raises(InputError, match="no rows"):
        read(parquet({"n": pa.array([], pa.int8())}))
    with pytest.raises(InputError, match=r"tows.csv is a Parquet file that is cut off"):
        read(parquet({"n": [1]})[:-5])


def test_a_footer_that_contradicts_itself_does_not_end_the_process(read):
    # The column is marked as required, though its statistics count nulls.
    content = parquet({"n": [1, None]}, store_schema=False)
    with pytest.raises(InputError, match="damaged"):
        read(content.replace(b"\x25\x02\x18\x01n", b"\x25\x00\x18\x01n"))


def test_pages_are_measured_by_their_own_headers(read, monkeypatch):
    texts = {"text": [f"{row:01000}" for row in range(100)]}
    content = parquet(texts, compression="zstd", data_page_size=1, write_batch_size=10)
    chunk = pq.read_metadata(io.BytesIO(content)).row_group(0).column(0)
    size = unpacked_size(content, chunks_of(content)[0][0])
    assert 100_400 < size < chunk.total_uncompressed_size
    monkeypatch.setattr(sheet, "MAX_BYTES", 100_000)
    assert len(content) < sheet.MAX_BYTES
    with pytest.raises(InputError, match="more than 100,000 bytes"):
        read(content)


def test_too_many_rows_are_refused_unread(read, monkeypatch):
    content = parquet({"n": np.zeros(2000)})
    monkeypatch.setattr(sheet, "MAX_ROWS", 1000)
    monkeypatch.delattr(pq.ParquetFile, "iter_batches")
    with pytest.raises(InputError, match="more than 1,000 rows"):
        read(content)
