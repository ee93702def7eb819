"""The tendency by term, the model's operators, derived fields, eddy statistics and spectra."""

from pathlib import Path

import numpy as np
import pytest

import qgyre

TURBULENT = {
    "basin": {"lx": 1e6, "ly": 8e5, "nx": 40, "ny": 36, "f0": 1e-4, "beta": 5e-13},
    "stratification": {"thickness": [500, 1500], "reduced_gravity": [0.02]},
    "friction": {"biharmonic": 1e10},
    "initial": {"psi": ["1e4 * noise(60e3, 1) * sin(pi * x / lx) * sin(pi * y / ly)", 0]},
    "time": {"duration": "10 days"},
    "output": {"interval": "5 days", "precision": "double", "fields": ["psi"]},
}
CHANNEL = {
    "basin.periodic": True,
    "initial.psi": ["1e4 * noise(60e3, 1) * sin(pi * y / ly) - 0.1 * y", 0],
}
ISLAND = {"basin.water": "1 - (abs(x - 2e5) < 6e4) * (abs(y - 4e5) < 1e5)", "initial.psi": 0}
WIND = {"wind.tau_x": "-0.5 * cos(pi * y / ly)"}


def finished(tmp_path, changes=None):
    return qgyre.run(TURBULENT, tmp_path / "run", changes, progress=False)


def test_the_terms_add_up_to_the_tendency_and_the_operators_rebuild_them():
    model = qgyre.Model(TURBULENT, {**ISLAND, **WIND, "solver.tolerance": 1e-10})
    model.source = lambda state: -1e-7 * state.zeta
    model.advance("5 days")
    terms = model.tendency(by_term=True)
    assert list(terms) == ["advection", "wind", "biharmonic", "hook"]
    is_wet = model.area == model.area.max()
    for found, exact in [
        (sum(terms.values()), model.tendency()),
        (terms["advection"], -model.jacobian(model.psi, model.q) * is_wet),
        (terms["biharmonic"], -1e10 * model.laplacian(model.laplacian(model.zeta)) * is_wet),
        (terms["hook"], -1e-7 * model.zeta * is_wet),
        (model.laplacian(model.psi), model.zeta),
    ]:
        np.testing.assert_allclose(found, exact, rtol=0, atol=1e-6 * abs(exact).max())
    _, y, x = np.meshgrid(model.z, model.y, model.x, indexing="ij")
    np.testing.assert_allclose(model.jacobian(x, y)[:, model.area > 0], 1)


def test_derived_fields_are_those_that_the_model_would_have_stored(tmp_path):
    names = ["u", "v", "zeta", "eta", "ssh", "transport"]
    changes = {**ISLAND, **WIND, "friction.walls": {"slip_length": 2e4}}
    probe = {"probes.line.y": 2e5, "probes.line.fields": "u"}
    derived = finished(tmp_path / "a", {**changes, **probe})
    stored = finished(tmp_path / "b", {**changes, **probe, "output.fields": names})
    for name in [*names, "psi"]:
        found, exact = derived.field(name), stored.fields[name]
        assert (found.dims, found.units) == (exact.dims, exact.units)
        assert abs(found - exact).max() <= 1e-10 * abs(exact).max()
        assert (found.isnull() == exact.isnull()).sum() == exact.size
    line = derived.probe("line").u[-1, :, 0]
    np.testing.assert_allclose(derived.field("u", -1).sel(y=2e5), line, atol=1e-12)
    with pytest.raises(qgyre.InputError, match="see output.fields"):
        derived.field("q")
    with pytest.raises(qgyre.InputError, match="3 snapshots"):
        derived.field("u", 3)
    with pytest.raises(qgyre.InputError, match=r"probes\.buoy"):
        derived.probe("buoy")


def test_means_of_two_spans_combine_with_the_variance_between_them(tmp_path):
    means = {"output.mean_interval": "5 days", "output.eddy_statistics": True}
    run = finished(tmp_path, {**means, "output.fields": ["u"]})
    exact = run.means.uu.mean("time") + run.means.u.var("time")
    assert abs(run.mean("uu") - exact).max() < 1e-12 * exact.max()
    assert run.energy_cycle(start="5 days")["eke"] == pytest.approx(run.means.eke[1].sum())
    assert run.energy_cycle()["eke"] > run.means.eke.mean("time").sum()


