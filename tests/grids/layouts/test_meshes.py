"""UGRID and SCHISM. The mesh is a square and a triangle, 0.01 degrees high, at the equator."""

import numpy as np
import pyproj
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from grids import GridError, Variable, open_bottom, raster_of
from grids.geometry.faces import centre_triangles
from grids.geometry.lattice import Lattice

SQUARE = 1.11195**2
X, Y = np.array([0, 1, 1, 0, 2]) / 100 + 3, np.array([0, 0, 1, 1, 0]) / 100
FACES = np.array([[0, 1, 2, 3], [1, 4, 2, -1]])
NODE_AREAS = SQUARE * np.array([3, 5, 5, 3, 2]) / 12
TIME = {"time": ("time", [0.0, 86400], {"units": "seconds since 2020-07-01"})}
NODE, FACE, LEVEL = "nSCHISM_hgrid_node", "nSCHISM_hgrid_face", "nSCHISM_vgrid_layers"
UTM = pyproj.Transformer.from_crs(4326, 32631, always_xy=True)
NAN = np.nan


def mesh(connectivity=FACES, dimensions=("face", "most"), **attributes):
    roles = {"node_coordinates": "east north", "face_node_connectivity": "corners"}
    return xr.Dataset(
        {
            "mesh": ((), 0, {"cf_role": "mesh_topology", "topology_dimension": 2} | roles),
            "corners": (dimensions, connectivity, attributes),
            "east": ("node", X, {"standard_name": "longitude"}),
            "north": ("node", Y, {"standard_name": "latitude"}),
        },
        TIME,
    )


def on_nodes(model):
    return model.assign(bottom_temp=(("time", "node"), np.ones((2, 1)) * np.arange(5)))


def dflow(layers):
    """The bottom of the faces is at 10 and 11 degC, and the second is dry at first."""
    values = np.zeros((2, 2, 3)) + np.array([[10], [11]]) + np.arange(3)
    column = {"standard_name": "sea_floor_depth_below_sea_surface"}
    return mesh().assign(
        mesh2d_tem1=(("time", "face", "layer"), values, {"units": "degC"}),
        mesh2d_flowelem_bl=("face", [-9.0, -5], {"standard_name": "altitude", "units": "m"}),
        mesh2d_waterdepth=(("time", "face"), [[9, 0.0001], [9, 5]], column),
        **layers,
    )


def schism(below=NAN):
    """The bottom is at 10 + the node's number; each level up adds 10. The triangle starts dry."""
    floor = np.array([0, 1, 2, 0, 1])
    above = np.arange(4) - floor[:, None] + np.zeros((2, 1, 1))
    values = np.where(above < 0, below, 10 + np.arange(5)[:, None] + 10 * above)
    return xr.Dataset(
        {
            "SCHISM_hgrid": ("one", np.array([b" "]), {"cf_role": "mesh_topology"}),
            "SCHISM_hgrid_face_nodes": ((FACE, "four"), np.where(FACES < 0, -1, FACES + 1)),
            "SCHISM_hgrid_node_x": (NODE, X, {"units": "degree_E"}),
            "SCHISM_hgrid_node_y": (NODE, Y, {"units": "degree_N"}),
            "depth": (NODE, [9.0, 6, 3, 9, 6], {"units": "m", "positive": "down"}),
            "bottom_index_node": (NODE, floor + 1),
            "dryFlagNode": (("time", NODE), [[0.0, 0, 0, 0, 1], [0] * 5]),
            "dryFlagElement": (("time", FACE), [[0.0, 1], [0, 0]]),
            "elevation": (("time", NODE), [[0.0, 0, 0, 0, -5.995], [0] * 5]),
            "temperature": (("time", NODE, LEVEL), values, {"i23d": 2}),
        },
        TIME,
    )


SCHISM_BOTTOM = [[10, 11, 12, 13, NAN], [10, 11, 12, 13, 14]]


@pytest.mark.parametrize(
    "model",
    [
        mesh(),
        mesh(FACES + 1, start_index=1),
        mesh(FACES + 1),
        mesh(np.where(FACES < 0, 999, FACES), _FillValue=999),
        mesh(np.where(FACES < 0, 2, FACES)),
        mesh(FACES.T, ("four", "face")),
        mesh(FACES.T, ("n", "nele")).assign(
            mesh=mesh().mesh.assign_attrs(face_dimension="nele", node_coordinates="north east")
        ),
    ],
)
def test_data_on_nodes(model, save):
    bottom = open_bottom(save(on_nodes(model)))
    assert_allclose(bottom.area, NODE_AREAS, rtol=1e-4)
    assert_array_equal(bottom.triangles, [[0, 1, 2], [0, 2, 3], [1, 4, 2]])
    assert_allclose([bottom.temperature[0], bottom.longitude], [np.arange(5), X])


