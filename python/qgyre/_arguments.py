"""Arrays, times and counts as users give them, in the one form that the library takes."""

import datetime
import numbers
import os
import sys
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import InputError, InputTypeError

Array = NDArray[np.float64]
Time = float | str | datetime.timedelta | np.timedelta64

AXES = ("z", "lat", "y", "lon", "x")


def is_data_array(value: object) -> bool:
    """Tell without importing xarray, which is slow."""
    return "xarray" in sys.modules and isinstance(value, sys.modules["xarray"].DataArray)


def is_dataset(value: object) -> bool:
    return "xarray" in sys.modules and isinstance(value, sys.modules["xarray"].Dataset)


def in_our_order(field: Any) -> Any:
    """Return a DataArray with the dimensions that are known by name as `[z, y, x]`, ascending."""
    axes = [axis for axis in AXES if axis in field.dims]
    for axis in field.indexes.keys() & axes:
        # Heights run down like depths, whatever their sign.
        field = field.sortby(abs(field[axis]) if axis == "z" else axis)
    return field.transpose(..., *axes)


def real_array(values: ArrayLike, name: str) -> Array:
    """Return contiguous doubles. Masked values are NaN, and a DataArray takes our order."""
    given = in_our_order(values).values if is_data_array(values) else values
    try:
        array = np.asanyarray(given)
    except ValueError as cause:
        raise InputError(f"{name} is not an array: {cause}") from None
    if array.dtype.kind not in "biuf":
        kind = type(values).__name__ if array.dtype == object else array.dtype
        raise InputTypeError(f"{name} must be an array of real numbers, not {kind}")
    doubles = np.ma.filled(array.astype(np.float64, copy=False), np.nan)
    return np.require(doubles, requirements=["C", "A", "E"])


def shaped(values: ArrayLike, name: str, shape: tuple[int, ...]) -> Array:
    """Return a field of exactly this `[z, y, x]` shape. A lone level needs no axis of its own."""
    array = real_array(values, name)
    if array.shape != shape and (1, *array.shape) != shape:
        raise InputError(f"{name} has shape {array.shape}, where [z, y, x] is {shape}")
    return array.reshape(shape)


def time_text(time: Time) -> str:
    """Return a time as a configuration would write it."""
    if isinstance(time, str):
        return time
    if isinstance(time, np.ndarray) and time.ndim == 0:
        return time_text(time[()])
    if isinstance(time, datetime.timedelta):
        return f"{time.total_seconds()!r} s"
    if isinstance(time, np.timedelta64):
        if np.datetime_data(time.dtype)[0] in ("Y", "M"):
            return f"{time.astype('timedelta64[M]').astype(int)} months"
        return f"{float(time / np.timedelta64(1, 's'))!r} s"
    if isinstance(time, numbers.Real) and not isinstance(time, bool):
        return f"{float(time)!r} s"
    raise InputTypeError(f'a time is seconds or text such as "30 days", not {time!r}')


def path_of(path: str | os.PathLike[str], name: str) -> str:
    """Return a path as text."""
    if not isinstance(path, str | os.PathLike):
        raise InputTypeError(f"{name} must be a path, not {type(path).__name__}")
    if not os.fspath(path):
        raise InputError(f'{name} is empty; "." is the working directory')
    return os.fspath(path)


def thread_count(threads: int | None) -> int:
    """Return the number of threads, with 0 for the default."""
    if threads is None:
        return 0
    if not isinstance(threads, numbers.Integral) or not 1 <= threads <= 1024:
        raise InputError(f"threads must be a whole number from 1 to 1024, not {threads!r}")
    return int(threads)
