//! Experiments from the literature, run by their names.
//!
//! The pitchfork's set-up is Dijkstra and Katsman's, but the expected figures are not theirs. They
//! are our own, from Newton's method and an eigenvalue analysis on the example's grid of 64².

use super::*;
use crate::support::Sandbox;
use ndarray::s;

/// The example `pitchfork` at some Reynolds number: its ψ at the end of each year.
fn pitchfork(reynolds: f64, years: usize) -> ndarray::Array4<f64> {
    let (sandbox, viscosity) = (Sandbox::new(), 16_000.0 / reynolds);
    let settings = format!(
        "--set friction.viscosity={viscosity} --set time.duration={years}years \
         --set output.start=1year --set output.interval=1year --set output.precision=double"
    );
    sandbox.qgyre(&format!("run pitchfork --output run --threads 1 {settings}")).exits(0);
    sandbox.variable("run/fields.nc", "psi").into_dimensionality().unwrap()
}

#[test]
fn the_pitchforks_symmetric_gyres_have_the_strength_of_the_steady_solution() {
    let psi = pitchfork(16.0, 3);
    let above_wall = &psi.slice(s![-1, 0, .., ..]) - psi[[2, 0, 0, 0]];
    assert_below("largest ψ at Re = 16", largest(above_wall.view()) / 16_000.0 / 1.079 - 1.0, 5e-3);
}

#[test]
fn the_double_gyre_loses_its_symmetry_where_the_steady_solution_becomes_unstable() {
    let [below, above] = [28.0, 32.0].map(|reynolds| {
        let psi = pitchfork(reynolds, 6);
        let asymmetry = |year: usize| {
            let psi = psi.slice(s![year - 1, 0, .., ..]);
            (&psi + &psi.slice(s![..;-1, ..])).std(0.0)
        };
        (asymmetry(6) / asymmetry(4)).ln() / 2.0
    });
    println!("growth per year: {below:.3} at Re = 28, {above:.3} at Re = 32");
    assert!(below < 0.0 && above > 0.0);
    let critical = 28.0 + 4.0 * below / (below - above);
    assert_below("critical Re, less 30.35", critical - 30.35, 0.3);
}
