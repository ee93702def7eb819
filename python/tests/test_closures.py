"""Runs with a source or from a live model, changed settings, and coarse-graining."""

from pathlib import Path

import numpy as np
import pytest
from conftest import DAY, basin, command, error
from numpy.testing import assert_allclose, assert_array_equal

import qgyre

EXACT = {"output.precision": "double", "output.interval": "2 days"}
SHORT = {**EXACT, "time.duration": "6 days", "output.mean_interval": "3 days"}
coarse_on_purpose = pytest.mark.filterwarnings("ignore:the grid does not resolve")


def drag(state: qgyre.State) -> np.ndarray:
    return np.array([0, -1e-6])[:, None, None] * state.zeta_with_slip


def final_psi(run: qgyre.Run) -> np.ndarray:
    return np.nan_to_num(run.fields.psi[-1].values)


def test_a_run_with_a_drag_as_its_source_is_the_run_with_that_friction() -> None:
    settings = {**SHORT, "time.step": "1 hour"}
    hooked = qgyre.run(basin(), "hooked", settings, source=drag, progress=False)
    built_in = qgyre.run(basin(friction={"bottom_drag": 1e-6}), "own", settings, progress=False)
    assert error(final_psi(hooked), final_psi(built_in)) < 1e-5
    assert_allclose(hooked.means.psi, built_in.means.psi, atol=1e-5 * final_psi(hooked).max())
    work, loss = hooked.diagnostics.hook_work[-1], built_in.diagnostics.bottom_drag_loss[-1]
    assert float(-work / loss) == pytest.approx(1, abs=1e-3)
    assert hooked.check() and command("plot", "hooked").returncode == 0


def test_a_run_whose_source_raises_resumes_exactly_but_only_with_a_source() -> None:
    def fragile(state: qgyre.State) -> np.ndarray:
        if state.time > 2.5 * DAY:
            raise ZeroDivisionError
        return drag(state)

    qgyre.run(basin(), "whole", SHORT, source=drag, progress=False)
    with pytest.raises(ZeroDivisionError):
        qgyre.run(basin(), "parts", SHORT, source=fragile, progress=False)
    assert qgyre.open("parts").status.startswith("stopped")
    with pytest.raises(qgyre.InputError, match="hook"):
        qgyre.run("parts", resume=True, progress=False)
    qgyre.run("parts", resume=True, source=drag, progress=False)
    for name in "fields.nc", "means.nc", "diagnostics.nc":
        assert Path("parts", name).read_bytes() == Path("whole", name).read_bytes()


def test_a_run_from_a_model_goes_on_as_the_model_does(model: qgyre.Model) -> None:
    model.source = drag
    model.advance("2 days")
    with pytest.raises(qgyre.InputError, match="time.duration: is required"):
        qgyre.run(model, "out")
    before = model.budget
    run = qgyre.run(model, "out", {**EXACT, "time.duration": "2 days"}, progress=False)
    assert model.time == 12 * DAY
    model.advance("2 days")
    assert_array_equal(run.fields.psi[-1], model.to_dataset().psi)
    for name in "wind_work", "hook_work":
        assert_allclose(run.diagnostics[name][[0, -1]], [0, model.budget[name] - before[name]])
    assert run.check()


def test_a_run_from_a_model_takes_up_other_physics_and_resumes(model: qgyre.Model) -> None:
    calm = {"wind.tau_x": np.zeros(model.shape[1:])}
    qgyre.run(model, "out", {**EXACT, **calm, "time.duration": "2 days"}, progress=False)
    assert command("run", "out", "--resume", "--set=time.duration=4d").returncode == 0
    diagnostics = qgyre.open("out").diagnostics
    assert float(diagnostics.energy[0]) == pytest.approx(model.energy)
    assert diagnostics.energy[-1] < diagnostics.energy[0] and not diagnostics.wind_work.any()


