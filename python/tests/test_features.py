"""Channels, friction, sources, tracers and particles, as Python gives and reads them."""

import pickle
from typing import Any

import numpy as np
import pytest
import xarray as xr
from conftest import DAY, ROOT, basin, error
from numpy.testing import assert_allclose, assert_array_equal

import qgyre

CURRENT = 0.1  # m/s


def current(**sections: Any) -> dict[str, Any]:
    """A channel of 24 by 16 cells with a uniform eastward current, which never changes."""
    config = {**basin(), "wind": None, "initial": {"psi": f"-{CURRENT} * y"}, **sections}
    config["basin"] |= {"water": 1, "periodic": True}
    return config


def test_a_channel_matches_q_gcm_without_a_repeated_column() -> None:
    reference = xr.load_dataset(ROOT / "tests/data/qgcm_channel.nc").psi.values
    run = qgyre.run(ROOT / "tests/data/qgcm_channel.toml", "out", threads=1, progress=False)
    psi = run.fields.psi[-1].values
    assert error(psi, reference[..., : psi.shape[-1]]) < 1e-4


def test_a_channel_takes_and_gives_arrays_of_nx_columns() -> None:
    model = qgyre.Model(current())
    assert model.shape == model.to_dataset().psi.shape == (2, 17, 24)
    bump = np.outer(np.sin(np.pi * model.y / 400e3), np.exp(2 * np.cos(np.pi * model.x / 300e3)))
    model.psi = psi = model.psi + 1e3 * bump
    shifted = model.forecast([np.roll(psi, 7, axis=-1)], "10 days")[0]
    model.advance("10 days")
    assert error(model.psi, psi) > 0.01
    assert error(shifted, np.roll(model.psi, 7, axis=-1)) < 1e-5


@pytest.mark.parametrize(
    ("key", "size"),
    [
        ("friction.viscosity", 3000),
        ("friction.biharmonic", 1e12),
        ("friction.bottom_drag", 1e-6),
        ("friction.walls.slip_length", 1e4),
        ("mass.entrainment", 1e-5),
    ],
)
def test_a_map_as_an_array_gives_the_run_of_its_formula(
    model: qgyre.Model, key: str, size: float
) -> None:
    values = size * (1 + model.x / 600e3) * np.ones(model.shape[1:])
    placed = xr.DataArray(values, {"y": model.y, "x": model.x})
    exact, *others = (
        qgyre.Model(basin(), {key: field}) for field in (f"{size} * (1 + x / lx)", values, placed)
    )
    exact.advance("10 days")
    assert error(exact.psi, model.psi) > 0.01
    for given in others:
        given.advance("10 days")
        assert error(given.psi, exact.psi) < 1e-5


def test_a_source_as_an_array_is_added_to_each_level(model: qgyre.Model) -> None:
    source = 1e-13 * np.random.default_rng(0).normal(size=model.shape)
    placed = xr.DataArray(source, {"z": model.z, "y": model.y, "x": model.x})
    wet = model.area == model.area.max()
    for given in source, placed:
        forced = qgyre.Model(basin(source={"q": given}), {"wind.tau_x": None})
        assert error(forced.tendency()[:, wet], source[:, wet]) < 1e-6


def test_smagorinskys_viscosity_grows_with_the_square_of_the_flow(model: qgyre.Model) -> None:
    def friction(psi: np.ndarray) -> np.ndarray:
        plain, closed = model.copy(), qgyre.Model(basin(friction={"smagorinsky": 1.0}))
        plain.psi = closed.psi = psi
        return closed.tendency() - plain.tendency()

    gentle = friction(2 * model.psi)
    assert (gentle * (model.psi - model.psi[:, :1, :1])).sum() > 0, "it takes energy"
    assert error(friction(6 * model.psi), 9 * gentle) < 1e-3


def test_a_current_carries_tracers_and_particles_across_the_seam() -> None:
    wave = "cos(2 * pi * x / lx)"
    passengers = {"tracers": {"dye": {"initial": wave}}, "particles": {"lattice": [3, 2]}}
    model = qgyre.Model(current(**passengers))
    start = model.particles
    model.advance("20 days")
    distance, end = CURRENT * 20 * DAY, model.particles
    assert_allclose(end.x + 600e3 * end.laps, start.x + distance, rtol=1e-6)
    assert end.laps.values.tolist() == [0, 0, 1] * 2
    assert error(model.tracers["dye"], np.cos(2 * np.pi * (model.x - distance) / 600e3)) < 0.03
    assert_array_equal(model.to_dataset().dye, model.tracers["dye"])


def test_a_run_holds_the_tracers_and_particles_that_a_model_gives(model: qgyre.Model) -> None:
    patch = np.random.default_rng(0).random(model.shape)
    config = basin(
        tracers={"dye": {"initial": patch, "units": "mol/m3"}},
        particles={"lattice": [4, 3], "level": [1, 2], "interval": "5 days"},
        time={"duration": "5 days"},
        output={"interval": "5 days", "precision": "double"},
    )
    run, stepped = qgyre.run(config, "out", progress=False), qgyre.Model(config)
    stepped.advance("5 days")
    assert_array_equal(run.fields.dye[-1], stepped.to_dataset().dye)
    assert run.fields.dye.units == stepped.to_dataset().dye.units
    for name in "x", "y", "z", "level", "particle":
        assert_array_equal(run.particles.isel(time=-1)[name], stepped.particles[name])
    assert_allclose(run.diagnostics.dye_total[-1], run.diagnostics.dye_total[0], rtol=1e-12)


def test_an_assigned_tracer_and_particles_continue_in_a_pickle() -> None:
    model = qgyre.Model(basin(tracers={"dye": {"initial": 1}}, particles={"lattice": [4, 3]}))
    model.tracers["dye"] = patch = np.random.default_rng(0).random(model.shape) * (model.area > 0)
    assert_array_equal(model.tracers["dye"], patch)
    model.advance("3 days")
    twin, forecast = pickle.loads(pickle.dumps(model)), model.forecast([model.psi], "3 days")
    for each in model, twin:
        each.advance("3 days")
    assert_array_equal(twin.tracers["dye"], model.tracers["dye"])
    assert twin.particles.identical(model.particles)
    assert error(forecast[0], model.psi) < 1e-2
