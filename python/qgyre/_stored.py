"""A stored run's fields and means as DataArrays, whether its files hold them or only imply them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from . import _qgyre
from ._arguments import Array
from ._datasets import FIELDS
from ._errors import InputError

if TYPE_CHECKING:
    from ._run import Run

Records = int | slice | Sequence[int] | None

# The vertical dimension, long name and units of each field that follows from ψ.
DERIVED = {
    **{name: ("z", *FIELDS[name]) for name in ("u", "v", "zeta")},
    "eta": ("z_interface", "upward displacement of the interface", "m"),
    "ssh": (None, "sea surface height", "m"),
    "transport": (None, "transport streamfunction", "1e6 m3 s-1"),
}


def record_numbers(run: Run, records: Records) -> Array:
    """Return the numbers of the chosen snapshots, or just one number if `records` is one."""
    count = run.fields.sizes["time"]
    try:
        return np.asarray(np.arange(count)[slice(None) if records is None else records])
    except IndexError:
        message = f"records must choose among the run's {count} snapshots by their numbers"
        raise InputError(f"{message}, unlike {records!r}") from None


def field(run: Run, name: str, records: Records) -> xr.DataArray:
    """Return some snapshots of a field."""
    numbers = record_numbers(run, records)
    if name in run.fields and "time" not in run.fields[name].dims:
        return run.fields[name]
    values = _qgyre.run_field(run.directory, name, np.atleast_1d(numbers).tolist())
    snapshots = labelled(run.fields, name, values)
    snapshots = snapshots.assign_coords(time=run.fields.time[np.atleast_1d(numbers)])
    return snapshots if numbers.ndim else snapshots[0]


def mean(run: Run, name: str, span: tuple[float | None, float | None]) -> xr.DataArray:
    """Return a field over the means that lie within a span of model time."""
    means = run.means
    return labelled(means, name, _qgyre.run_mean(run.directory, name, span)[np.newaxis])[0]


def labelled(file: xr.Dataset, name: str, values: Array) -> xr.DataArray:
    """Give `[record, level, y, x]` the dimensions and attributes that `file` would give it."""
    if name in file:
        vertical = next((str(one) for one in file[name].dims if one in ("z", "z_interface")), None)
        attributes = file[name].attrs
    else:
        vertical, long_name, units = DERIVED[name]
        attributes = {"long_name": long_name, "units": units}
    coordinates = dict(file.area.coords)
    if vertical is None:
        return xr.DataArray(values[:, 0], coordinates, ("time", *file.area.dims), name, attributes)
    interfaces = np.cumsum(file.thickness.values)[: values.shape[1]]
    coordinates[vertical] = file[vertical] if vertical in file.coords else interfaces
    return xr.DataArray(values, coordinates, ("time", vertical, *file.area.dims), name, attributes)
