"""Writes a DataArray or a Dataset as a NetCDF file, which the library then reads like any other.

The file's bytes depend on the content alone, since a resumed run knows its input by them.
"""

import numbers
import re
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ._errors import InputError, InputTypeError, warn

#: What a DataArray is called in its file, so that a run's settings do not depend on its name.
VARIABLE = "values"
# Attributes that name other variables. xarray may move them into the encoding.
LINKS = ("bounds", "climatology", "grid_mapping", "ancillary_variables", "coordinates")
# The attributes that say how numbers are stored. xarray moves them into the encoding as it decodes.
PACKING = ("scale_factor", "add_offset", "_FillValue", "missing_value", "_Unsigned")
RANGES = ("valid_min", "valid_max", "valid_range")
# A Dataset's other variables are left out if they have more values than this, and are not named by
# the one that is read. The pressures and flags of casts are much smaller.
LARGEST_COMPANION = 1_000_000


def of_data_array(field: Any, key: str, *, is_on_nodes: bool = False) -> bytes:
    """Return a DataArray's file, with its name, its attributes and the bounds of its times.

    One that `is_on_nodes` has no coordinates, and is indexed `[y, x]` on the model's own grid.
    """
    require_numbers(field, key)
    variables = {str(name): stored(one.variable) for name, one in field.coords.items()}
    for name in field.dims:
        if variables.get(name) is not None:
            variables |= bounds_from_source(field[name], variables[name], key)
    variables[VARIABLE] = stored(field.variable)
    if field.name is not None:
        variables[VARIABLE].attrs["qgyre_name"] = str(field.name)
    mark = {"qgyre_array": "on the model's own grid"} if is_on_nodes else {}
    return written(variables, mark)


def of_dataset(dataset: Any, name: object, key: str) -> bytes:
    """Return the file of a Dataset's variable, with whatever else is needed to read that."""
    if name not in dataset.variables:
        known = ", ".join(map(str, dataset.data_vars))
        raise InputError(f'{key}: needs "variable" to name one of the Dataset\'s: {known}')
    require_numbers(dataset[name], key)
    links = {**dataset[name].encoding, **dataset[name].attrs}
    named = {name, *dataset.coords, *" ".join(str(links.get(link, "")) for link in LINKS).split()}
    variables = {
        str(other): stored(variable)
        for other, variable in dataset.variables.items()
        if other in named or variable.size <= LARGEST_COMPANION
    }
    return written(variables, {})


def of_data_array_before_edition_3(field: Any, key: str) -> bytes:
    """Return the file that a run of an older edition of input has, which keeps few attributes."""
    kept = {"units", "standard_name", "long_name", "positive", "axis", "calendar", "modulo"}
    require_numbers(field, key)
    unplaced = [name for name, c in field.coords.items() if c.ndim == 0 or c.dtype.kind in "SU"]
    dataset = field.drop_vars(unplaced).astype(np.float64).to_dataset(name=VARIABLE).copy()
    for name, variable in dataset.variables.items():
        variable.attrs = {k: variable.attrs[k] for k in sorted(kept & variable.attrs.keys())}
        variable.encoding = {"dtype": "float64"}
        if name != VARIABLE:
            variable.encoding["_FillValue"] = None
    return content_of(dataset)


def require_numbers(field: Any, key: str) -> None:
    if field.dtype.kind not in "biuf":
        raise InputTypeError(f"{key} must be an array of real numbers, not {field.dtype}")


def stored(variable: Any) -> Any:
    """Return a variable as a classic NetCDF file would store it, or `None` if it holds text."""
    import xarray as xr

    values, encoding = variable.values, variable.encoding
    attributes = {link: encoding[link] for link in LINKS if link in encoding} | variable.attrs
    first = values.flat[0] if values.size else None
    if values.dtype.kind in "Mm" or hasattr(first, "calendar"):
        wanted = {name: encoding[name] for name in ("units", "calendar") if name in encoding}
        times = xr.Variable(variable.dims, values, encoding={**wanted, "dtype": np.dtype("f8")})
        times = xr.conventions.encode_cf_variable(times)
        values = times.values
        attributes |= {n: times.attrs[n] for n in ("units", "calendar") if n in times.attrs}
    elif values.dtype.kind in "SUO":
        if encoding.get("dtype", values.dtype) != "S1" or "char_dim_name" in encoding:
            return None
        # Argo stores each quality flag as the character of a digit.
        digits = {bytes([ord("0") + digit]): digit for digit in range(10)}
        values = np.reshape([digits.get(flag, np.nan) for flag in values.flat], values.shape)
        attributes.pop("_FillValue", None)
    elif values.dtype.kind == "f":
        values, attributes = packed_again(values, attributes, encoding)
    elif values.dtype.kind not in "biu":
        return None

    classic = {"i1": "i1", "i2": "i2", "i4": "i4", "u1": "i2", "u2": "i4", "f4": "f4"}
    values = values.astype(classic.get(values.dtype.str[1:], "f8"), copy=False)
    attributes = storable(attributes)
    if "_FillValue" in attributes:
        attributes["_FillValue"] = np.array(attributes["_FillValue"]).astype(values.dtype)
    no_fill = {} if "_FillValue" in attributes else {"_FillValue": None}
    return xr.Variable(variable.dims, values, attributes, no_fill)


