"""Averages an array from a fine grid onto a coarse one, without blurring it across coasts."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from . import _qgyre
from ._arguments import Array
from ._errors import InputError

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

# The number that the library gives to a node that is on no coast.
WATER = -1
# Two grids draw one coastline within this many coarse cells of each other, along this share of it.
COAST_REACH, COAST_SHARE = 1.5, 0.9


class Side:
    """The coarse and the fine nodes along one side of the basin."""

    def __init__(self, coarse_nodes: int, fine_nodes: int, *, is_periodic: bool) -> None:
        self.nodes, self.is_periodic = coarse_nodes, is_periodic
        walls = 0 if is_periodic else 1
        self.cells = coarse_nodes - walls
        self.ratio = (fine_nodes - walls) / self.cells
        #: Each fine node's position, in coarse cells. It is exact where two nodes coincide.
        self.positions = np.arange(fine_nodes) * self.cells / (fine_nodes - walls)
        #: How far each fine node is past each coarse node, as `[coarse, fine]`.
        self.offsets = self.positions - np.arange(self.nodes)[:, None]
        if is_periodic:
            self.offsets = (self.offsets + self.cells / 2) % self.cells - self.cells / 2
        self.is_near = (np.abs(self.offsets) <= COAST_REACH).astype(np.float64)

    def weights(self) -> Array:
        """Return the weight of each fine node in each coarse node's mean, as `[coarse, fine]`."""
        weights: Array = np.maximum(1 - np.abs(self.offsets), 0)
        # Where the grids do not nest, the fine nodes lie differently about each coarse one. Each
        # mean would then smooth ψ differently, and its derivatives would be noisy. So the weights
        # are multiplied by a polynomial that gives them the moments that nested grids would have.
        count = min(4, math.ceil(2 * self.ratio) - 1)
        moments = [1, 0, (1 - self.ratio**-2) / 6, 0][:count]
        for node in range(self.nodes) if self.is_periodic else range(1, self.nodes - 1):
            powers = np.vander(self.offsets[node], count, increasing=True)
            weights[node] *= powers @ np.linalg.solve(powers.T * weights[node] @ powers, moments)
        return weights

    def cells_beside(self) -> tuple[Indices, Indices]:
        """Return the coarse cell before each fine node and the one after it, which may be the same.

        The cells are numbered from 1, so that 0 and `cells + 1` lie beyond the walls.
        """
        before = np.ceil(self.positions).astype(np.intp)
        after = np.floor(self.positions).astype(np.intp) + 1
        return (np.where(before == 0, self.cells, before) if self.is_periodic else before), after


def coarsen(native: _qgyre.Model, fine: Array) -> Array:
    """Return `fine`, which is indexed `[..., y, x]`, on the nodes of this model."""
    coasts = native.coordinate("coast").astype(np.intp)
    if fine.ndim < 2 or fine.shape[-2] < coasts.shape[0] or fine.shape[-1] < coasts.shape[1]:
        raise InputError(
            f"coarsen takes [..., y, x] on a grid with at least this model's {coasts.shape} nodes, "
            f"and not shape {fine.shape}; call it on the coarse model"
        )
    rows = Side(coasts.shape[0], fine.shape[-2], is_periodic=False)
    columns = Side(coasts.shape[1], fine.shape[-1], is_periodic=native.is_periodic)
    is_land = native.coordinate("water") == 0
    fine_coasts, touches_water = locate_fine_nodes(coasts, is_land, rows, columns)

    northward, eastward = rows.weights(), columns.weights()
    counts = touches_water & np.isfinite(fine)
    sums = northward @ np.where(counts, fine, 0) @ eastward.T
    totals = northward @ counts @ eastward.T
    # A node in the water that has no finite value near it stays missing.
    blank = np.broadcast_to(np.where(coasts == WATER, np.nan, 0), sums.shape).copy()
    coarse: Array = np.divide(sums, totals, out=blank, where=totals > 0)

    coasts_with_land = set(coasts[: rows.cells, : columns.cells][is_land].tolist())
    is_shore = native.coordinate("area") > 0
    for coast in range(coasts.max() + 1):
        is_on_coast, is_within = coasts == coast, fine_coasts == coast
        for level in np.ndindex(fine.shape[:-2]):
            value = only_value(fine[level][is_within])
            if value is None and coast in coasts_with_land:
                value = value_on_land(fine[level], is_within, is_on_coast & is_shore, rows, columns)
            if value is not None:
                coarse[level][is_on_coast] = value
    return coarse


def locate_fine_nodes(
    coasts: Indices, is_land: Mask, rows: Side, columns: Side
) -> tuple[Indices, Mask]:
    """Return the coarse coast that each fine node lies on or in, and whether it touches water."""
    # A land cell belongs to the coast of its corners, and the cells beyond a wall to that wall's.
    corners = coasts[: rows.cells, : columns.cells]
    cells = np.pad(np.where(is_land, corners, WATER), 1)
    cells[0], cells[-1] = coasts[0, 0], coasts[-1, 0]
    around = [cells[np.ix_(j, i)] for j in rows.cells_beside() for i in columns.cells_beside()]
    return np.max(around, axis=0), np.min(around, axis=0) == WATER


def only_value(values: Array) -> float | None:
    """Return the value that all the finite ones have, if there is one."""
    known = values[np.isfinite(values)]
    return float(known[0]) if known.size > 0 and (known == known[0]).all() else None


def value_on_land(
    fine: Array, is_within: Mask, shore: Mask, rows: Side, columns: Side
) -> float | None:
    """Return the one value that a map has all along a coast that the two grids draw differently.

    `is_within` marks the fine nodes on the coarse grid's land, and `shore` the coarse nodes round
    it. Returns `None` if the map varies along the coast.
    """
    # A node on the fine grid's land has neighbours in x and in y that are the same or missing.
    is_flat = np.isfinite(fine) & (rows.is_near.T @ shore @ columns.is_near > 0)
    for axis in (0, 1):
        before, after = np.roll(fine, 1, axis), np.roll(fine, -1, axis)
        is_flat &= (before == fine) | (after == fine) | np.isnan(before) | np.isnan(after)
    # Another coast may be close by, so the nodes within this one come first.
    candidates = fine[is_flat & is_within] if (is_flat & is_within).any() else fine[is_flat]
    distinct, counts = np.unique(candidates, return_counts=True)
    if distinct.size == 0:
        return None
    value = float(distinct[counts.argmax()])
    has_it_nearby = rows.is_near @ (fine == value) @ columns.is_near.T > 0
    return value if has_it_nearby[shore].mean() >= COAST_SHARE else None
