import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from conftest import ROOT, basin, command
from numpy.testing import assert_array_equal

import qgyre

SHORT = {"time.duration": "6 days", "output.interval": "2 days", "output.mean_interval": "3 days"}


def contents(folder: str) -> dict[str, bytes]:
    files = [file for file in Path(folder).iterdir() if not file.name.startswith(".")]
    return {file.name: file.read_bytes() for file in files if file.is_file()}


@pytest.mark.filterwarnings("ignore::qgyre.QgyreWarning")
def test_a_run_gives_the_commands_files_byte_for_byte() -> None:
    config = ROOT / "tests/data/every_output.toml"
    qgyre.run(config, output="ours", set=SHORT)
    words = [f"--set={key}={value}" for key, value in SHORT.items()]
    assert command("run", str(config), "--output", "theirs", *words).returncode == 0
    assert {"fields.nc", "means.nc", "summary.png"} <= contents("ours").keys()
    assert contents("ours") == contents("theirs")


def test_a_run_opens_as_datasets_that_plot(capsys: pytest.CaptureFixture[str]) -> None:
    qgyre.run(basin(), "out", SHORT)
    assert "100%" in capsys.readouterr().err
    run = qgyre.open("out")
    assert run.fields.psi.shape == (4, 2, 17, 25)
    for series in run.fields.psi[-1, 0], run.means.psi[0, 0], run.diagnostics.energy:
        series.plot()
        plt.savefig("picture.png")
        plt.close()
    assert run.check() and run.status.startswith("finished")
    assert str(run.check()).strip() in command("check", "out").stdout


def test_a_run_given_arrays_resumes_with_them_or_from_its_folder_alone() -> None:
    stress = np.random.default_rng(0).normal(0, 0.01, (17, 25))
    config = basin(wind={"tau_x": stress}, output={"interval": "2 days"})
    whole = qgyre.run(config, "whole", {"time.duration": "6 days"}, progress=False)
    qgyre.run(config, "parts", {"time.duration": "2 days"}, progress=False)
    qgyre.run(config, "parts", {"time.duration": "4 days"}, resume=True, progress=False)
    with pytest.raises(qgyre.InputError, match="wind.tau_x"):
        changes = {"time.duration": "6 days", "wind.tau_x": 2 * stress}
        qgyre.run(config, "parts", changes, resume=True, progress=False)
    shutil.move("parts", "moved")
    assert command("run", "moved", "--resume", "--set=time.duration=6d").returncode == 0
    assert_array_equal(qgyre.open("moved").fields.psi, whole.fields.psi)


def test_a_run_is_not_replaced_unless_asked_even_while_it_is_open() -> None:
    first = qgyre.run(basin(), "out", SHORT, progress=False)
    assert first.fields.time.size == 4
    with pytest.raises(qgyre.InputError, match="already holds a run"):
        qgyre.run(basin(), "out", SHORT)
    second = qgyre.run(basin(), "out", {"time.duration": "1 day"}, overwrite=True, progress=False)
    assert second.fields.time.size == 2
    with pytest.raises(qgyre.InputError, match="mean_interval"):
        _ = second.means
    with pytest.raises(qgyre.InputError, match="time.duration: is required"):
        qgyre.run(basin())
    with pytest.raises(qgyre.InputError, match="nowhere"):
        qgyre.open("nowhere")


def test_the_command_has_its_exit_statuses() -> None:
    assert command("--version").stdout.split() == ["qgyre", qgyre.__version__]
    assert command("run", "stomel").returncode == 2
    assert all(name in command("new").stdout for name in qgyre.examples())


def test_a_run_that_loses_mass_warns_and_fails_its_check() -> None:
    with pytest.warns(qgyre.QgyreWarning, match="mass is not conserved"):
        run = qgyre.run(basin(mass={"constraint": "none"}), "out", SHORT, progress=False)
    assert not run.check()
