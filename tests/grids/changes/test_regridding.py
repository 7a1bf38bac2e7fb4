"""Change fields carried between grids. In a picture, # is land and cells are 0.01 degrees."""

import numpy as np
import pytest
import xarray as xr

from grids import GridError, open_change


def pictured(*rows, west=0.0):
    water = np.array([[cell != "#" for cell in row] for row in rows])
    north, east = (np.arange(size) / 100 for size in water.shape)
    positions = {"longitude": ("x", west + east), "latitude": ("y", north)}
    return xr.Dataset({"water": (("y", "x"), water)}, positions)


def meshed(grid):
    """The same water as nodes, with two triangles in each square of four water cells."""
    east, north = (each.ravel() for each in np.meshgrid(grid.longitude, grid.latitude))
    node, water = np.arange(east.size).reshape(grid.water.shape), grid.water.values.ravel()
    squares = np.stack([node[:-1, :-1], node[:-1, 1:], node[1:, 1:], node[1:, :-1]], -1)
    triangles = squares[water[squares].all(axis=-1)][:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3)
    return xr.Dataset(
        {"water": ("node", water), "triangles": (("face", "corner"), triangles)},
        {"longitude": ("node", east), "latitude": ("node", north)},
    )


def field(east, north, values):
    values = np.broadcast_to(values, (len(north), len(east)))
    return xr.Dataset({"dT": (("lat", "lon"), values, {"units": "K"})}, {"lon": east, "lat": north})


@pytest.fixture(params=[lambda grid: grid, meshed], ids=["grid", "mesh"])
def regrid(request, save):
    def regrid(source, grid):
        change = open_change(save(source), request.param(grid))
        return change.temperature.values.reshape(grid.water.shape), change.notes

    return regrid


def plane(east, north):
    return 1 + 20 * east - 10 * north


@pytest.mark.parametrize("west", [-76, -0.02, 179.98])
@pytest.mark.parametrize("kind", ["regular", "transposed", "curvilinear"])
def test_a_plane_is_reproduced(regrid, kind, west):
    east, north = np.array([-0.03, 0.015, 0.07]), np.array([0.06, 0.012, -0.03])
    source = field((west + east) % 360, north, plane(east, north[:, None]))
    if kind == "curvilinear":
        x, y = np.meshgrid(east, north)
        x, y = x + 0.2 * y + 2 * x * y, y - 0.1 * x
        variables = {"dT": plane(x, y), "lon": (west + x) % 360, "lat": y}
        source = xr.Dataset({name: (("j", "i"), each) for name, each in variables.items()})
    grid = pictured(*["....."] * 3, west=west)
    expected = plane(grid.longitude.values - west, grid.latitude.values[:, None])
    grid["longitude"] = (grid.longitude + 180) % 360 - 180
    values, notes = regrid(source.transpose() if kind == "transposed" else source, grid)
    np.testing.assert_allclose(values, expected, atol=1e-6)
    assert "covered" not in notes


def test_a_global_field_is_joined_at_its_seam(regrid):
    source = field(np.arange(0.5, 360), [-1.0, 1], [3.0] + [0.5] * 358 + [1])
    np.testing.assert_allclose(regrid(source, pictured("..", ".."))[0], [[2, 2.02]] * 2)


@pytest.mark.parametrize("marked", ["nan", "mask"])
def test_the_sources_land_is_not_used(regrid, marked):
    source = field([-0.01, 0.03], [-0.01, 0.03], [[2, 2], [2, np.nan]])
    if marked == "mask":
        source = source.assign(mask=source.dT.notnull() * 1).fillna(0)
    np.testing.assert_allclose(regrid(source, pictured("...", "..."))[0], 2)


@pytest.mark.parametrize("east", [[0, 0.05], [-0.1, 0.15], [0.018, 0.05]])
def test_nothing_crosses_a_peninsula(regrid, east):
    grid = pictured(*["..#..."] * 4, "......", "......")
    values, _ = regrid(field(east, [0, 0.02], [1.0, 5]), grid)
    np.testing.assert_allclose(values[:3], [[1, 1, np.nan, 5, 5, 5]] * 3)


def test_a_tributary_takes_the_value_at_its_mouth(regrid):
    """Its head is two cells from the water at 5, and six from its own mouth."""
    grid = pictured("........", "........", "..######", "..#.....", "..#.....")
    values = np.full(grid.water.shape, np.nan)
    values[3:, :2], values[3:, 3:] = 1, 5
    source = field(grid.longitude.values, grid.latitude.values, values)
    values, notes = regrid(source, grid)
    np.testing.assert_allclose(values[:2], 1)
    assert "18 of the 32 water cells are not covered" in notes
    assert " km away through water" in notes


