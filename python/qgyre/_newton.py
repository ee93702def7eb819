"""Newton's method for a steady state.

Each correction is found by GMRES on the model's tangent. Its preconditioner is a sparse LU
factorisation of that tangent, which is kept for as long as it serves.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, gmres, splu

from . import _qgyre
from ._arguments import Array
from ._errors import ConvergenceError
from ._masses import Masses

Indices = NDArray[np.intp]

#: A node's tendency depends on ψ up to so many nodes away, as biharmonic friction's does.
REACH = 3
#: GMRES must reduce its residual by this factor in so many iterations, or else gets new factors.
GMRES_REDUCTION, GMRES_ITERATIONS = 1e-6, 20
#: Newton's method has stalled if less than this share of a correction is all that helps.
LEAST_DAMPING = 1e-4
#: A level's mass counts as steady if a year changes it by less than this share of the largest ψ.
STEADY_MASS, YEAR = 1e-6, 365 * 86_400.0

ADVICE = (
    "Start nearer to one: advance the model first, or find the steady state of a more viscous "
    "ocean and approach this one in small steps. An ocean without friction has no single one"
)


class SteadyEquations:
    """The tendency as a function of the unknowns, which are ψ less its value on the mainland.

    There is an unknown and an equation for each wet node and each island, on each level. The value
    on the mainland then follows from the levels' masses.
    """

    def __init__(self, flow: _qgyre.FrozenFlow, psi: Array) -> None:
        self.flow, self.shape = flow, psi.shape
        coasts = flow.coasts().astype(np.intp)
        self._is_unknown = coasts != 0
        # The islands are numbered from 1, and each wet node gets a number after theirs.
        is_wet, numbers = coasts < 0, coasts.copy()
        numbers[is_wet] = coasts.max() + 1 + np.arange(is_wet.sum())
        nodes = np.flatnonzero(numbers)
        on_a_level = sparse.coo_array(
            (np.ones(len(nodes)), (nodes, numbers.ravel()[nodes] - 1)),
            shape=(numbers.size, numbers.max()),
        )
        #: Copies each unknown to its nodes. Its transpose sums each island's tendencies.
        self._spread = sparse.csr_array(sparse.kron(sparse.eye(len(psi)), on_a_level))
        relative = (psi - psi[:, :1, :1]).ravel()
        self.first_guess: Array = self._spread.T @ relative / self._spread.sum(axis=0)
        self._masses = Masses(flow, psi.shape, is_steady=True)
        self._wanted_masses = self._masses.wanted(psi)

    def psi(self, unknowns: Array) -> Array:
        """Return ψ on every node."""
        return self._masses.restored(self._on_nodes(unknowns), self._wanted_masses)

    def residual(self, unknowns: Array) -> Array:
        """Return the tendency of each equation, which is zero in a steady state."""
        return self._by_equation(self.flow.tendency(self.psi(unknowns)))

    def residual_change(self, change: Array) -> Array:
        """Return the first-order change of the residual, about the flow that was last set."""
        on_nodes = self._masses.kept(self._on_nodes(change))
        return self._by_equation(self.flow.tendency_change(on_nodes))

    def matrix(self) -> Any:
        """Return `residual_change` as a sparse matrix, but for the change on the mainland.

        Nodes that lie far enough apart are changed together, since their effects do not overlap.
        """
        levels, rows, columns = self.shape
        entries = []
        for level in range(levels):
            for j, nearest_j in far_apart(rows):
                for i, nearest_i in far_apart(columns):
                    change = np.zeros(self.shape)
                    change[level][np.ix_(j, i)] = self._is_unknown[np.ix_(j, i)]
                    effect = self.flow.tendency_change(change)
                    at = np.nonzero(effect)
                    cause = (level * rows + nearest_j[at[1]]) * columns + nearest_i[at[2]]
                    entries.append((effect[at], np.ravel_multi_index(at, self.shape), cause))
        values, effects, causes = (np.concatenate(part) for part in zip(*entries, strict=True))
        by_node = sparse.csr_array((values, (effects, causes)), shape=(change.size, change.size))
        return sparse.csc_matrix(self._spread.T @ by_node @ self._spread)

    def _on_nodes(self, unknowns: Array) -> Array:
        return np.asarray(self._spread @ unknowns).reshape(self.shape)

    def _by_equation(self, on_nodes: Array) -> Array:
        return np.asarray(self._spread.T @ on_nodes.ravel())


def far_apart(count: int) -> Iterator[tuple[Indices, Indices]]:
    """Share the nodes along one side among sets whose members are beyond each other's reach.

    Each set comes with the member that is nearest to each node, even across a channel's seam.
    """
    period = 2 * REACH + 1
    regular = count - count % period
    sets = [np.arange(first, regular, period) for first in range(min(period, regular))]
    for members in sets + [np.array([node]) for node in range(regular, count)]:
        distances = np.abs(np.arange(count)[:, None] - members)
        yield members, members[np.minimum(distances, count - distances).argmin(axis=1)]


class Corrections:
    """Solves the linearised equations, about the flow that was last set."""

    def __init__(self, equations: SteadyEquations) -> None:
        self._equations = equations
        self._factors: Any = None

    def cancelling(self, residual: Array) -> Array:
        """Return the change of the unknowns that would cancel this residual, to first order."""
        if self._factors is not None:
            change, has_converged = self._iterate(residual)
            if has_converged:
                return change
        self._factors = None
        try:
            self._factors = splu(self._equations.matrix())
        except RuntimeError:
            raise ConvergenceError(
                f"no steady state was found, because its equations are singular. {ADVICE}"
            ) from None
        return self._iterate(residual)[0]

    def _iterate(self, residual: Array) -> tuple[Array, bool]:
        def preconditioned(change: Array) -> Any:
            return self._factors.solve(self._equations.residual_change(change))

        # With the factors applied first, the residual that GMRES measures is near the error of ψ.
        operator = LinearOperator((residual.size,) * 2, preconditioned, dtype=float)
        guess = self._factors.solve(-residual)
        change, status = gmres(
            operator, guess, rtol=GMRES_REDUCTION, restart=GMRES_ITERATIONS, maxiter=1
        )
        return change, status == 0


def solve(equations: SteadyEquations, tolerance: float, iterations: int) -> Array:
    """Return the steady ψ that Newton's method reaches from the equations' first guess.

    Far from it, only a share of each correction is made: the largest, of a whole, a half and so
    on, after which the same linearised equations ask for a smaller correction than they did.
    """
    corrections, unknowns, damping = Corrections(equations), equations.first_guess, 1.0
    for _ in range(iterations):
        equations.flow.set_flow(equations.psi(unknowns))
        change = corrections.cancelling(equations.residual(unknowns))
        size = max(np.abs(unknowns).max(), np.abs(equations.first_guess).max())
        if np.abs(change).max() <= tolerance * size:
            return with_steady_masses(equations.flow, equations.psi(unknowns + change))

        damping = min(1.0, 2 * damping)
        while True:
            remaining = corrections.cancelling(equations.residual(unknowns + damping * change))
            if np.linalg.norm(remaining) <= (1 - damping / 4) * np.linalg.norm(change):
                break
            damping /= 2
            if damping < LEAST_DAMPING:
                raise not_found("it stalled", change, size)
        unknowns = unknowns + damping * change
    raise not_found(f"it did not converge in {iterations} iterations", change, size)


def not_found(reason: str, change: Array, size: float) -> ConvergenceError:
    share = np.abs(change).max() / (size or np.abs(change).max())
    return ConvergenceError(
        f"Newton's method found no steady state: {reason}, with a correction of {share:.1e} of "
        f"the largest ψ still to make. {ADVICE}"
    )


def with_steady_masses(flow: _qgyre.FrozenFlow, psi: Array) -> Array:
    """Return ψ, unless a level goes on gaining or losing mass."""
    _masses, rates = flow.masses(psi)
    if np.abs(rates).max() * YEAR > STEADY_MASS * np.abs(psi).max():
        raise ConvergenceError(
            "there is no steady state, because entrainment keeps moving mass from one level to "
            "another. Give it an area mean of zero"
        )
    return psi
