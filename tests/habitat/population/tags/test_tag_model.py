"""Each setting of the tag model, against published fits or fish simulated one by one."""

import json

import findings_tags
import numpy as np
import pandas as pd
import pytest
import tag_data
from recovery import assert_recovers, run

from habitat import run_study
from habitat.population import simulate_tags

pytestmark = pytest.mark.slow


@pytest.mark.reference
def test_hoenigs_data_give_fishmethods_estimates_and_errors(shared, tmp_path):
    folder = shared / "data/tables/ref_fishmethods"
    tables = run(
        tmp_path, f'[tags]\npath = "{folder.as_posix()}/Hoenig_returns.csv"\nreporting_rate = 0.18'
    ).tables
    theirs = json.loads((folder / "expected.json").read_text("utf-8"))["irm_h_Hoenig"]
    for quantity, key in {
        "M": "natural_mortality",
        "F": "fishing_mortality",
        "Z": "total_mortality",
    }.items():
        rows, expected = (
            tables["tag_mortality"].query("quantity == @quantity"),
            pd.DataFrame(theirs[key]),
        )
        np.testing.assert_allclose(rows[["estimate", "se"]], expected[[quantity, "SE"]], atol=1e-4)
    assert tables["tag_models"]["loglik"][0] == pytest.approx(-1077.837, abs=1e-3)
    assert tables["tag_models"]["c_hat"][0] == pytest.approx(3.182, abs=0.005)


@pytest.mark.reference
def test_jiangs_data_reach_the_maximum_and_prefer_two_periods(shared, tmp_path):
    text = (shared / "cases/tags/study.toml").read_text("utf-8").replace("../..", shared.as_posix())
    models = run(tmp_path, text + "[tags.models.steady]\nmortality_periods = []").tables[
        "tag_models"
    ]
    assert models["loglik"][0] == pytest.approx(-12044.595, abs=1e-3)
    assert list(models["parameters"]) == [28, 27] and models["delta_aic"][1] > 20


def test_double_and_high_reward_tags_in_two_month_steps(tmp_path):
    def natural(rows):
        return np.where(rows["season"] == 1, 2.4, 0.5)

    cohorts = pd.MultiIndex.from_product(
        [[2009, 2010], range(1, 7), ["standard", "double", "high_reward"]]
    )
    fish = simulate_tags(
        cohorts.to_frame(False, ["year", "season", "tag_type"]).assign(released=4000),
        last_year=2011,
        natural=natural,
        fishing={
            ("sport", "harvested"): 0.5,
            ("sport", "rereleased"): 0.3,
            ("net", "harvested"): 0.2,
        },
        reporting={"sport": 0.6, "net": 0.3},
        steps_per_year=6,
        tagging_survival=0.9,
        initial_retention=0.85,
        tag_loss=0.4,
    )
    text = """[tags]
        path = "fish.csv"
        steps_per_year = 6
        mortality_by = "season"
        fishing_by = []
        reporting_rate = "estimate"
        initial_retention = "estimate"
        tagging_survival = 0.9
        release_mortality = 0.1"""
    tables = run(tmp_path, text, fish=fish).tables
    rates, others = tables["tag_mortality"].dropna(subset="season"), tables["tag_parameters"]
    assert_recovers(rows := rates.query("quantity == 'M'"), natural(rows), 0.2)
    assert_recovers(rates.query("quantity == 'F_total'"), 0.73, 0.02)
    assert list(others["quantity"][2:]) == ["initial_retention", "tag_loss"]
    assert_recovers(others, np.array([0.3, 0.6, 0.85, 0.4]), 0.03)
    assert set(rates.query("quantity == 'F_release' and fleet == 'net'")["flag"]) == {"at a bound"}
    assert 0.8 < tables["tag_models"]["c_hat"][0] < 1.2


@pytest.mark.parametrize("likelihood", ["multinomial", "negative_binomial"])
def test_stocks_regions_ages_and_fleets_with_effort_and_harvest(tmp_path, likelihood):
    study = tag_data.write_programme(tmp_path, years=8, oldest=6, tags=400_000)
    study.write_text(study.read_text("utf-8") + f'likelihood = "{likelihood}"\nstarts = 1', "utf-8")
    tables = run_study(study, tmp_path / "out", report=likelihood == "multinomial").tables
    looser = 1 if likelihood == "multinomial" else 3
    rates, others = tables["tag_mortality"], tables["tag_parameters"]
    rows = rates.query("quantity == 'M' and flag == '' and age > 2")
    assert_recovers(rows, tag_data.natural(rows, 6), 0.25 * looser)
    for fleet in ("sport", "net"):
        rows = rates.query("quantity == 'F' and fleet == @fleet").dropna(subset="season")
        assert_recovers(rows, tag_data.fully_selected(rows, fleet, "harvested"), 0.12 * looser)
    rows = tables["tag_occupancy"].query("region == 'bay' and (age > 2 or season == 2)")
    assert_recovers(rows, tag_data.in_the_bay(rows, 6), 0.06 * looser)
    assert_recovers(
        others.query("quantity == 'reporting_rate' and fleet == 'net'"), 0.4, 0.1 * looser
    )
    assert_recovers(others.query("quantity == 'age_at_50'"), np.array([4, 3]), 0.03 * looser)
    # No fish is of the first age in the first season, except where it was released.
    assert tables["tag_occupancy"].query("age == 2 and season == 1").empty


