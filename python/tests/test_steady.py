import numpy as np
import pytest
from conftest import DAY, basin, error

import qgyre

pytestmark = pytest.mark.filterwarnings("ignore:the grid does not resolve")

UNIT = 16_000.0  # of ψ in the example pitchfork (m²/s)


def pitchfork(reynolds: float, cells: int = 64) -> qgyre.Model:
    settings = {"basin": {"nx": cells, "ny": cells}, "friction.viscosity": UNIT / reynolds}
    return qgyre.Model("pitchfork", settings)


@pytest.mark.parametrize("is_periodic", [False, True])
def test_a_steady_state_stays_and_has_the_masses_that_it_began_with(is_periodic) -> None:
    friction = {"biharmonic": 1e10, "bottom_drag": 1e-6, "smagorinsky": 0.1, "walls": "no_slip"}
    # The wind is weak, so that Newton's method can start from rest.
    wind = {"tau_x": "-0.001 * cos(pi * y / ly)"}
    config = basin(basin={"periodic": is_periodic}, friction=friction, wind=wind)
    model = qgyre.Model(config, {"initial.psi": [300, -100]})
    steady = qgyre.steady_state(model)
    assert np.average(steady.psi, (1, 2), model.area) == pytest.approx([300, -100])
    later = steady.copy()
    later.advance("100 days")
    assert error(later.psi, steady.psi) < 1e-5 < error(model.psi, steady.psi)


def test_the_modes_of_a_viscous_channel_at_rest_are_its_rossby_waves() -> None:
    length, beta, viscosity, cells = 1e6, 2e-11, 2000.0, 24
    size = {"lx": length, "ly": length, "nx": cells, "ny": cells, "periodic": True}
    model = qgyre.Model(
        {
            "basin": {**size, "f0": 1e-4, "beta": beta},
            "stratification": {"thickness": [1000]},
            "friction": {"viscosity": viscosity},
        }
    )
    rates, modes = qgyre.eigenmodes(model, count=5)
    # A uniform current slips freely for ever. Then come two zonal jets, and the gravest wave.
    east, north = 2 * np.pi / length, np.pi / length
    square = east**2 + north**2
    assert rates[0] == pytest.approx(0, abs=1e-12)
    assert rates[1:3] == pytest.approx(-viscosity * north**2 * np.array([1, 4]), rel=0.01)
    assert rates[3].real == pytest.approx(-viscosity * square, rel=0.01)
    assert rates[3].imag == pytest.approx(beta * east / square, rel=0.02)
    assert rates[4] == np.conj(rates[3])

    model.psi = modes[3].real
    model.advance("20 days")
    assert error(model.psi, (modes[3] * np.exp(rates[3] * 20 * DAY)).real) < 0.02


def test_the_symmetric_gyres_lose_their_stability_at_the_known_reynolds_number() -> None:
    below, above = (qgyre.steady_state(pitchfork(reynolds)) for reynolds in (30.3, 30.4))
    assert error(above.psi[:, ::-1] - above.psi.mean(), above.psi.mean() - above.psi) < 1e-6
    decay, growth = (qgyre.eigenmodes(steady, count=1)[0][0] for steady in (below, above))
    assert decay.real < 0 < growth.real and decay.imag == growth.imag == 0


def energy_and_its_gradients(cells: int) -> np.ndarray:
    """Return E = ½∫|∇ψ|² at Re = 20, dE/dRe and dE/d ln(wind), with ψ in its units."""
    steady = qgyre.steady_state(pitchfork(20, cells))
    psi = steady.psi[0] / UNIT
    energy = (np.sum(np.diff(psi, axis=0) ** 2) + np.sum(np.diff(psi, axis=1) ** 2)) / 2
    by_psi = np.zeros_like(psi)
    by_psi[1:-1, 1:-1] = -np.diff(psi, 2, axis=0)[:, 1:-1] - np.diff(psi, 2, axis=1)[1:-1]
    by_psi[0, 0] = -by_psi.sum()  # The wall has one value, and a constant adds no energy.
    # In this time the flow settles to any change of the wind or the viscosity.
    gradient = steady.linearise("3 years").adjoint(by_psi / UNIT, wrt=["viscosity", "tau_x"])
    wind = -0.256 / (2 * np.pi) * np.cos(2 * np.pi * steady.y / 1e6)[:, None]
    by_reynolds = gradient["viscosity"].sum() * -UNIT / 20**2
    return np.array([energy, by_reynolds, np.sum(gradient["tau_x"] * wind)])


def test_the_gradients_of_the_steady_energy_converge_on_a_spectral_models() -> None:
    spectral = np.array([7.67999, 0.502868, 24.0770])
    coarse, fine = (energy_and_its_gradients(cells) - spectral for cells in (48, 64))
    assert np.log(coarse / fine) / np.log(64 / 48) == pytest.approx(2, abs=0.2)


def test_a_failure_to_find_a_steady_state_or_its_modes_says_why() -> None:
    with pytest.raises(qgyre.ConvergenceError, match="did not converge in 2 iterations"):
        qgyre.steady_state(pitchfork(40, 32), iterations=2)
    with pytest.raises(qgyre.ConvergenceError, match="no steady state"):
        qgyre.steady_state(qgyre.Model(basin(friction={"viscosity": 0}, basin={"beta": 0})))
    weak = {"tau_x": "-0.01 * cos(pi * y / ly)"}
    with pytest.raises(qgyre.ConvergenceError, match="keeps moving mass"):
        qgyre.steady_state(qgyre.Model(basin(wind=weak, mass={"entrainment": [1e-8]})))
    with pytest.raises(qgyre.InputError, match="changes with time"):
        qgyre.steady_state(qgyre.Model(basin(wind={"tau_x": "0.1 * sin(t / 1e6) * y / ly"})))
    with pytest.warns(qgyre.QgyreWarning, match="without friction"):
        inviscid = qgyre.Model(basin(friction={"viscosity": 0}))
    with pytest.raises(qgyre.ConvergenceError, match="least stable modes"):
        qgyre.eigenmodes(inviscid, iterations=1)
