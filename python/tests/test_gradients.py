import numpy as np
import pytest
from conftest import DAY, basin, error
from test_manners import interrupt

import qgyre

EXACT = {"time": {"step": "3 hours"}, "solver": {"tolerance": 1e-12}}
MAPS = ["tau_x", "tau_y", "topography", "viscosity", "biharmonic", "bottom_drag"]


@pytest.fixture
def exact() -> qgyre.Model:
    model = qgyre.Model(basin(**EXACT))
    model.advance("10 days")
    return model


def test_a_trajectory_is_the_forecast_and_leaves_the_model_alone(exact) -> None:
    before, path = exact.psi, exact.linearise("5 days", every="2 days")
    assert list(path.times / DAY) == [12, 14, 15]
    assert path.psi.shape == (3, *exact.shape) and (path.steps, path.step) == (40, 10_800)
    assert error(path.psi[-1], exact.forecast([before], "5 days")[0]) < 1e-9
    assert exact.time == 10 * DAY and np.array_equal(exact.psi, before)


def test_the_tangent_predicts_a_model_with_other_settings(exact) -> None:
    path = exact.linearise("5 days")
    other = qgyre.Model(basin(**EXACT, friction={"viscosity": 1000.1, "bottom_drag": 1e-11}))
    change = other.forecast([exact.psi], "5 days") - path.psi
    assert error(path.tangent(viscosity=0.1, bottom_drag=1e-11), change) < 1e-3


@pytest.mark.parametrize("by_interval", [False, True])
def test_each_gradient_is_the_transpose_of_its_tangent(exact, by_interval) -> None:
    path, random = exact.linearise("3 days", every="1 day"), np.random.default_rng(0)
    weights = random.normal(size=path.psi.shape)
    gradients = path.adjoint(weights, wrt=["psi", "source", *MAPS], by_interval=by_interval)
    assert gradients["psi"].shape == exact.shape
    assert gradients["tau_x"].shape == (3,) * by_interval + exact.area.shape
    for name, gradient in gradients.items():
        change = random.normal(size=gradient.shape)
        forward = (weights * path.tangent(**{name: change})).sum()
        assert (gradient * change).sum() == pytest.approx(forward, rel=1e-8, abs=0), name
        assert not gradient[..., exact.area == 0].any()


def test_a_data_array_is_matched_to_the_nodes(exact) -> None:
    path, fields = exact.linearise("1 day"), exact.to_dataset()
    flipped = fields.u.isel(y=slice(None, None, -1)).transpose()
    assert np.array_equal(path.tangent(psi=flipped), path.tangent(psi=fields.u.values))
    top = np.nan_to_num(fields.u.values[0])
    assert np.array_equal(path.tangent(tau_x=flipped.isel(z=0)), path.tangent(tau_x=top))
    assert np.array_equal(path.adjoint(flipped)["psi"], path.adjoint(fields.u.values)["psi"])
    with pytest.raises(qgyre.InputError, match="cannot have levels"):
        path.tangent(tau_x=flipped)


def test_what_cannot_be_linearised_is_refused_with_its_cause(exact) -> None:
    path = exact.linearise("2 days", every="1 day")
    too_long = qgyre.Model(basin(time={"step": "1 day"}, friction={"viscosity": 1100}))
    for call, cause in [
        (lambda: path.tangent(), "needs the change of a control"),
        (lambda: path.tangent(wind=1), "no control 'wind'"),
        (lambda: path.tangent(tau_x=np.ones((3, 17, 25))), r"\[time, y, x\] is \(2, 17, 25\)"),
        (lambda: path.tangent(psi=np.nan), "psi is not finite"),
        (lambda: path.adjoint(exact.psi), "weights has shape"),
        (lambda: path.adjoint(path.psi * np.nan), "weights is not finite"),
        (lambda: exact.linearise(0), "positive time"),
        (lambda: exact.linearise("1 day", every=0), "every must be"),
        (lambda: exact.linearise("1 day", memory=0), "memory must be"),
        (lambda: too_long.linearise("5 days"), "too long for a linearised run"),
    ]:
        with pytest.raises(qgyre.InputError, match=cause):
            call()
    exact.source = lambda state: 0 * state.psi
    with pytest.raises(qgyre.InputError, match="a model with a source"):
        exact.linearise("1 day")


def test_ctrl_c_stops_a_trajectory(exact) -> None:
    interrupt(lambda: exact.linearise("1000 years", memory=1e7))
    assert exact.linearise("1 day").steps == 8
