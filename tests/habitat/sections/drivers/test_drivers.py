"""The [drivers] section, from its inputs to its tables, cautions and figures."""

import json
import pickle
import re
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from dfa_recovery import simulate
from findings_drivers import EMPTY, PLANTED, TRENDING, frames, shares_clear

from habitat.errors import InputError
from habitat.execution.tasks import silent
from habitat.sections.common.context import RunContext
from habitat.sections.drivers.keys import DriversSection
from habitat.sections.drivers.run import run_drivers

QUICK = {"trends": 1, "errors": "diagonal_equal", "starts": 2}


@pytest.fixture
def run(tmp_path):
    """Runs the section on a table of `series`, or on earlier `tables`, and returns the account."""

    def run(series=None, covariates=None, tables=None, **keys):
        if isinstance(series, pd.DataFrame):
            series.to_csv(tmp_path / "series.csv")
            series = "series.csv"
        if covariates is not None:
            covariates.to_csv(tmp_path / "climate.csv")
            keys["covariates"] = {n: {"path": "climate.csv", "column": n} for n in covariates}
        keys = QUICK | keys | ({"series": series} if series else {})
        section = DriversSection.model_validate(keys, context={"folder": tmp_path})
        staging = SimpleNamespace(path=lambda name: tmp_path / name.replace("/", "_"))
        context = RunContext(staging, None, None, silent, tables=tables or {})
        run_drivers(section, context, None)
        return context

    return run


def long(series, column):
    return series.reset_index().melt("year", var_name="species", value_name=column)


def test_the_command_reports_a_planted_driver(tmp_path, habitat_command):
    series, covariates, _ = simulate(0, 25)
    series.to_csv(tmp_path / "series.csv")
    covariates.to_csv(tmp_path / "climate.csv")
    (tmp_path / "study.toml").write_text(
        '[drivers]\nseries = "series.csv"\ntrends = 1\nseed = 7\n'
        '[drivers.covariates.driver]\npath = "climate.csv"\ncolumn = "driver"\n'
    )
    habitat_command("run", tmp_path / "study.toml", "--out", tmp_path / "out")
    models = pd.read_csv(tmp_path / "out/tables/dfa_models.csv")
    assert models.loc[models["chosen"], "covariates"].tolist() == ["driver"]
    assert json.loads((tmp_path / "out/run.json").read_text("utf-8"))["drivers"]["seed"] == 7
    assert "When driver is one standard" in (tmp_path / "out/report.html").read_text("utf-8")
    assert len(list((tmp_path / "out/figures").glob("drivers_*.png"))) == 4


def test_each_estuary_is_analysed_apart(run):
    first, second = simulate(0, 20)[0], simulate(1, 12)[0]
    parts = {"Chesapeake": first, "Delaware": second, "Pamlico": first[["spot"]]}
    usage = pd.concat([long(each, "usage").assign(estuary=name) for name, each in parts.items()])
    context = run(tables={"usage": usage})
    models = context.tables["dfa_models"].set_index("analysis")
    assert list(models.index) == ["Chesapeake", "Delaware"]
    assert models.loc["Delaware", "loglik"] == pytest.approx(
        run(second).tables["dfa_models"].loglik[0]
    )
    said = " ".join(context.cautions)
    assert "(Pamlico): no model was fitted" in said and "(Delaware): 12 years are few" in said


def test_habitat_means_the_baseline_and_plots_can_be_pickled(run):
    series = simulate(0, 20)[0]
    index = [long(series * k, "hsi").assign(scenario=s) for s, k in (("baseline", 1), ("warm", 2))]
    context = run("habitat", tables={"annual_hsi": pd.concat(index)}, standardise="log")
    fits = context.tables["dfa_fits"].query("series == 'spot'")
    np.testing.assert_allclose(fits["observed"], series["spot"])
    assert all(pickle.loads(pickle.dumps(p.draw))().axes for p in context.chapters[0].plots)  # noqa: S301


def test_gaps_in_covariates_are_the_same_for_every_model(run):
    series, covariates, _ = simulate(0, 25)
    covariates.loc[2000, "driver"] = covariates.loc[:2002, "rain"] = np.nan
    context = run(series, covariates[["driver", "rain"]])
    said = " ".join(context.cautions)
    assert '"driver" has no value in 2000' in said and "left out, to keep those years" in said
    models = context.tables["dfa_models"].set_index("covariates")["loglik"]
    assert set(models.index) == {"none", "driver"}
    assert models["none"] == pytest.approx(run(series.drop(2000)).tables["dfa_models"].loglik[0])
    assert context.tables["dfa_fits"].query("time == 2000")["estimate"].isna().all()


def test_unusable_series_and_trends_are_named(run):
    context = run(simulate(0, 20)[0].assign(scup=1.0), trends=[1, 3])
    assert 'the series "scup" never changes' in context.cautions[0]
    assert any("3 series can share at most 2" in note for note in context.notes)


def test_nothing_is_estimated_when_no_model_is_sound(run):
    series = simulate(0, 20)[0]
    context = run(series[["spot"]].assign(copy=series["spot"]))
    assert list(context.tables) == ["dfa_models"] and "no model was chosen" in context.cautions[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda series: None, r"needs results from a \[usage\]"),
        (lambda series: series[:6], "has 6 values"),
        (lambda series: series.rename_axis("when"), 'time = "when"'),
        (lambda series: series.rename({1991: 1990}), "row 3 repeats a time"),
        (lambda series: series.rename({1991: 1991.5}), "row 3 is not a whole number"),
    ],
)
def test_mistakes_are_explained(run, change, message):
    with pytest.raises(InputError, match=message):
        run(change(simulate(0, 20)[0]))


