//! The automatic step keeps the energy budget, and a run whose budget misses says so.

use crate::support::{Sandbox, data};

/// Runs the tank with some settings. Returns its last energy (J), and what the command said.
fn run_tank(settings: &str) -> (f64, String) {
    let sandbox = Sandbox::new();
    sandbox.write("tank.toml", std::fs::read(data("tank.toml")).unwrap());
    let finished = sandbox.qgyre(&format!("run tank.toml --output out {settings}")).exits(0);
    (*sandbox.values("out/diagnostics.nc", "energy").last().unwrap(), finished.text)
}

#[test]
fn with_weak_friction_the_automatic_step_keeps_the_energy_that_very_short_steps_give() {
    let ((energy, said), (exact, _)) = (run_tank(""), run_tank("--set time.step=0.5"));
    assert!((energy / exact - 1.0).abs() < 0.02, "{energy:e} J for {exact:e} J");
    assert!(!said.contains("energy budget"), "{said}");
}

#[test]
fn a_fixed_step_that_loses_energy_draws_a_warning_whose_advice_mends_it() {
    let (_, said) = run_tank("--set time.step=5");
    assert!(said.contains("the energy budget misses by") && said.contains("lost"), "{said}");
    let suggested = said.split("such as ").nth(1).unwrap().split_whitespace().next().unwrap();
    let (_, said) = run_tank(&format!("--set time.step={suggested}"));
    assert!(!said.contains("energy budget"), "{said}");
}
