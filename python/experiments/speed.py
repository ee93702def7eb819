"""What Python, a hook and an ensemble's threads cost, at 256² × 3. Each is the best of five."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable

import numpy as np

import qgyre

STEP, STEPS = 1800, 1000
SETTINGS = {
    "basin.nx": 256,
    "basin.ny": 256,
    "time.step": STEP,
    "initial.psi": "1e4 * sin(9 * pi * x / lx) * sin(8 * pi * y / ly) * sin(pi * x / lx + z / 1e3)",
    "output.interval": "1 year",
    "output.diagnostics_interval": "1 year",
}


def best_times(*jobs: Callable[[], object]) -> np.ndarray:
    """Time the jobs in turns, so that a slow spell of the machine falls on all alike."""
    times = np.zeros((5, len(jobs)))
    for turn, n in np.ndindex(times.shape):
        start = time.perf_counter()
        jobs[n]()
        times[turn, n] = time.perf_counter() - start
    return times.min(axis=0)


def command(steps: int) -> None:
    settings = {**SETTINGS, "time.duration": f"{steps * STEP} s"}
    words = [f"--set={key}={value}" for key, value in settings.items()]
    with tempfile.TemporaryDirectory() as folder:
        program = [sys.executable, "-m", "qgyre", "run", "demo", "--threads=1", "--quiet"]
        subprocess.run([*program, f"--output={folder}", *words], check=True)


def stepping(model: qgyre.Model) -> None:
    # A run of one step measures the command's set-up and files.
    whole, fixed, plain = best_times(
        lambda: command(STEPS + 1),
        lambda: command(1),
        lambda: model.copy().advance(STEPS * STEP),
    )
    print(f"A step of the command: {1e3 * (whole - fixed) / STEPS:.3f} ms")
    print(f"From Python: {plain / (whole - fixed):.3f} times that")


def hooks(model: qgyre.Model) -> None:
    def advance(source: Callable[[qgyre.State], np.ndarray] | None) -> None:
        hooked = model.copy()
        hooked.source = source
        hooked.advance(STEPS // 5 * STEP)

    zeros = np.zeros(model.shape)
    plain, constant, damping = best_times(
        lambda: advance(None),
        lambda: advance(lambda state: zeros),
        lambda: advance(lambda state: -1e-9 * state.zeta),
    )
    print(f"With a hook that returns an array of zeros: {constant / plain:.2f} times as long")
    print(f"With one that returns -r * state.zeta: {damping / plain:.2f} times as long")


def ensemble(model: qgyre.Model) -> None:
    members, two = np.array([model.psi] * 16), model.copy()
    two.threads = 2
    alone, shared = best_times(
        lambda: model.forecast(members, 10 * STEP), lambda: two.forecast(members, 10 * STEP)
    )
    print(f"16 members for ten steps: {alone:.3f} s, and {alone / shared:.2f} times as fast on two")


def main() -> None:
    model = qgyre.Model("demo", SETTINGS, threads=1)
    for benchmark in stepping, hooks, ensemble:
        benchmark(model)


if __name__ == "__main__":
    main()
