"""Living in one process with signals, threads, forks and other libraries."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from conftest import ROOT, basin, python
from numpy.testing import assert_array_equal

import qgyre

FOR_EVER = "100000 years"


def interrupt(work: Callable[[], object]) -> None:
    """Press Ctrl-C from another thread, which can only run if `work` lets go of the GIL."""
    # A shell's background job starts with the signal ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    finger = threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT])
    try:
        with pytest.raises(KeyboardInterrupt):
            finger.start()
            work()
    finally:
        finger.cancel()
        signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize("source", [None, lambda state: -1e-7 * state.zeta])
def test_ctrl_c_leaves_a_model_after_a_whole_step(source: Callable[..., np.ndarray] | None) -> None:
    model = qgyre.Model(basin(time={"step": "1 hour"}), threads=1)
    model.source = source
    twin = model.copy()
    interrupt(lambda: model.advance(FOR_EVER))
    assert model.steps > 0
    twin.advance(model.time)
    assert np.abs(model.psi - twin.psi).max() < 1e-4 * np.abs(twin.psi).max()


def test_ctrl_c_stops_a_forecast(model: qgyre.Model) -> None:
    interrupt(lambda: model.forecast([model.psi] * 5, FOR_EVER))


def test_ctrl_c_stops_a_run_with_a_checkpoint() -> None:
    config = basin(output={"interval": "1000 years", "diagnostics_interval": "1000 years"})
    interrupt(lambda: qgyre.run(config, "out", {"time.duration": FOR_EVER}, progress=False))
    assert qgyre.open("out").status.startswith("stopped")


def a_day_later(model: qgyre.Model) -> np.ndarray:
    model.advance("1 day")
    return model.forecast([model.psi] * 2, "1 day")


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_process_steps_its_parents_model_on_threads_of_its_own() -> None:
    model = qgyre.Model(basin(basin={"nx": 192, "ny": 128}), threads=2)
    model.source = lambda state: -1e-7 * state.zeta
    model.advance("1 hour")
    child = multiprocessing.get_context("fork").Process(
        target=lambda: np.save("forked.npy", a_day_later(model)), daemon=True
    )
    child.start()
    child.join(timeout=100)
    assert child.exitcode == 0
    assert_array_equal(np.load("forked.npy"), a_day_later(model))


def test_threads_may_each_step_a_copy(model: qgyre.Model) -> None:
    model.source = lambda state: -1e-7 * state.zeta
    with ThreadPoolExecutor(3) as pool:
        results = list(pool.map(a_day_later, [model.copy() for _ in range(3)]))
    assert_array_equal(results, [a_day_later(model)] * 3)


@pytest.mark.parametrize("order", ["qgyre, netCDF4, h5py", "h5py, netCDF4, qgyre"])
def test_other_netcdf_libraries_may_share_the_process(order: str) -> None:
    wind = str(ROOT / "tests/data/wind_netcdf4.nc")
    script = f"""
import {order}
theirs, hdf = netCDF4.Dataset({wind!r}), h5py.File({wind!r})
basin = {{"lon": [-30, 10], "lat": [20, 40], "nx": 20, "ny": 10}}
wind = {{"tau_x": {{"file": {wind!r}, "variable": "taux"}}}}
model = qgyre.Model({{"basin": basin, "stratification": {{"thickness": 1000}}, "wind": wind}})
assert model.tendency().any() and (theirs["taux"][:] == hdf["taux"][:]).all()
"""
    finished = python("-c", script)
    assert finished.returncode == 0, finished.stderr
