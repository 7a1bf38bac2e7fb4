"""[catch_curve] against sums on paper and R's regressions."""

import numpy as np
import pandas as pd
import pytest
from recovery import run
from scipy.stats import geom

from habitat import InputError

CURVE = '[catch_curve]\npath = "fish.csv"\nfull_age = 1\n'


def test_chapman_robson_on_paper_by_year(tmp_path):
    fish = pd.DataFrame(
        {"year": [2001] * 4 + [2002], "age": [0, 1, 2.5, 3, 1], "count": [9, 60, 30, 11, 40]}
    )
    table = run(tmp_path, CURVE, fish=fish).tables["catch_curve"]
    survival = 52 / (101 + 52 - 1)
    error = (survival * (survival - 51 / 151)) ** 0.5
    assert list(table.loc[0, ["survival", "survival_se", "z"]]) == pytest.approx(
        [survival, error, -np.log(survival)]
    )
    assert table["flag"][1] == "no fish is older than full_age" and np.isnan(table["z"][1])
    with pytest.raises(InputError, match="seems to hold counts"):
        run(tmp_path, CURVE, fish=fish.rename(columns={"count": "number"}))


def test_a_key_spreads_lengths_over_ages_and_counts_only_the_aged_fish(tmp_path):
    key = pd.DataFrame(
        {"year": 2001, "length": np.repeat([101, 205], 20), "age": [1] * 25 + [2] * 15}
    )
    fish = pd.DataFrame(
        {"year": [2001, 2001, 2002], "length": [109, 200, 200], "count": [600, 400, 50]}
    )
    table = run(tmp_path, CURVE + 'key.path = "key.csv"', fish=fish, key=key).tables["catch_curve"]
    # Of 1,000 fish 300 are of age 2; scaled to the 40 aged, 12.
    assert list(table.loc[0, ["n", "survival"]]) == pytest.approx([40, 12 / 51])
    assert table["flag"][1] == "no aged fish"
    counted = run(tmp_path, CURVE + 'key.path = "key.csv"', key=key.value_counts().reset_index())
    pd.testing.assert_frame_equal(counted.tables["catch_curve"], table)
    with pytest.raises(InputError, match="one unit of length"):
        run(tmp_path, CURVE + 'key.path = "key.csv"', fish=fish.assign(length=fish["length"] / 10))


def curve(tmp_path, counts, text=CURVE, name="count"):
    fish = pd.DataFrame({"age": 1 + np.arange(len(counts)), name: counts})
    done = run(tmp_path, text, fish=fish)
    return done.tables["catch_curve"].iloc[0], done


def test_a_strong_year_class_inflates_the_error_of_z(tmp_path):
    counts = np.array([600, 364, 221, 134, 487, 49, 30, 18, 11, 7, 4])
    row, _ = curve(tmp_path, counts)
    expected = counts.sum() * geom.pmf(1 + np.arange(11), 1 - row["survival"])
    c_hat = np.sum((counts - expected) ** 2 / expected) / 10
    assert row["z"] == pytest.approx(0.401, abs=5e-4) and 0.09 < row["z_se"] < 0.11
    assert row["z_se"] == pytest.approx(row["survival_se"] / row["survival"] * c_hat**0.5)
    assert row["z_lower"] < 0.5 < row["z_upper"]


def test_even_ages_never_shrink_the_error(tmp_path):
    row, _ = curve(tmp_path, [512, 256, 128, 64, 32, 16, 8, 4, 2, 1])
    assert row["overdispersion"] < 1
    assert row["z_se"] == pytest.approx(row["survival_se"] / row["survival"])


def test_the_regressions_match_r(tmp_path):
    """Chapman and Robson's rock bass. The last weight is negative, and takes the one before."""
    row, _ = curve(tmp_path, [118, 73, 36, 14, 1, 1])
    of_lm = {
        "z_regression": [1.0762647, 0.1590435, 0.6346890, 1.5178403],
        "z_weighted": [0.9529949, 0.1472375, 0.5441980, 1.3617918],
    }
    for method, wanted in of_lm.items():
        found = [row[method + end] for end in ("", "_se", "_lower", "_upper")]
        assert found == pytest.approx(wanted, rel=1e-6)
    # fishmethods' agesurv, with its correction.
    assert row["z_se"] == pytest.approx(0.084, abs=5e-4)