def test_three_regions(tmp_path):
    shares = {"east": 0.5, "middle": 0.2, "west": 0.3}
    cohorts = pd.MultiIndex.from_product([range(2000, 2004), shares]).to_frame(
        False, ["year", "region"]
    )
    fish = simulate_tags(
        cohorts.assign(released=10_000),
        last_year=2004,
        natural=0.2,
        fishing={("all", "harvested"): lambda fish: np.where(fish["region"] == "west", 0.6, 0.2)},
        reporting={"all": 0.7},
        occupancy=shares,
    )
    text = (
        '[tags]\npath = "fish.csv"\nreporting_rate = 0.7\nlikelihood = '
        '"multinomial"\nrelease_step_share = 1'
    )
    assert_recovers(
        run(tmp_path, text, fish=fish).tables["tag_occupancy"], np.array([*shares.values()]), 0.03
    )


def test_a_fading_reporting_rate_is_found_despite_rising_effort(tmp_path):
    years = pd.DataFrame({"year": range(2000, 2014)})
    effort = years.assign(effort=1 + 0.02 * years.index + 0.15 * np.sin(2 * years.index))

    def reporting(rows):
        return 0.8 * np.exp(-0.06 * (rows["year"] - 2000))

    fish = simulate_tags(
        years.assign(released=30_000),
        last_year=2013,
        natural=0.2,
        fishing={
            ("sport", "harvested"): lambda fish: (
                0.1 * effort["effort"].to_numpy()[fish["year"] - 2000]
            )
        },
        reporting={"sport": reporting},
    )
    text = (
        '[tags]\npath = "fish.csv"\nreporting_rate = 0.8\ndecline_after = 2000\neffort.path = '
        '"effort.csv"'
    )
    tables = run(tmp_path, text, fish=fish, effort=effort).tables
    rows = tables["tag_parameters"].query("quantity == 'reporting_rate'")
    np.testing.assert_allclose(rows["estimate"], reporting(rows).astype(float), rtol=0.06)
    assert tables["tag_mortality"]["estimate"][0] == pytest.approx(0.2, abs=0.015)


def test_one_year_of_returns_cannot_split_mortality(tmp_path):
    counts = pd.DataFrame(
        {"release_year": [2000], "recapture_year": 2000, "n_released": 900, "harvested": 90}
    )
    done = run(
        tmp_path, '[tags]\npath = "counts.csv"\nreporting_rate = 0.5', report=True, counts=counts
    )
    assert "cannot identify M, F" in done.cautions[0]
    assert done.tables["tag_mortality"].query("quantity in ['M', 'F']")["estimate"].isna().all()


@pytest.mark.slow
def test_the_units_of_effort_and_harvest_change_no_rate(tmp_path):
    releases = pd.DataFrame({"year": range(2001, 2006), "released": 1500})
    fishing = {("net", "harvested"): 0.1, ("rod", "harvested"): 0.2}
    fish = simulate_tags(
        releases, last_year=2005, natural=0.2, fishing=fishing, reporting={"net": 0.5, "rod": 0.5}
    )
    effort = pd.DataFrame({"year": range(2001, 2006), "effort": [3, 4, 2, 5, 3.5]})
    harvest = effort[["year"]].merge(pd.DataFrame({"fleet": ["net", "rod"]}), how="cross")
    harvest["harvest"] = [10, 22, 12, 19, 9, 21, 11, 25, 10, 18]
    text = (
        '[tags]\npath = "fish.csv"\nreporting_rate = 0.5\n'
        'effort = { path = "effort.csv", fleet = "rod" }\n'
        'harvest = { path = "harvest.csv", fleets = ["net", "rod"] }'
    )
    first, second = (
        run(
            tmp_path,
            text,
            fish=fish,
            effort=effort.assign(effort=effort["effort"] * unit),
            harvest=harvest.assign(harvest=harvest["harvest"] / unit),
        ).tables
        for unit in (1, 1e6)
    )
    assert first["tag_models"]["penalty"][0] > 1
    pd.testing.assert_frame_equal(first["tag_mortality"], second["tag_mortality"], rtol=1e-4)


@pytest.mark.slow
def test_steady_rates_are_seldom_said_to_vary():
    *_, stated, held = findings_tags.tag_rates(30)
    assert stated <= 3 / 30 and held >= 26 / 30


@pytest.mark.slow
def test_a_rise_in_m_and_a_peak_of_f_are_found():
    assert min(findings_tags.tag_rates(10, later=0.5, peak=0.4)[:3]) >= 0.8


@pytest.mark.slow
@pytest.mark.parametrize("left", [0, 0.02])
def test_a_closure_is_named(left):
    assert findings_tags.tag_rates(10, peak=left)[2] >= 0.9


def test_deaths_after_release_go_unmentioned_if_no_fish_was_rereleased(tmp_path):
    counts = pd.DataFrame(
        [(2001, 2001, 60), (2001, 2002, 40), (2002, 2002, 62)],
        columns=["release_year", "recapture_year", "harvested"],
    ).assign(n_released=600)
    study = '[tags]\npath = "counts.csv"\nreporting_rate = 0.5\nnatural_mortality = 0.2'
    run(tmp_path, study, counts=counts)
    record = next(tmp_path.rglob("run.json")).read_text("utf-8")
    assert "Fishing mortality a year is" in record and "after release" not in record
