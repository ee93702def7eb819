"""Turns a name, a path or a dict into the library's configuration."""

import datetime
import json
import numbers
import os
import re
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from . import _netcdf, _qgyre
from ._arguments import in_our_order, is_data_array, is_dataset, real_array, time_text
from ._errors import InputError, InputTypeError

Config = str | os.PathLike[str] | Mapping[str, Any]
Overrides = Mapping[str, Any] | None

# What stands for the duration of a model that was given none.
NO_DURATION = "1 s"
# Settings that are lists of numbers, even if they come as a 1-D DataArray with coordinates.
LISTS = {"thickness", "reduced_gravity", "lon", "lat", "inside", "lattice"}
# Settings that need a FIELD for each level or interface, and the dimensions that count those.
BY_LEVEL = {"source.q", "mass.entrainment", "stratification.reduced_gravity"}
DEPTHS = {"z", "z_interface", "depth"}
# The first edition of the input rules that reads a DataArray with all that its file would have.
WHOLE_DATA_ARRAYS = 3


def load(
    config: Config,
    overrides: Overrides,
    *,
    needs_duration: bool,
    resume: bool = False,
    folder: str | None = None,
) -> _qgyre.Configuration:
    """Read and check a configuration, with the arrays in it attached as files.

    If it is to `resume` a run, in `folder` or else in its `output.directory`, any DataArrays are
    written by that run's edition of the input rules, so that it gets the fields that it had.
    """
    writer = TomlWriter()
    configuration = read_with(writer, config, overrides, needs_duration)
    if not writer.has_data_arrays:
        return configuration
    given = settings(configuration)
    directory = Path(folder or json.loads(given["output.directory"])).expanduser()
    edition = (resume and stored_edition(directory)) or int(given["input.edition"])
    if edition >= WHOLE_DATA_ARRAYS:
        return configuration
    return read_with(TomlWriter(edition), config, overrides, needs_duration)


def stored_edition(directory: Path) -> int | None:
    """Return the `input.edition` of the run in a folder, if it holds a run that states one."""
    import xarray as xr

    try:
        with xr.open_dataset(
            directory / "diagnostics.nc", engine="netcdf4", decode_cf=False
        ) as run:
            found = re.search(r"^edition = (\d+)$", run.attrs.get("configuration", ""), re.M)
    except OSError:
        return None
    return int(found[1]) if found else None


def read_with(
    writer: "TomlWriter", config: Config, overrides: Overrides, needs_duration: bool
) -> _qgyre.Configuration:
    if isinstance(config, Mapping):
        source = "".join(f"{line}\n" for line in writer.entries(config, ""))
        read = _qgyre.Configuration.from_toml
    elif isinstance(config, str | os.PathLike):
        source, read = os.fspath(config), _qgyre.Configuration.load
    else:
        kind = type(config).__name__
        raise InputTypeError(f"a configuration is an example's name, a path or a dict, not {kind}")
    assignments = writer.assignments(as_dict(overrides))
    try:
        try:
            return read(source, assignments, writer.files)
        except InputError as error:
            if needs_duration or not str(error).endswith("time.duration: is required"):
                raise
        # Forcing is checked ahead for the duration, and beyond it as the model gets there.
        others = [word for word in assignments if not word.startswith("time.duration=")]
        return read(source, [*others, f'time.duration="{NO_DURATION}"'], writer.files)
    except InputError as error:
        raise InputError(reworded(error)) from None


def changed(configuration: _qgyre.Configuration, overrides: Overrides) -> _qgyre.Configuration:
    """Return a checked copy of a configuration, with some settings changed."""
    writer = TomlWriter()
    assignments = writer.assignments(as_dict(overrides))
    try:
        return configuration.changed(assignments, writer.files)
    except InputError as error:
        raise InputError(reworded(error)) from None


def keys_of(overrides: Overrides) -> list[str]:
    """Return the dotted key of each setting that these overrides change."""
    assignments = TomlWriter().assignments(as_dict(overrides))
    return [assignment.partition("=")[0].strip() for assignment in assignments]


def as_dict(overrides: Overrides) -> Mapping[str, Any]:
    if not isinstance(overrides, Mapping | None):
        raise InputTypeError('set must be a dict, such as {"time.duration": "1 year"}')
    return overrides or {}


def reworded(message: object) -> str:
    """Drop from a message the TOML's line and the array's file, which the user never saw."""
    text = re.sub(r"^configuration, line \d+", "configuration", str(message))
    text = re.sub(r"(?<=: )arrays/\S+\.nc(?= )", "the array", text)
    is_list_for_field = "a formula in quotes or { file" in text and "not [" in text
    return f"{text}; here a FIELD may also be a NumPy array [y, x]" if is_list_for_field else text


def settings(configuration: _qgyre.Configuration) -> dict[str, str]:
    """Return the TOML of each setting's value, by its dotted key."""
    found, section = {}, ""
    for line in configuration.text.splitlines():
        if heading := re.fullmatch(r"\[([\w.]+)\]", line):
            section = f"{heading[1]}."
        elif entry := re.fullmatch(r"(\w+) = (.*)", line):
            found[section + entry[1]] = entry[2]
    return found


def checksums(configuration: _qgyre.Configuration) -> list[int]:
    """Return a checksum of each input file on disk."""
    return [checksum(path) for path in configuration.files]


def checksum(path: Path) -> int:
    total = 0
    try:
        with path.open("rb") as file:
            while block := file.read(1 << 20):
                total = zlib.crc32(block, total)
    except OSError as cause:
        raise InputError(f"this model needs its input file {path}: {cause.strerror}") from None
    return total


