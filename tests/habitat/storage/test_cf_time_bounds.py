"""The bounds of a record that covers a year, or no time at all."""

import pytest
import xarray as xr

from habitat.storage.cf_attributes import as_cf


def record(calendar: str) -> xr.Dataset:
    time = xr.date_range("2016-01-01", periods=1, calendar=calendar)
    return xr.Dataset({"suitability": ("time", [1.0])}, {"time": time})


@pytest.mark.parametrize("calendar", ["standard", "360_day"])
def test_a_yearly_record_covers_its_year(calendar: str) -> None:
    described = as_cf(record(calendar), "year")
    bounds = described["time_bounds"].dt.strftime("%Y-%m-%d").values.tolist()
    assert bounds == [["2016-01-01", "2017-01-01"]]
    assert described["suitability"].attrs["time_numbers"].endswith(": 2016")


def test_a_static_record_covers_no_span() -> None:
    described = as_cf(record("standard"), "static")
    assert "time_bounds" not in described
    assert "nominal" in described["time"].attrs["comment"]
    assert described["suitability"].attrs["time_numbers"].endswith(": no time")