def test_a_mesh_that_was_cut_without_renumbering(save):
    with pytest.raises(GridError, match="renumbered"):
        open_bottom(save(on_nodes(mesh(start_index=0)).isel(node=slice(4))))


def test_projected_nodes(save):
    x, y = UTM.transform(X, Y)
    model = on_nodes(mesh()).assign(east=("node", x, {"units": "m"}), north=("node", y))
    unknown = model.assign(crs=((), 0, {"grid_mapping_name": "Unknown projected", "epsg": 0}))
    known = save(unknown.assign(crs=unknown.crs.assign_attrs(epsg=32631)), "known.nc")
    with pytest.raises(GridError, match=r"model\.nc.*--crs"):
        open_bottom(path := save(unknown))
    geodesic = pyproj.Geod(ellps="WGS84").polygon_area_perimeter(X[[0, 4, 2, 3]], Y[[0, 4, 2, 3]])
    for bottom in (open_bottom(path, crs="EPSG:32631"), open_bottom(known)):
        assert_allclose([bottom.longitude, bottom.latitude], [X, Y], atol=1e-8)
        assert_allclose(bottom.area.sum(), geodesic[0] / 1e6, rtol=1e-5)
    for path, cause in ((known, "contradicts"), (save(on_nodes(mesh()), "b.nc"), "no use")):
        with pytest.raises(GridError, match=cause):
            open_bottom(path, crs="EPSG:32632")


SIGMA = {"mesh2d_layer_sigma": ("layer", [-5 / 6, -0.5, -1 / 6])}


@pytest.mark.parametrize("order", [[0, 1, 2], [2, 1, 0]])
def test_data_on_faces(save, order):
    bottom = open_bottom(save(dflow(SIGMA).isel(layer=order)))
    assert_allclose(bottom.temperature, [[10, NAN], [10, 11]])
    assert_allclose(bottom.area, [SQUARE, SQUARE / 2], rtol=1e-4)
    assert_allclose([bottom.depth, bottom.longitude], [[9, 5], [3.005, 3 + 0.04 / 3]])
    assert set(np.unique(raster_of(bottom).cells)) >= {0, 1}


@pytest.mark.parametrize(("sigma", "z"), [(NAN, -1.5), (-0.5, NAN), (-0.5, -999)])
def test_fixed_layers_on_faces_perhaps_under_a_sigma_layer(save, sigma, z):
    heights = ("layer", [-7.5, -4.5, z], {"standard_name": "altitude"})
    model = dflow({"mesh2d_layer_sigma": ("layer", [NAN, NAN, sigma]), "mesh2d_layer_z": heights})
    model.mesh2d_tem1[:, 1, 0] = NAN
    assert_allclose(open_bottom(save(model)).temperature[1], [10, 12])


@pytest.mark.parametrize(
    "model",
    [
        dflow(SIGMA).isel(layer=[1, 2]),
        dflow(SIGMA).isel(layer=[2]),
        dflow({"mesh2d_layer_z": ("layer", [-2.5, -1.5, -0.5])}),
        dflow({}),
    ],
)
def test_layers_that_may_miss_the_bed_are_refused(model, save):
    with pytest.raises(GridError, match="bottom"):
        open_bottom(save(model))


def test_triangles_between_faces_join_neighbours_and_cross_no_land():
    """Squares in a block of 2 x 2, with a channel that bends round a cell of land."""
    cells = np.array([(0, 0), (1, 0), (0, 1), (1, 1), (2, 0), (3, 0), (3, 1), (3, 2), (0, 4)])
    corners = cells[:, None] + [(0, 0), (1, 0), (1, 1), (0, 1)]
    nodes, faces = np.unique(corners.reshape(-1, 2), axis=0, return_inverse=True)
    triangles = centre_triangles(*(nodes.T / 100), faces.reshape(-1, 4))
    lattice = Lattice((cells + 0.5) / 100, np.ones(9, bool), triangles)
    links = {tuple(pair) for pair in lattice.links().T.tolist()}
    assert links >= {(0, 1), (0, 2), (1, 3), (2, 3), (1, 4), (4, 5), (5, 6), (6, 7)}
    assert all(np.abs(cells[a] - cells[b]).max() <= 1 for a, b in links)
    assert set(triangles.ravel()) == set(range(9))
    assert lattice.locate(np.array([[0.6, 0.7], [2.5, 1.5]]) / 100).tolist() == [0, -1]
    assert not lattice.shore().is_empty


