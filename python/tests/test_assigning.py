"""What users hand to a live model, and what it keeps when it travels."""

import multiprocessing
import pickle
import sys

import numpy as np
import pytest
import xarray as xr
from conftest import basin, python
from numpy.testing import assert_array_equal

import qgyre

pytestmark = pytest.mark.filterwarnings("ignore:the grid does not resolve")

GLOBE = {
    "basin": {"lon": [-58, -42], "lat": [27, 43], "nx": 8, "ny": 8},
    "stratification": {"thickness": [500, 1500], "reduced_gravity": [0.03]},
    "friction": {"viscosity": 1e6},
    "tracers": {"dye": {"initial": "lat + 100 * lon + z"}},
}


def respellings(field):
    """The same field, as other programs would lay it out."""
    degrees = field.swap_dims(x="lon", y="lat").drop_vars(["x", "y"])
    yield degrees.rename(lat="latitude", lon="longitude").isel(latitude=slice(None, None, -1))
    yield degrees.assign_coords(lon=degrees.lon % 360).transpose().expand_dims("t")
    yield degrees.rename(lat="j", lon="i", z="depth").roll(j=3, depth=1, roll_coords=True)
    metres = field.drop_vars(["lon", "lat"])
    yield metres.assign_coords(y=("y", field.y.values / 1e3, {"units": "km"}))[:, ::-1]
    yield metres.assign_coords(z=-field.z.values)[::-1]
    lat, lon = np.meshgrid(field.lat, field.lon, indexing="ij")
    curvilinear = {"nav_lat": (("y", "x"), lat), "nav_lon": (("y", "x"), lon)}
    yield metres.drop_vars(["x", "y"]).assign_coords(curvilinear)[:, ::-1, ::-1]
    yield xr.DataArray(field.values)


def test_an_assigned_or_returned_data_array_is_matched_by_its_coordinates():
    model = qgyre.Model(GLOBE)
    dye = model.to_dataset().dye
    model.source = lambda state: 1e-15 * dye.values
    tendency = model.tendency()
    for respelled in respellings(dye):
        model.tracers["dye"] = respelled
        assert_array_equal(model.tracers["dye"], dye)
        model.source = lambda state, field=respelled: 1e-15 * field
        assert_array_equal(model.tendency(), tendency)


def test_a_source_that_lacks_a_dimension_is_spread_along_that_one():
    model = qgyre.Model(GLOBE)
    section = 1e-15 * model.to_dataset().dye.isel(x=0)
    model.source = lambda state: section.values[:, :, None]
    tendency = model.tendency()
    model.source = lambda state: section
    assert_array_equal(model.tendency(), tendency)


def test_a_data_array_from_other_nodes_is_refused():
    model = qgyre.Model(GLOBE)
    dye = model.to_dataset().dye
    for stray, words in [
        (dye.assign_coords(lat=dye.lat + 1), "9 values from 28 to 44"),
        (dye.assign_coords(z=[10, 20]), "the model's z has 2 values from 250 to 1250"),
        (dye.drop_vars(["lat", "y"]).rename(y="s").assign_coords(s=dye.y.values), "not known"),
    ]:
        with pytest.raises(qgyre.InputError, match=words):
            model.q = stray


def test_a_forecast_places_its_members_and_warns_of_their_coasts(model):
    psi = model.to_dataset().psi
    members = xr.concat([psi, 2 * psi], "member")
    forecast = model.forecast(members.values, "1 day")
    assert_array_equal(model.forecast(members[:, :, ::-1].transpose(), "1 day"), forecast)
    with pytest.warns(qgyre.QgyreWarning, match="not constant along each coast"):
        model.forecast([model.psi, model.psi + 1e-3 * model.x], "1 day")


def test_a_dataset_on_the_files_axes_lines_up_with_the_run():
    config = {**GLOBE, "output": {"axes": "lonlat"}, "time": {"duration": "1 hour"}}
    model, run = qgyre.Model(config), qgyre.run(config, "out", progress=False)
    assert model.to_dataset().dye.dims == ("z", "y", "x")
    difference = model.to_dataset(axes="files").dye - run.fields.dye[0]
    assert difference.shape == model.shape and abs(difference).max() < 1e-3


def test_setting_an_unknown_attribute_says_how_to_change_a_setting(model):
    with pytest.warns(qgyre.QgyreWarning, match='no effect.*"friction.viscosity"'):
        model.viscosity = 10
    with pytest.warns(qgyre.QgyreWarning, match="model.label has no effect"):
        model.label = "control"
    assert pickle.loads(pickle.dumps(model)).label == "control"


def test_a_pickled_or_forked_model_refuses_a_file_that_changed_after_it_was_read():
    def write_wind(stress):
        y = ("y", [0, 400e3], {"units": "m"})
        wind = xr.Dataset({"tau": ("y", [0, stress], {"units": "Pa"})}, {"y": y})
        wind.to_netcdf("wind.nc", format="NETCDF3_64BIT")

    def advance():
        with pytest.raises(qgyre.InputError, match="has changed since the model read it"):
            model.advance("1 day")

    write_wind(0.1)
    model = qgyre.Model(basin(wind={"tau_x": {"file": "wind.nc", "variable": "tau"}}))
    stored = pickle.dumps(model)
    write_wind(0.2)
    for travel in lambda: pickle.dumps(model), lambda: pickle.loads(stored):
        with pytest.raises(qgyre.InputError, match="has changed since the model read it"):
            travel()
    child = multiprocessing.get_context("fork").Process(target=advance)
    child.start()
    child.join()
    assert child.exitcode == 0


@pytest.mark.skipif(sys.platform != "linux", reason="other systems ignore the limit")
def test_running_out_of_memory_for_a_field_raises_and_leaves_the_model_whole():
    script = """
import os, resource, qgyre
model = qgyre.Model("stommel", {"basin.nx": 512, "basin.ny": 512}, threads=1)
used = int(open("/proc/self/statm").read().split()[0]) * os.sysconf("SC_PAGESIZE")
resource.setrlimit(resource.RLIMIT_AS, (used + (20 << 20), resource.RLIM_INFINITY))
kept = []
try:
    while True:
        kept.append(model.psi)
except MemoryError:
    kept.clear()
print(model.psi.shape)
"""
    ended = python("-c", script)
    assert ended.stdout == "(1, 513, 513)\n", ended.stderr