def test_a_pond_takes_the_nearest_value(regrid):
    source = field([0, 0.01], [0, 0.01], [1.0, 2])
    values, notes = regrid(source, pictured("..##..", "..##.."))
    np.testing.assert_allclose(values, [[1, 2, np.nan, np.nan, 2, 2]] * 2)
    assert "4 of the 8 water cells are cut off" in notes
    assert "4.4 km away over land" in notes


def test_land_that_meets_at_corners_is_a_barrier(save):
    source = field([0, 0.03], [0, 0.03], [[1, np.nan], [np.nan, 5]])
    grid = pictured("...#", "..#.", ".#..", "#...")
    values = open_change(save(source), grid).temperature.values
    np.testing.assert_allclose(values[grid.water], [1, 1, 1, 1, 1, 5, 1, 5, 5, 5, 5, 5])


def test_a_mesh_can_be_the_source(save, fvcom):
    mesh = fvcom().isel(time=[0])
    mesh["temp"] = mesh.temp * 0 + plane(mesh.lon - 300, mesh.lat)
    grid = pictured("..", "..")
    grid = grid.assign_coords(longitude=("x", [-59.998, -59.993]), latitude=("y", [0.001, 0.005]))
    values = open_change(save(mesh), grid).temperature
    np.testing.assert_allclose(values, [[1.03, 1.13], [0.99, 1.09]], atol=1e-6)


@pytest.mark.parametrize("east", [[10.0, 11], [179.0, 181]])
def test_a_field_elsewhere_is_refused(regrid, east):
    with pytest.raises(GridError, match="no value over the grid's water"):
        regrid(field(east, [-1.0, 1], 2.0), pictured("..", ".."))


def test_an_undeclared_fill_is_refused(regrid):
    with pytest.raises(GridError, match="missing_value"):
        regrid(field([-0.01, 0.03], [-0.01, 0.03], [[2, 2], [2, -999]]), pictured("..", ".."))


def test_an_estuary_does_not_take_the_sea_whose_centre_is_on_the_barrier(regrid):
    """The source has the sea, at 5, and the water off the mouth, at 1, but not the estuary."""
    grid = pictured(*["." * 12] * 2, *["..#####....."] * 10)
    source = field([0, 0.035, 0.1], [0, 0.05, 0.1], [[1, 1, 1], [np.nan, 5, 5], [np.nan, 5, 5]])
    values, notes = regrid(source, grid)
    np.testing.assert_allclose(values[2:, :2], 1)
    np.testing.assert_allclose(values[6:, 7:], 5)
    assert "km away through water" in notes


def test_a_sea_that_the_grid_leaves_out_is_not_used(save):
    grid = pictured(*["...#####"] * 3)
    source = field([-0.04, 0.01, 0.06], [-0.01, 0.01, 0.03], [1.0, 1, 5])
    np.testing.assert_allclose(open_change(save(source), grid).temperature[:, :3], 1)


def test_a_smooth_field_is_still_linear_up_to_the_coast(save):
    grid, east = pictured(*["...#####"] * 3), np.array([-0.04, 0.01, 0.06])
    change = open_change(save(field(east, [0, 0.01, 0.02], 100 * east)), grid)
    np.testing.assert_allclose(change.temperature[:, :3], [[0, 1, 2]] * 3, atol=1e-6)


def test_nothing_goes_round_an_isthmus_beyond_the_grids_edge(regrid):
    values, _ = regrid(field([0, 0.05], [-0.2, 0.2], [-2.0, 2]), pictured(*["..##.."] * 3))
    np.testing.assert_allclose(values, [[-2, -2, np.nan, np.nan, 2, 2]] * 3)


def test_four_corners_round_an_enclosed_bay(regrid):
    east = np.array([-0.1, 0.1])
    values, _ = regrid(
        field(east, east, plane(east, east[:, None])), pictured("####", "#..#", "#..#", "####")
    )
    np.testing.assert_allclose(values[1:3, 1:3], [[1.1, 1.3], [1, 1.2]], atol=1e-6)


def test_a_geotiff_is_refused_as_such(tmp_path):
    (path := tmp_path / "warming.tif").write_bytes(b"II*\0" + bytes(20))
    with pytest.raises(GridError, match="cannot be a GeoTIFF"):
        open_change(path, pictured("..", ".."))