@pytest.mark.parametrize(
    ("below", "absent"),
    [
        (0, []),
        (NAN, ["dryFlagNode"]),
        (NAN, ["dryFlagNode", "dryFlagElement", "bottom_index_node"]),
    ],
)
def test_schism(save, below, absent):
    bottom = open_bottom(save(schism(below).drop_vars(absent)))
    assert_allclose(bottom.temperature, SCHISM_BOTTOM)
    assert np.argwhere(bottom.dry.values).tolist() == [[0, 4]]
    assert_allclose(bottom.area, NODE_AREAS, rtol=1e-4)


@pytest.mark.parametrize("levels", [[1, 2, 3], [2, 3], [3], 3])
def test_schism_without_its_lowest_levels(save, levels):
    with pytest.raises(GridError, match="every level"):
        open_bottom(save(schism().isel({LEVEL: levels})))


def test_schism_with_a_file_for_each_variable(save, tmp_path):
    for stack in (0, 1):
        model = schism(below=0).isel(time=[stack])
        model["time"].attrs = {"base_date": " 2020  7  1       0.00       0.00"}
        model["salinity"], model["zCoordinates"] = model.temperature, model.temperature * 0 - 9
        model["ICM_DOX"] = model.temperature / 2
        for name in ("temperature", "salinity", "zCoordinates", "ICM_DOX"):
            save(model[[name]], f"{name}_{stack + 1}.nc")
        save(model.drop_dims(LEVEL), f"out2d_{stack + 1}.nc")
    whole = open_bottom(tmp_path)
    assert_allclose([whole.temperature, whole.salinity], [SCHISM_BOTTOM] * 2)
    assert "oxygen is left out" in whole.notes and "ICM_DOX" in whole.notes
    oxygen = open_bottom(tmp_path, variables={"oxygen": Variable("ICM_DOX", "mg/L")}).oxygen
    assert_allclose(2 * oxygen, SCHISM_BOTTOM)
    bottom = open_bottom(tmp_path / "temperature_*.nc")
    assert_allclose(bottom.temperature, SCHISM_BOTTOM)
    assert_allclose(bottom.depth, [9, 6, 3, 9, 6])
    assert str(bottom.time.values[1]).startswith("2020-07-02")
    assert str(tmp_path / "out2d_2.nc") in bottom.encoding["sources"]
    save(model.drop_dims(LEVEL).assign(dryFlagNode=1 - model.dryFlagNode, more=0), "out2d_2.nc")
    changed = open_bottom(tmp_path / "temperature_*.nc")
    assert (
        changed.dry[1].all() and changed.encoding["fingerprints"] != bottom.encoding["fingerprints"]
    )
    (tmp_path / "out2d_2.nc").unlink()
    with pytest.raises(GridError, match="out2d"):
        open_bottom(tmp_path / "temperature_*.nc").load()


@pytest.mark.reference
def test_a_real_schism_file(shared):
    path = shared / "cases/faults/grids/schism/demo_hindcast_schisim3D_00.nc"
    bottom = open_bottom(path, crs="EPSG:2193")
    with xr.open_dataset(path) as model:
        # The heights show that the second level lies on the bed.
        assert abs(model.zcor[0, :, 1] + model.depth)[model.depth > 0].max() < 2e-3
        wet = np.zeros((24, 668 + 1), bool)
        for record, flags in enumerate(model.wetdry_elem.values):
            wet[record, model.SCHISM_hgrid_face_nodes.values[flags == 0].astype(int)] = True
        expected = model.temp[:, :, 1].where(wet[:, 1:]).to_pandas().mean()
    assert_allclose(bottom.temperature[0], expected, rtol=1e-5)


def test_a_false_origin_is_in_the_kilometres_of_the_nodes(save):
    mapping = pyproj.CRS(32631).to_cf() | {"false_easting": 500.0}
    del mapping["crs_wkt"]
    east, north = (("node", each / 1000, {"units": "km"}) for each in UTM.transform(X, Y))
    bottom = open_bottom(
        save(on_nodes(mesh()).assign(east=east, north=north, crs=((), 0, mapping)))
    )
    assert_allclose([bottom.longitude, bottom.latitude], [X, Y], atol=1e-8)


def test_a_valid_range_marks_the_rock_below_fixed_layers(save):
    model = dflow({"mesh2d_layer_z": ("layer", [-8.0, -4, -1])})
    model["mesh2d_tem1"][:, 1, 0] = -5
    model["mesh2d_tem1"].attrs["valid_range"] = [-2.0, 40.0]
    assert_array_equal(open_bottom(save(model)).temperature[1], [10, 12])
