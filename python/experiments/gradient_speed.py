"""What a gradient costs on one thread, beside a forward run and beside pyqg-jax.

With the argument `year`, it measures instead the memory of a year's gradient at 512² × 3.
"""

import os
import resource
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from speed import best_times

import qgyre

CELLS, STEP, STEPS = 256, 3600, 300
EDDIES = "3e3 * noise(60e3, 1) * sin(pi * x / lx) * sin(pi * y / ly)"


def our_runs() -> tuple[Callable[[], object], Callable[[], object]]:
    """Return a forward run of an eddying ocean, and the same run with its gradient."""
    model = qgyre.Model(
        {
            "basin": {"lx": 2560e3, "ly": 2560e3, "nx": CELLS, "ny": CELLS},
            "stratification": {"thickness": [500, 2000], "reduced_gravity": [0.02]},
            "wind": {"tau_x": "-0.08 * cos(2 * pi * y / ly)"},
            "friction": {"biharmonic": 1e10, "bottom_drag": 1e-7},
            "initial": {"psi": EDDIES},
            "time": {"step": STEP},
        },
        {"basin.f0": 1e-4, "basin.beta": 2e-11},
        threads=1,
    )
    model.advance("30 days")

    def gradient() -> object:
        path = model.linearise(STEPS * STEP)
        return path.adjoint(path.psi, wrt=["psi", "tau_x"])

    return lambda: model.forecast([model.psi], STEPS * STEP), gradient


def their_gradient() -> Callable[[], object]:
    """Return pyqg-jax's value and gradient over as many steps, in single precision."""
    import jax
    import pyqg_jax

    model = pyqg_jax.steppers.SteppedModel(
        pyqg_jax.qg_model.QGModel(nx=CELLS, ny=CELLS, precision=pyqg_jax.state.Precision.SINGLE),
        pyqg_jax.steppers.AB3Stepper(dt=STEP),
    )
    start = model.create_initial_state(jax.random.key(0)).state

    def size_at_the_end(q: Any) -> Any:
        state = model.initialize_stepper_state(start.update(q=q))
        state, _ = jax.lax.scan(lambda now, _: (model.step_model(now), None), state, length=STEPS)
        return ((1e6 * state.state.q) ** 2).sum()

    compiled = jax.jit(jax.value_and_grad(size_at_the_end))
    return lambda: jax.block_until_ready(compiled(start.q))


def speed() -> None:
    # JAX starts a thread for each processor that it may use.
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    forward, gradient, theirs = 1e3 * best_times(*our_runs(), their_gradient()) / STEPS
    print(f"A forward step at {CELLS}² × 2: {forward:.2f} ms")
    print(f"With its gradient: {gradient:.2f} ms, or {gradient / forward:.2f} forward steps")
    print(f"pyqg-jax with its gradient: {theirs:.2f} ms, or {theirs / gradient:.1f} times ours")


def year() -> None:
    model = qgyre.Model("double_gyre", {"initial.psi": EDDIES, "time.step": "1 hour"})
    start = time.perf_counter()
    path = model.linearise("1 year")
    gradient = path.adjoint(path.psi, wrt=["psi", "tau_x"])
    assert np.abs(gradient["tau_x"]).max() > 0
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
    seconds = time.perf_counter() - start
    print(
        f"A year's gradient at 512² × 3: {path.steps} steps, {seconds:.0f} s, {peak / 1e9:.2f} GB"
    )


if __name__ == "__main__":
    year() if sys.argv[1:] == ["year"] else speed()
