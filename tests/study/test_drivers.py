"""The [drivers] section, from its inputs to its tables, cautions and figures."""

import json
import pickle
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from dfa_recovery import simulate

from habitat.errors import InputError
from habitat.study.account import Account
from habitat.study.drivers import run_drivers
from habitat.study.drivers_schema import DriversSection
from habitat.suitability.execution import silent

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
        account = Account(staging, None, None, silent, tables=tables or {})
        run_drivers(section, None, account)
        return account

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
    assert json.loads((tmp_path / "out/run.json").read_text())["drivers"]["seed"] == 7
    assert "When driver is one standard" in (tmp_path / "out/report.html").read_text("utf-8")
    assert len(list((tmp_path / "out/figures").glob("drivers_*.png"))) == 4


def test_each_estuary_is_analysed_apart(run):
    first, second = simulate(0, 20)[0], simulate(1, 12)[0]
    parts = {"Chesapeake": first, "Delaware": second, "Pamlico": first[["spot"]]}
    usage = pd.concat([long(each, "usage").assign(estuary=name) for name, each in parts.items()])
    account = run(tables={"usage": usage})
    models = account.tables["dfa_models"].set_index("analysis")
    assert list(models.index) == ["Chesapeake", "Delaware"]
    assert models.loc["Delaware", "loglik"] == pytest.approx(
        run(second).tables["dfa_models"].loglik[0]
    )
    said = " ".join(account.cautions)
    assert "(Pamlico): no model was fitted" in said and "(Delaware): 12 years are few" in said


def test_habitat_means_the_baseline_and_plots_can_be_pickled(run):
    series = simulate(0, 20)[0]
    index = [long(series * k, "hsi").assign(scenario=s) for s, k in (("baseline", 1), ("warm", 2))]
    account = run("habitat", tables={"annual_hsi": pd.concat(index)}, standardise="log")
    fits = account.tables["dfa_fits"].query("series == 'spot'")
    np.testing.assert_allclose(fits["observed"], series["spot"])
    assert all(pickle.loads(pickle.dumps(p.draw))().axes for p in account.chapters[0].plots)  # noqa: S301


def test_gaps_in_covariates_are_the_same_for_every_model(run):
    series, covariates, _ = simulate(0, 25)
    covariates.loc[2000, "driver"] = covariates.loc[:2002, "rain"] = np.nan
    account = run(series, covariates[["driver", "rain"]])
    said = " ".join(account.cautions)
    assert '"driver" has no value in 2000' in said and "left out, to keep those years" in said
    models = account.tables["dfa_models"].set_index("covariates")["loglik"]
    assert set(models.index) == {"none", "driver"}
    assert models["none"] == pytest.approx(run(series.drop(2000)).tables["dfa_models"].loglik[0])
    assert account.tables["dfa_fits"].query("time == 2000")["estimate"].isna().all()


def test_unusable_series_and_trends_are_named(run):
    account = run(simulate(0, 20)[0].assign(scup=1.0), trends=[1, 3])
    assert 'the series "scup" never changes' in account.cautions[0]
    assert any("3 series can share at most 2" in note for note in account.notes)


def test_nothing_is_estimated_when_no_model_is_sound(run):
    series = simulate(0, 20)[0]
    account = run(series[["spot"]].assign(copy=series["spot"]))
    assert list(account.tables) == ["dfa_models"] and "no model was chosen" in account.cautions[0]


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
