import copy
import datetime
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pytest
import xarray as xr
from conftest import DAY, basin, error
from numpy.testing import assert_array_equal

import qgyre


def damping(state: qgyre.State) -> np.ndarray:
    return -1e-6 * state.zeta


def test_assigning_a_model_its_own_fields_changes_nothing(model: qgyre.Model) -> None:
    twin = model.copy()
    model.q = model.q
    model.psi = model.psi
    model.psi = model.to_dataset().psi.transpose()
    model.psi[:] = 0
    for each in model, twin:
        each.advance("2 days")
    assert_array_equal(model.psi, twin.psi)


@pytest.mark.parametrize(
    "duplicate", [copy.copy, copy.deepcopy, lambda model: pickle.loads(pickle.dumps(model))]
)
def test_a_duplicate_continues_exactly(duplicate: Callable[[qgyre.Model], qgyre.Model]) -> None:
    bottom = 100 * np.random.default_rng(0).random((17, 25))
    model = qgyre.Model(basin(basin={"topography": bottom}))
    model.source = damping
    model.advance("3 days")
    twin = duplicate(model)
    model.advance("3 days")
    assert twin.time == 3 * DAY
    twin.threads = 1
    twin.advance("3 days")
    assert_array_equal(twin.q, model.q)
    assert twin.budget == model.budget


def test_a_pickle_finds_its_files_from_another_folder(monkeypatch: pytest.MonkeyPatch) -> None:
    y = ("y", [0, 400e3], {"units": "m"})
    xr.Dataset({"tau": ("y", [0, 0.1], {"units": "Pa"})}, {"y": y}).to_netcdf("wind.nc")
    model = qgyre.Model(basin(wind={"tau_x": {"file": "wind.nc", "variable": "tau"}}))
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    twin = pickle.loads(pickle.dumps(model))
    assert twin.tendency().any()
    assert_array_equal(twin.tendency(), model.tendency())


def test_arrays_and_data_arrays_give_the_fields_of_their_formulas(model: qgyre.Model) -> None:
    x, y = np.meshgrid(model.x, model.y)
    water = np.hypot(x[1:, 1:] - 412.5e3, y[1:, 1:] - 212.5e3) > 45e3
    stress = -0.1 * np.cos(np.pi * y / 400e3)
    in_other_units = xr.DataArray(
        10 * stress[::-1].T,
        {"x": ("x", model.x / 1e3, {"units": "km"}), "y": ("y", model.y[::-1], {"units": "m"})},
        attrs={"units": "dyn/cm2"},
    )
    for wind in stress, np.asfortranarray(stress), in_other_units:
        given = qgyre.Model(basin(basin={"water": water}, wind={"tau_x": wind}))
        given.advance("10 days")
        assert error(given.psi, model.psi) < 1e-5
    for psi in model.psi, list(model.psi), model.to_dataset().psi:
        assert error(qgyre.Model(basin(), {"initial.psi": psi}).psi, model.psi) < 1e-12


def test_a_data_array_may_change_with_time() -> None:
    times = np.array(["2000-01-01", "2000-01-11"], "datetime64[ns]")
    ramp = xr.DataArray([[0, 0], [0, 0.1]], {"time": times, "y": [0, 400e3]})
    given, exact = (
        qgyre.Model(basin(wind={"tau_x": wind}, time={"step": "1 hour"}))
        for wind in (ramp, "0.1 * y / ly * t / (10 * day)")
    )
    for each in given, exact:
        each.advance("9 days")
    assert error(given.psi, exact.psi) < 1e-5
    with pytest.raises(qgyre.InputError, match="tau_x end on day 10"):
        given.advance("30 days")


@pytest.mark.parametrize("dtype", ["f2", "f4", ">f8", "i2", "u1", "g"])
def test_any_real_type_order_and_stride_is_read_alike(dtype: str) -> None:
    model = qgyre.Model(basin(basin={"water": 1}))
    psi = np.zeros(model.shape)
    psi[:, 1:-1, 1:-1] = np.random.default_rng(0).integers(0, 100, (2, 15, 23))
    spread = np.zeros((50, 17, 2), dtype)
    spread[::-2] = psi.T
    model.psi = spread[::-2].T
    assert_array_equal(model.psi, psi)


def test_snapshots_fall_on_their_times_and_the_end() -> None:
    model = qgyre.Model(basin())
    dates = [s.time.item().strftime("%m-%d") for s in model.snapshots("1 month", until="70 days")]
    assert dates == ["02-01", "03-01", "03-12"]
    for duration in 0, 3600, "1 hour", datetime.timedelta(hours=1), np.timedelta64(1, "h"):
        model.advance(duration)
    assert model.time == 70 * DAY + 4 * 3600


def test_each_members_forecast_is_that_of_a_copy_on_any_threads(model: qgyre.Model) -> None:
    model.source = damping
    members = np.array([factor * model.psi for factor in (0.5, -1, 2)])
    expected = []
    for psi in members:
        alone = model.copy()
        alone.psi = psi
        alone.advance("2 days")
        expected.append(alone.psi)
    for model.threads in 1, 2, 7:
        assert_array_equal(model.forecast(members, "2 days"), expected)
    assert model.time == 10 * DAY
    members[1, 0, 3, 3] = np.nan
    with pytest.raises(qgyre.InputError, match="member 1: psi is not finite"):
        model.forecast(members, "1 day")


