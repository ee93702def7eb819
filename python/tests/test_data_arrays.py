"""A DataArray gives the ocean that its file gives."""

import shutil
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pytest
import xarray as xr
from conftest import basin, error
from numpy.testing import assert_array_equal

import qgyre

X, Y = np.linspace(0, 600e3, 25), np.linspace(0, 400e3, 17)
STRESS = np.tile(-0.1 * np.cos(np.pi * Y / 400e3)[:, None], 25)


def write(name, values, attributes, dimensions=("y", "x"), **others):
    """Write these very numbers as `name` in data.nc. Each of `others` is a variable likewise."""
    axes = {"x": (X, {"units": "m"}, ("x",)), "y": (Y, {"units": "m"}, ("y",))}
    variables = {**axes, **others, name: (values, attributes, dimensions)}
    with netCDF4.Dataset("data.nc", "w") as file:
        for label, (data, described, along) in variables.items():
            for dimension, size in zip(along, data.shape, strict=True):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, size)
            fill = described.get("_FillValue")
            variable = file.createVariable(label, data.dtype, along, fill_value=fill)
            variable.set_auto_maskandscale(False)
            variable.setncatts({k: v for k, v in described.items() if k != "_FillValue"})
            variable[:] = data
    return {"file": "data.nc", "variable": name}


def forcing(wind):
    return qgyre.Model(basin(wind={"tau_x": wind})).tendency()


@pytest.mark.parametrize(
    "attributes",
    [
        {"flag_values": np.array([0, 1], "u1"), "flag_meanings": "sea land"},
        {"comment": "1 = land, 0 = sea"},
        {"option_0": "water", "option_1": "land"},
    ],
)
def test_a_mask_keeps_its_meaning_with_or_without_coordinates(attributes) -> None:
    file = write("mask", np.tile(X > 440e3, (17, 1)).astype("u1"), attributes)
    mask = xr.load_dataset("data.nc").mask
    expected = qgyre.Model(basin(basin={"water": file})).area
    assert 0.7 < expected.sum() / (600e3 * 400e3) < 0.76
    assert_array_equal(qgyre.Model(basin(basin={"water": mask})).area, expected)
    on_cells = mask.drop_vars(["x", "y"])[1:, 1:].T
    assert qgyre.Model(basin(basin={"water": on_cells})).area.sum() == 17 * 16 * 25e3**2


def test_a_mask_that_is_named_for_land_is_refused_as_in_a_file() -> None:
    write("land", np.tile(X > 440e3, (17, 1)).astype("i1"), {})
    with pytest.raises(qgyre.InputError, match="land"):
        qgyre.Model(basin(basin={"water": xr.load_dataset("data.nc").land}))


@pytest.mark.parametrize("dtype", ["i2", "u2", "unsigned"])
def test_packing_and_the_valid_range_are_applied_once(dtype) -> None:
    counts = np.rint((STRESS + 0.2) / 1e-5).astype("u2")
    counts[5, 5], counts[9, 9] = 31000, 7
    attributes = {"units": "Pa", "scale_factor": np.float32(1e-5), "add_offset": np.float32(-0.2)}
    stored = "i2" if dtype == "unsigned" else dtype
    attributes |= {"_FillValue": np.array(7, stored), "valid_max": np.array(30500, stored)}
    attributes |= {"_Unsigned": "true"} if dtype == "unsigned" else {}
    expected = forcing(write("tau", counts.astype(stored), attributes))
    assert error(expected, forcing(STRESS)) < 0.1
    for options in {}, {"mask_and_scale": False}:
        assert_array_equal(forcing(xr.load_dataset("data.nc", **options).tau), expected)


def test_values_that_were_changed_are_not_packed_again() -> None:
    attributes = {"units": "Pa", "scale_factor": 1e-2, "valid_range": np.array([1, 20], "i2")}
    write("tau", np.full(STRESS.shape, 5, "i2"), attributes)
    changed = xr.load_dataset("data.nc").tau.copy(data=STRESS)
    for wind in changed, changed.drop_encoding():
        assert error(forcing(wind), forcing(STRESS)) < 1e-6


