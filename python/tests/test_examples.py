import re
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import pytest
import xarray as xr
from conftest import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::qgyre.QgyreWarning")


def run_example(name: str, sizes: str) -> dict[str, Any]:
    """Run an example with other values on the line that sets its size, and return its variables."""
    source = (ROOT / f"python/examples/{name}.py").read_text(encoding="utf-8")
    source, count = re.subn(r"^(CELLS, .*) = .*$", rf"\1 = {sizes}", source, flags=re.MULTILINE)
    assert count == 1
    variables: dict[str, Any] = {}
    exec(source, variables)
    plt.close("all")
    assert plt.imread(Path(f"{name}.png")).std() > 0.1
    return variables


def test_the_first_gyre_is_strongest_in_the_west() -> None:
    psi = run_example("first_gyre", "32, '90 days'")["model"].psi[0]
    assert psi.max(axis=0).argmax() < 8


def test_a_viscosity_fitted_to_the_training_set_takes_energy() -> None:
    example = run_example("closure", "24, '180 days', 6")
    assert xr.open_dataset("training_set.nc").forcing.shape == (6, 2, 25, 25)
    assert example["coefficient"] > 0
    assert example["closed"].diagnostics.hook_work[-1] < 0


def test_the_filter_beats_a_free_ensemble() -> None:
    filtered, unaided = run_example("ensemble_filter", "32, 10, 10")["errors"][-1]
    assert filtered < 0.5 * unaided


def test_the_transports_sensitivity_follows_godfreys_island_rule() -> None:
    by_tau_x = run_example("wind_sensitivity", "64, '1 year'")["gradient"]["tau_x"]
    # The rule takes the stress clockwise round a path that joins the island's tips to the eastern
    # wall, and divides it by ρ0·β and by the island's length. Here is one node's share, in Sv.
    share = 40e3 / (1000 * 2e-11 * 1280e3) / 1e6
    assert by_tau_x[33:, 48].sum() == pytest.approx(share, rel=0.15)
    assert by_tau_x[:32, 48].sum() == pytest.approx(-share, rel=0.15)


def test_4d_var_recovers_the_eddies_from_the_tracks() -> None:
    example = run_example("altimetry", "40, 30")
    assert (example["analysis"] - example["truth"]).std() < 0.3 * example["truth"].std()