def test_no_estimate_depends_on_the_unit_of_a_catch_rate(tmp_path):
    rates = np.array([1000, 607, 368, 223, 135, 82, 50])
    first, done = curve(tmp_path, rates / 1000)
    assert first["z"] == pytest.approx(np.log1p(rates.sum() / (np.arange(7) @ rates)))
    assert first[["n", "survival_se", "z_weighted"]].isna().all()
    assert any("taken to be rates" in each for each in done.notes)
    for counts, name in ((rates / 1e7, "count"), (rates * 1.37, "count"), (rates, "cpue")):
        pd.testing.assert_series_equal(curve(tmp_path, counts, name=name)[0], first, rtol=1e-6)


def test_counts_are_the_fish_one_by_one_and_other_columns_are_pointed_out(tmp_path):
    counts = [60, 0, 31, 9, 4, 0]
    fish = pd.DataFrame({"age": np.repeat(1 + np.arange(6), counts)})
    one_by_one = run(tmp_path, CURVE, fish=fish).tables["catch_curve"].iloc[0]
    pd.testing.assert_series_equal(curve(tmp_path, counts)[0], one_by_one)
    done = run(tmp_path, CURVE, fish=fish.assign(freq=np.resize([2, 5, 1], len(fish))))
    assert any('columns.count = "freq"' in each for each in done.notes)


def test_old_fish_that_were_left_out_are_pointed_out(tmp_path):
    assert "should be older than 4" in curve(tmp_path, [500, 400, 320, 256])[1].cautions[0]


def test_a_key_depends_on_neither_the_unit_of_length_nor_that_of_a_rate(tmp_path):
    random = np.random.default_rng(0)
    age = random.geometric(0.4, 3000)
    length = (500 * -np.expm1(-0.3 * age) * random.normal(1, 0.08, 3000)).round()
    fish = pd.DataFrame({"length": length[600:]}).value_counts().reset_index()
    key, tables = pd.DataFrame({"length": length, "age": age})[:600], []
    for mm, hours in ((1, 1), (10, 7), (1000, 7000)):
        theirs = fish.assign(length=fish["length"] / mm, count=fish["count"] / hours)
        aged = key.assign(length=key["length"] / mm)
        done = run(tmp_path, CURVE + 'key.path = "key.csv"', fish=theirs, key=aged)
        tables.append(done.tables["catch_curve"])
        pd.testing.assert_frame_equal(tables[-1], tables[0], rtol=1e-6)
    assert tables[0]["z"][0] == pytest.approx(-np.log(0.6), rel=0.05)


@pytest.mark.parametrize(
    ("column", "code"), [("age", 99), ("age", -9), ("count", 9999), ("count", -99), ("year", 9999)]
)
def test_a_code_among_ages_is_refused_until_it_is_declared(tmp_path, column, code):
    fish = pd.DataFrame({"year": 2001, "age": range(1, 9), "count": [90, 50, 30, 20, 9, 5, 3, 1]})
    fish.loc[7, column] = code
    with pytest.raises(InputError, match="missing"):
        run(tmp_path, CURVE, fish=fish)
    table = run(tmp_path, f"{CURVE}missing = [{code}]", fish=fish).tables["catch_curve"]
    assert list(table["n"]) == [207]


def test_years_of_mortality_are_compared_only_by_the_rule(tmp_path):
    def said(*survivals):
        fish = pd.concat(
            pd.DataFrame(
                {"year": year, "age": 1 + np.arange(30), "count": 900 * each ** np.arange(30) // 1}
            )
            for year, each in enumerate(survivals, 2001)
        )
        done = run(tmp_path, CURVE, fish=fish)
        rows = done.tables["catch_curve_comparisons"].set_index("quantity")
        return rows["clear"].to_dict(), " ".join(done.findings["Catch curves"])

    clear, text = said(0.6, 0.61, 0.59)
    assert not any(clear.values()) and "cannot tell whether total mortality differs" in text
    clear, text = said(0.6, 0.3, 0.61)
    assert clear == {"difference": True, "highest": True, "lowest": False, "trend": False}
    assert "was highest in 2002" in text and "cannot tell in which year total mortality" in text


def test_a_year_of_two_ages_is_kept_out_of_the_mean(tmp_path):
    counts = [64, 32, 16, 8, 4, 2, 1]
    fish = pd.DataFrame(
        {
            "year": [1] * 7 + [2] * 7 + [3] * 2,
            "age": [*range(1, 8)] * 2 + [1, 2],
            "count": [*counts, *counts, 6, 6],
        }
    )
    done = run(tmp_path, CURVE, fish=fish.assign(year=fish["year"] + 2000))
    said, z = done.findings["Catch curves"][0], done.tables["catch_curve"]["z"][0]
    assert f"is {z:.3g} a year, on average over the 2 of 3 years" in said
