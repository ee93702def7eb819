import subprocess
import sys
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import pytest

import qgyre

ROOT = Path(__file__).parents[2]
DAY = 86_400.0

matplotlib.use("agg")


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)


def basin(**changes: Any) -> dict[str, Any]:
    """Two levels of 24 by 16 cells, with an island and a wind. `changes` add to its sections."""
    config: dict[str, Any] = {
        "basin": {"lx": 600e3, "ly": 400e3, "nx": 24, "ny": 16, "f0": 1e-4, "beta": 2e-11},
        "stratification": {"thickness": [500, 1500], "reduced_gravity": [0.03]},
        "wind": {"tau_x": "-0.1 * cos(pi * y / ly)"},
        "friction": {"viscosity": 1000},
    }
    config["basin"]["water"] = "hypot(x - 400e3, y - 200e3) > 45e3"
    for section, keys in changes.items():
        config[section] = {**config.get(section, {}), **keys}
    return config


@pytest.fixture
def model() -> qgyre.Model:
    spun_up = qgyre.Model(basin())
    spun_up.advance("10 days")
    return spun_up


def error(values: np.ndarray, exact: np.ndarray) -> float:
    return float(np.abs(values - exact).max() / np.abs(exact).max())


def python(*words: str) -> subprocess.CompletedProcess[str]:
    return subprocess.run([sys.executable, *words], capture_output=True, text=True, timeout=120)


def command(*words: str) -> subprocess.CompletedProcess[str]:
    program = Path(sys.executable).with_name("qgyre")
    return subprocess.run([program, *words], capture_output=True, text=True, timeout=120)