def test_records_act_at_the_middle_of_their_bounds() -> None:
    starts = np.arange(4) * 10.0
    time = {"units": "days since 2000-01-01", "calendar": "noleap", "bounds": "spans"}
    file = write(
        "tau",
        STRESS * np.arange(1, 5)[:, None, None],
        {"units": "Pa", "cell_methods": "time: mean"},
        ("time", "y", "x"),
        time=(starts + 10, time, ("time",)),
        spans=(np.stack([starts, starts + 10], 1), {}, ("time", "nv")),
    )
    start = {"start": "2000-01-21"}
    expected = forcing(file | start)
    assert error(expected, 2.5 * forcing(STRESS)) < 1e-6
    dataset = xr.load_dataset("data.nc")
    undecoded = xr.load_dataset("data.nc", decode_times=False).tau
    linked = xr.load_dataset("data.nc", decode_coords="all").tau
    for wind in dataset.tau, dataset.tau[1:], undecoded, linked:
        assert_array_equal(forcing({"file": wind, **start}), expected)

    Path("data.nc").unlink()
    assert_array_equal(forcing({**file, **start, "file": dataset}), expected)
    with pytest.warns(qgyre.QgyreWarning, match="Give the Dataset"):
        assert error(forcing({"file": dataset.tau, **start}), 2 * forcing(STRESS)) < 1e-6


def test_a_dataset_brings_a_floats_pressures_and_flags() -> None:
    along = ("N_PROF", "N_LEVELS")
    flags = np.array([[b"1", b"4", b"1", b" "]])
    write(
        "TEMP",
        np.array([[20, 3, 4, 99999]], "f4"),
        {"units": "degree_Celsius", "_FillValue": 99999},
        along,
        TEMP_QC=(flags, {"_FillValue": b" "}, along),
        PRES=(np.array([[0, 900, 2100, 2200]], "f4"), {"units": "decibar"}, along),
    )

    def stretching(file):
        temperature = {"file": file, "variable": "TEMP"}
        layers = {"reduced_gravity": None, "temperature": temperature, "salinity": 35}
        model = qgyre.Model(basin(stratification=layers))
        model.psi = np.zeros(model.shape) + np.array([1.0, 0])[:, None, None]
        return model.q

    dataset = xr.load_dataset("data.nc")
    assert_array_equal(stretching(dataset), stretching("data.nc"))
    assert error(stretching(dataset.drop_vars("TEMP_QC")), stretching("data.nc")) > 1e-7


def test_any_attribute_is_harmless_and_a_thickness_must_be_in_metres() -> None:
    odd = {"units": b"Pa", "a b": 1, "none": None, "table": {}, "big": 2**40, "words": ["a", "b"]}
    wind = xr.DataArray(STRESS, {"y": Y, "x": X, "label": "text"}, ("y", "x"), ("a", 1), odd)
    assert error(forcing(wind), forcing(STRESS)) < 1e-6
    with pytest.raises(qgyre.InputError, match="is in cm, where metres"):
        thickness = xr.DataArray([5e4, 15e4], attrs={"units": "cm"})
        qgyre.Model(basin(stratification={"thickness": thickness}))


def test_a_run_of_the_second_edition_resumes_with_the_field_that_it_had() -> None:
    # That edition ignored the valid range, and the present one fills the gaps beyond it.
    wind = xr.DataArray(STRESS, {"y": Y, "x": X}, attrs={"units": "Pa", "valid_max": 0.099})
    config = basin(wind={"tau_x": wind}, output={"directory": "old", "interval": "1 day"})

    def run(days, **options):
        changes = {"time.duration": f"{days} days", **options.pop("set", {})}
        return qgyre.run(config, set=changes, progress=False, **options).fields.psi[-1].load()

    for folder, days in ("old", 1), ("unbroken", 2):
        with pytest.warns(qgyre.QgyreWarning, match="input.edition is 2"):
            expected = run(days, output=folder, set={"input.edition": 2})
    shutil.copytree("old", "moved")
    assert_array_equal(run(2, resume=True), expected)
    assert_array_equal(run(2, resume=True, output="moved"), expected)
    assert not run(2, output="new").equals(expected)


def test_a_filter_that_the_library_lacks_is_named() -> None:
    write("other", STRESS, {})
    with h5py.File("data.nc", "a") as file:
        wind = file.create_dataset("tau", data=STRESS, compression="lzf")
        for axis, name in enumerate("yx"):
            wind.dims[axis].attach_scale(file[name])
    with pytest.raises(qgyre.InputError, match="compressed with LZF"):
        forcing({"file": "data.nc", "variable": "tau"})
