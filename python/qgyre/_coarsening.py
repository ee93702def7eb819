"""Averages an array from a fine grid onto a coarse one, without blurring it across coasts."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from . import _qgyre
from ._arguments import Array
from ._errors import InputError

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

# The number that the library gives to a node that is on no coast.
WATER = -1


class Side:
    """The coarse and the fine nodes along one side of the basin."""

    def __init__(self, coarse_nodes: int, fine_nodes: int, *, is_periodic: bool) -> None:
        self.nodes, self.is_periodic = coarse_nodes, is_periodic
        walls = 0 if is_periodic else 1
        self.cells = coarse_nodes - walls
        #: Each fine node's position, in coarse cells. It is exact where two nodes coincide.
        self.positions = np.arange(fine_nodes) * self.cells / (fine_nodes - walls)

    def weights(self) -> Array:
        """Return the weight of each fine node in each coarse node's mean, as `[coarse, fine]`."""
        offsets = self.positions - np.arange(self.nodes)[:, None]
        if self.is_periodic:
            offsets = (offsets + self.cells / 2) % self.cells - self.cells / 2
        weights = np.maximum(1 - np.abs(offsets), 0)
        weights /= weights.sum(axis=1, keepdims=True)
        # Where the grids do not nest, the fine nodes lie unevenly about a coarse one. Tilting the
        # weights puts their centre back on it, or else ψ's slope would leak into its curvature.
        centre = (weights * offsets).sum(axis=1, keepdims=True)
        spread = (weights * (offsets - centre) ** 2).sum(axis=1, keepdims=True)
        tilt = np.divide(centre, spread, out=np.zeros_like(centre), where=spread > 0)
        if not self.is_periodic:
            tilt[[0, -1]] = 0
        return np.asarray(weights * (1 - tilt * (offsets - centre)))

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
    for coast in range(coasts.max() + 1):
        fine_nodes, coarse_nodes = np.nonzero(fine_coasts == coast), np.nonzero(coasts == coast)
        for level in np.ndindex(fine.shape[:-2]):
            value = value_on_coast(fine[level], *fine_nodes, has_land=coast in coasts_with_land)
            if value is not None:
                coarse[level][coarse_nodes] = value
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


def value_on_coast(fine: Array, rows: Indices, columns: Indices, *, has_land: bool) -> float | None:
    """Return the one value that a map has on the coast at these nodes, if it has only one."""
    values = fine[rows, columns]
    known = values[np.isfinite(values)]
    if known.size > 0 and (known == known[0]).all():
        return float(known[0])
    if not has_land:
        return None
    # The two grids draw a coastline differently, so some of these nodes are in the fine grid's
    # water. Those on its land are known by having the same value as a neighbour in x and one in y.
    height, width = fine.shape

    def is_same_as(north: int, east: int) -> Mask:
        j, i = rows + north, columns + east
        is_inside = (j >= 0) & (j < height) & (i >= 0) & (i < width)
        return np.asarray(is_inside & (fine[j % height, i % width] == values))

    is_flat = (is_same_as(0, -1) | is_same_as(0, 1)) & (is_same_as(-1, 0) | is_same_as(1, 0))
    distinct, counts = np.unique(values[is_flat], return_counts=True)
    return float(distinct[counts.argmax()]) if distinct.size > 0 else None
