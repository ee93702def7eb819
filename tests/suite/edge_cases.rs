//! Runs at the edges of the automatic step and of the solver's tolerance.

use crate::support::Sandbox;

const BASIN: &str = "[basin]\nlx = 1200e3\nly = 1200e3\nnx = 24\nny = 24\nf0 = 1e-4\nbeta = 0\n\
    [stratification]\nthickness = [500, 3500]\nreduced_gravity = [0.05]\n\
    [time]\nduration = '10 days'\n[output]\ninterval = '5 days'\nprecision = 'double'\n";

/// The last ψ of the basin with more settings, and with the given flags.
fn final_psi(settings: &str, flags: &str) -> ndarray::ArrayD<f64> {
    let sandbox = Sandbox::new();
    sandbox.write("basin.toml", format!("{BASIN}{settings}"));
    sandbox.qgyre(&format!("run basin.toml --quiet --output out {flags}")).exits(0);
    let psi = sandbox.variable("out/fields.nc", "psi");
    psi.index_axis(ndarray::Axis(0), psi.shape()[0] - 1).to_owned()
}

fn assert_automatic_step_matches_a_short_one(wind: &str, bound: f64) {
    let settings = format!("[wind]\ntau_x = '{wind}'\n");
    let [automatic, short] = ["", "--set time.step=300"].map(|flags| final_psi(&settings, flags));
    let error = ((automatic - &short).pow2().sum() / short.pow2().sum()).sqrt();
    assert!(error < bound, "{error}");
}

#[test]
fn the_automatic_step_follows_a_small_passing_storm() {
    assert_automatic_step_matches_a_short_one(
        "0.5 * max(0, 1 - ((x - 10 * (t - 7 * day))^2 + (y - 6e5)^2) / 1e10)",
        0.02,
    );
}

#[test]
fn a_wind_switched_on_at_time_zero_gives_its_whole_impulse() {
    assert_automatic_step_matches_a_short_one("-0.1 * cos(2 * pi * y / ly) * (t > 0)", 1e-3);
}

#[test]
fn a_flow_can_die_away_to_its_mean() {
    let settings = "[friction]\nviscosity = 2e5\n[initial]\npsi = '1e4 * sin(pi * x / lx) * sin(pi * y / ly)'\n";
    let psi = final_psi(settings, "--set time.duration=200d");
    let mean = 1e4 * (std::f64::consts::PI / 48.0).tan().powi(-2) / 576.0;
    assert!(psi.iter().all(|psi| (psi - mean).abs() < 1e-9 * mean));
}

#[test]
fn friction_wider_than_the_basin_and_a_wind_that_changes_in_seconds_are_warned_of() {
    let sandbox = Sandbox::new();
    for (setting, warning) in [
        ("friction.viscosity=6e10", "more than the basin"),
        ("wind.tau_x=y/ly*sin(t)/10", "t is in seconds"),
    ] {
        sandbox.qgyre(&format!("info demo --set {setting}")).exits(0).says(warning);
    }
}
