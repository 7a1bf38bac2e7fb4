"""Grids with one field a year, and with no time at all."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from grids import GridError, open_bottom

CELLS = [[np.nan, 1, 2], [3, 4, 5]]


def dates(bottom):
    return bottom.time.dt.strftime("%Y-%m-%d").values.tolist()


def test_a_file_with_no_time(regular, save):
    path = save(regular().isel(time=0, drop=True))
    bottom = open_bottom(path)
    assert (bottom.time_step, dates(bottom)) == ("static", ["2001-01-01"])
    assert_array_equal(bottom.temperature, [CELLS])
    assert not bottom.dry.any()
    for key in ("months", "years"):
        with pytest.raises(GridError, match=f"no time.*Remove {key}"):
            open_bottom(path, **{key: [1]})


def test_static_variables_alone_say_where_the_water_is(regular, save):
    model = regular()[["depth"]]
    model.depth[0, 0] = np.nan
    bottom = open_bottom(path := save(model)).compute()
    assert_array_equal(bottom.water, ~np.isnan(CELLS))
    assert bottom.dry.shape == (1, 2, 3)
    with pytest.raises(GridError, match="only the grid, give it as grid_file"):
        open_bottom(path, needed=["temperature"])


def test_records_without_dates_are_not_one_field(regular, save):
    with pytest.raises(GridError, match="no time axis"):
        open_bottom(save(regular().drop_vars("time")))


def test_a_year_dimension(regular, save):
    model = regular().rename(time="year").assign_coords(year=[2012, 2010])
    model.temperature_bottom[0] += 1
    bottom = open_bottom(path := save(model))
    assert (bottom.time_step, dates(bottom)) == ("year", ["2010-01-01", "2012-01-01"])
    assert_array_equal(bottom.temperature[:, 1, 1], [4, 5])
    assert dates(open_bottom(path, years=[2012])) == ["2012-01-01"]
    with pytest.raises(GridError, match="one field a year"):
        open_bottom(path, months=[7])


@pytest.mark.parametrize("bounds", [[[0, 366], [366, 731]], [[152, 244], [517, 609]]])
def test_means_of_a_year_or_of_one_season_stamped_at_their_end(regular, save, bounds):
    model = regular([end for _, end in bounds]).assign(spans=(("time", "side"), bounds))
    model.time.attrs["bounds"] = "spans"
    bottom = open_bottom(save(model))
    assert (bottom.time_step, dates(bottom)) == ("year", ["2020-01-01", "2021-01-01"])


def test_stamps_a_year_apart_stay_days_if_months_are_asked_for(regular, save):
    path = save(regular([196, 561]))
    assert dates(open_bottom(path)) == ["2020-01-01", "2021-01-01"]
    assert dates(open_bottom(path, months=[7])) == ["2020-07-15", "2021-07-15"]
