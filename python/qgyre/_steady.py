"""Steady states and their stability. SciPy is imported only when they are asked for."""

from __future__ import annotations

import numbers

import numpy as np
from numpy.typing import NDArray

from . import _qgyre
from ._errors import InputError, InputTypeError
from ._model import Model
from ._trajectory import refuse_a_source

Complex = NDArray[np.complex128]


def steady_state(model: Model, *, tolerance: float = 1e-9, iterations: int = 50) -> Model:
    """Return a copy of a model with a steady flow, found by Newton's method from its present flow.

    The steady state may be stable or not. Where there are several, it is usually the one nearest
    the present flow. Each level keeps its mass, and the model itself stays as it is.

    It raises `ConvergenceError` if no steady state is found, and `InputError` if the model has a
    `source` or a forcing that changes with time.

    Args:
        model: The ocean, whose flow is the first guess.
        tolerance: The last correction is at most this share of the largest ψ.
        iterations: The most corrections to make.
    """
    from ._newton import SteadyEquations, solve

    if not isinstance(tolerance, numbers.Real) or not 0 < tolerance < 1:
        raise InputError(f"tolerance must be a number between 0 and 1, not {tolerance!r}")
    _require_count(iterations, "iterations")
    flow = _frozen(model)
    if not flow.has_steady_forcing():
        raise InputError("there is no steady state, because the model's forcing changes with time")
    steady = model.copy()
    steady.psi = solve(SteadyEquations(flow, model.psi), float(tolerance), iterations)
    return steady


def eigenmodes(model: Model, count: int = 6, *, iterations: int = 100) -> tuple[Complex, Complex]:
    """Return the rates and the patterns of the `count` least stable disturbances of a model's flow.

    A disturbance of ψ is the real part of `mode * exp(rate * t)`. So a rate's real part is its
    growth and its imaginary part its angular frequency (1/s). The least stable comes first, and
    an oscillation appears twice, as two complex conjugates. The modes are indexed
    `[mode, z, y, x]`, each with a largest element of 1.

    The flow is held fixed, whether or not it is steady; `steady_state` finds one that is.

    It raises `ConvergenceError` if the modes are not found within so many `iterations` of
    Arnoldi's method, and `InputError` if the model has a `source`.
    """
    from ._arnoldi import least_stable

    _require_count(count, "count")
    _require_count(iterations, "iterations")
    return least_stable(_frozen(model), model.shape, count, iterations)


def _frozen(model: Model) -> _qgyre.FrozenFlow:
    if not isinstance(model, Model):
        raise InputTypeError(f"model must be a qgyre.Model, not {type(model).__name__}")
    refuse_a_source(model)
    return _qgyre.FrozenFlow(model._native, model.time, model.psi, model._threads)


def _require_count(value: int, name: str) -> None:
    if not isinstance(value, numbers.Integral) or value < 1:
        raise InputError(f"{name} must be a positive whole number, not {value!r}")