def test_replace_keeps_the_state_and_changes_the_equation() -> None:
    stress = np.random.default_rng(0).normal(0, 0.05, (17, 25))
    carried = {"tracers": {"dye": {"initial": "x / lx"}}, "particles": {"lattice": [3, 3]}}
    model = qgyre.Model(basin(wind={"tau_x": stress}, **carried))
    model.source = drag
    model.advance("5 days")
    changed = model.replace({"wind.tau_x": 3 * stress, "tracers.salt.initial": 35})
    assert changed.time == model.time and changed.source is drag
    assert error(changed.psi, model.psi) < 1e-14
    assert error(changed.tracers["dye"], model.tracers["dye"]) < 1e-14
    assert changed.tracers["salt"].max() == 35
    assert_array_equal(changed.particles.x, model.particles.x)
    # The tendency is linear in the wind, and the first model must still have its own array.
    calm, same = model.replace({"wind.tau_x": 0}).tendency(), model.replace({}).tendency()
    assert error(changed.tendency() - calm, 3 * (same - calm)) < 1e-6


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"basin.lx": 700e3}, "its basin is 600 x 400 km"),
        ({"stratification": {"thickness": [2000], "reduced_gravity": None}}, "has 2 levels"),
        ({"initial.psi": 0}, "has no effect"),
        ({"friction.viscocity": 1}, "friction.viscosity"),
    ],
)
def test_replace_refuses_what_it_cannot_do(model: qgyre.Model, change, cause) -> None:
    with pytest.raises(qgyre.InputError, match=cause):
        model.replace(change)


def smooth_flow(nx: int, *, periodic: bool = False) -> qgyre.Model:
    """Return a free-slip flow that every grid resolves, so that its subgrid forcing is small."""
    config = basin(basin={"nx": nx, "ny": 2 * nx // 3, "water": None, "periodic": periodic})
    wave = "(sin(2 * pi * x / lx) * sin(pi * y / ly) + sin(4 * pi * x / lx) * sin(2 * pi * y / ly))"
    return qgyre.Model(config, {"initial.psi": [f"5e3 + 1e4 * {wave}", f"3e3 * {wave}"]})


@coarse_on_purpose
@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("fine_cells", [144, 132])
def test_a_resolved_flow_has_little_subgrid_forcing_even_beside_a_wall(periodic, fine_cells):
    fine, coarse = (smooth_flow(nx, periodic=periodic) for nx in (fine_cells, 48))
    coarse.psi = coarse.coarsen(fine.psi)
    forcing = np.abs(coarse.coarsen(fine.tendency()) - coarse.tendency())
    assert forcing.max() < 0.1 * np.abs(coarse.tendency()).max()
    assert forcing.max() <= 1.5 * forcing[:, 3:-3, 3:-3].max()


def test_coarsening_keeps_psi_on_coasts_that_the_grids_draw_differently() -> None:
    fine = qgyre.Model(basin(basin={"nx": 60, "ny": 40}))
    fine.advance("10 days")
    coarse = fine.replace({"basin": {"nx": 24, "ny": 16}})
    assert error(coarse.psi, coarse.coarsen(fine.psi)) < 0.1
    for psi in fine.psi, fine.to_dataset().psi:
        # This would warn, and so fail, if ψ varied along a coast.
        coarse.psi = coarse.coarsen(psi)
        assert_allclose(coarse.psi[:, [0, 8], [0, 16]], fine.psi[:, [0, 20], [0, 40]])
    # This is uniform along half of the island's coast, which must not spread to the other half.
    dye = fine.to_dataset().psi * 0 + (fine.x > 400e3)
    assert_allclose(coarse.coarsen(dye)[0, 8, [14, 18]], [0, 1])
    with pytest.raises(qgyre.InputError, match="call it on the coarse model"):
        fine.coarsen(coarse.psi)


def test_coarsening_damps_a_wave_as_its_weights_predict() -> None:
    fine, coarse = (smooth_flow(nx, periodic=True) for nx in (96, 48))
    k = 2 * np.pi * 5 / 600e3
    wave = np.cos(k * fine.x) * np.ones((fine.shape[1], 1))
    # The weights are 1/4, 1/2 and 1/4.
    expected = np.cos(k * fine.x[1] / 2) ** 2 * np.cos(k * coarse.x)
    assert_allclose(coarse.coarsen(wave), np.broadcast_to(expected, coarse.shape[1:]), atol=1e-12)