def test_table_keys_are_refused_without_a_table(run):
    with pytest.raises(ValueError, match='"sheet" describes a table'):
        run(sheet="Data")


def findings(context):
    return " ".join(sentence for chapter in context.chapters for sentence in chapter.findings)


def test_what_the_model_alone_would_claim_of_unrelated_walks_is_not_stated(run):
    context = run(*frames(EMPTY["random walks with noise"], 1))
    effects, loadings = context.tables["dfa_effects"], context.tables["dfa_loadings"]
    for table in (effects, loadings):
        assert ((table["lower"] > 0) | (table["upper"] < 0)).any() and not table["clear"].any()
    for sentence in (each for chapter in context.chapters for each in chapter.findings):
        assert sentence.startswith("The data cannot tell") or not re.search(r"x\d|rend 1", sentence)
    titles = [panel.get_title() for plot in context.chapters[0].plots for panel in plot.draw().axes]
    assert "not clearly shared" in " ".join(titles) and "no clear effect" in " ".join(titles)


def test_the_clear_rows_are_those_stated_and_with_their_robust_intervals(run):
    context = run(*simulate(0, 30)[:2])
    said = findings(context)
    for name in ("dfa_effects", "dfa_loadings", "exploration"):
        assert context.tables[name]["clear"].any()
        for row in context.tables[name].itertuples():
            interval = (
                f"simultaneous 95% interval {row.robust_lower:+.2f} to {row.robust_upper:+.2f}"
            )
            assert (interval in said) == row.clear
    effects = context.tables["dfa_effects"]
    assert effects.loc[effects["clear"], "series"].tolist() == ["spot", "scup", "skate"]


def test_the_log_form_explores_the_logarithms(run):
    series, covariates = frames(PLANTED["a driver"], 0)
    logged = run(np.exp(series), covariates, standardise="log").tables["exploration"]
    pd.testing.assert_frame_equal(logged, run(series, covariates).tables["exploration"])
    context = run(np.exp(series).assign(rare=0.0), covariates, standardise="log")
    assert any('"rare" has no logarithm in 1995-2019' in each for each in context.cautions)


def test_an_index_of_zero_is_a_gap_in_the_log_form(run):
    series = simulate(0, 20)[0]
    series.loc[1995, "spot"] = 0
    tables = {"abundance_index": long(series, "index")}
    context = run("abundance_index", tables=tables, standardise="log")
    assert '"spot" has no logarithm in 1995' in context.cautions[0]
    assert context.tables["dfa_fits"]["observed"].isna().sum() == 1


def test_no_result_depends_on_the_units_of_a_series_or_a_covariate(run):
    series, covariates, _ = simulate(0, 25)
    usual = run(series, covariates)
    other = run(series * [1e12, 1e-9, 3, 1], covariates * [1.8, 1e-12, 1e9] + [32, 0, 0])
    for name in ("dfa_effects", "dfa_loadings", "dfa_trends", "exploration"):
        pd.testing.assert_frame_equal(other.tables[name], usual.tables[name], atol=1e-3)
    assert findings(other) == findings(usual)


@pytest.mark.parametrize("code", [-999, -99.9, 9999, 99999, -32768, 1e20])
def test_codes_are_refused_in_series_and_covariates_until_they_are_declared(run, code):
    series, covariates, _ = simulate(0, 20)
    series.loc[1995, "spot"] = covariates.loc[1996, "rain"] = code
    with pytest.raises(InputError, match=r'(?s)series.csv, column "spot".*row 7.*missing = \['):
        run(series)
    with pytest.raises(InputError, match=r'(?s)climate.csv, column "rain".*row 8.*missing = \['):
        run(simulate(0, 20)[0], covariates)
    assert run(series, missing=[code]).tables["dfa_fits"]["observed"].isna().sum() == 1


def test_minus_nine_is_a_code_in_a_series_of_amounts_unless_there_are_none(run):
    series = simulate(0, 20)[0].assign(spot=np.linspace(93, 400, 20))
    series.loc[1995, "spot"] = -9
    with pytest.raises(InputError, match=r"missing = \[-9\].*missing = \[\]"):
        run(series)
    assert run(series, missing=[]).tables["dfa_fits"]["observed"].notna().all()


def test_a_code_is_no_year(run):
    with pytest.raises(InputError, match="-999"):
        run(simulate(0, 20)[0].rename({1995: -999}))


@pytest.mark.slow
@pytest.mark.parametrize("title", ["AR 0.7", "random walks with noise"])
def test_unrelated_series_seldom_give_any_finding(title):
    shares = shares_clear(EMPTY[title], 80, seed=1)
    assert shares.drop("any").max() <= 0.05 and shares["any"] <= 0.1


@pytest.mark.slow
def test_a_planted_driver_and_a_shared_walk_are_found():
    assert shares_clear(PLANTED["a driver"], 30)[["effect", "correlation"]].min() >= 0.85
    assert shares_clear(TRENDING["a shared walk"], 30)["trend"] >= 0.8