def refuse_changed_files(configuration: _qgyre.Configuration, stored: list[int]) -> None:
    """Raise unless each input file is as the model read it, for another process reads it anew."""
    for path, before in zip(configuration.files, stored, strict=True):
        if checksum(path) != before:
            raise InputError(
                f"the content of {path} has changed since the model read it, so a copy that "
                "reads it again would not continue as the model does. Restore the file, or give "
                "the field as an array, which travels with the model"
            )


class TomlWriter:
    """Writes values as TOML, and each array as a NetCDF file that is named for its key."""

    def __init__(self, edition: int = WHOLE_DATA_ARRAYS) -> None:
        self.files: dict[str, bytes] = {}
        self.has_data_arrays = False
        self.keeps_meaning = edition >= WHOLE_DATA_ARRAYS

    def assignments(self, overrides: Mapping[str, Any], section: str = "") -> list[str]:
        """Return overrides as the words after `--set`. A section may be a dict of its keys."""
        words = []
        for name, value in overrides.items():
            key = f"{section}{name}"
            if isinstance(value, Mapping) and _qgyre.is_section(key):
                words += self.assignments(value, f"{key}.")
            elif isinstance(value, str) and value.lstrip().startswith(("[", "{")):
                words.append(f"{key}={value}")
            else:
                words.append(f"{key}={'' if value is None else self.value(value, key)}")
        return words

    def entries(self, table: Mapping[str, Any], prefix: str) -> list[str]:
        """Return a table's `name = value` entries. `None` leaves a key out."""
        return [
            f"{quoted(str(name))} = {self.value(value, f'{prefix}{name}')}"
            for name, value in table.items()
            if value is not None
        ]

    def value(self, value: Any, key: str) -> str:
        """Return one value as one line."""
        if isinstance(value, str | os.PathLike):
            return quoted(os.fspath(value))
        if isinstance(value, bool | np.bool_):
            return "true" if value else "false"
        if isinstance(value, datetime.timedelta | np.timedelta64):
            return quoted(time_text(value))
        if isinstance(value, datetime.date | np.datetime64):
            return quoted(str(value))
        if isinstance(value, numbers.Integral):
            return str(int(value))
        if isinstance(value, numbers.Real):
            return repr(float(value))
        if is_dataset(value):
            raise InputTypeError(f'{key}: give a Dataset as {{"file": dataset, "variable": name}}')
        if isinstance(value, Mapping):
            if is_data_array(value.get("file")):
                value = {**value, **self.attach(self.encode(value["file"], key), key)}
            elif is_dataset(value.get("file")):
                content = _netcdf.of_dataset(value["file"], value.get("variable"), key)
                value = {**value, "file": self.attach(content, key)["file"]}
            return f"{{ {', '.join(self.entries(value, f'{key}.'))} }}"
        if isinstance(value, list | tuple):
            items = (self.value(item, f"{key}.{n}") for n, item in enumerate(value, 1))
            return f"[{', '.join(items)}]"
        if hasattr(value, "__array__"):
            return self.value(self.array(value, key), key)
        advice = "; a FIELD is a number, a formula in text or an array" if callable(value) else ""
        raise InputTypeError(f"{key}: a {type(value).__name__} is no setting{advice}")

    def array(self, value: Any, key: str) -> Any:
        """Return what stands for an array: numbers, a file, or a file for each level."""
        is_list = key.split(".")[-1] in LISTS and np.ndim(value) < 2
        if is_data_array(value) and has_places(value) and not is_list:
            file = self.attach(self.encode(value, key), key)
            depths = [size for name, size in value.sizes.items() if name in DEPTHS]
            # Each level reads the file at its own depth.
            return [file] * depths[0] if depths and key in BY_LEVEL else file
        array = real_array(value, key)
        if is_data_array(value):
            self.has_data_arrays = True
            if key.endswith("thickness"):
                refuse_other_than_metres(value, key)
            if array.ndim > 1 and self.keeps_meaning and (value.attrs or value.name is not None):
                return self.described_array(value, key)
        if array.ndim < 2:
            return array.tolist()
        if array.ndim == 2:
            return self.attach(_qgyre.array_file(array), key)
        if array.ndim == 3:
            return list(array)
        raise InputError(f"{key}: has shape {array.shape}, where a FIELD is [y, x] or [z, y, x]")

    def described_array(self, field: Any, key: str) -> Any:
        """Return a file, or one for each level, for a DataArray with a meaning and no places."""
        if field.ndim == 2:
            return self.attach(self.encode(field, key), key)
        return list(in_our_order(field))

    def encode(self, field: Any, key: str) -> bytes:
        """Return a DataArray's file. One with no coordinates lies on the model's own grid."""
        self.has_data_arrays = True
        if not self.keeps_meaning:
            return _netcdf.of_data_array_before_edition_3(field, key)
        if field.ndim == 2 and not has_places(field):
            return _netcdf.of_data_array(in_our_order(field), key, is_on_nodes=True)
        return _netcdf.of_data_array(field, key)

    def attach(self, content: bytes, key: str) -> dict[str, str]:
        name = f"arrays/{re.sub(r'[^A-Za-z0-9_.]', '-', key)}.nc"
        self.files[name] = content
        return {"file": name, "variable": _netcdf.VARIABLE}


def quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def has_places(field: Any) -> bool:
    """Tell whether a DataArray says where its values are, so that it is read as a file would be."""
    return any(coordinate.ndim > 0 for coordinate in field.coords.values())


def refuse_other_than_metres(field: Any, key: str) -> None:
    """Raise if a list of lengths states other units, since only a FIELD's are converted."""
    units = str(field.attrs.get("units", "m")).strip()
    if not re.fullmatch("m|met(er|re)s?|", units, re.IGNORECASE):
        raise InputError(f"{key}: is in {units}, where metres are needed; convert it first")