@pytest.mark.parametrize("changes", [{}, CHANNEL, {"friction.walls": "no_slip"}])
def test_spectra_obey_parseval_and_transfers_make_no_energy(tmp_path, changes):
    run = finished(tmp_path, changes)
    spectra, area = run.spectra(), run.fields.area
    totals = spectra.sum("wavenumber") * spectra.band_width
    mass = 1000 * run.fields.thickness * area.sum()
    np.testing.assert_allclose(totals.kinetic_energy * mass, run.diagnostics.kinetic_energy)
    enstrophy = (run.field("zeta") ** 2 / 2).where(area == area.max()).sum(("y", "x"))
    np.testing.assert_allclose(totals.enstrophy, enstrophy * area.max() / area.sum())
    is_free_slip = "friction.walls" not in changes
    for name in ["energy_transfer", "enstrophy_transfer"][: 1 + is_free_slip]:
        transfer = spectra[name][-1]
        assert (abs(transfer.sum("wavenumber")) < 1e-10 * abs(transfer).max("wavenumber")).all()


def test_the_transfer_is_the_rate_at_which_an_unforced_spectrum_changes(tmp_path):
    layer = {"stratification.thickness": [500], "stratification.reduced_gravity": []}
    flow = {"initial.psi": TURBULENT["initial"]["psi"][0], "basin.beta": 0}
    times = {"time.duration": "2 hours", "output.interval": "1 hour", "solver.tolerance": 1e-10}
    spectra = finished(tmp_path, {**layer, **flow, **times, "friction.biharmonic": 0}).spectra()
    for name, transfer in [("kinetic_energy", "energy"), ("enstrophy", "enstrophy")]:
        rate = (spectra[name][2] - spectra[name][0]) / 7200
        assert abs(rate - spectra[f"{transfer}_transfer"][1]).max() < 0.01 * abs(rate).max()


def test_a_tapered_region_finds_a_wave_and_keeps_clear_of_coasts(tmp_path):
    wave = {"initial.psi": "1e4 * sin(10 * pi * x / lx) * sin(8 * pi * y / ly)"}
    run = finished(tmp_path / "a", {**wave, "time.duration": "1 hour"})
    whole = run.spectra(records=0).kinetic_energy[0]
    part = run.spectra({"x": (1e5, 9e5), "y": (1e5, 7e5)}, records=0)
    energy = part.kinetic_energy[0]
    assert abs(energy.idxmax() - np.pi * np.hypot(10 / 1e6, 8 / 8e5)) < part.band_width
    # Centred differences see this wave's energy as smaller by cos²(k·dx/2), or about 0.87.
    ratio = energy.sum() * part.band_width / (whole.sum() * whole.wavenumber[1])
    assert ratio == pytest.approx(0.87, abs=0.02)

    run = finished(tmp_path / "b", {**ISLAND, **WIND})
    assert "x = 275000 to 975000 m" in run.spectra(records=-1).basis
    for region, words in [({"x": (1e5, 9e5)}, "reaches a coast"), ({"x": (0, 900)}, "4 nodes")]:
        with pytest.raises(qgyre.InputError, match=words):
            run.spectra(region)


def test_the_tutorials_python_runs_on_a_small_grid(tmp_path, monkeypatch, capsys):
    page = (Path(__file__).parents[2] / "docs/tutorial_eddies.md").read_text(encoding="utf-8")
    means = {"output.mean_interval": "5 days", "output.eddy_statistics": True}
    qgyre.run(TURBULENT, tmp_path / "gyre", means, progress=False)
    monkeypatch.chdir(tmp_path)
    exec(page.split("```python")[1].split("```")[0], {})
    printed = capsys.readouterr().out
    assert len(printed.splitlines()) == 2 and "nan" not in printed
