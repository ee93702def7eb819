"""The constant on each level of ψ, which sets that level's mass."""

import numpy as np
from scipy import linalg

from . import _qgyre
from ._arguments import Array

#: A size of ψ at which it is not lost in the round-off of a forcing (m²/s).
TYPICAL_PSI = 1e4


class Masses:
    """Adds a constant to each level of ψ, to meet conditions on the levels' masses.

    Whatever the terms conserve must keep its value. A mass that depends on the flow, as that above
    a restored interface does, is free; but if the flow `is_steady` it must not be changing.
    """

    def __init__(self, flow: _qgyre.FrozenFlow, shape: tuple[int, ...], *, is_steady: bool) -> None:
        self._flow, self._levels = flow, shape[0]
        # The masses and their rates of change are both linear in ψ, apart from a constant.
        self._at_rest = self._of(np.zeros(shape))
        units = np.eye(self._levels)[:, :, None, None]
        response = np.array([self._change_from(unit * np.ones(shape)) for unit in units]).T
        rates = response[self._levels :]
        conserved = linalg.null_space(rates.T, rcond=1e-9).T
        weight_of_rates = 1 / np.abs(rates).max() if is_steady and rates.any() else 0.0
        conditions = linalg.block_diag(conserved, weight_of_rates * np.eye(self._levels))
        self._shift_for = -np.linalg.pinv(conditions @ response, rcond=1e-12) @ conditions

    def wanted(self, psi: Array) -> Array:
        """Return what `restored` needs to know of the flow whose masses are to be kept."""
        return np.asarray(self._of(psi) * np.repeat([1, 0], self._levels))

    def restored(self, psi: Array, wanted: Array) -> Array:
        """Return ψ with the constants that meet the conditions."""
        return np.asarray(psi + (self._shift_for @ (self._of(psi) - wanted))[:, None, None])

    def kept(self, change: Array) -> Array:
        """Return a change of ψ with the constants that leave the conditions met."""
        return np.asarray(change + (self._shift_for @ self._change_from(change))[:, None, None])

    def _of(self, psi: Array) -> Array:
        """Return each level's mass, followed by the rate at which each is changing."""
        return np.ravel(self._flow.masses(psi))

    def _change_from(self, change: Array) -> Array:
        scale = TYPICAL_PSI / (np.abs(change).max() or 1.0)
        return np.asarray((self._of(scale * change) - self._at_rest) / scale)
