"""The least stable eigenmodes of a flow, by Arnoldi's method.

Over a time T, the tangent model multiplies a mode by exp(rate·T). So the least stable modes are
those that it magnifies most, and these are what Arnoldi's method finds first. Their rates are then
taken from the linearised equation itself, so that they have no error from the time step.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray
from scipy import linalg
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from . import _qgyre
from ._arguments import Array
from ._errors import ConvergenceError, InputError
from ._masses import Masses

Complex = NDArray[np.complex128]

#: The steps of the tangent model in each multiplication.
STEPS = 64
#: The modes that are sought beyond those asked for, so that no conjugate pair is split.
SPARE_MODES = 2
#: The relative error at which Arnoldi's method stops.
TOLERANCE = 1e-6
#: A mode is refused if the error of its equation, over the time T, exceeds this share of it.
LARGEST_ERROR = 1e-3

ADVICE = (
    "That happens when many modes decay at nearly the same rate, as they do without viscosity. "
    "Ask for fewer modes, or allow more iterations"
)


def least_stable(
    flow: _qgyre.FrozenFlow, shape: tuple[int, int, int], count: int, iterations: int
) -> tuple[Complex, Complex]:
    """Return the rates and the modes, as `qgyre.eigenmodes` does."""
    most = shape[0] * int((flow.coasts() < 0).sum()) // 4
    if count > most:
        raise InputError(f"count must be at most {most} on this grid, not {count}")
    step = flow.longest_step()
    if not math.isfinite(step):
        raise InputError("every rate is zero, because the model has no flow, waves or friction")

    # A change of a conserved mass would last for ever, and is no disturbance of this ocean.
    masses = Masses(flow, shape, is_steady=False)

    def evolve(change: Array) -> Array:
        return flow.evolve(masses.kept(change.reshape(shape)), STEPS, step).ravel()

    size, sought = math.prod(shape), count + SPARE_MODES
    try:
        _, vectors = eigs(
            LinearOperator((size, size), evolve, dtype=float),
            sought,
            v0=evolve(np.random.default_rng(0).normal(size=size)),
            ncv=min(size, max(60, 4 * sought)),
            maxiter=iterations,
            tol=TOLERANCE,
        )
    except ArpackError:
        raise ConvergenceError(
            f"the {count} least stable modes were not found in {iterations} iterations. {ADVICE}"
        ) from None

    basis = linalg.orth(np.hstack([vectors.real, vectors.imag]), rcond=1e-10)
    rates_of = np.array([flow.rate_of(one.reshape(shape).copy()).ravel() for one in basis.T]).T
    rates, mixtures = np.linalg.eig(basis.T @ rates_of)
    order = np.lexsort((-rates.imag, -rates.real))[:count]
    rates, mixtures = rates[order].astype(complex), mixtures[:, order].astype(complex)
    modes = basis @ mixtures
    errors = np.linalg.norm(rates_of @ mixtures - modes * rates, axis=0) * STEPS * step
    if errors.max() > LARGEST_ERROR:
        raise ConvergenceError(f"the {count} least stable modes could not be told apart. {ADVICE}")
    modes /= modes[np.abs(modes).argmax(axis=0), np.arange(count)]
    return rates, np.ascontiguousarray(modes.T).reshape(count, *shape)
