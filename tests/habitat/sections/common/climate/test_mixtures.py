"""Synthetic long tables."""

import numpy as np
import pandas as pd
import pytest

DAYS = pd.date_range("2001-04-03", periods=12, freq="7D").strftime("%Y-%m-%d")
SAMPLES = {"metric": "survey_mean", "column": "reading"}


def long(header, levels):
    """Each level's mean is as given, and all rise and fall together."""
    rows = [
        f"{day},{level},{mean + at % 3 - 1}"
        for at, day in enumerate(DAYS)
        for level, mean in levels.items()
    ]
    return [f"date,{header},reading", *rows]


@pytest.mark.parametrize(
    ("header", "levels"),
    [
        ("CharacteristicName", {"a": 10, "b": 10}),
        ("Layer", {"S": 10, "B": 10}),
        ("Unit", {"deg C": 10, "deg F": 10}),
        ("Depth", {"0.5": 10, "8": 10}),
        ("what", {"water_temp": 10, "salinity": 10}),
        ("what", {"a": 10, "b": 25}),
        ("code", {"10": 10, "480": 25}),
    ],
)
def test_unlike_rows_are_refused_with_the_keep_that_mends_it(annual, header, levels):
    lines, first = long(header, levels), next(iter(levels))
    with pytest.raises(ValueError, match=f'keep = {{ {header} = "{first}" }}'):
        annual(lines, **SAMPLES)
    assert annual(lines, keep={header: first}, **SAMPLES) == {2001: 10}
    mean = np.mean(list(levels.values()))
    assert annual(lines, keep={header: list(levels)}, **SAMPLES) == {2001: mean}


@pytest.mark.parametrize(
    ("header", "levels"),
    [
        ("Unit", {"mg/l": 9, "MG/L": 11}),
        ("site", {"a": 5, "b": 15}),
        ("rep", {"1": 9.9, "2": 10.1}),
    ],
)
def test_like_rows_are_averaged(annual, header, levels):
    assert annual(long(header, levels), **SAMPLES) == {2001: 10}


@pytest.mark.parametrize("seed", range(3))
def test_noisy_replicates_and_tows_at_many_depths_are_averaged(annual, seed):
    random = np.random.default_rng(seed)
    rows = [
        (day, bottle, random.integers(3, 30), round(random.lognormal(2, 1.5), 2))
        for day in DAYS
        for bottle in "ABC"
    ]
    lines = ["date,bottle,depth,reading", *(",".join(map(str, row)) for row in rows)]
    assert annual(lines, **SAMPLES) == {2001: pytest.approx(np.mean([row[3] for row in rows]))}


def test_a_regular_record_is_told_which_column_repeats_its_times(annual):
    lines = ["time,lat,z (m),t_water", "UTC,degrees_north,m,degree_C"]
    days = pd.date_range("2001-06-01", "2001-06-30")
    lines += [f"{day:%F}T12:00:00Z,38,{z},{20 - z}" for day in days for z in (1, 5)]
    with pytest.raises(ValueError, match=r'keep = \{ "z \(m\)" = "1" \}'):
        annual(lines, column="t_water", months=6)
    assert annual(lines, column="t_water", months=6, keep={"z (m)": 5}) == {2001: 15}


def test_files_of_different_parameters_are_not_pooled(annual):
    files = {f"{name}.csv": long("Parameter", {name: 10}) for name in ("DO", "PH")}
    with pytest.raises(ValueError, match=r'has "PH", but DO\.csv has "DO"'):
        annual(files, **SAMPLES)


def test_the_portals_columns_are_found(annual):
    lines = [
        "ActivityTypeCode,ActivityStartDate,ActivityDepthHeightMeasure/MeasureUnitCode,"
        "CharacteristicName,ResultMeasureValue,ResultMeasure/MeasureUnitCode",
        "Sample-Routine,2001-06-04,m,Salinity,10,ppt",
        "Sample-Routine,2001-06-20,ft,Salinity,14,PSS",
        "Quality Control Sample-Field Blank,2001-06-20,m,Salinity,0,ppt",
        "Field Msr/Obs,2001-06-20,m,Weather,Clear,",
    ]
    keys = {"metric": "survey_mean", "least_samples": 2}
    with pytest.raises(ValueError, match=r'keep = { CharacteristicName = "Salinity" }'):
        annual(lines, **keys)
    assert annual(lines, keep={"CharacteristicName": "Salinity"}, **keys) == {2001: 12}


def test_all_that_is_mixed_is_named_at_once(annual):
    lines = long("Layer,Parameter", {"S,DO": 10, "B,PH": 10, "S,PH": 10})
    with pytest.raises(ValueError, match=r'keep = { Layer = "[SB]", Parameter = "(DO|PH)" }'):
        annual(lines, **SAMPLES)


def test_another_measurement_is_not_offered_for_keep(annual):
    with pytest.raises(ValueError, match="x has different values for 2001"):
        annual(["year,x,salinity", "2001,1,10.5", "2001,2,11.5"])
