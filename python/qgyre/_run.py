"""Runs with files, as the command makes them."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import _config, _qgyre
from ._arguments import Array, Time, path_of, thread_count, time_text
from ._errors import InputError, QgyreWarning, warn
from ._hook import Hook, Source, require_function
from ._model import Model
from ._nodes import Nodes

if TYPE_CHECKING:
    import xarray as xr

    from ._spectra import Region
    from ._stored import Records
DAY = 86_400.0
# The settings that say only what a run writes, and for how long.
RECORDING_KEYS = ("title", "time.duration", "output.", "probes.", "particles.interval")


def run(
    config: _config.Config | Model,
    output: str | os.PathLike[str] | None = None,
    set: _config.Overrides = None,
    *,
    source: Source | None = None,
    resume: bool = False,
    overwrite: bool = False,
    threads: int | None = None,
    progress: bool = True,
) -> Run:
    """Run a configuration to its end, with the files and checkpoints of `qgyre run`.

    Ctrl-C writes a checkpoint and raises `KeyboardInterrupt`. An exception in `source` likewise
    reaches the caller once a checkpoint has been written.

    Args:
        config: An example's name, a TOML file, a run's folder, or a dict of the TOML's sections.
            It may also be a `Model`. The run then has that model's settings and source, starts
            from its state and time, lasts for `time.duration`, and leaves the model as it is.
        output: The folder to write to, in place of `output.directory`.
        set: Settings to change, such as `{"basin.nx": 256}`. `None` takes a key out.
        source: A function of the `State` to add to dq/dt, as for `Model.source`. A run that has
            one can be resumed only with one.
        resume: Continue or extend the run in the folder, or start it if there is none.
        overwrite: Replace an earlier run in the folder.
        threads: By default, as many as there are processors.
        progress: Show notes and a progress bar.
    """
    if resume and overwrite:
        raise InputError("resume and overwrite exclude each other; give only one")
    if output is not None and isinstance(set, Mapping) and "output.directory" in set:
        raise InputError("output.directory has no effect beside output; give only one")
    require_function(source)
    folder = None if output is None else path_of(output, "output")
    count = thread_count(threads)
    start: _qgyre.Model | None = None
    if isinstance(config, Model):
        configuration, start = start_from(config, set)
        source, count = config.source if source is None else source, count or config._threads
    else:
        configuration = _config.load(config, set, needs_duration=True, resume=resume, folder=folder)
    observer = Progress(configuration.title, is_shown=progress)
    try:
        if source is not None:
            nodes = Nodes(start or _qgyre.Model.at_rest(configuration, count), configuration)
            observer = ProgressWithHook(configuration.title, Hook(source, nodes), is_shown=progress)
        directory = _qgyre.run(
            configuration, start, folder, bool(resume), bool(overwrite), count, observer
        )
    except InputError as error:
        raise InputError(_config.reworded(error)) from None
    finally:
        observer.close()
    return Run(directory)


def start_from(
    model: Model, overrides: _config.Overrides
) -> tuple[_qgyre.Configuration, _qgyre.Model]:
    """Return the settings of a run from this model, and the state that it starts from."""
    if all(key.startswith(RECORDING_KEYS) for key in _config.keys_of(overrides)):
        # The equations are the same, so the run can go on exactly as the model would.
        configuration, start = model._settings_with(overrides), model._native
    else:
        # The run itself gives any warnings about these settings.
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", QgyreWarning)
            changed = model.replace(overrides)
        configuration, start = changed._configuration, changed._native
    if _config.settings(configuration)["time.duration"] == _config.quoted(_config.NO_DURATION):
        raise InputError('time.duration: is required, as in set={"time.duration": "1 year"}')
    return configuration, start


def open(directory: str | os.PathLike[str]) -> Run:
    """Open a run's folder, whether it is going or has ended."""
    return Run(directory)


