"""Names and units as models and people write them."""

import gsw
import numpy as np
import pytest
from numpy.testing import assert_allclose

from grids import GridError, Variable, open_bottom
from grids.storage import Header
from grids.variables.names import detect
from grids.variables.units import conversion_of, unit_conversion

# Each line is one value, in our units, and spellings of a unit in which it is 1.
UNITS = [
    ("oxygen", 0.0319988, "mmol O_2/m^3|mmol.m-3|millimole_oxygen meter-3|µM|μmol L⁻¹|mmolO2/m3"),
    ("oxygen", 0.0319988, "mMol O m-3|mmol m**-3|micromolar|nmol/cm^3|mmol(O2) m^{-3}|1e-3 mol/m3"),
    ("oxygen", 0.0319988, "millimoles per cubic metre|mmol*m^(-3)|umol O2 l-1|mmol-O2/m3|mmol/m³"),
    ("oxygen", 0.0327988, "umol kg-1|micromoles_per_kilogram|micromole/kg|uM/kg|10^-6 mol/kg"),
    ("oxygen", 31.9988, "mol m-3|mM|mmol/L|moles per cubic meter"),
    ("oxygen", 1.42905, "ml l-1|milliliters_per_liter|cm3/dm3|ML/L"),
    ("oxygen", 1, "ppm|mg/l|g m-3|mgO2/L|mg DO/L|mgl-1|(mg/L)|milligram_dioxygen liter-1|gO2/m3"),
    ("oxygen", 1000, "kg m-3|g/L"),
    ("temperature", 1, "deg_C|degrees Celsius|°C|ºC|℃|degreesC|Deg. C|oC|degC (ITS-90)|Celcius"),
    ("temperature", -272.15, "degK|K|degrees_Kelvin|kelvins"),
    ("temperature", 0.01, "0.01 degC"),
    (
        "salinity",
        1,
        "1e-3|1.E-03|0.001|1|PSS-78|P.S.U.|g kg-1|Practical Salinity Units|psu (pss-78)",
    ),
    ("salinity", 1000, "kg kg-1|gram/gram"),
    ("depth", 0.01, "centimeters|cm|0.01 m"),
    ("depth", 1.8288, "fathoms|fm"),
    ("depth", 1000, "km|kilometres"),
]


@pytest.mark.parametrize(("name", "value", "spellings"), UNITS)
def test_spellings_of_a_unit(name, value, spellings):
    for units in spellings.split("|"):
        scale, offset, _ = unit_conversion(name, units)
        assert scale + offset == pytest.approx(value, rel=1e-5), units


@pytest.mark.parametrize(
    ("name", "spellings"),
    [
        ("oxygen", "%|1|mmol/m2|mmol m-3 s-1|mmol N m-3|mmol|mg C/m3|kPa|mmol m3|m|mol/mol|0 mg/L"),
        ("temperature", "degrees|degC/day|degrees_east|K m s-1|1"),
        ("salinity", "S/m|%|kg m-3|0.01|psu m|mS/cm"),
        ("depth", "m2|m-1|dbar|1|level|m/s|"),
    ],
)
def test_other_units_are_refused(name, spellings):
    for units in spellings.split("|"):
        with pytest.raises(GridError, match="not a known unit"):
            unit_conversion(name, units)


def header(name, dimensions=("time", "y", "x"), **attributes):
    return Header(name, dimensions, np.dtype("f4"), attributes)


@pytest.mark.parametrize(
    ("name", "units", "names"),
    [
        ("temperature", "", "btemp bot_temp BT BottomTemp tbot thetao_con t_an GEAR_TEMPERATURE"),
        ("temperature", "degC", "T THETA bigthetao bottom_temp_c mean_bottom_temperature ETW"),
        ("salinity", "", "bsal bot_sal so_abs PSAL s_an PSAL_ADJUSTED salinity_psu"),
        ("oxygen", "mmol/m3", "O2_o O2o btm_o2 DOXY_ADJUSTED dox2 o_an ICM_DOX mesh2d_OXY"),
        ("oxygen", "", "DO_mgL bottom_do_mg_l o2_umol_kg"),
        ("depth", "", "depth_m BOTTOM_DEPTH bathy_metry depth.ft BottomDepth"),
    ],
)
def test_names(name, units, names):
    others = [
        header(each)
        for each in [
            "t",
            "s",
            "sst",
            "stemp",
            "co2",
            "no2",
            "dop",
            "sd",
            "depth_sd",
            "bt_se",
            "temp_mean",
        ]
    ]
    for each in names.split():
        assert detect(name, [*others, header(each, units=units)]).name == each


