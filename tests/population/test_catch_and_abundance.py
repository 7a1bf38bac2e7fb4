import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from recovery import run

from habitat import InputError

CURVE = '[catch_curve]\npath = "fish.csv"\nfull_age = 1\n'
INDEX = '[abundance_index]\npath = "tows.csv"\nspecies = "spot"\neffort = "hours"\n'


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


@pytest.fixture(scope="module")
def tows():
    """Later years are fished more in the better months, so raw means mislead."""
    random = np.random.default_rng(0)
    year = random.integers(2001, 2016, 6000)
    month = 5 + random.binomial(3, (year - 2000) / 16)
    hours = random.uniform(1, 4, len(year))
    mean = hours * np.exp(1 + 0.4 * np.sin(year) + 0.5 * (month - 6.5))
    port = random.choice(["north", "middle", "south"], len(year))
    catches = {
        "spot": random.negative_binomial(3, 3 / (3 + mean)),
        "kg": mean * random.lognormal(-0.18, 0.6, len(year)),
    }
    return pd.DataFrame({"year": year, "month": month, "hours": hours, "port": port, **catches})


@pytest.mark.parametrize(
    ("species", "method"), [("spot", "negative_binomial"), ("kg", "lognormal")]
)
def test_the_index_recovers_the_truth_despite_shifting_months(tmp_path, tows, species, method):
    text = INDEX.replace('"spot"', f'"{species}"') + f'method = "{method}"'
    table = run(tmp_path, text, tows=tows).tables["abundance_index"]
    misses = (np.log(table["index"]) - 1 - 0.4 * np.sin(table["year"])) / table["log_se"]
    assert misses.abs().max() < 3 and table["log_se"].max() < 0.05
    if method == "lognormal":
        peer = smf.ols("np.log(kg / hours) ~ 0 + C(year) + C(month, Sum)", tows).fit()
        np.testing.assert_allclose(
            table["index"], np.exp(peer.params[:15] + peer.scale / 2), rtol=1e-5
        )
        np.testing.assert_allclose(table["log_se"], peer.bse[:15], rtol=1e-4)


def test_a_year_with_no_catch_is_flagged_and_both_feed_the_drivers(tmp_path, tows):
    empty = tows.assign(spot=tows["spot"] * (tows["year"] != 2005))
    drivers = '[drivers]\ntrends = 1\nerrors = "diagonal_equal"\nseries = '
    tables = run(tmp_path, f'{INDEX}by = "port"\n{drivers}"abundance_index"', tows=empty).tables
    assert set(tables["abundance_index"].query("year == 2005")["flag"]) == {"no catch"}
    assert set(tables["dfa_loadings"]["series"]) == {"spot north", "spot middle", "spot south"}
    fish = tows.assign(
        data_set=tows["port"],
        age=np.random.default_rng(0).geometric(0.5 + 0.2 * np.sin(tows["year"] / 3)),
    )
    tables = run(tmp_path, f'{CURVE}{drivers}"catch_curve"', report=True, fish=fish).tables
    assert len(tables["dfa_loadings"]) == 3 and tables["dfa_loadings"]["strong"].all()
