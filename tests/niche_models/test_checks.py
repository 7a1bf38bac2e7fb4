import numpy as np
import pandas as pd
import pytest
from builders import make_tows
from scipy import stats

from niche_models import (
    check_model,
    describe_model,
    fit_model,
    quantile_residuals,
    response_curves,
    term_table,
)

TERMS = "s(temperature) + s(oxygen) + depth"


def failures(formula, tows, **options):
    checks = check_model(fit_model(formula, tows, effort="effort", **options), tows)
    failed = checks[checks["status"] == "fail"]
    assert (failed["suggestion"] != "").all()
    return {
        f"{check} {term}".strip()
        for check, term in zip(failed["check"], failed["term"], strict=True)
    }


@pytest.mark.parametrize(
    ("catch", "family"),
    [("fish", "negative_binomial"), ("weight", "tweedie"), ("mass", "gamma"), ("fish", "binomial")],
)
def test_a_right_model_passes_and_has_normal_residuals(tows, catch, family):
    assert failures(f"{catch} ~ {TERMS}", tows, family=family) == set()
    model = fit_model(f"{catch} ~ {TERMS}", tows, family=family, effort="effort")
    assert stats.kstest(quantile_residuals(model, tows)["residual"], "norm").pvalue > 0.01


def test_hurdle_residuals_are_normal(tows):
    holed = tows.assign(mass=tows["mass"] * (np.random.default_rng(99).random(len(tows)) < 0.6))
    model = fit_model(f"mass ~ {TERMS}", holed, family="hurdle", effort="effort")
    assert stats.kstest(quantile_residuals(model, holed)["residual"], "norm").pvalue > 0.01


def test_too_small_a_basis_fails(tows):
    wavy = tows.assign(mass=tows["mass"] * np.exp(0.5 * np.sin(tows["salinity"])))
    formula = f"mass ~ {TERMS} + s(salinity, k={{}})"
    assert "basis size s(salinity)" in failures(formula.format(4), wavy, family="gamma")
    assert failures(formula.format(20), wavy, family="gamma") == set()


def test_a_covariate_that_another_determines_fails(tows):
    tied = tows.assign(salinity=(tows["temperature"] - 22) ** 2 + 0.1 * tows["salinity"])
    assert {"concurvity s(temperature)", "concurvity salinity"} <= failures(
        f"fish ~ {TERMS} + salinity", tied
    )


def test_the_concurvity_of_two_lines_is_their_squared_correlation(tows):
    tied = tows.assign(salinity=tows["salinity"] + tows["depth"])
    checks = check_model(fit_model("fish ~ depth + salinity", tied), tied).query(
        "check == 'concurvity'"
    )
    np.testing.assert_allclose(checks["value"], tied["salinity"].corr(tied["depth"]) ** 2)


def test_poisson_fails_on_overdispersed_counts(tows):
    assert {"dispersion", "zeros"} <= failures(f"fish ~ {TERMS}", tows, family="poisson")


def test_extra_zeros_fail():
    rng, tows = np.random.default_rng(99), make_tows(3000)
    tows["fish"] = rng.poisson(30, len(tows)) * (rng.random(len(tows)) < 0.85)
    assert "zeros" in failures("fish ~ depth", tows)


def test_patches_fail_until_they_are_modelled(tows):
    patchy = tows.assign(mass=tows["mass"] * np.exp(0.6 * np.sin(4 * tows["latitude"])))
    assert "spatial autocorrelation" in failures(f"mass ~ {TERMS}", patchy, family="gamma")
    assert failures(f"mass ~ {TERMS} + s(longitude, latitude)", patchy, family="gamma") == set()


@pytest.mark.reference
def test_a_second_optimum_is_reported(shared):
    tows = pd.read_csv(shared / "data/tables/pamlico_p195/tows.csv").rename(
        columns={"duration_min": "effort"}
    )
    terms = (
        "s(bottom_temp_c, k=6) + s(bottom_do_mg_l, k=7) + s(bottom_salinity, k=4) + s(depth_m, k=6)"
    )
    assert "convergence" in failures(f"southern_flounder ~ {terms}", tows)


@pytest.mark.parametrize("family", ["negative_binomial", "hurdle", "binomial", "gaussian"])
def test_a_response_curve_is_the_mean_prediction_at_each_value(tows, family):
    model = fit_model(
        "fish ~ te(temperature, oxygen, k=3) + s(depth, k=4) + vessel", tows, family=family
    )
    curves = response_curves(model, tows, points=5)
    assert len(curves) == 3 * 5 + 3
    for row in curves.itertuples():
        value = row.level if row.covariate == "vessel" else row.value
        predicted = model.predict(tows.assign(**{row.covariate: value}))
        assert row.lower < row.mean == pytest.approx(predicted["suitability"].mean())


def test_the_band_of_a_lone_term_is_that_of_predict(tows):
    model = fit_model("fish ~ s(oxygen)", tows)
    curve = response_curves(model, tows, points=7)
    predicted = model.predict(curve.rename(columns={"value": "oxygen"}))
    np.testing.assert_allclose(
        curve["upper"], np.exp(predicted["link"] + 1.96 * predicted["link_se"])
    )


def test_the_summary_of_a_factor_on_paper():
    tows = pd.DataFrame({"fish": [1, 3, 6, 10], "gear": ["a", "a", "b", "b"]})
    model = fit_model("fish ~ gear", tows, family="poisson")
    row = term_table(model).iloc[1]
    assert (row["level"], row["estimate"], row["se"]) == (
        "b",
        pytest.approx(np.log(4)),
        pytest.approx((1 / 4 + 1 / 16) ** 0.5),
    )
    assert "1.386" in describe_model(model)


def test_the_spread_of_a_random_effect_is_recovered():
    tows, rng = make_tows(4000), np.random.default_rng(5)
    effects = rng.normal(0, 0.5, 80)
    tows["station"] = rng.integers(80, size=len(tows))
    tows["mass"] *= np.exp(effects[tows["station"]])
    model = fit_model(
        f"mass ~ {TERMS} + s(station, bs='re')", tows, family="gamma", effort="effort"
    )
    assert term_table(model)["sd"].iloc[-1] == pytest.approx(effects.std(), rel=0.06)


def test_novelty_names_the_covariate_and_finds_new_combinations(tows):
    tied = tows.assign(salinity=tows["depth"] + tows["salinity"] / 10)
    model = fit_model("fish ~ depth + salinity", tied)
    predicted = model.predict(pd.DataFrame({"depth": [10, 4, 30, 1], "salinity": [12, 24, 20, 0]}))
    assert predicted["novel_covariates"].tolist() == ["", "", "depth", "depth salinity"]
    assert predicted["novel_combination"].tolist() == [False, True, False, False]
    assert not model.predict(tied)[["novel", "novel_combination"]].any(axis=None)
