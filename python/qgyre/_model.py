"""A model in memory, stepped by hand."""

from __future__ import annotations

import copy
import logging
import math
import os
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from . import _coarsening, _config, _qgyre
from ._arguments import Array, Time, real_array, shaped, thread_count, time_text
from ._errors import BlowUpError, InputError, InputKeyError, warn
from ._hook import Hook, Source, require_function
from ._nodes import Nodes
from ._trajectory import DEFAULT_MEMORY, Span, Trajectory

if TYPE_CHECKING:
    import xarray as xr

Axes = Literal["xy", "lonlat", "files"]


class Model:
    """An ocean in its initial state. It writes nothing, and needs no `time.duration`.

    Each field is a new array, indexed `[z, y, x]`. A DataArray that is assigned is matched to the
    nodes by its coordinates. Copies and pickles continue exactly as the original does.

    Args:
        config: An example's name, a TOML file, or a dict of the TOML's sections. In a dict, a
            FIELD may be an array on the nodes or a DataArray with coordinates.
        set: Settings to change, such as `{"basin.nx": 256}`. `None` takes a key out.
        threads: By default, as many as there are processors. Results do not depend on it.
    """

    _source: Source | None = None

    def __init__(
        self, config: _config.Config, set: _config.Overrides = None, *, threads: int | None = None
    ) -> None:
        self._configuration = _config.load(config, set, needs_duration=False)
        self.threads = threads
        try:
            self._ocean = _qgyre.Model(self._configuration, self._threads, Messages())
        except InputError as error:
            raise InputError(_config.reworded(error)) from None
        self._process = os.getpid()
        self._checksums = _config.checksums(self._configuration)

    def __setattr__(self, name: str, value: object) -> None:
        if not name.startswith("_") and not hasattr(type(self), name):
            self._warn_of_no_effect(name)
        super().__setattr__(name, value)

    def _warn_of_no_effect(self, name: str) -> None:
        known = _config.settings(self._configuration) if "_configuration" in vars(self) else {}
        keys = [key for key in known if key.endswith(f".{name}")]
        # A subclass has attributes of its own.
        if keys or type(self) is Model:
            change = f'{{"{keys[0] if keys else "section.key"}": value}}'
            warn(
                f"setting model.{name} has no effect on the ocean. To change a setting, make "
                f"another model with qgyre.Model(config, {change}), or go on from this flow with "
                f"model.replace({change})"
            )

    @property
    def _native(self) -> _qgyre.Model:
        # A forked process reopens the input files, whose positions it would share with its parent.
        if self._process != os.getpid():
            _config.refuse_changed_files(self._configuration, self._checksums)
            self._configuration = copy.copy(self._configuration)
            self._rebuild(self._ocean.state())
        return self._ocean

    @property
    def _hook(self) -> Hook | None:
        return None if self._source is None else Hook(self._source, self._nodes)

    @property
    def _nodes(self) -> Nodes:
        return Nodes(self._native, self._configuration)

    def _settings_with(self, overrides: _config.Overrides) -> _qgyre.Configuration:
        """Return this model's settings with some changed, if its input files are unchanged."""
        _config.refuse_changed_files(self._configuration, self._checksums)
        return _config.changed(self._configuration, overrides)

    def _on_nodes(self, values: ArrayLike, name: str) -> Array:
        """Return a field that the user gave, as `[z, y, x]` on this model's nodes."""
        return shaped(self._nodes.arranged(values, name), name, self.shape)

    @property
    def threads(self) -> int | None:
        """The threads that it steps on, or `None` for as many as there are processors."""
        return self._threads or None

    @threads.setter
    def threads(self, threads: int | None) -> None:
        self._threads = thread_count(threads)

    @property
    def config(self) -> str:
        """Every setting, defaults included, as TOML. A duration that was left out is 1 s."""
        return self._configuration.text

    @property
    def shape(self) -> tuple[int, int, int]:
        """The shape of a field: levels, and rows and columns of nodes."""
        return self._native.shape

    @property
    def x(self) -> Array:
        """Each column's distance east (m)."""
        return self._native.coordinate("x")

    @property
    def y(self) -> Array:
        """Each row's distance north (m)."""
        return self._native.coordinate("y")

    @property
    def z(self) -> Array:
        """The depth of each level's middle (m)."""
        return self._native.coordinate("z")

    @property
    def area(self) -> Array:
        """The water round each node, indexed `[y, x]` (m²). It is zero on land."""
        return self._native.coordinate("area")

    @property
    def steps(self) -> int:
        """The steps taken so far."""
        return self._native.steps

    @property
    def time(self) -> float:
        """The model time (s)."""
        return self._native.time

    @property
    def u(self) -> Array:
        """The eastward velocity (m/s)."""
        return self._native.field("u")

    @property
    def v(self) -> Array:
        """The northward velocity (m/s)."""
        return self._native.field("v")

    @property
    def zeta(self) -> Array:
        """The relative vorticity (1/s)."""
        return self._native.field("zeta")

    @property
    def psi(self) -> Array:
        """The streamfunction (m²/s).

        Assigning it averages it along the wall and along each island's coast, with a warning if
        that changes it. Each level's mass and each island's circulation become those of the new ψ.
        """
        return self._native.field("psi")

    @psi.setter
    def psi(self, psi: ArrayLike) -> None:
        warn_of_coasts("psi", self._native.set_psi(self._on_nodes(psi, "psi"), self._threads))

    @property
    def q(self) -> Array:
        """The potential vorticity, with βy and topography (1/s).

        Assigning it inverts for ψ. Values on coasts and land are ignored: each level keeps its
        mass and each island its circulation, and these set ψ on the coasts.
        """
        return self._native.field("q")

    @q.setter
    def q(self, q: ArrayLike) -> None:
        self._native.set_q(self._on_nodes(q, "q"), self._threads)

    @property
    def tracers(self) -> Tracers:
        """Each tracer by its name, to read or to assign: `model.tracers["dye"] = patch`."""
        return Tracers(self)

    @property
    def particles(self) -> xr.Dataset:
        """Where the particles are now, as one record of `particles.nc` would say."""
        from ._datasets import particles

        return particles(self._native, self._configuration)

    @property
    def source(self) -> Source | None:
        """A function of the `State` that is added to dq/dt at every step (1/s²), or `None`.

        It returns `[z, y, x]`, or anything of two or more axes that broadcasts to that. Its work is
        `budget["hook_work"]`. If it raises, the step is not taken.
        """
        return self._source

    @source.setter
    def source(self, source: Source | None) -> None:
        require_function(source)
        self._native.set_hook(source is not None, self._threads)
        self._source = source

    @property
    def energy(self) -> float:
        """The kinetic plus available potential energy (J)."""
        return self._native.energy(self._threads)[0]

    @property
    def budget(self) -> dict[str, float]:
        """Each term's `…_work` or `…_loss` since the start, as in `diagnostics.nc` (J)."""
        return dict(self._native.energy(self._threads)[1])

    def advance(self, duration: Time) -> None:
        """Step on by `duration`, exactly. Ctrl-C stops between two steps."""
        self._run_until(_qgyre.time_after(self.time, time_text(duration)))

    def _run_until(self, time: float) -> None:
        self._native.run_until(time, self._hook, self._threads)

    def snapshots(
        self, every: Time, until: Time | None = None, *, axes: Axes = "xy"
    ) -> Iterator[xr.Dataset]:
        """Step on, and yield `to_dataset(axes)` after each `every`, and at the time `until`."""
        interval = time_text(every)
        end = math.inf if until is None else _qgyre.time_after(0.0, time_text(until))
        if _qgyre.time_after(self.time, interval) == self.time:
            raise InputError("every must be a positive time")
        if end < self.time:
            raise InputError(f"until is a model time, and the model is already past {until!r}")
        return self._snapshots(interval, end, axes)

    def _snapshots(self, interval: str, end: float, axes: Axes) -> Iterator[xr.Dataset]:
        while self.time < end:
            target = _qgyre.time_after(self.time, interval)
            # A sum of intervals may fall short of the end by round-off.
            self._run_until(end if target * (1 + 1e-12) >= end else target)
            yield self.to_dataset(axes)

    @overload
    def tendency(self, *, by_term: Literal[False] = False) -> Array: ...
    @overload
    def tendency(self, *, by_term: Literal[True]) -> dict[str, Array]: ...
    def tendency(self, *, by_term: bool = False) -> Array | dict[str, Array]:
        """Return dq/dt of the present state, with every term and the source (1/s²).

        It is zero on coasts and land. With `by_term`, the result is a dict of each term's share,
        in which `"advection"` includes β and the source is `"hook"`.
        """
        if by_term:
            return dict(self._native.tendencies(self._hook, self._threads))
        return self._native.tendency(self._hook, self._threads)

    def jacobian(self, a: ArrayLike, b: ArrayLike) -> Array:
        """Return Arakawa's J(a, b) = a_x·b_y − a_y·b_x, as the model's advection takes it.

        On a coast it is the mean over the water round the node, and on land it is zero.
        """
        return self._native.jacobian(self._on_nodes(a, "a"), self._on_nodes(b, "b"))

    def laplacian(self, a: ArrayLike) -> Array:
        """Return the model's Laplacian of a field, which for ψ is ζ.

        On a coast it obeys the wall's slip condition, so it is zero on a free-slip wall.
        """
        return self._native.laplacian(self._on_nodes(a, "a"))

    def invert(self, q: ArrayLike) -> Array:
        """Return the ψ that assigning this `q` would give, and leave the model as it is."""
        return self._native.invert(self._on_nodes(q, "q"), self._threads)

    def coarsen(self, fine: ArrayLike) -> Array:
        """Average a field from a finer grid of the same basin onto this model's nodes.

        `fine` is indexed `[..., y, x]`, and the result has the same leading axes. Each node gets
        a mean whose weights fall linearly to zero at the next nodes, and which leaves out land and
        NaN. A field that has one value along a coast, as ψ has, keeps that value there exactly.
        A zero on land counts as such a value, so take a tracer or a velocity from `to_dataset()`,
        which has NaN there.
        """
        return _coarsening.coarsen(self._native, real_array(fine, "fine"))

    def replace(self, set: _config.Overrides) -> Model:
        """Return a model with this one's flow, time and source, under other settings.

        `set` is as for `Model`, such as `{"wind.tau_x": array}`. If it changes the cells or the
        coasts, the flow is interpolated as for a branch. Tracers and particles go on from where
        they are, unless they are new. The next step is a first one, and `budget` starts from zero.
        It raises `InputError` if the number of levels or the basin's size would change.
        """
        for key in _config.keys_of(set):
            is_old_tracer = any(key.startswith(f"tracers.{name}.initial") for name in self.tracers)
            if key.startswith("initial.") or is_old_tracer:
                raise InputError(
                    f"{key} has no effect, since this model's state is kept; assign to model.psi, "
                    "model.q or model.tracers instead"
                )
        parent, configuration = self._native, self._settings_with(set)
        try:
            ocean = parent.under(configuration, self._threads, Messages())
        except InputError as error:
            raise InputError(_config.reworded(error)) from None
        ocean.set_hook(self._source is not None, self._threads)
        twin, checksums = object.__new__(type(self)), _config.checksums(configuration)
        vars(twin).update(
            vars(self), _ocean=ocean, _configuration=configuration, _checksums=checksums
        )
        return twin

    def forecast(self, members: ArrayLike, duration: Time, *, start: Time | None = None) -> Array:
        """Step each ψ of `members`, indexed `[member, z, y, x]`, and return them likewise.

        Each starts from its ψ alone, as if that were assigned to a copy of this model. They run in
        parallel, and the model itself stays as it is. `start` is the model time at which they
        begin, for a forcing that changes; by default it is this model's.
        """
        given = real_array(self._nodes.arranged(members, "members", outer=1), "members")
        if self.shape not in (given.shape[1:], (1, *given.shape[1:])):
            raise InputError(
                f"members has shape {given.shape}, where [member, z, y, x] ends in {self.shape}"
            )
        begin = self.time if start is None else _qgyre.time_after(0.0, time_text(start))
        end = _qgyre.time_after(begin, time_text(duration))
        stepped = given.reshape(len(given), *self.shape).copy()
        change = self._native.forecast(stepped, begin, end, self._hook, self._threads)
        warn_of_coasts("a member's psi", change)
        # Members of a single level that came without an axis for it go back without one.
        return stepped if np.ndim(members) > 3 else stepped[:, 0]

    def linearise(
        self, duration: Time, *, every: Time | None = None, memory: float = DEFAULT_MEMORY
    ) -> Trajectory:
        """Return a run from this model's ψ that can give its tangent and its adjoint.

        It starts from ψ alone, as `forecast` does, and the model itself stays as it is. Its steps
        are of one fixed length: `time.step`, or else one that suits the whole span. Tracers and
        particles are not carried. It raises `InputError` if the model has a `source`.

        Args:
            duration: How long it runs.
            every: How often it gives ψ, besides at its end.
            memory: About the most bytes to use for the flow's history. A run that needs more
                keeps checkpoints and computes the flow again between them, with the same results.
        """
        return Span(self, duration, every=every, memory=memory).run(self.psi)

    def to_dataset(self, axes: Axes = "xy") -> xr.Dataset:
        """Return ψ, q, u, v, ζ and the tracers, with coordinates and units. Land is NaN.

        The horizontal dimensions are x and y, or lon and lat with `axes="lonlat"`. With
        `axes="files"` they are those of `output.axes`, so that it lines up with a run's fields.
        """
        from ._datasets import fields

        return fields(self._native, self._configuration, axes)

    def copy(self) -> Model:
        """Return an independent model with the same state and the same source."""
        twin, ocean = object.__new__(type(self)), self._native.copy(self._threads)
        vars(twin).update(vars(self), _ocean=ocean)
        return twin

    def __copy__(self) -> Model:
        return self.copy()

    def __deepcopy__(self, memo: dict[int, Any]) -> Model:
        twin = memo[id(self)] = self.copy()
        for name in vars(self).keys() - {"_ocean", "_configuration"}:
            vars(twin)[name] = copy.deepcopy(vars(self)[name], memo)
        return twin

    def __getstate__(self) -> tuple[dict[str, Any], dict[str, Array], list[int]]:
        attributes = {name: value for name, value in vars(self).items() if name != "_ocean"}
        state = self._ocean.state()
        if not (np.isfinite(state["psi"]).all() and np.isfinite(state["q"]).all()):
            raise BlowUpError("a flow that has blown up cannot be pickled; assign psi first")
        _config.refuse_changed_files(self._configuration, self._checksums)
        return attributes, state, self._checksums

    def __setstate__(self, stored: tuple[dict[str, Any], dict[str, Array], list[int]]) -> None:
        attributes, state, checksums = stored
        vars(self).update(attributes, _checksums=checksums)
        _config.refuse_changed_files(self._configuration, checksums)
        self._rebuild(state)

    def _rebuild(self, state: dict[str, Array]) -> None:
        ocean = _qgyre.Model.at_rest(self._configuration, self._threads)
        # The work of a source that has since been taken off is part of the state too.
        ocean.set_hook("budget_hook_work" in state, self._threads)
        ocean.set_state(state, self._threads)
        ocean.set_hook(self._source is not None, self._threads)
        self._ocean, self._process = ocean, os.getpid()

    def __repr__(self) -> str:
        day = self.time / 86_400
        return f"<qgyre.Model {self._configuration.title!r}: {self.shape} nodes, on day {day:g}>"


