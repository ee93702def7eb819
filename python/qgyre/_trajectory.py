"""A run that can give its tangent and its adjoint."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from . import _qgyre
from ._arguments import Array, Time, is_data_array, real_array, time_text
from ._errors import InputError, InputKeyError
from ._hook import Hook
from ._nodes import Nodes

if TYPE_CHECKING:
    from ._model import Model

#: Whether each control has a value on every level, by its name.
CONTROLS = _qgyre.controls()
#: The bytes that the history of a flow may take, unless the user says otherwise.
DEFAULT_MEMORY = 1e9
#: A run is asked for ψ at no more times than this.
MOST_TIMES = 1_000_000


class Span:
    """A stretch of a model's time, over which it can be run from any ψ."""

    def __init__(
        self,
        model: Model,
        duration: Time,
        *,
        every: Time | None = None,
        start: Time | None = None,
        memory: float = DEFAULT_MEMORY,
    ) -> None:
        refuse_a_source(model)
        if not isinstance(memory, numbers.Real) or not 0 < memory < math.inf:
            raise InputError(f"memory must be a positive number of bytes, not {memory!r}")
        self.native: _qgyre.Model = model._native
        self.nodes: Nodes = model._nodes
        self.threads: int = model._threads
        self.shape: tuple[int, int, int] = model.shape
        self.memory: float = float(memory)
        begin = model.time if start is None else _qgyre.time_after(0.0, time_text(start))
        self.start: float = begin
        self.times: list[float] = times_within(begin, duration, every)

    def run(
        self,
        psi: ArrayLike,
        additions: Mapping[str, ArrayLike] | None = None,
        hook: Hook | None = None,
    ) -> Trajectory:
        """Run from `psi`, with steady additions to the other controls, and perhaps a hook."""
        native = _qgyre.Trajectory(
            self.native,
            self.control("psi", psi)[0],
            self.start,
            self.times,
            self.memory,
            {name: self.control(name, values)[0] for name, values in (additions or {}).items()},
            hook,
            self.threads,
        )
        return Trajectory(self, native, hook)

    def shape_of(self, name: str) -> tuple[int, ...]:
        """Return the shape of a control, which is `[z, y, x]` or `[y, x]`."""
        if name not in CONTROLS:
            raise InputKeyError(f"there is no control {name!r}: they are {', '.join(CONTROLS)}")
        return self.shape if CONTROLS[name] else self.shape[1:]

    def control(self, name: str, values: ArrayLike, *, may_vary: bool = False) -> Array:
        """Return a control's values as `[time, z, y, x]`, with a length of one where it has none.

        If it `may_vary`, it may come with an axis for the times. A number stands for every node.
        """
        shape = self.shape_of(name)
        array = real_array(self.nodes.arranged(values, name, outer=int(may_vary)), name)
        if is_data_array(values) and array.ndim >= 3 and array.shape[-3] == 1:
            array = array if CONTROLS[name] else array[..., 0, :, :]
        elif is_data_array(values) and array.ndim >= 3 and not CONTROLS[name]:
            raise InputError(f"{name} is a map, and cannot have levels")
        if np.ndim(values) == 0:
            array = np.full(shape, array.item())
        in_time = (len(self.times), *shape)
        levels = self.shape[0] if CONTROLS[name] else 1
        if shape in (array.shape, (1, *array.shape)) or (may_vary and array.shape == in_time):
            return array.reshape(-1, levels, *shape[-2:])
        axes = "z, y, x" if CONTROLS[name] else "y, x"
        varying = f", and [time, {axes}] is {in_time}" if may_vary else ""
        raise InputError(f"{name} has shape {array.shape}, where [{axes}] is {shape}{varying}")


