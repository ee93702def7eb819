//! Tests of input, from the text or the file to the model's parameters.

mod channel;
mod file_fields;
mod file_times;
mod formulas;
mod fuzz;
mod netcdf_file;
mod profiles;
mod settings;
mod slips;

use super::{Config, ConfigError, Setup, values_at};
use ndarray::Array2;
use std::path::Path;

/// 20 by 10 cells of 50 km.
const BASE: &str = r#"title = "Test at 40°N"

[basin]
lx = 1000e3
ly = 500e3
nx = 20
ny = 10
f0 = 1e-4
beta = 2e-11

[stratification]
thickness = [500, 1500]
reduced_gravity = [0.02]

[time]
duration = "10 days"
"#;

/// The overrides that put [`BASE`] between 30°W and 10°E, and 20°N and 40°N: cells of 2°.
const ON_GLOBE: [&str; 6] = [
    "basin.lx=",
    "basin.ly=",
    "basin.f0=",
    "basin.beta=",
    "basin.lon=[-30, 10]",
    "basin.lat=[20, 40]",
];

fn parse(text: &str, overrides: &[&str]) -> Result<Config, ConfigError> {
    let overrides: Vec<String> = overrides.iter().map(|&text| text.into()).collect();
    Config::parse(text, Path::new("case.toml"), &overrides)
}

fn build(overrides: &[&str]) -> Setup {
    parse(BASE, overrides).and_then(|config| config.build()).unwrap()
}

#[track_caller]
fn assert_refused(overrides: &[&str], phrases: &[&str]) {
    let error = parse(BASE, overrides).and_then(|config| config.build()).err();
    assert_says(&error.unwrap_or_else(|| panic!("{overrides:?} passed")).to_string(), phrases);
}

#[track_caller]
fn assert_says(message: &str, phrases: &[&str]) {
    assert!(phrases.iter().all(|phrase| message.contains(phrase)), "{phrases:?} not in: {message}");
}

fn wind(setup: &Setup, time: f64) -> Array2<f64> {
    let parameters = &setup.parameters;
    values_at(parameters.tau_x.as_deref().unwrap(), time, 0..parameters.grid.rows()).unwrap()
}

/// Compares values on the nodes of [`BASE`] with a function of the indices `(i, j)`.
#[track_caller]
fn assert_nodes(values: &Array2<f64>, tolerance: f64, exact: impl Fn(f64, f64) -> f64) {
    assert_eq!(values.dim(), (11, 21));
    for ((j, i), value) in values.indexed_iter() {
        let exact = exact(i as f64, j as f64);
        assert!((value - exact).abs() <= tolerance, "node ({i}, {j}): {value} is not {exact}");
    }
}