class Run:
    """A run's folder. Each Dataset has the records that its file had when first asked for."""

    def __init__(self, directory: str | os.PathLike[str]) -> None:
        self.directory: Path = _qgyre.run_directory(path_of(directory, "directory")).absolute()

    @cached_property
    def fields(self) -> xr.Dataset:
        """The snapshots."""
        return self._open("fields.nc", "output.interval")

    @cached_property
    def diagnostics(self) -> xr.Dataset:
        """Mass, energy and the solver against time."""
        return self._open("diagnostics.nc", "output.diagnostics_interval")

    @cached_property
    def means(self) -> xr.Dataset:
        """The time means of a run with an `output.mean_interval`."""
        return self._open("means.nc", "output.mean_interval")

    @cached_property
    def particles(self) -> xr.Dataset:
        """The trajectories of a run with `[particles]`."""
        return self._open("particles.nc", "[particles]")

    def probe(self, name: str) -> xr.Dataset:
        """Return the records that `[probes.NAME]` has made so far."""
        return self._open(f"probe_{name}.nc", f"[probes.{name}]")

    def field(self, name: str, records: Records = None) -> xr.DataArray:
        """Return a field of the snapshots, in memory and in double precision.

        `u`, `v`, `zeta`, `eta`, `ssh` and `transport` are derived from ψ if they are not stored,
        by the model's own stencils. `records` chooses snapshots as an index does: `-1` for the
        last, or `slice(10, None)`. By default it is all of them.
        """
        from ._stored import field

        return field(self, name, records)

    def mean(self, name: str, start: Time | None = None, end: Time | None = None) -> xr.DataArray:
        """Return a field of `means` over all its spans that lie between two model times.

        An eddy statistic is what one long mean would have held, so it includes the variation from
        span to span, which `means[name].mean("time")` leaves out.
        """
        from ._stored import mean

        return mean(self, name, span(start, end))

    def energy_cycle(self, start: Time | None = None, end: Time | None = None) -> dict[str, float]:
        """Return Lorenz's energy cycle over the means that lie between two model times.

        It is summed over the depth, and has the names of `means`. Reservoirs are in J, and the rest
        in W. By default it covers every span that has eddy statistics.
        """
        self._open("means.nc", "output.eddy_statistics").close()
        return _qgyre.run_energy_cycle(self.directory, span(start, end))

    def spectra(self, region: Region = None, records: Records = None) -> xr.Dataset:
        """Return spectra of kinetic energy and enstrophy, and of their nonlinear transfers.

        Each is a density in the size of the wavenumber (rad/m), for each snapshot and level. Its
        sum times the attribute `band_width` is the area mean of (u² + v²)/2, of ζ²/2, or of the
        rate at which −J(ψ, ζ) changes one of those. A positive transfer is a gain.

        Args:
            region: A rectangle of open water, such as `{"x": (0, 1e6), "y": (5e5, 2e6)}`, or the
                same in `lon` and `lat`. It is tapered by a Hann window. By default a rectangular
                basin or a channel is taken whole and untapered, and any other basin gets its
                largest rectangle of open water. The attribute `basis` says which.
            records: The snapshots, as for `field`.
        """
        from ._spectra import spectra

        return spectra(self, region, records)

    @property
    def status(self) -> str:
        """How far it has got and how it ended, such as "finished on day 730 (2 years)"."""
        return _qgyre.run_status(self.directory)

    def check(self) -> MassCheck:
        """Recompute each level's mass from the stored ψ, as `qgyre check` does."""
        return MassCheck(*_qgyre.run_check(self.directory))

    def _open(self, name: str, setting: str) -> xr.Dataset:
        import xarray as xr

        path = self.directory / name
        if not path.exists():
            raise InputError(f"the run in {self.directory} has no {name}; see {setting}")
        return xr.open_dataset(path, engine="netcdf4", decode_timedelta=False)

    def __repr__(self) -> str:
        return f"<qgyre.Run in {self.directory}: {self.status}>"


def span(start: Time | None, end: Time | None) -> tuple[float | None, float | None]:
    """Return two model times in seconds, either of which may be left open."""

    def seconds(time: Time | None) -> float | None:
        return None if time is None else _qgyre.time_after(0.0, time_text(time))

    return seconds(start), seconds(end)


@dataclass(frozen=True, repr=False)
class MassCheck:
    """Whether each level kept its mass. It is true if so, and prints as the command's table."""

    table: str
    #: The first error beyond its bound, in words.
    fault: str | None

    @property
    def conserved(self) -> bool:
        """Whether every error is within its bound."""
        return self.fault is None

    def __bool__(self) -> bool:
        return self.conserved

    def __repr__(self) -> str:
        return self.table


class Progress:
    """Follows a run for the library: with a bar, which is a widget where a notebook has them."""

    def __init__(self, title: str, *, is_shown: bool) -> None:
        self.title, self.is_shown = title, is_shown
        self.bar: Any = None

    def notice(self, text: str) -> None:
        if self.is_shown:
            print(f"note: {text}", file=sys.stderr)

    def warning(self, text: str) -> None:
        warn(_config.reworded(text))

    def reached(self, time: float, end: float) -> None:
        if not self.is_shown:
            return
        if self.bar is None:
            is_notebook = "ipykernel" in sys.modules
            is_log = not is_notebook and not sys.stderr.isatty()
            has_widgets = is_notebook and find_spec("ipywidgets") is not None
            self.bar = import_module("tqdm.auto" if has_widgets else "tqdm").tqdm(
                desc=self.title,
                initial=time / DAY,
                total=end / DAY,
                mininterval=60 if is_log else 0.2,
                maxinterval=600,
                bar_format="{l_bar}{bar}| day {n:.0f} of {total:.0f} [{elapsed}<{remaining}]",
            )
        self.bar.update(min(time, end) / DAY - self.bar.n)

    def close(self) -> None:
        if self.bar is not None:
            self.bar.close()


class ProgressWithHook(Progress):
    """Follows a run, and answers the library's calls for the user's source."""

    def __init__(self, title: str, hook: Hook, *, is_shown: bool) -> None:
        super().__init__(title, is_shown=is_shown)
        self.hook = hook

    def __call__(self, state: _qgyre.State) -> Array:
        return self.hook(state)