@pytest.mark.parametrize(
    ("name", "namesake"),
    [
        ("temperature", header("temp", long_name="sea ice bottom temperature")),
        ("temperature", header("bed_temp", long_name="temperature of the sediment")),
        ("temperature", header("temp", standard_name="air_temperature")),
        ("temperature", header("temp", long_name="river runoff temperature")),
        ("temperature", header("temp", long_name="bottom temperature anomaly")),
        ("temperature", header("temp", units="Celsius second-1")),
        ("temperature", header("temp", ("time", "Nbed", "y", "x"))),
        ("salinity", header("so", standard_name="sea_water_salinity standard_error")),
        ("salinity", header("salt_err", standard_name="sea_water_salinity")),
        ("oxygen", header("O2", long_name="pore water oxygen", units="mmol/m3")),
        ("oxygen", header("benthic_oxygen", units="mmol O_2/m^2")),
        ("oxygen", header("o2", long_name="Oxygen concentration at saturation", units="mol m-3")),
        ("depth", header("h", long_name="ice thickness")),
    ],
)
def test_a_namesake_is_never_taken_for_the_water(name, namesake):
    water = header(name, long_name=f"Under ice {name} in the Hudson River")
    assert detect(name, [namesake]) is None
    assert detect(name, [namesake, water]) is water


def test_the_analysis_of_the_world_ocean_atlas():
    endings = ("mn", "dd", "sd", "se", "oa", "ma", "gp", "an", "sdo", "sea")
    atlas = [header(f"t_{each}", standard_name="sea_water_temperature") for each in endings]
    assert detect("temperature", atlas).name == "t_an"


def test_a_usual_name_wins():
    assert detect("temperature", [header("t", standard_name="sea_water_temperature")])
    assert detect("temperature", [header("bigthetao"), header("thetao")]).name == "thetao"


def test_units_in_a_name_are_used_and_reported():
    notes = []
    assert conversion_of("depth", header("depth_ft"), None, notes).scale == 0.3048
    assert "as its name says" in notes[0]


def test_teos_10(z_levels, save):
    model = z_levels().rename(thetao="thetao_con", so="so_abs")
    absolute = gsw.SA_from_SP(model.so_abs.values, 10, -75, 35)
    model["so_abs"] = (model.so_abs.dims, absolute, {"units": "g/kg"})
    bottom = open_bottom(path := save(model))
    assert_allclose(bottom.salinity[0, 1], [31, 32, 33], atol=0.005)
    assert "Conservative Temperature" in bottom.notes
    as_asked = open_bottom(path, variables={"salinity": Variable("so_abs", "psu")})
    assert as_asked.salinity[0, 1, 0] > 31.1


def test_the_bounds_that_the_note_on_conservative_temperature_states():
    potential = np.arange(-2, 30.0)[:, None]
    gap = gsw.CT_from_pt(gsw.SR_from_SP(np.array([0, 33, 37])), potential) - potential
    assert 1.4 < gap[:, 0].max() < 1.5 and np.abs(gap[:, 1:]).max() < 0.2


@pytest.mark.parametrize("name", ["O2_sat", "oxy_x", "O2_o"])
def test_oxygen_that_is_passed_over_has_a_note(roms, save, name):
    model = roms().rename(oxygen=name)
    model[name].attrs = {}
    bottom = open_bottom(save(model))
    assert "oxygen" not in bottom
    assert "oxygen is left out" in bottom.notes and name in bottom.notes
    assert not open_bottom(save(roms().assign({name: model[name]}), "both.nc")).notes
