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
        ("Layer", {"temp": 10, "salinity": 10}),
        ("Unit", {"deg C": 10, "deg F": 10}),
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


@pytest.mark.parametrize(
    ("header", "levels"),
    [
        ("Layer", {"S": 20, "B": 10}),
        ("Depth", {"0.5": 20, "8": 10}),
        ("position", {"surface": 20, "bottom": 10}),
        ("gear", {"seine": 20, "trawl": 10}),
        ("Layer,bottle", {"S,1": 20, "B,2": 10}),
        ("Depth,bottle", {"0.5,1": 20, "8,2": 10}),
    ],
)
def test_layers_of_one_parameter_are_averaged_with_a_caution(annual, context, header, levels):
    lines, name = long(header, levels), header.split(",")[0]
    first = next(iter(levels)).split(",")[0]
    assert annual(lines, keep={name: first}, **SAMPLES) == {2001: 20}
    assert not context.cautions
    assert annual(lines, **SAMPLES) == {2001: 15}
    [caution] = context.cautions
    assert f'keep = {{ {name} = "{first}" }}' in caution


def test_unlike_values_are_refused_within_profiles_too(annual):
    lines = long("Depth,what", {"1,a": 10, "8,a": 12, "1,b": 30, "8,b": 32})
    with pytest.raises(ValueError, match=r'keep = { what = "a" }'):
        annual(lines, **SAMPLES)


def test_files_of_different_layers_are_pooled_with_a_caution(annual, context):
    files = {f"{name}.csv": long("Layer", {name: mean}) for name, mean in (("S", 20), ("B", 10))}
    assert annual(files, **SAMPLES) == {2001: 15}
    assert 'has "B", but S.csv has "S"' in context.cautions[0]


def test_samples_of_several_sites_are_pooled(annual, said):
    assert annual(long("site_no", {"1": 20, "2": 10}), **SAMPLES) == {2001: 15}
    assert said("2 stations are pooled")


def test_a_mean_takes_several_layers(annual, context):
    days = pd.date_range("2001-06-01", "2001-06-30")
    both = ["date,Layer,x", *(f"{day:%F},{each}" for day in days for each in ("S,20", "B,10"))]
    assert annual([*both, both[1]], months=6, keep={"Layer": ["S", "B"]}) == {2001: 15}
    with pytest.raises(ValueError, match="different values for 2001-06-01"):
        annual([*both, "2001-06-01,S,21"], months=6, keep={"Layer": ["S", "B"]})
    assert not context.cautions
    in_turn = ["date,Layer,x", *(f"{day:%F},{('S,20', 'B,10')[day.day % 2]}" for day in days)]
    assert annual(in_turn, months=6) == {2001: 15}
    assert "several layers" in context.cautions[0]
