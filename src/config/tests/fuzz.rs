//! Seeded random input. `QGYRE_FUZZ=1000` makes each test that many times as long.

use super::*;
use crate::config::{examples, text};
use crate::input::formula::{self, Variable};
use crate::input::text::duration::{exact_duration, parse_duration};
use fastrand::Rng;

fn seeds(count: u64) -> impl Iterator<Item = Rng> {
    let factor = std::env::var("QGYRE_FUZZ").map_or(1, |factor| factor.parse().unwrap());
    (0..count * factor).map(Rng::with_seed)
}

/// The point at which random formulas are compared: x, y and t.
const POINT: [f64; 3] = [0.7, -1.3, 0.4];

/// A random formula with no more brackets than it needs, its value, and how tightly it binds.
fn random_formula(rng: &mut Rng, depth: u32) -> (String, f64, u8) {
    let choice = rng.usize(if depth == 0 { 0..4 } else { 2..14 });
    let number = f64::from(rng.u8(1..40)) / 8.0;
    let mut operand = |binding: u8| {
        let (text, value, own) = random_formula(rng, depth - 1);
        (if own < binding { format!("({text})") } else { text }, value)
    };
    let mut pair = |symbol: &str, binding: u8, apply: fn(f64, f64) -> f64| {
        let ((left, a), (right, b)) = (operand(binding), operand(binding + 1));
        (format!("{left}{symbol}{right}"), apply(a, b), binding)
    };
    match choice {
        0..3 => (["x", "y", "t"][choice].into(), POINT[choice], 5),
        3 => (number.to_string(), number, 5),
        4 => pair(" + ", 1, |a, b| a + b),
        5 => pair("-", 1, |a, b| a - b),
        6 | 7 => pair("*", 2, |a, b| a * b),
        8 => pair(" / ", 2, |a, b| a / b),
        9 => {
            let (text, value) = operand(3);
            (format!("-{text}"), -value, 3)
        }
        10 => {
            let (text, value) = operand(5);
            (format!("{text}^2"), value * value, 4)
        }
        _ => {
            let (text, value) = operand(0);
            let (name, value) =
                [("sin", value.sin()), ("cos", value.cos()), ("tanh", value.tanh())][choice - 11];
            (format!("{name}({text})"), value, 5)
        }
    }
}

#[test]
fn random_formulas_have_the_value_that_their_tree_has_whole_or_separated() {
    let [x, y, t] = POINT;
    let value_of = |pattern: &formula::Expr| pattern.map(&[9.0, x, 2.0], &[5.0, y])[[1, 1]];
    let mut separated = 0;
    for mut rng in seeds(3000) {
        let (text, exact, _) = random_formula(&mut rng, 4);
        let parsed = formula::parse(&text, &[Variable::X, Variable::Y, Variable::T]).unwrap();
        let whole = value_of(&parsed.at_time(t));
        assert!(whole == exact || whole.is_nan() && exact.is_nan(), "{text}: {whole}, not {exact}");
        let products = formula::separate(&parsed).unwrap_or_default();
        let parts: Vec<f64> =
            products.iter().map(|p| p.weight.at(t) * value_of(&p.pattern)).collect();
        let size: f64 = parts.iter().map(|part| part.abs()).sum();
        if !parts.is_empty() && size.is_finite() {
            let sum: f64 = parts.iter().sum();
            assert!((sum - exact).abs() <= 1e-7 * (1.0 + size), "{text}: {sum}, not {exact}");
            separated += usize::from(parts.len() > 1);
        }
    }
    assert!(separated > 300, "only {separated} formulas were split");
}

