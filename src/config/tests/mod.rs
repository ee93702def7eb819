//! Tests of input, from the text or the file to the model's parameters.

mod casts;
mod channel;
mod constants_and_noise;
mod file_choices;
mod file_fields;
mod file_meanings;
mod file_storage;
mod file_times;
mod formulas;
mod fuzz;
mod likely_mistakes;
mod netcdf_file;
mod profiles;
mod settings;
mod terms;
mod varying_gravity;
mod winds;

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
    assert_says(&refusal(overrides), phrases);
}

#[track_caller]
fn assert_says(message: &str, phrases: &[&str]) {
    assert!(phrases.iter().all(|phrase| message.contains(phrase)), "{phrases:?} not in: {message}");
}

/// The error that these overrides give.
#[track_caller]
fn refusal(overrides: &[&str]) -> String {
    let error = parse(BASE, overrides).and_then(|config| config.build()).err();
    error.unwrap_or_else(|| panic!("{overrides:?} passed")).to_string()
}

/// The first `option = value` that a message advises, as it is written there.
#[track_caller]
fn advised(message: &str, option: &str) -> String {
    let start =
        message.find(&format!("{option} = ")).unwrap_or_else(|| panic!("no {option}: {message}"));
    let rest = &message[start..];
    let is_toml =
        |end: &usize| rest.is_char_boundary(*end) && rest[..*end].parse::<toml::Table>().is_ok();
    let is_whole = |end: &usize| !rest[*end..].starts_with(|next: char| next.is_ascii_digit());
    rest[..(option.len()..=rest.len()).filter(is_toml).find(is_whole).unwrap()].to_owned()
}

/// The warnings about one key.
fn warnings_on(setup: &Setup, key: &str) -> String {
    setup.warnings.iter().filter(|text| text.starts_with(&format!("{key}:"))).cloned().collect()
}

fn on_globe(overrides: &[&str]) -> Setup {
    build(&[&ON_GLOBE, overrides].concat())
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
