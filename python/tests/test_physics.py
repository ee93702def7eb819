import numpy as np
import pytest
import xarray as xr
from conftest import DAY, ROOT, basin, error
from scipy.optimize import brentq
from scipy.special import jv, kv

import qgyre


def test_a_spin_up_matches_q_gcm_on_each_level() -> None:
    model = qgyre.Model(ROOT / "tests/data/qgcm_gyre.toml", threads=1)
    model.advance("177.6 days")
    reference = xr.load_dataset(ROOT / "tests/data/qgcm_gyre.nc").psi.values
    for ours, theirs in zip(model.psi, reference, strict=True):
        print(f"Against Q-GCM: {np.linalg.norm(ours - theirs) / np.linalg.norm(theirs):.1e}")
        assert error(ours, theirs) < 1e-5


@pytest.mark.parametrize(
    ("coasts", "zeta"),
    [
        ({"basin.water": 1}, "zeta"),
        ({"friction.walls": "no_slip"}, "zeta"),
        ({"friction.walls": "free_slip"}, "zeta_with_slip"),
        ({"basin.periodic": True}, "zeta_with_slip"),
    ],
)
def test_a_hook_on_the_bottom_level_gives_the_run_with_bottom_drag(
    coasts: dict[str, object], zeta: str
) -> None:
    rate, exact = 2e-6, {"time.step": "1 hour", "solver.tolerance": 1e-12, **coasts}
    dragged = qgyre.Model(basin(friction={"bottom_drag": rate}), exact)
    hooked = qgyre.Model(basin(), exact)
    hooked.source = lambda state: np.array([0, -rate])[:, None, None] * getattr(state, zeta)
    for each in dragged, hooked:
        each.advance("20 days")
    print(f"The hook against bottom drag: {error(hooked.psi, dragged.psi):.1e}")
    assert error(hooked.psi, dragged.psi) < 1e-9
    assert hooked.budget["hook_work"] == pytest.approx(-dragged.budget["bottom_drag_loss"], 1e-6)


def test_a_modon_travels_at_its_exact_speed() -> None:
    radius, speed, beta, deformation = 100e3, 0.2, 2e-11, 50e3
    model = qgyre.Model(
        {
            "basin": {"lx": 1000e3, "ly": 640e3, "nx": 200, "ny": 128, "f0": 1e-4, "beta": beta},
            "stratification": {"thickness": [1000], "abyss": (1e-4 * deformation) ** 2 / 1000},
        }
    )
    # Larichev and Reznik's wavenumbers outside and inside, in units of the radius.
    p = radius * np.sqrt(beta / speed + deformation**-2)
    k = brentq(lambda k: jv(2, k) / (k * jv(1, k)) + kv(2, p) / (p * kv(1, p)), 3.9, 5.1)
    x, y = np.meshgrid((model.x - 350e3) / radius, (model.y - 320e3) / radius)
    r = np.maximum(np.hypot(x, y), 1e-9)
    inside = (p / k) ** 2 * jv(1, k * r) / jv(1, k) - (1 + (p / k) ** 2) * r
    psi = speed * radius * np.where(r < 1, inside, -kv(1, p * r) / kv(1, p)) * y / r
    with pytest.warns(qgyre.QgyreWarning, match="not constant along each coast"):
        model.psi = psi

    def position() -> float:
        weight = model.psi[0] ** 4
        return float((weight * model.x).sum() / weight.sum())

    start = position()
    model.advance(1.5e6)
    ratio = (position() - start) / 1.5e6 / speed
    print(f"The modon's speed over the exact one: {ratio:.4f}")
    assert ratio == pytest.approx(1, rel=0.02)


def test_the_tendency_is_the_rate_at_which_q_changes() -> None:
    model = qgyre.Model(basin(solver={"tolerance": 1e-12}))
    model.source = lambda state: -1e-6 * state.zeta
    model.advance("5 days")
    q, tendency, steps = model.q, model.tendency(), model.steps
    assert (model.time, model.steps) == (5 * DAY, steps)
    model.advance(1.0)
    wet = model.area == model.area.max()
    assert error((model.q - q)[:, wet], tendency[:, wet]) < 1e-3


def test_inverting_gives_the_psi_of_a_known_q() -> None:
    flat = {"water": 1, "beta": 0}
    model = qgyre.Model(basin(basin=flat, solver={"tolerance": 1e-12}))
    dx = model.x[1]
    mode = np.outer(np.sin(2 * np.pi * model.y / 400e3), np.sin(np.pi * model.x / 600e3))
    eigenvalue = -4 / dx**2 * (np.sin(np.pi / 16) ** 2 + np.sin(np.pi / 48) ** 2)
    psi = np.array([1e4 * mode, 1e4 * mode])
    assert error(model.invert(eigenvalue * psi), psi) < 1e-9
    assert not model.psi.any()
    model.q = eigenvalue * psi
    assert error(model.psi, psi) < 1e-9


def test_setting_q_keeps_each_levels_mass(model: qgyre.Model) -> None:
    before = model.psi
    model.q = model.q + np.array([1e-6, 0])[:, None, None]
    assert error(model.psi, before) > 0.1
    lift = (model.psi - before)[0] - (model.psi - before)[1]
    assert abs(np.average(lift, weights=model.area)) < 1e-10 * np.abs(lift).max()


def test_setting_psi_levels_each_coast_and_takes_its_mass(model: qgyre.Model) -> None:
    with pytest.warns(qgyre.QgyreWarning, match="averaged"):
        model.psi = model.psi + np.array([1e-3, 0])[:, None, None] * model.x
    wall = model.psi[0, [0, -1]]
    assert np.ptp(wall) == 0

    def mass() -> float:
        return float(np.average(model.psi[0] - model.psi[1], weights=model.area))

    assert (assigned := mass()) > 250
    model.advance("5 days")
    assert mass() == pytest.approx(assigned, rel=1e-12)


def test_the_subgrid_forcing_shrinks_at_second_order_for_a_smooth_flow() -> None:
    waves = "1e4 * sin(pi * x / lx) * sin(pi * y / ly) * (1 + cos(pi * x / lx + z / 1e3))"

    def forcing(nx: int) -> float:
        fine, coarse = (
            qgyre.Model(basin(basin={"water": 1, "nx": n, "ny": n}, initial={"psi": waves}))
            for n in (2 * nx, nx)
        )
        subgrid = fine.tendency()[:, ::2, ::2] - coarse.tendency()
        return float(np.abs(subgrid[:, nx // 4 : -nx // 4, nx // 4 : -nx // 4]).max())

    assert forcing(32) / forcing(64) == pytest.approx(4, rel=0.1)