class Trajectory:
    """A run from one ψ, with its derivatives. `Model.linearise` makes one.

    Derivatives are taken with respect to the *controls*. These are `psi` at the start and `source`,
    as `[z, y, x]`; and `tau_x`, `tau_y`, `topography`, `viscosity`, `biharmonic` and `bottom_drag`,
    as `[y, x]`. Each but `psi` is an addition on the nodes to what the model has.
    """

    def __init__(self, span: Span, native: _qgyre.Trajectory, hook: Hook | None) -> None:
        self._span, self._native, self._hook = span, native, hook

    @property
    def times(self) -> Array:
        """The model times at which it has ψ (s). The start is not among them."""
        return np.array(self._span.times)

    @property
    def psi(self) -> Array:
        """The streamfunction at those times, as a new array indexed `[time, z, y, x]` (m²/s)."""
        return self._native.psi()

    @property
    def step(self) -> float:
        """Its fixed step (s). Steps are shortened evenly to land on each of its times."""
        return self._native.steps()[1]

    @property
    def steps(self) -> int:
        """The number of steps that it took."""
        return self._native.steps()[0]

    def tangent(self, **changes: ArrayLike) -> Array:
        """Return the first-order change of `psi` that comes of changing some controls.

        A number stands for a uniform change. Any change but that of `psi` may have a first axis
        with an entry for each of `times`, which then acts until that time from the one before.
        It raises `BlowUpError` if the result overflows.
        """
        if not changes:
            raise InputError("tangent needs the change of a control, as in tangent(psi=change)")
        arrays = {
            name: self._span.control(name, change, may_vary=name != "psi")
            for name, change in changes.items()
        }
        return self._native.tangent(arrays, self._span.threads)

    def adjoint(
        self, weights: ArrayLike, wrt: str | Iterable[str] = "psi", *, by_interval: bool = False
    ) -> dict[str, Array]:
        """Return the gradient of `sum(weights * psi)` with respect to each control in `wrt`.

        A gradient has its control's shape, and is the plain derivative by each element, with no
        weights for area or thickness. It is zero on land. It raises `BlowUpError` if it overflows.

        Args:
            weights: An array in the shape of `psi`. If there is only one time, `[z, y, x]` will do.
            wrt: The names of the controls.
            by_interval: Whether each gradient but that of `psi` gets a first axis, with an entry
                for each of `times`: that for a change which acts until then from the time before.
        """
        span, names = self._span, [wrt] if isinstance(wrt, str) else list(dict.fromkeys(wrt))
        shapes = [span.shape_of(name) for name in names]
        array = real_array(span.nodes.arranged(weights, "weights", outer=1), "weights")
        whole = (len(span.times), *span.shape)
        if (1,) * (4 - array.ndim) + array.shape != whole:
            raise InputError(f"weights has shape {array.shape}, where [time, z, y, x] is {whole}")
        found = self._native.adjoint(
            array.reshape(whole), names, by_interval, self._hook, span.threads
        )
        return {
            name: gradient.reshape((-1, *shape) if by_interval and name != "psi" else shape)
            for name, shape, gradient in zip(names, shapes, found, strict=True)
        }

    def __repr__(self) -> str:
        first, last = self._span.start / 86_400, self._span.times[-1] / 86_400
        return f"<qgyre.Trajectory from day {first:g} to day {last:g}, in {self.steps} steps>"


def refuse_a_source(model: Model) -> None:
    """Raise `InputError` if a model has a Python function among its terms."""
    if model.source is not None:
        raise InputError(
            "a model with a source cannot be linearised, because the derivative of a Python "
            "function is not known. Set model.source = None; qgyre.torch.advance can take the "
            "function as a PyTorch module"
        )


def times_within(start: float, duration: Time, every: Time | None) -> list[float]:
    """Return the model time after each `every`, and at the end of the `duration`."""
    end = _qgyre.time_after(start, time_text(duration))
    if end <= start:
        raise InputError("duration must be a positive time")
    if every is None:
        return [end]
    interval = time_text(every)
    times = [_qgyre.time_after(start, interval)]
    if (times[0] - start) * MOST_TIMES < end - start:
        raise InputError("every must be a positive time, of at least a millionth of the duration")
    # A sum of intervals may fall short of the end by round-off.
    while times[-1] * (1 + 1e-12) < end:
        times.append(_qgyre.time_after(times[-1], interval))
    return [*times[:-1], end]


def summed_to(gradient: Array, shape: tuple[int, ...]) -> Array:
    """Return a control's gradient in the shape that it was given in, which may be a number's."""
    return gradient.reshape(shape) if shape else np.asarray(gradient.sum())
