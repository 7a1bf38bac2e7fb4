"""Classes on the grid, against sums on paper. A tow catches 2 on mud, 6 on sand and 1 on rock."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from grids.layers.classes import class_variable
from habitat import InputError, Projection, Scenario
from niche_models import fit_model

TOWS = pd.DataFrame({"sediment": ["mud", "sand", "rock"] * 6, "fish": [1, 5, 1, 3, 7, 1] * 3})


def grid(labels, coded=True):
    bottom = xr.Dataset(
        {"water": ("cell", [True] * 5), "area": ("cell", [1.0, 10, 100, 1000, 10000])},
        {"time": pd.to_datetime(["2020-07-01"])},
        {"time_step": "month"},
    )
    bottom["sediment"] = class_variable(["cell"], labels) if coded else ("cell", np.array(labels))
    return bottom


def model(tows=TOWS):
    return fit_model("fish ~ sediment", tows, family="poisson")


@pytest.mark.parametrize("coded", [True, False])
def test_each_species_leaves_out_the_classes_that_its_own_tows_lack(coded):
    bottom = grid(["sand", "mud", "rock", "gravel", None], coded)
    species = {"all": model(), "soft": model(TOWS[TOWS.sediment != "rock"])}
    results = Projection(bottom, species, exact=True).compute()
    monthly = results.monthly_hsi.set_index("species")
    np.testing.assert_allclose(monthly.hsi[["all", "soft"]], [126, 26], rtol=1e-5)
    assert monthly.missing_cell_days[["all", "soft"]].tolist() == [2, 3]
    notes = "\n".join(results.notes)
    assert "all: 1 of the frame's 5 cells (9.0% of its area)" in notes
    assert "no tow had (gravel, rock)" in notes


def test_classes_that_no_tow_shares_are_refused():
    with pytest.raises(InputError, match=r"tows have mud, rock, sand, and the cells M, S\."):
        Projection(grid(list("MSMSM")), {"fish": model()})


def test_classes_are_not_numbers():
    bottom = grid(["1", "2", "3", "1", "2"])
    numbered = TOWS.assign(sediment=[1, 2, 3] * 6)
    with pytest.raises(InputError, match=r"Write factor\(sediment\)"):
        Projection(bottom, {"fish": model(numbered)})
    with pytest.raises(InputError, match="classes and not amounts"):
        Projection(grid(["mud"] * 5), {"fish": model()}, {"up": Scenario(shift={"sediment": 1})})
