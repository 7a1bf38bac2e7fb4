from itertools import permutations

import cftime
import netCDF4
import numpy as np
import pytest
from numpy.testing import assert_allclose

from grids import GridError, open_bottom


def dates(bottom):
    return bottom.time.dt.strftime("%Y-%m-%d").values.tolist()


def with_bounds(model, bounds, key="bounds"):
    model.time.attrs[key] = "spans"
    return model.assign(spans=(("time", "side"), np.asarray(bounds, float)))


def test_stamps_are_floored_sorted_and_averaged(roms, save):
    bottom = open_bottom(save(roms([2.99, 0.25, 0.75, 1 - 1e-9])))
    assert dates(bottom) == ["2020-07-01", "2020-07-02", "2020-07-03"]
    assert_allclose(bottom.temperature[:, 1, 1], [10.5, 11, 12.99])


def test_the_file_that_starts_later_wins_in_any_order(roms, save):
    paths = []
    for name, days, salinity in [("z", [0, 1], 1), ("a", [1, 2], 2), ("b", [1], 3)]:
        model = roms(days)
        model.salt[:] = salinity
        paths.append(save(model, f"{name}.nc"))
    for order in permutations(paths):
        bottom = open_bottom(order)
        assert_allclose(bottom.salinity[:, 1, 1], [1, 3, 2])
        assert "Repeated time stamps: 2" in bottom.notes


def test_each_file_has_its_own_epoch_and_a_day_may_span_files(roms, save):
    paths = [save(roms([1.25]), "a.nc"), save(roms([0.75], "2020-07-02", "gregorian"), "b.nc")]
    bottom = open_bottom(paths)
    assert dates(bottom) == ["2020-07-02"]
    assert bottom.temperature[0, 1, 1] == 11


def test_days_are_utc(roms, save):
    assert dates(open_bottom(save(roms([0], "2020-07-01 20:00:00 -6:00")))) == ["2020-07-02"]


@pytest.mark.parametrize(
    ("calendar", "expected"),
    [
        ("noleap", cftime.DatetimeNoLeap(2020, 3, 2)),
        ("NO_LEAP", cftime.DatetimeNoLeap(2020, 3, 2)),
        ("365_days", cftime.DatetimeNoLeap(2020, 3, 2)),
        ("360.0 days in every year", cftime.Datetime360Day(2020, 2, 30)),
        ("360_day", cftime.Datetime360Day(2020, 2, 30)),
        ("gregorian_proleptic", np.datetime64("2020-03-01")),
    ],
)
def test_calendars(roms, save, calendar, expected):
    bottom = open_bottom(save(roms([2.5], "2020-02-28", calendar)))
    assert bottom.time.values[0] == expected
    assert bottom.time.dt.year == 2020


def test_a_run_that_starts_in_year_one(roms, save):
    assert open_bottom(save(roms(epoch="0001-01-01"))).time.dt.year.values.tolist() == [1, 1]


def test_time_that_cannot_be_used(roms, save):
    with pytest.raises(GridError, match="calendar"):
        open_bottom([save(roms(), "a.nc"), save(roms([5], calendar="noleap"), "b.nc")])
    with pytest.raises(GridError, match="lunar"):
        open_bottom(save(roms(calendar="lunar")))
    with pytest.raises(GridError, match="missing values"):
        open_bottom(save(roms([0, np.nan])))
    with pytest.raises(GridError, match="no records"):
        open_bottom(save(roms([])))


def test_the_season(roms, save):
    inside, outside = save(roms([0, 30, 31, 365]), "a.nc"), save(roms([99])[["temp"]], "b.nc")
    bottom = open_bottom([inside, outside], months=[7], years=[2020, 2030])
    assert dates(bottom) == ["2020-07-01", "2020-07-31"]
    assert bottom.encoding["sources"] == [str(inside)]
    assert "years [2030]" in bottom.notes
    with pytest.raises(GridError, match="2020-07-01 to 2021-07-01"):
        open_bottom(inside, months=[1])
    with pytest.raises(GridError, match="1 to 12"):
        open_bottom(inside, months=[0, 7])


def test_monthly_records_even_when_the_season_has_one(regular, save):
    paths = [save(regular([day]), f"{day}.nc") for day in (15, 45, 75)]
    bottom = open_bottom(paths, months=[2])
    assert (bottom.time_step, dates(bottom)) == ("month", ["2020-02-01"])


def test_a_monthly_mean_stamped_at_its_end(regular, save):
    bottom = open_bottom(save(with_bounds(regular([31]), [[0, 31]])))
    assert (bottom.time_step, dates(bottom)) == ("month", ["2020-01-01"])


@pytest.mark.parametrize("units", ["days since 2020-03-01", "Days Since 2020-03-01"])
def test_bounds_keep_their_own_epoch_in_any_letter_case(regular, save, units):
    path = save(with_bounds(regular([75]), [[0, 31]]))
    with netCDF4.Dataset(path, "a") as file:
        file["spans"].units = units
    assert dates(open_bottom(path)) == ["2020-03-01"]


def test_seasonal_means_and_mixed_steps_are_refused(regular, save):
    with pytest.raises(GridError, match="more than a month"):
        open_bottom(save(with_bounds(regular([45, 135]), [[0, 91], [91, 182]])))
    with pytest.raises(GridError, match="records by"):
        open_bottom([save(regular([15, 45, 75]), "a.nc"), save(regular([99, 100]), "b.nc")])


def test_a_month_dimension(regular, save):
    model = regular().rename(time="month")
    path = save(model.assign_coords(month=[8, 7]))
    bottom = open_bottom(path)
    assert (bottom.time_step, dates(bottom)) == ("climatology", ["2001-07-01", "2001-08-01"])
    with pytest.raises(GridError, match="no years"):
        open_bottom(path, years=[2001])
    with pytest.raises(GridError, match="1 to 12"):
        open_bottom(save(model.assign_coords(month=[0, 1])))


def test_a_cf_climatology(regular, save):
    bottom = open_bottom(save(with_bounds(regular([15, 45]), [[0, 397], [31, 425]], "climatology")))
    assert (bottom.time_step, dates(bottom)) == ("climatology", ["2001-01-01", "2001-02-01"])
    with pytest.raises(GridError, match="not by month"):
        open_bottom(save(with_bounds(regular([45, 135]), [[0, 456], [91, 547]], "climatology")))
    season = save(with_bounds(regular([45]), [[0, 456]], "climatology"))
    assert open_bottom(season).time_step == "static"


@pytest.mark.parametrize(
    ("own", "overall"),
    [
        ({"long_name": "Time since 2020/07/01"}, {}),
        ({"long_name": "time since initialization"}, {"model_reference_date": "2020-07-01 00:00"}),
    ],
)
def test_an_epoch_outside_the_units(roms, save, own, overall):
    model = roms().rename(ocean_time="time").assign_attrs(overall)
    model.time.attrs = {"units": "second"} | own
    assert dates(open_bottom(save(model))) == ["2020-07-01", "2020-07-02"]
    with pytest.raises(GridError, match="several epochs"):
        open_bottom(save(model.assign_attrs(reference_date="2000-01-01")))


def test_an_epoch_is_never_guessed(roms, save):
    model = roms().assign(dstart=((), 0.0, {"units": "days since 2000-01-01"}))
    model.ocean_time.attrs = {"units": "second", "long_name": "time since initialization"}
    with pytest.raises(GridError, match="does not say since when"):
        open_bottom(save(model))
