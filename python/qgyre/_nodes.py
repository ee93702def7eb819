"""Matches a DataArray to a model's nodes by its coordinates."""

import re
from collections.abc import Hashable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _qgyre
from ._arguments import Array, is_data_array
from ._errors import InputError

# The first word of a dimension's name or standard name, for each kind of coordinate.
NAMES = {
    "z": {"z", "zl", "zt", "depth", "deptht", "depthu", "depthv", "lev", "level", "layer"},
    "y": {"y", "yc", "yg", "yh", "yq", "yt", "yu", "yv", "northing"},
    "x": {"x", "xc", "xg", "xh", "xq", "xt", "xu", "easting"},
    "lat": {"lat", "lats", "latitude"},
    "lon": {"lon", "lons", "longitude"},
}
# The axis of `[z, y, x]` along which each kind of coordinate runs.
AXIS = {"z": 0, "y": 1, "lat": 1, "x": 2, "lon": 2}
# A coordinate may miss its node by this share of the smallest spacing, as rounded values do.
TOLERANCE = 0.02
ADVICE = (
    "Interpolate it to the coordinates of model.to_dataset(), or give its .values to have them "
    "taken by position, as [z, y, x]"
)


class Nodes:
    """Where a model's values are."""

    def __init__(self, model: _qgyre.Model, configuration: _qgyre.Configuration) -> None:
        self.shape = model.shape
        self._model, self._configuration = model, configuration

    @cached_property
    def _coordinates(self) -> dict[str, Array]:
        coordinates = {name: self._model.coordinate(name) for name in "zyx"}
        if geography := self._configuration.geography:
            coordinates |= {"lon": np.array(geography[0]), "lat": np.array(geography[1])}
        return coordinates

    def arranged(self, values: ArrayLike, name: str, outer: int = 0) -> ArrayLike:
        """Return a DataArray's values in the order of the nodes, and any other array as it is.

        The result is indexed `[z, y, x]`, with a length of one for an axis that the DataArray
        lacks. `outer` dimensions that are not in space, such as an ensemble's, come before those.
        It raises `InputError` if the coordinates are not those of the model's nodes.
        """
        if not is_data_array(values):
            return values
        field: Any = values
        axes: dict[int, Hashable] = {}
        orders: dict[Hashable, NDArray[np.intp]] = {}
        others: list[Hashable] = []
        for dimension, size in field.sizes.items():
            found = coordinates_along(field, dimension, name)
            kind = found[0][0] if found else kind_of(dimension, {})
            if kind is None:
                others += [dimension] if size > 1 or len(others) < outer else []
                continue
            if axes.setdefault(AXIS[kind], dimension) != dimension:
                raise InputError(f"{name} has two dimensions along {kind}: {field.dims}")
            if found:
                orders[dimension] = self._order(found, name)

        unknown = others[outer:]
        if unknown and not axes and not any(has_values(field, one) for one in unknown):
            # Nothing says where its values are, so it is a plain array.
            return np.asarray(field)
        if unknown:
            self._place_by_position(field, unknown, axes, name)
        kept = [*others[:outer], *(axes[axis] for axis in sorted(axes))]
        spare = {dimension: 0 for dimension in field.dims if dimension not in kept}
        array = field.variable.isel(spare | orders).transpose(*kept).values
        leading = len(others[:outer])
        return np.expand_dims(array, [leading + axis for axis in range(3) if axis not in axes])

    @staticmethod
    def _place_by_position(
        field: Any, unknown: list[Hashable], axes: dict[int, Hashable], name: str
    ) -> None:
        """Give each dimension with neither a known name nor a coordinate the axis of its place."""
        for dimension in unknown:
            axis = 3 - field.ndim + field.dims.index(dimension)
            if axis < 0 or axis in axes or has_values(field, dimension):
                raise InputError(
                    f"{name} has a dimension {dimension!r} that is not known as z, y or x. "
                    "Rename it, or give its .values to have them taken by position"
                )
            axes[axis] = dimension

    def _order(self, found: list[tuple[str, Any]], name: str) -> NDArray[np.intp]:
        """Return where each node is along a dimension, by the first coordinate that can tell."""
        comparable = [(kind, given) for kind, given in found if kind in self._coordinates]
        if not comparable:
            raise InputError(
                f"{name} is placed by its {found[0][1].name}, but the model has no basin.lon and "
                "basin.lat. Give its .values to have them taken by position, as [z, y, x]"
            )
        kind, given = comparable[0]
        nodes = self._coordinates[kind]
        spacing = np.diff(nodes).min() if len(nodes) > 1 else nodes[0]
        for places in readings(kind, given, nodes, spacing):
            order = np.argsort(places)
            if np.abs(places[order] - nodes).max() <= TOLERANCE * spacing:
                return order
        raise InputError(
            f"the {given.name} of {name} has {extent(given.values)}, but the model's {kind} has "
            f"{extent(nodes)}. {ADVICE}"
        )