/// Deletes, repeats and inserts a few stretches of bytes.
fn mutate(rng: &mut Rng, text: &str) -> Vec<u8> {
    let pieces = "( ) [ ] { } \" ' , ; . = # ^ ** - / e 0 1e308 1e-320 nan inf t x if( sqrt( < é ² − \n \r \t \0 \\";
    let pieces: Vec<&str> = pieces.split(' ').collect();
    let mut bytes = text.as_bytes().to_vec();
    for _ in 0..rng.usize(1..4) {
        let start = rng.usize(..=bytes.len());
        let end = (start + rng.usize(..6)).min(bytes.len());
        let new = match rng.u8(..8) {
            0 => vec![rng.u8(..)],
            1 => bytes[start..end].repeat(rng.usize(..5)),
            2 => Vec::new(),
            _ => pieces[rng.usize(..pieces.len())].into(),
        };
        bytes.splice(start..if rng.bool() { start } else { end }, new);
    }
    bytes
}

#[test]
fn a_damaged_configuration_is_refused_on_one_line_or_reloads_as_itself() {
    let small = ["basin.nx=6", "basin.ny=5"];
    for mut rng in seeds(3000) {
        let example = rng.choice(examples::list()).unwrap();
        let bare = parse(example.text, &[]).unwrap().resolved();
        let Ok(text) = text::decode(&mutate(&mut rng, &bare)) else { continue };
        match parse(&text.content, &small)
            .and_then(|config| Ok((config.build()?, config.resolved())))
        {
            Ok((_, resolved)) => assert_eq!(parse(&resolved, &[]).unwrap().resolved(), resolved),
            Err(error) => assert!(!error.to_string().contains(char::is_control), "{error}"),
        }
    }
}

#[test]
fn a_damaged_formula_is_refused_or_finite() {
    for mut rng in seeds(1000) {
        let text = random_formula(&mut rng, 3).0;
        let wind_text = format!("wind.tau_x={}", String::from_utf8_lossy(&mutate(&mut rng, &text)));
        match parse(BASE, &[&wind_text]).and_then(|config| config.build()) {
            Ok(setup) if setup.parameters.tau_x.is_some() => {
                assert!(wind(&setup, 0.0).iter().all(|value| value.is_finite()), "{wind_text}");
                assert!(setup.parameters.tau_x.unwrap().time_scale() >= 1.0, "{wind_text}");
            }
            Ok(_) => {}
            Err(error) => assert_says(&error.to_string(), &["wind.tau_x"]),
        }
    }
}

#[test]
fn a_damaged_table_is_refused_or_stable() {
    let tables = [
        "Title\nz (km);N² [rad2 s-2]\n0;4,5e-5\n0,5;2e-5\n2;1e-6\n",
        "z N2\nm s-2\n0 1e-5\n2,000.0 1e-6",
    ];
    for mut rng in seeds(2000) {
        let table = tables[rng.usize(..2)];
        match super::profiles::from_table(mutate(&mut rng, table), "") {
            Ok(gravity) => assert!(gravity > 0.0 && gravity.is_finite()),
            Err(error) => assert_says(&error, &["stratification.n2"]),
        }
    }
}

#[test]
fn a_damaged_date_or_unit_is_refused_or_reloads_as_itself() {
    for mut rng in seeds(2000) {
        let [start, units] = ["1993-02-28T12:30:15.5Z", "10^-3 N m**-2"].map(|text| {
            crate::input::text::toml_value::quoted(&String::from_utf8_lossy(&mutate(
                &mut rng, text,
            )))
        });
        let factor = crate::input::Measure::Stress.factor(units.trim_matches('"'));
        assert!(factor.is_err() || factor.is_ok_and(f64::is_normal), "{units}");
        if let Ok(config) = parse(BASE, &[&format!("wind.tau_x={{ file = 'a', start = {start} }}")])
        {
            assert_eq!(config.changes_from(&config.resolved()), Ok(Vec::new()), "{start}");
        }
    }
}

#[test]
fn any_duration_survives_being_written() {
    for mut rng in seeds(5000) {
        let unit = ["s", "min", "h", "d", "yr"][rng.usize(..5)];
        let seconds =
            parse_duration(&format!("{}e{} {unit}", rng.u32(1..5000), rng.i8(-6..3))).unwrap();
        assert_eq!(parse_duration(&exact_duration(seconds)), Ok(seconds));
    }
}
