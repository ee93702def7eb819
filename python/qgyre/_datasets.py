"""A model's present state as xarray Datasets, with the names and units of a run's files."""

import datetime
from typing import Any

import cftime
import numpy as np
import xarray as xr

from . import _config, _qgyre
from ._arguments import Array
from ._errors import InputError

# The long name and units of each field.
FIELDS = {
    "psi": ("streamfunction", "m2 s-1"),
    "q": ("potential vorticity", "s-1"),
    "u": ("eastward velocity", "m s-1"),
    "v": ("northward velocity", "m s-1"),
    "zeta": ("relative vorticity", "s-1"),
}
AXES = {
    "x": {"long_name": "distance east", "units": "m"},
    "y": {"long_name": "distance north", "units": "m"},
    "z": {"long_name": "depth", "units": "m", "positive": "down"},
    "lon": {"long_name": "longitude", "units": "degrees_east"},
    "lat": {"long_name": "latitude", "units": "degrees_north"},
}


def has_degree_axes(configuration: _qgyre.Configuration, axes: str) -> bool:
    """Tell whether `axes` asks for the dimensions lon and lat, or raise if it is not valid."""
    if axes not in ("xy", "lonlat", "files"):
        raise InputError(f'axes must be "xy", "lonlat" or "files", not {axes!r}')
    if axes == "lonlat" and configuration.geography is None:
        raise InputError('axes="lonlat" needs basin.lon and basin.lat')
    if axes == "files":
        return _config.settings(configuration)["output.axes"] == '"lonlat"'
    return axes == "lonlat"


def fields(model: _qgyre.Model, configuration: _qgyre.Configuration, axes: str) -> xr.Dataset:
    """Return the flow and the tracers, with NaN on land."""
    area = model.coordinate("area")

    def variable(values: Array, long_name: str, units: str) -> tuple[Any, ...]:
        attributes = {"long_name": long_name, "units": units}
        return ("z", "y", "x"), np.where(area > 0, values, np.nan), attributes

    variables = {name: variable(model.field(name), *meaning) for name, meaning in FIELDS.items()}
    variables |= {name: variable(model.tracer(name), name, units) for name, units in model.tracers}
    variables["area"] = (("y", "x"), area, {"long_name": "water area", "units": "m2"})
    coordinates = {name: (name, model.coordinate(name), AXES[name]) for name in "zyx"}
    if geography := configuration.geography:
        coordinates["lon"] = ("x", np.array(geography[0]), AXES["lon"])
        coordinates["lat"] = ("y", np.array(geography[1]), AXES["lat"])
    dataset = xr.Dataset(variables, {"time": date(model), **coordinates}, title(configuration))
    if has_degree_axes(configuration, axes):
        return dataset.swap_dims(x="lon", y="lat")
    return dataset


def particles(model: _qgyre.Model, configuration: _qgyre.Configuration) -> xr.Dataset:
    """Return each particle's place. Particles and levels count from 1, as in the file."""
    x, y, level, laps = model.particles().T
    places = {"x": x, "y": y, "z": model.coordinate("z")[level.astype(int)]}
    if geography := configuration.geography:
        for name, axis, degrees in zip(("lon", "lat"), "xy", geography, strict=True):
            per_metre = (degrees[1] - degrees[0]) / model.coordinate(axis)[1]
            places[name] = degrees[0] + per_metre * places[axis]
    variables = {name: ("particle", values, AXES[name]) for name, values in places.items()}
    counts = {"level": (level + 1, "level, from 1 at the top")}
    if model.is_periodic:
        counts["laps"] = (laps, "net eastward crossings of the channel's seam")
    for name, (values, long_name) in counts.items():
        variables[name] = ("particle", values.astype(np.int32), {"long_name": long_name})
    coordinates = {"time": date(model), "particle": np.arange(1, len(x) + 1)}
    return xr.Dataset(variables, coordinates, title(configuration))


def date(model: _qgyre.Model) -> Any:
    return cftime.DatetimeNoLeap(1, 1, 1) + datetime.timedelta(seconds=model.time)


def title(configuration: _qgyre.Configuration) -> dict[str, str]:
    return {"title": configuration.title}
