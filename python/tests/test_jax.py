import jax
import jax.numpy as jnp
import numpy as np
import pytest
from conftest import basin, error
from jax.test_util import check_grads

import qgyre


@pytest.fixture
def exact():
    model = qgyre.Model(basin(time={"step": "3 hours"}, solver={"tolerance": 1e-12}))
    model.advance("10 days")
    jax.config.update("jax_enable_x64", True)
    yield model
    jax.config.update("jax_enable_x64", False)


def test_gradients_match_finite_differences(exact) -> None:
    def flows(psi, wind, viscosity):
        additions = {"tau_x": 0.01 * wind, "viscosity": 100 * viscosity}
        return qgyre.jax.advance(exact, 1e3 * psi, "2 days", every="1 day", **additions) / 1e3

    wind = np.random.default_rng(0).normal(size=exact.area.shape)
    check_grads(flows, (exact.psi / 1e3, wind, 1.0), order=1, modes=["rev"], atol=0, rtol=1e-6)


def test_a_compiled_batch_has_each_members_own_gradient(exact) -> None:
    def loss(psi):
        halfway = qgyre.jax.advance(exact, psi, "1 day")
        return jnp.sum(qgyre.jax.advance(exact, halfway, "1 day") ** 2)

    members = jnp.array([exact.psi, -3 * exact.psi])
    together = jax.jit(jax.vmap(jax.grad(loss)))(members)
    for member, gradient in zip(members, together, strict=True):
        assert error(np.asarray(gradient), np.asarray(jax.grad(loss)(member))) < 1e-12


def test_single_precision_gives_the_adjoints_gradient(model) -> None:
    gradient = jax.grad(lambda psi: qgyre.jax.advance(model, psi, "2 days")[0, 8, 5])(model.psi)
    weights = np.zeros(model.shape)
    weights[0, 8, 5] = 1
    assert gradient.dtype == np.float32
    assert error(np.asarray(gradient), model.linearise("2 days").adjoint(weights)["psi"]) < 1e-4


def test_a_mistake_is_reported_before_anything_is_compiled(model) -> None:
    with pytest.raises(qgyre.InputError, match="tau_x has shape"):
        jax.jit(lambda wind: qgyre.jax.advance(model, model.psi, "1 day", tau_x=wind))(jnp.ones(3))
