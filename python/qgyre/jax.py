"""The model as a function that JAX can differentiate. It needs `pip install "qgyre[jax]"`."""

from __future__ import annotations

from typing import Any

import numpy as np

from ._arguments import Time
from ._model import Model
from ._trajectory import DEFAULT_MEMORY, Span, Trajectory, summed_to

try:
    import jax
except ImportError as cause:
    raise ImportError("qgyre.jax needs JAX: install it with `pip install jax`") from cause

__all__ = ["advance"]

#: The values of some controls, by their names.
_Controls = dict[str, Any]


def advance(
    model: Model,
    psi: jax.typing.ArrayLike,
    duration: Time,
    *,
    every: Time | None = None,
    start: Time | None = None,
    memory: float = DEFAULT_MEMORY,
    **additions: jax.typing.ArrayLike,
) -> jax.Array:
    """Return what `psi` becomes after `duration`, in its own shape and precision.

    It works under `jax.grad`, `jax.vjp`, `jax.jit` and `jax.vmap`, but has no forward or second
    derivatives. The model runs on the processor, and is itself left as it is.

    Args:
        model: The ocean, whose own flow is not used.
        psi: The streamfunction at the start, `[z, y, x]`. It is averaged along each coast.
        duration: How long to run.
        every: If it is given, the result is `[time, z, y, x]`, as in `Model.linearise`.
        start: The model time at the start, for a forcing that changes. By default the model's.
        memory: As in `Model.linearise`.
        **additions: Steady additions to the controls of a `Trajectory`, such as `tau_x`. A number
            stands for a uniform one.
    """
    span = Span(model, duration, every=every, start=start, memory=memory)
    given = {name: _floating(values) for name, values in {"psi": psi, **additions}.items()}
    for name, values in given.items():
        # A mistake is reported here, and not from within a compiled function.
        span.control(name, np.zeros(values.shape))
    shape = given["psi"].shape or span.shape
    dtype = given["psi"].dtype
    result = jax.ShapeDtypeStruct(shape if every is None else (len(span.times), *shape), dtype)
    runs = _Runs(span)

    def run(controls: _Controls) -> Any:
        return runs.keep(controls).psi.reshape(result.shape).astype(dtype)

    def differentiate(controls: _Controls, weights: Any) -> _Controls:
        found = runs.take(controls).adjoint(np.asarray(weights).reshape(-1, *span.shape), controls)
        return {
            name: summed_to(found[name], values.shape).astype(values.dtype)
            for name, values in controls.items()
        }

    def forward(controls: _Controls) -> Any:
        return jax.pure_callback(run, result, controls, vmap_method="sequential")

    def backward(controls: _Controls, weights: Any) -> tuple[_Controls]:
        like = {name: jax.ShapeDtypeStruct(one.shape, one.dtype) for name, one in controls.items()}
        return (
            jax.pure_callback(differentiate, like, controls, weights, vmap_method="sequential"),
        )

    function = jax.custom_vjp(forward)
    function.defvjp(lambda controls: (forward(controls), controls), backward)
    evolved: jax.Array = function(given)
    return evolved


def _floating(values: jax.typing.ArrayLike) -> jax.Array:
    array = jax.numpy.asarray(values)
    return array.astype(jax.numpy.result_type(array, float))


class _Runs:
    """Keeps the last run for its gradient, since JAX can carry only arrays from one to the other.

    If the gradient of an earlier run is wanted, as under `vmap`, that run is made again.
    """

    def __init__(self, span: Span) -> None:
        self._span = span
        self._last: tuple[_Controls, Trajectory] | None = None

    def keep(self, controls: _Controls) -> Trajectory:
        self._last = None
        copies = {name: np.array(values) for name, values in controls.items()}
        path = self._run(copies)
        self._last = copies, path
        return path

    def take(self, controls: _Controls) -> Trajectory:
        last, self._last = self._last, None
        arrays = {name: np.asarray(values) for name, values in controls.items()}
        if last and all(np.array_equal(last[0][n], arrays[n], equal_nan=True) for n in arrays):
            return last[1]
        del last
        return self._run(arrays)

    def _run(self, controls: _Controls) -> Trajectory:
        additions = dict(controls)
        return self._span.run(additions.pop("psi"), additions)