def packed_again(
    values: Any, attributes: dict[str, Any], encoding: Mapping[str, Any]
) -> tuple[Any, dict[str, Any]]:
    """Return the integers that xarray decoded, with their attributes, if the values are unchanged.

    A valid range speaks of those integers. So if the values have changed, they are returned as they
    are, without such a range.
    """
    dtype = np.dtype(encoding.get("dtype", values.dtype))
    scale, offset = float(encoding.get("scale_factor", 1)), float(encoding.get("add_offset", 0))
    packing = {name: encoding[name] for name in PACKING if encoding.get(name) is not None}
    is_gap, fill = np.isnan(values), packing.get("_FillValue", packing.get("missing_value"))
    if dtype.kind in "iu" and (fill is not None or not is_gap.any()):
        is_unsigned = str(packing.get("_Unsigned")).lower() == "true"
        limits = np.iinfo(f"u{dtype.itemsize}" if is_unsigned else dtype)
        present = values[~is_gap].astype(np.float64)
        counts = np.rint((present - offset) / scale).clip(limits.min, limits.max)
        round_off = 4 * np.finfo(values.dtype).eps * (np.abs(present) + abs(offset))
        if (np.abs(counts * scale + offset - present) <= round_off).all():
            integers = np.full(values.shape, np.ravel(fill or 0)[0]).astype(dtype)
            integers[~is_gap] = counts.astype(np.int64).astype(dtype)
            return integers, attributes | packing

    def is_of_stored_numbers(limit: Any) -> bool:
        is_scaled = (scale, offset) != (1, 0)
        # Arithmetic drops the encoding, and then only its type shows that a range was packed.
        is_short = np.asarray(limit).dtype.str[1:] in ("i1", "u1", "i2", "u2")
        is_integer = np.asarray(limit).dtype.kind in "iu"
        return is_short or (is_scaled and (is_integer or dtype.kind == "f"))

    stale = [name for name in RANGES if is_of_stored_numbers(attributes.get(name, 0.0))]
    return values, {name: value for name, value in attributes.items() if name not in stale}


def storable(attributes: Mapping[Any, Any]) -> dict[str, Any]:
    """Return the attributes that are text or numbers, in order of name and in classic types."""
    found: dict[str, Any] = {}
    for name in sorted(filter(re.compile(r"\w[\w.+-]*").fullmatch, map(str, attributes))):
        value = attributes.get(name)
        items = list(np.ravel(value)) if isinstance(value, list | tuple | np.ndarray) else [value]
        items = [one.decode(errors="replace") if isinstance(one, bytes) else one for one in items]
        if items and all(isinstance(one, str) for one in items):
            found[name] = " ".join(map(str, items))
        elif items and all(isinstance(one, numbers.Real) for one in items):
            fit = all(isinstance(one, numbers.Integral) and abs(int(one)) < 2**31 for one in items)
            found[name] = np.array(items, "i4" if fit else "f8")
    return found


def bounds_from_source(coordinate: Any, times: Any, key: str) -> dict[str, Any]:
    """Return the bounds of a time coordinate, by their name, from the file that it was read from.

    A DataArray cannot hold them, since they have a dimension that it lacks. `times` is the
    coordinate as it is stored. Warns if it has bounds and they cannot be found.
    """
    import xarray as xr

    if " since " not in times.attrs.get("units", ""):
        return {}
    linked = [times.attrs[link] for link in ("bounds", "climatology") if link in times.attrs]
    usual = [f"{coordinate.name}_{ending}" for ending in ("bnds", "bounds")]
    found = {}
    source = coordinate.encoding.get("source", "")
    # Only a file on disk is opened again, and never an address.
    if isinstance(source, str) and Path(source).is_file() and times.size > 0:
        try:
            with xr.open_dataset(source, engine="netcdf4", decode_times=False) as file:
                everything = file[coordinate.name].values
                first = int(np.abs(everything - times.values[0]).argmin())
                # Times that skip some of the file's may stand for means over longer spans.
                records = {coordinate.name: slice(first, first + times.size)}
                theirs = everything[records[coordinate.name]]
                if theirs.shape == times.shape and np.allclose(theirs, times, 1e-12, 1e-6):
                    names = [name for name in linked + usual if name in file.variables]
                    found = {name: stored(file.variables[name].isel(records)) for name in names}
        except (OSError, KeyError, ValueError):
            pass
    if linked and not found and times.size > 1:
        warn(
            f"{key}: the DataArray's {coordinate.name} has bounds, {linked[0]}, that it does not "
            "hold, so each record acts at its stamp and not at the middle of its span. Give the "
            'Dataset, as {"file": dataset, "variable": name}, or remove that attribute'
        )
    return found


def written(variables: Mapping[str, Any], attributes: Mapping[str, str]) -> bytes:
    """Return a file of the variables that can be stored."""
    import xarray as xr

    kept = {name: variables[name] for name in sorted(variables) if variables[name] is not None}
    return content_of(xr.Dataset({n: v for n, v in kept.items() if v.size}, attrs=attributes))


def content_of(dataset: Any) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "field.nc")
        dataset.to_netcdf(path, format="NETCDF3_64BIT")
        return path.read_bytes()