def test_the_hooks_work_closes_the_energy_budget() -> None:
    model = qgyre.Model(basin(time={"step": "30 min"}))
    model.source = damping
    model.advance("20 days")
    signed = [-work if name.endswith("_loss") else work for name, work in model.budget.items()]
    assert model.budget["hook_work"] < -0.1 * model.energy
    assert sum(signed) == pytest.approx(model.energy, rel=1e-3)


@pytest.mark.parametrize("calls", [0, 1, 5])
def test_an_exception_in_a_hook_reaches_the_caller_and_loses_nothing(calls: int) -> None:
    model, twin = (qgyre.Model(basin(time={"step": "1 hour"})) for _ in range(2))
    countdown = iter(range(calls))
    model.source = lambda state: 0 * next(countdown) + damping(state)
    with pytest.raises(StopIteration):
        model.advance("1 day")
    model.source = twin.source = damping
    model.advance(DAY - model.time)
    twin.advance("1 day")
    assert_array_equal(model.psi, twin.psi)


def test_a_hook_may_use_another_model_but_not_its_own(model: qgyre.Model) -> None:
    other, kept = model.copy(), []
    model.threads = other.threads = 1
    model.source = lambda state: kept.append(state) or 0 * other.invert(state.q) + 0 * model.x
    model.advance("1 hour")
    assert kept[0].time == other.time
    assert_array_equal(kept[0].psi, other.psi)
    model.source = lambda state: model.zeta
    with pytest.raises(qgyre.RunError, match="in use"):
        model.advance("1 hour")


MISTAKES: list[tuple[Callable[[qgyre.Model], Any], str]] = [
    (lambda m: qgyre.Model("stomel"), "did you mean stommel"),
    (lambda m: qgyre.Model(7), "not int"),
    (lambda m: qgyre.Model(basin(friction={"nu": 1})), "^configuration: unknown key friction.nu"),
    (lambda m: qgyre.Model(basin(), {"basin.nx": -1}), "basin.nx: must be a whole number"),
    (lambda m: qgyre.Model(basin(basin={"nx": 40_000, "ny": 50_000})), "GB of memory"),
    (lambda m: qgyre.Model(basin(wind={"tau_x": np.ones((16, 24))})), r"tau_x.*\(17, 25\)"),
    (lambda m: qgyre.Model(basin(wind={"tau_x": np.ones((0, 0))})), "empty"),
    (lambda m: qgyre.Model(basin(wind={"tau_x": m.area * np.nan})), "tau_x.*not finite"),
    (lambda m: qgyre.Model(basin(wind={"tau_x": np.cos})), "formula in text"),
    (lambda m: qgyre.Model(basin(), threads=0), "threads"),
    (lambda m: m.advance("soon"), "not a number and a unit"),
    (lambda m: m.advance("0 miles"), "miles"),
    (lambda m: qgyre.Model(basin(wind={"tau_x": m.y})), r"NumPy array \[y, x\]"),
    (lambda m: m.tracers["dye"], "no tracer 'dye': the model has none"),
    (lambda m: m.advance(-1), "positive"),
    (lambda m: m.advance(float("nan")), "nan"),
    (lambda m: m.advance(None), "a time is seconds"),
    (lambda m: m.snapshots("1 day", until="2 days"), "already past"),
    (lambda m: m.snapshots(0), "positive"),
    (lambda m: setattr(m, "psi", m.psi.T), "shape"),
    (lambda m: setattr(m, "psi", m.psi * 1j), "real numbers"),
    (lambda m: setattr(m, "psi", np.ma.masked_all(m.shape)), "not finite"),
    (lambda m: setattr(m, "q", m.q * np.nan), "not finite"),
    (lambda m: setattr(m, "source", 1), "function"),
    (lambda m: m.forecast(m.psi, "1 day"), "member, z, y, x"),
    (lambda m: setattr(m, "source", lambda s: None) or m.advance(1), "not NoneType"),
    (lambda m: setattr(m, "source", lambda s: m.x) or m.advance(1), "returned shape"),
    (lambda m: setattr(m, "source", lambda s: np.nan) or m.advance(1), "not finite"),
]


@pytest.mark.parametrize(("mistake", "message"), MISTAKES)
def test_bad_input_is_refused_with_its_cause_and_changes_nothing(
    model: qgyre.Model, mistake: Callable[[qgyre.Model], Any], message: str
) -> None:
    psi = model.psi
    with pytest.raises(qgyre.InputError, match=message):
        mistake(model)
    assert model.time == 10 * DAY
    assert_array_equal(model.psi, psi)


def test_a_blow_up_and_a_warning_have_their_own_types() -> None:
    with pytest.warns(qgyre.QgyreWarning, match="beyond stability") as caught:
        model = qgyre.Model(basin(time={"step": "10 days"}))
    assert caught[0].filename == __file__
    with pytest.raises(qgyre.BlowUpError, match="on day"):
        model.advance("10 years")


def test_a_model_that_blew_up_steps_again_from_a_new_psi(model: qgyre.Model) -> None:
    twin, psi = model.copy(), 2 * model.psi
    model.psi = 1e296 * psi
    with pytest.raises(qgyre.BlowUpError):
        model.advance("1 day")
    with pytest.raises(qgyre.BlowUpError, match="cannot be pickled"):
        pickle.dumps(model)
    for each in model, twin:
        each.psi = psi
        each.advance("1 day")
    assert_array_equal(model.psi, twin.psi)
