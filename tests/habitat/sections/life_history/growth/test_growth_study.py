"""[growth] from its table to its sentences: counts, units, codes, fixed parameters and groups."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from recovery import run

from habitat import InputError

GROWTH = '[growth]\npath = "fish.csv"\nstarts = 1\n'
LENGTH = f'{GROWTH}curves = "length"\n'


def synthetic_fish(count=600, by_region=0, by_sex=0):
    random = np.random.default_rng(0)
    region, age = random.integers(5, size=count), random.integers(1, 9, count)
    sex = random.choice(["F", "M"], count)
    top = 600 + by_region * (region - 2) + by_sex * (sex == "F")
    length = (top * -np.expm1(-0.3 * (age + 0.5)) * random.normal(1, 0.06, count)).round(-1)
    weight = (1e-5 * length**3 * random.lognormal(0, 0.05, count)).round(-1)
    columns = {"region": region, "sex": sex, "age": age, "length": length, "weight": weight}
    return pd.DataFrame(columns)


def test_counts_of_mature_fish_are_a_weighted_logistic_regression(tmp_path):
    length, mature = np.arange(200, 280, 10), np.array([5, 14, 12, 29, 28, 34, 30, 19])
    immature = np.array([85, 71, 68, 41, 32, 16, 10, 0])
    fish = pd.DataFrame(
        {"length": [*length, *length], "mature": [1] * 8 + [0] * 8, "count": [*mature, *immature]}
    )
    table = run(tmp_path, GROWTH, fish=fish).tables["growth"]
    peer = sm.GLM(np.c_[mature, immature], sm.add_constant(length), sm.families.Binomial()).fit()
    np.testing.assert_allclose(table[["estimate", "se"]][:2].T, [peer.params, peer.bse], rtol=1e-4)
    assert set(table["n"]) == {fish["count"].sum()}
    done = run(tmp_path, GROWTH, fish=fish.rename(columns={"count": "N"}))
    assert any('columns.count = "N"' in each for each in done.notes)
    with pytest.raises(InputError, match="not a whole number"):
        run(tmp_path, GROWTH, fish=fish.assign(count=fish["count"] / 2))


@pytest.mark.slow
def test_counts_give_the_tables_sentences_and_figures_of_the_fish_one_by_one(tmp_path):
    fish, done = synthetic_fish(by_region=25).drop(columns="sex"), {}
    counted = fish.value_counts().reset_index()
    assert counted["count"].max() > 1
    for name, table in {"each": fish, "counted": counted}.items():
        (tmp_path / name).mkdir()
        done[name] = run(tmp_path / name, LENGTH, report=True, fish=table)
    assert "growth_groups" in done["each"].tables
    for name, table in done["each"].tables.items():
        pd.testing.assert_frame_equal(done["counted"].tables[name], table, rtol=1e-4, atol=1e-6)
    assert done["each"].findings == done["counted"].findings
    assert "Length at age varies between regions" in done["each"].findings["Growth and maturity"][2]
    each, counted = (tmp_path / name / "out/figures/growth_length.png" for name in done)
    assert each.read_bytes() == counted.read_bytes()


@pytest.mark.slow
def test_groups_that_differ_in_one_parameter_are_said_to_in_any_unit(tmp_path):
    fish = synthetic_fish(by_sex=60).drop(columns="region")
    fish.loc[:2, "sex"], fish.loc[3, "sex"] = "U", None
    mm, cm = (
        run(tmp_path, f'{LENGTH}compare = "sex"', fish=fish.assign(length=fish["length"] / each))
        for each in (1, 10)
    )
    rows = mm.tables["growth_comparisons"].query("clear")
    assert rows[["curve", "quantity", "level"]].to_numpy().tolist() == [
        ["length", "curve", "F"],
        ["length", "asymptote", "F"],
    ]
    assert rows["lower"].iloc[1] < 60 < rows["upper"].iloc[1]
    assert "leaves out U" in mm.cautions[0] and any("1 fish with no sex" in x for x in mm.notes)
    tests = (each.tables["growth_comparison_tests"] for each in (mm, cm))
    pd.testing.assert_frame_equal(*tests, rtol=1e-3)
    ends = ["estimate", "robust_lower", "robust_upper"]
    first, second = (
        each.tables["growth"].query("curve == 'length'")[ends][:3] for each in (mm, cm)
    )
    np.testing.assert_allclose(first / second, np.outer([10, 1, 1], [1, 1, 1]), rtol=1e-3)


@pytest.mark.slow
def test_a_fixed_asymptote_holds_in_every_region_and_reaches_per_recruit(tmp_path):
    keys = (
        'curves = "weight"\nfixed.weight.asymptote = 2100\n[per_recruit]\nages = [1, 15]\n'
        "natural_mortality = 0.2\nselectivity = 1\nmaturity = 1"
    )
    done = run(tmp_path, GROWTH + keys, fish=synthetic_fish(by_region=25))
    assert list(done.tables["growth_models"]["model"]) == ["k by region", "pooled"]
    groups = done.tables["growth_groups"]
    assert set(groups.query("quantity == 'asymptote'")["estimate"]) == {2100}
    rows = done.tables["per_recruit_comparisons"]
    assert rows["clear"].all() and set(rows["level"]) == {"4"} and set(rows["against"]) == {"0"}
    # The pooled cohort is known no better than five regions allow.
    points = done.tables["per_recruit"].query("quantity == 'Fmax'")
    widths = points["upper"] - points["lower"]
    assert widths.iloc[0] > 2 * widths.iloc[1:].max()


@pytest.mark.slow
def test_regions_that_differ_only_in_size_have_one_reference_point(tmp_path):
    keys = (
        'curves = "weight"\n[per_recruit]\nages = [1, 15]\nnatural_mortality = 0.2\n'
        "selectivity = 1\nmaturity = 1"
    )
    done = run(tmp_path, GROWTH + keys, fish=synthetic_fish(by_region=25))
    assert done.tables["growth_comparisons"]["clear"].all()
    assert not done.tables["per_recruit_comparisons"]["clear"].any()


def test_young_fish_set_the_asymptote_no_limit(tmp_path):
    age = np.repeat([1, 2, 3, 4], 10)
    noise = np.tile(np.linspace(-25, 25, 10), 4)
    fish = pd.DataFrame({"age": age, "length": 1500 * -np.expm1(-0.07 * age) + noise})
    done = run(tmp_path, GROWTH, fish=fish)
    assert done.tables["growth"]["profile_upper"][0] == np.inf
    said = done.findings["Growth and maturity"][0]
    assert "cannot tell what its asymptote is: the fish set it no upper limit" in said


def test_means_at_age_and_a_likely_code_are_pointed_out(tmp_path):
    fish = synthetic_fish()[["age", "length"]]
    means = fish.groupby("age")["length"].agg(length="mean", count="size").reset_index()
    assert "If those are means" in run(tmp_path, GROWTH, fish=means).cautions[0]
    fish.loc[5, "length"] = 999
    assert any("missing = [999]" in each for each in run(tmp_path, GROWTH, fish=fish).notes)


@pytest.mark.parametrize(
    ("column", "code"),
    [("age", 99), ("length", 9999), ("weight", -9), ("region", -999), ("count", 999), ("sex", -99)],
)
def test_a_code_is_refused(tmp_path, column, code):
    fish = synthetic_fish().assign(count=1).astype({"sex": object})
    fish.loc[5, column] = code
    with pytest.raises(InputError, match="missing"):
        run(tmp_path, f'{GROWTH}compare = "sex"', fish=fish)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("fixed.t0 = 0", r"fixed\.length\.t0 = 0"),
        ("fixed.length.Linf = 600", "Its parameters are asymptote, k, t0"),
        ("fixed.length.k = 0", "must be above 0"),
        ("fixed.length_weight = { a = 1, b = 3 }", "nothing to fit"),
        ("fixed.maturity_at_age.at_50 = 2", "not fitted"),
        ('curves = "weight"\nfixed.weight.t0 = 1', "below the youngest age"),
        ('compare = "stock"', 'no column "stock"'),
        ('compare = "age"', "a column of groups"),
    ],
)
def test_a_key_that_cannot_be_honoured_is_refused(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        run(tmp_path, GROWTH + keys, fish=synthetic_fish())


def test_a_group_whose_maturity_has_no_overlap_gets_no_false_odds(tmp_path):
    fish = synthetic_fish(200)[["age", "sex"]]
    at_50 = np.where(fish["sex"] == "F", 3.5, np.random.default_rng(0).logistic(3, 0.7, 200))
    done = run(tmp_path, f'{GROWTH}compare = "sex"', fish=fish.assign(mature=fish["age"] > at_50))
    assert done.findings["Growth and maturity"][1].endswith("but no gap is clear.")
    assert not done.tables["growth_comparisons"]["clear"].any()


@pytest.mark.slow
def test_columns_whose_names_would_give_one_file_each_get_a_figure(tmp_path):
    fish = synthetic_fish(200).drop(columns="weight")
    fish = fish.assign(region=fish["region"] % 2).rename(columns={"sex": "A.1", "region": "a+1"})
    run(tmp_path, f'{LENGTH}compare = ["A.1", "a+1"]', report=True, fish=fish)
    figures = sorted(path.name for path in (tmp_path / "out/figures").glob("*_by_*"))
    assert figures == ["growth_length_by_A_1.png", "growth_length_by_a_1-2.png"]
