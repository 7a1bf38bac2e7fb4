"""What a record is a mean of, and what its time is counted from."""

import pytest
from numpy.testing import assert_allclose

from grids import GridError, open_bottom


def dates(bottom):
    return bottom.time.dt.strftime("%Y-%m-%d").values.tolist()


def test_daily_means_stamped_at_their_end(regular, save):
    model = regular([1, 2])
    bounded = model.assign(time_bound=(("time", "side"), [[0.0, 1], [1, 2]]))
    mom = model.assign(average_T1=("time", [0.0, 1]), average_T2=("time", [1.0, 2]))
    for each in (bounded, mom):
        assert dates(open_bottom(save(each))) == ["2020-01-01", "2020-01-02"]


def test_a_roms_mean_of_three_days_stands_for_each(roms, save):
    path = save(roms([28.5, 31.5]).assign(nAVG=4320, dt=60.0))
    assert_allclose(open_bottom(path).temperature[:, 1, 1], [38.5] * 3 + [11.5] * 3)
    assert dates(open_bottom(path, months=[8])) == ["2020-08-01", "2020-08-02"]


@pytest.mark.parametrize(
    ("units", "values", "step", "expected"),
    [
        ("months since 1900-01-01", [1200, 1201], "month", ["2000-01-01", "2000-02-01"]),
        ("years since 1990-01-01", [0.5, 1.5], "year", ["1990-01-01", "1991-01-01"]),
        ("days since 0000-01-01", [15, 45], "climatology", ["2001-01-01", "2001-02-01"]),
    ],
)
def test_unusual_units(regular, save, units, values, step, expected):
    model = regular(values)
    model.time.attrs["units"] = units
    bottom = open_bottom(save(model))
    assert (bottom.time_step, dates(bottom)) == (step, expected)


@pytest.mark.parametrize(
    ("period", "step", "date"),
    [("P01M", "climatology", "2001-02-01"), ("P01Y", "static", "2001-01-01")],
)
def test_a_file_like_the_world_ocean_atlas(regular, save, period, step, date):
    model = regular([37.5]).assign_attrs(time_coverage_resolution=period)
    model.time.attrs = {"units": "months since 1955-01-01", "climatology": "climatology_bounds"}
    bottom = open_bottom(save(model))
    assert (bottom.time_step, dates(bottom)) == (step, [date])


def test_a_stated_epoch_and_calendar_are_used_or_refused(roms, regular, save):
    model = roms([1.5, 2.5])
    dated = save(model, "dated.nc")
    model.ocean_time.attrs = {"units": "second"}
    bottom = open_bottom(save(model), epoch="2020-02-27", calendar="noleap")
    assert dates(bottom) == ["2020-02-28", "2020-03-01"]
    assert dates(open_bottom(dated, epoch="2020-07-01", calendar="standard"))[0] == "2020-07-02"
    timeless = save(regular().isel(time=0, drop=True), "timeless.nc")
    for path in (dated, timeless):
        for key, value in {"epoch": "2000-01-01", "calendar": "360_day"}.items():
            with pytest.raises(GridError, match=f"Remove {key}"):
                open_bottom(path, **{key: value})


@pytest.mark.parametrize(
    ("days", "attributes", "step", "expected"),
    [
        ([1, 2], {}, "day", ["2020-01-01", "2020-01-02"]),
        ([31, 60], {}, "month", ["2020-01-01", "2020-02-01"]),
        ([60], {"time_period_freq": "month_1"}, "month", ["2020-02-01"]),
        ([60], {"tavg_sum": 29 * 86400.0}, "month", ["2020-02-01"]),
        ([366, 731], {"time_period_freq": "year_1"}, "year", ["2020-01-01", "2021-01-01"]),
        # Monthly means that were averaged further, and stamped anew.
        ([0, 366], {"time_period_freq": "month_1"}, "year", ["2020-01-01", "2021-01-01"]),
    ],
)
def test_pop_stamps_a_mean_at_its_end(regular, save, days, attributes, step, expected):
    methods = "time: mean, from the previous time coordinate to this one"
    bottom = open_bottom(save(regular(days).assign_attrs(attributes, cell_methods=methods)))
    assert (bottom.time_step, dates(bottom)) == (step, expected)