def warn_of_coasts(name: str, change: float) -> None:
    """Warn if averaging along the coasts changed ψ by more than round-off."""
    if change > 1e-6:
        warn(
            f"{name} is not constant along each coast, so it was averaged there, which changed it "
            f"by up to {change:.1e} of its size"
        )


class Tracers(Mapping[str, Array]):
    """A model's tracers. Each is a new array, indexed `[z, y, x]`, that is zero on land."""

    def __init__(self, model: Model) -> None:
        self._model = model

    def __iter__(self) -> Iterator[str]:
        return (name for name, _units in self._model._native.tracers)

    def __len__(self) -> int:
        return len(self._model._native.tracers)

    def __getitem__(self, name: str) -> Array:
        self._require(name)
        return self._model._native.tracer(name)

    def __setitem__(self, name: str, values: ArrayLike) -> None:
        self._require(name)
        model = self._model
        model._native.set_tracer(name, model._on_nodes(values, name), model._threads)

    def _require(self, name: str) -> None:
        if name not in list(self):
            known = ", ".join(self) or "none"
            raise InputKeyError(f"there is no tracer {name!r}: the model has {known}")

    def __repr__(self) -> str:
        return f"<qgyre.Tracers {list(self)}>"


class Messages:
    """Takes what the library says while it builds a model."""

    def notice(self, text: str) -> None:
        logging.getLogger("qgyre").info("%s", text)

    def warning(self, text: str) -> None:
        warn(_config.reworded(text))
