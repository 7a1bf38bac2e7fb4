import json

import geopandas
import pandas as pd
import pytest
from builders import STUDY, make_tows
from shapely import box

from habitat import InputError, run_study


@pytest.fixture
def regional(study):
    """No fish north of 38.1 N, where three of the grid's six rows lie."""
    tows = make_tows(900)
    north = tows["latitude"] > 38.1
    tows.assign(
        fish=tows["fish"] * ~north, region=north.map({True: "North", False: "South"})
    ).to_csv(study.with_name("tows.csv"), index=False)
    shapes = [box(-78, 36, -75, 38.1), box(-78, 38.1, -75, 40)]
    polygons = geopandas.GeoDataFrame(
        {"id": [1, 2], "label": ["SOUTH", "NORTH"]}, geometry=shapes, crs=4326
    )
    polygons.to_file(study.with_name("regions.gpkg"))
    return study, north.sum()


@pytest.mark.parametrize("keys", ['column = "region"', "", 'field = "ID"'])
def test_an_uninformative_region_leaves_the_fit_and_the_frame(regional, tmp_path, keys):
    study, dropped = regional
    study.write_text(STUDY + f'[survey.regions]\npath = "regions.gpkg"\n{keys}')
    run = run_study(study, tmp_path / "out", report=False)
    assert run.models["fish"].summary.n == 900 - dropped
    assert set(run.tables["monthly_hsi"]["frame_km2"].round(6)) == {14 * 0.5}
    rows = json.loads((tmp_path / "out/run.json").read_text("utf-8"))["rows"]["species"]["fish"]
    assert len(rows["dropped_rows"]["uninformative region"]) == dropped


def test_a_frame_that_cannot_be_trimmed_is_reported(regional, tmp_path):
    study, _ = regional
    study.write_text(STUDY + '[survey.regions]\ncolumn = "region"\n')
    assert any(
        "still holds" in note for note in run_study(study, tmp_path / "a", report=False).notes
    )
    study.write_text(study.read_text("utf-8") + 'path = "regions.gpkg"\nfield = "id"', "utf-8")
    with pytest.raises(InputError, match='no polygon for the region "North"'):
        run_study(study, tmp_path / "b", report=False)


def test_selection_validation_checks_and_figures_from_a_study(study, tmp_path, habitat_command):
    study.write_text("""
        [survey]
        path = "tows.csv"
        effort = "effort"
        [species."$fish$"]
        formula = "weight ~ s(temperature) + s(oxygen) + vessel"
        family = "hurdle"
        candidates = { temperature = ["linear", 6] }
        [validation]
        methods = "spatial"
        folds = 3
    """)
    said = habitat_command("run", study, "--out", tmp_path)
    assert "AIC chose weight ~ s(temperature, k=6)" in said
    tables = {path.stem: pd.read_csv(path) for path in (tmp_path / "tables").iterdir()}
    assert len(tables["cross_validation_folds"]) == 3 and tables["cross_validation"]["gain"][0] > 0
    assert set(tables["model_checks"]["part"]) == {"presence", "size"}
    assert tables["residuals"]["row"].tolist() == list(range(2, 502))
    assert "s(oxygen)" in (tmp_path / "models/%24fish%24.txt").read_text("utf-8")
    assert (tmp_path / "figures/curves_%24fish%24.png").read_bytes().startswith(b"\x89PNG")


def test_a_model_without_numeric_covariates_goes_on_the_grid(study, tmp_path):
    study.write_text(STUDY.replace("s(temperature, k=6) + s(oxygen, k=5) + depth", "1"))
    run = run_study(study, tmp_path / "out", report=False)
    catch = run.models["fish"].predict(pd.DataFrame(index=[0]))["suitability"][0]
    assert run.tables["mean_hsi"]["hsi"].tolist() == pytest.approx([catch * 29 * 0.5 * 2] * 2)
