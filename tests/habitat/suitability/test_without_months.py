"""Grids with one field a year, or with no time, against sums worked out on paper."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from builders import doubling_model

from habitat import InputError, Projection, Scenario, Species, Sweep, match_tows
from habitat.report import plot_extreme_years, plot_index
from habitat.suitability.results import has_short_years, species_cover
from habitat.suitability.sentences import species_findings, widest_hypoxia
from niche_models import fit_model

AREA = [1.0, 2.0, 4.0]
WARMER = {"warmer": Scenario(shift={"temperature": 1})}


def grid(years=None, **fields):
    """Three cells. A field is (cell,) or (year, cell). Without `years` the grid has no time."""
    variables = {
        name: (("time", "cell")[-np.ndim(values) :], np.array(values, float))
        for name, values in (fields | {"area": AREA}).items()
    }
    coordinates = {
        "time": pd.to_datetime([f"{year}-01-01" for year in years or [2001]]),
        "longitude": ("cell", [-170.0, -169.99, -169.98]),
        "latitude": ("cell", [60.0] * 3),
    }
    attributes = {"time_step": "year" if years else "static"}
    return xr.Dataset(variables | {"water": ("cell", [True] * 3)}, coordinates, attributes)


def yearly(**fields):
    """The doubling fish has suitabilities of 1, 2 and 4 in 2018, and 2, 1 and 1 in 2021."""
    return grid([2018, 2021], temperature=[[20, 21, 22], [21, 20, 20]], **fields)


def model_with(term, column="year", values=(2010, 2011, 2013)):
    """The doubling fish, whose catch also doubles with each step of `column` from the first."""
    tows = pd.DataFrame(
        [(temperature, each) for temperature in range(20, 24) for each in values],
        columns=["temperature", column],
    )
    tows["fish"] = 2 ** (tows["temperature"] - 20 + tows[column] - values[0])
    return fit_model(f"fish ~ temperature + {term}", tows, family="poisson")


def test_a_year_has_one_step_and_no_month():
    results = Projection(yearly(), {"fish": doubling_model()}, WARMER, indices=True).compute()
    monthly = results.monthly_hsi
    assert monthly["year"].tolist() == [2018, 2021] * 2
    assert monthly["month"].isna().all()
    for table in monthly, results.annual_hsi:
        assert table["hsi"].tolist() == pytest.approx([21, 8, 42, 16], rel=1e-4)
    # Good habitat reaches the mean over both years, 29 / 14.
    assert monthly["good_km2"].tolist() == [4, 0, 6, 1]
    assert monthly["gained_km2"].tolist() == [0, 0, 2, 1]
    assert not results.indices["index"].str.contains("day").any()


def test_a_grid_without_time_has_one_step_whose_variables_a_scenario_changes():
    scenarios = WARMER | {
        "scaled": Scenario(scale={"temperature": 1.05}, within=grid()["area"] == 1),
        "delta": Scenario(delta={"temperature": xr.DataArray([0.0, 1, -1], dims="cell")}),
        "other": Scenario(run=grid(temperature=[[20, 20, 20]])),
    }
    sweeps = {"cooling": Sweep({"temperature": [-1]})}
    bottom = grid(temperature=[20, 21, 22])
    results = Projection(bottom, {"fish": doubling_model()}, scenarios, sweeps=sweeps).compute()
    assert results.annual_hsi["hsi"].tolist() == pytest.approx([21, 42, 22, 17, 7], rel=1e-4)
    assert results.monthly_hsi[["year", "month"]].isna().all(axis=None)
    assert results.sweeps["change"].tolist() == pytest.approx([-0.5], rel=1e-4)


@pytest.mark.parametrize("term", ["year", "factor(year)"])
def test_a_grid_without_time_stands_for_each_year_of_a_model_that_has_them(term):
    species = {
        "dated": Species(model_with(term), years=[2009, 2010, 2011, 2013]),
        "held": Species(model_with(term), hold={"year": 2011}),
        "plain": doubling_model(),
    }
    results = Projection(grid(temperature=[20, 21, 22], oxygen=[1, 5, 5]), species).compute()
    annual = results.annual_hsi
    assert annual["year"].fillna(0).tolist() == [2010, 2011, 2013, 0, 0]
    assert annual["hsi"].tolist() == pytest.approx([21, 42, 168, 42, 21], rel=1e-4)
    assert results.suitability["time"].dt.year.values.tolist() == [2010, 2011, 2013]
    first_cell = results.suitability.isel(scenario=0, cell=0).values
    assert first_cell == pytest.approx(np.array([[1, 2, 8], [2, 2, 2], [1, 1, 1]]), rel=1e-4)
    assert results.hypoxia["extent"].tolist() == pytest.approx([1 / 7])
    assert results.hypoxia["year"].isna().all()


@pytest.mark.parametrize("bottom", [yearly, lambda **fields: grid(temperature=[20] * 3, **fields)])
def test_steady_oxygen_can_be_changed_and_gives_no_hypoxic_days(bottom):
    scenarios = {
        "floor": Scenario(oxygen_floor=3),
        "removed": Scenario(remove_hypoxia=3),
        "hot": Scenario(shift={"temperature": 10}, solubility=True),
    }
    bottom = bottom(oxygen=[1, 2.6, 5], salinity=[30] * 3)
    results = Projection(bottom, {"fish": doubling_model()}, scenarios).compute()
    areas = results.hypoxic_area.groupby("scenario")["hypoxic_km2"].mean().to_dict()
    assert areas == {"baseline": 1, "floor": 0, "removed": 0, "hot": 3}
    assert results.hypoxic_area[["month", "day"]].isna().all(axis=None)
    assert results.hypoxic_days is None


def test_figures_leave_a_gap_for_a_missing_year_and_do_not_call_the_unsurveyed_sea_land():
    bottom = grid([2018, 2019, 2021, 2022], temperature=[[20, 21, 22]] * 4)
    results = Projection(bottom, {"fish": doubling_model()}).compute()
    (panel,) = plot_index(results).axes
    (line,), _ = panel.get_legend_handles_labels()
    assert np.isnan(line.get_ydata().astype(float)).tolist() == [False, False, True, False, False]
    assert len(panel.collections[0].get_paths()) == 2
    (key,) = plot_extreme_years(results, "fish").legends
    assert key.get_texts()[-1].get_text() == "Land, or no data"


def test_the_estuary_has_one_share_a_year():
    zones = xr.DataArray([[True, False, False]], {"zone": ["bay"]}, ("zone", "cell"))
    results = Projection(yearly(), {"fish": doubling_model()}, zones=zones, estuary="bay").compute()
    assert results.modelled_usage["usage"].tolist() == pytest.approx([1 / 21, 2 / 8], rel=1e-4)


def test_what_needs_months_days_or_other_years_is_refused():
    fish, static = {"fish": doubling_model()}, grid(temperature=[20] * 3)
    by_month = xr.DataArray(np.ones((2, 3)), {"month": [1, 7]}, ("month", "cell"))
    with pytest.raises(InputError, match=r"has one field a year.*hold = \{ month"):
        Projection(yearly(), {"fish": model_with("month", "month", (6, 7))})
    with pytest.raises(InputError, match='2018: The model never saw "year"'):
        Projection(yearly(), {"fish": model_with("factor(year)")})
    with pytest.raises(InputError, match="differs by month, but the grid has one field a year"):
        Projection(yearly(), fish, {"future": Scenario(delta={"temperature": by_month})})
    with pytest.raises(InputError, match="2 of the baseline's years, the first being 2019"):
        Projection(yearly(), fish, {"future": Scenario(run=yearly(), year_offset=1)})
    with pytest.raises(InputError, match="Remove year_offset"):
        Projection(static, fish, {"future": Scenario(run=static, year_offset=1)})
    with pytest.raises(InputError, match="has no days"):
        Projection(static, fish).daily()


def test_tows_are_matched_by_year_or_by_place_alone():
    places = pd.DataFrame({"longitude": [-170, -169.98, -170], "latitude": 60})
    dates = ["2021-07-15", "2018-12-31", "2020-07-15"]
    for tows in places.assign(year=[2021, 2018, 2020]), places.assign(date=dates):
        matches = match_tows(tows, yearly())
        assert matches["temperature"].tolist()[:2] == [21, 22]
        assert matches["status"].iloc[2] == "no record of that year"
    for tows in places, places.assign(date=[None, *dates[1:]]):
        matches = match_tows(tows, grid(temperature=[20, 21, 22]))
        assert matches["temperature"].tolist() == [20, 22, 20]


def said_of(bottom):
    results = Projection(bottom, {"fish": doubling_model()}).compute()
    cover = species_cover(results, "fish")
    findings = species_findings(results.tables, "fish", doubling_model(), cover)
    return results, " ".join(results.cautions), findings[0]


@pytest.mark.parametrize("lacks_row", [False, True])
def test_a_year_that_covers_less_is_named_and_no_years_are_ranked(lacks_row):
    bottom = grid([2018, 2019, 2021], temperature=[[23] * 3, [20, 20, np.nan], [21] * 3])
    bottom["dry"] = bottom["temperature"].isnull() & lacks_row
    results, cautions, finding = said_of(bottom)
    assert "covers only 43% in 2019. " in cautions
    assert "the years differ in the area" in finding and "2018" not in finding
    titles = [panel.get_title() for panel in plot_extreme_years(results, "fish").axes]
    assert titles == ["Worst year: 2021", "Best year: 2018"]
    hypoxia = pd.DataFrame({"year": [2018, 2019], "month": None, "extent": [0.2, 0.4]})
    assert "2019" not in widest_hypoxia(hypoxia, has_short_years(results))


def test_an_index_of_part_of_the_frame_says_so():
    _, cautions, finding = said_of(grid(temperature=[20, np.nan, 22]))
    assert "leaves out 29% of the frame's area" in cautions
    assert "It leaves out 29% of the frame's area." in finding
    assert "area" not in "".join(said_of(yearly())[1:])