def kind_of(name: Hashable, attributes: dict[str, Any]) -> str | None:
    """Return which of z, y, x, lat and lon a coordinate is, by its attributes or else its name."""
    units = str(attributes.get("units", "")).lower()
    if direction := re.fullmatch(r"deg(?:rees?)?[ _]?(e|east|n|north)", units):
        return "lon" if direction[1].startswith("e") else "lat"
    for label in (attributes.get("standard_name", ""), attributes.get("axis", ""), name):
        text = re.sub("^(projection|nav)_|^geo", "", str(label).lower())
        word = re.split("[^a-z]", text)[0]
        if kind := next((kind for kind, names in NAMES.items() if word in names), None):
            return {"x": "lon", "y": "lat"}.get(kind, kind) if units.startswith("deg") else kind
    return "z" if "positive" in attributes else None


def coordinates_along(field: Any, dimension: Hashable, name: str) -> list[tuple[str, Any]]:
    """Return the kind and values of each coordinate in space that varies along this dimension.

    Longitude and latitude come first, since two basins of one size have the same x and y.
    """
    found = []
    for label, coordinate in field.coords.items():
        kind = kind_of(label, coordinate.attrs)
        if kind is None or dimension not in coordinate.dims or coordinate.dtype.kind not in "iuf":
            continue
        if coordinate.ndim > 1:
            varies = [one for one in coordinate.dims if (coordinate.diff(one) != 0).any()]
            if len(varies) > 1:
                raise InputError(f"the {label} of {name} is curvilinear. {ADVICE}")
            if varies != [dimension]:
                continue
            coordinate = coordinate.isel({one: 0 for one in coordinate.dims if one != dimension})
        found.append((kind, coordinate))
    return sorted(found, key=lambda pair: pair[0] not in ("lon", "lat"))


def has_values(field: Any, dimension: Hashable) -> bool:
    """Tell whether a dimension has a coordinate that says more than each value's position."""
    if dimension not in field.coords:
        return False
    values = field[dimension].values
    return values.dtype.kind not in "iu" or bool((np.diff(values) != 1).any())


def readings(kind: str, coordinate: Any, nodes: Array, spacing: float) -> list[Array]:
    """Return each thing that a coordinate's numbers may mean, in the units of the nodes."""
    values = coordinate.values.astype(np.float64)
    if values.shape != nodes.shape:
        return []
    if kind == "lat":
        return [values]
    if kind == "lon":
        west = nodes[0] - spacing / 2
        return [west + (values - west) % 360]
    # Heights are negative, and run down as depths do.
    values = np.abs(values) if kind == "z" else values
    units = str(coordinate.attrs.get("units", "")).strip().lower()
    if length := re.fullmatch(r"(k|kilo|c|centi)?(m|met(?:er|re)s?)", units):
        return [values * {"k": 1e3, "c": 1e-2, "m": 1.0}[units[0] if length[1] else "m"]]
    # Without units, the numbers may be metres, kilometres, or a count from 0 or from 1.
    counts = [np.arange(first, first + len(nodes)) for first in (0, 1)]
    if any(np.array_equal(np.sort(values), count) for count in counts):
        return [nodes[(values - values.min()).astype(int)]]
    return [values, values * 1e3]


def extent(values: Any) -> str:
    return f"{len(values)} values from {values[0]:g} to {values[-1]:g}" if len(values) else "none"
