//! The units that have names.

use super::{LENGTH, NUMBER, PRESSURE, SPEED, TEMPERATURE, TIME, Unit};
use crate::input::text::duration::{DAY, YEAR, seconds_in};
use std::f64::consts::TAU;

/// The prefixes of units: each one's symbol, name and factor.
const PREFIXES: [(&str, &str, f64); 9] = [
    ("M", "mega", 1e6),
    ("k", "kilo", 1e3),
    ("h", "hecto", 1e2),
    ("d", "deci", 1e-1),
    ("c", "centi", 1e-2),
    ("m", "milli", 1e-3),
    ("u", "micro", 1e-6),
    ("µ", "micro", 1e-6),
    ("μ", "micro", 1e-6),
];

/// A unit with any prefix. Case matters only in telling mega from milli.
pub(super) fn named(name: &str) -> Option<Unit> {
    let lower = name.to_lowercase();
    let is_shouted = !name.contains(char::is_lowercase);
    let with_prefix = |&(symbol, word, size): &(&str, &str, f64)| {
        let rest = match symbol {
            "M" if is_shouted || !name.starts_with('M') => lower.strip_prefix(word),
            _ => lower.strip_prefix(word).or_else(|| lower.strip_prefix(&symbol.to_lowercase())),
        };
        takes_prefix(singular(rest?)).map(|unit| Unit::new(size * unit.size, unit.dimension))
    };
    let plain = |name| takes_prefix(name).or_else(|| takes_no_prefix(name));
    seconds_in(&lower)
        .map(|seconds| Unit::new(seconds, TIME))
        .or_else(|| plain(&lower))
        .or_else(|| plain(singular(&lower)))
        .or_else(|| PREFIXES.iter().find_map(with_prefix))
}

fn singular(name: &str) -> &str {
    name.strip_suffix('s').filter(|stem| stem.len() > 2).unwrap_or(name)
}

fn takes_prefix(name: &str) -> Option<Unit> {
    Some(match name {
        "m" | "meter" | "metre" => Unit::new(1.0, LENGTH),
        "g" | "gr" | "gram" => Unit::new(1e-3, [0, 1, 0, 0]),
        "n" | "newton" => Unit::new(1.0, [1, 1, -2, 0]),
        "j" | "joule" => Unit::new(1.0, [2, 1, -2, 0]),
        "pa" | "pascal" => Unit::new(1.0, PRESSURE),
        "b" | "bar" => Unit::new(1e5, PRESSURE),
        "l" | "liter" | "litre" => Unit::new(1e-3, [3, 0, 0, 0]),
        _ => return None,
    })
}

fn takes_no_prefix(name: &str) -> Option<Unit> {
    const FREQUENCY: [i32; 4] = [0, 0, -1, 0];
    Some(match name {
        "ft" | "foot" | "feet" => Unit::new(0.3048, LENGTH),
        "fathom" => Unit::new(1.8288, LENGTH),
        "mi" | "mile" => Unit::new(1609.344, LENGTH),
        "kt" | "kts" | "kn" | "knot" => Unit::new(1852.0 / 3600.0, SPEED),
        "mph" => Unit::new(0.44704, SPEED),
        "kph" => Unit::new(1.0 / 3.6, SPEED),
        "mps" => Unit::new(1.0, SPEED),
        "month" => Unit::new(YEAR / 12.0, TIME),
        "dyn" | "dyne" => Unit::new(1e-5, [1, 1, -2, 0]),
        "sv" | "sverdrup" => Unit::new(1e6, [3, 0, -1, 0]),
        "rad" | "radian" => Unit::new(1.0, NUMBER),
        // A cycle is 2π, because the model wants frequencies in radians per second.
        "cycle" | "cyc" => Unit::new(TAU, NUMBER),
        "cph" => Unit::new(TAU / 3600.0, FREQUENCY),
        "cpd" => Unit::new(TAU / DAY, FREQUENCY),
        "hz" | "hertz" => Unit::new(TAU, FREQUENCY),
        "percent" => Unit::new(0.01, NUMBER),
        "psu" | "pss" | "ppt" | "permil" => Unit::new(1e-3, NUMBER),
        _ => return None,
    })
}

/// Returns the conversion to °C from the scale of temperature that `units` names.
pub(super) fn temperature_scale(units: &str) -> Option<Unit> {
    let letters: String = units.to_lowercase().chars().filter(char::is_ascii_alphabetic).collect();
    let scale = ["degrees", "degree", "deg"].iter().find_map(|word| letters.strip_prefix(word));
    let (size, offset) = match scale.unwrap_or(&letters) {
        "c" | "oc" | "celsius" | "celcius" | "centigrade" | "its" | "ipts" => (1.0, 0.0),
        "k" | "kelvin" | "kelvins" => (1.0, -273.15),
        "f" | "fahrenheit" => (5.0 / 9.0, -160.0 / 9.0),
        _ => return None,
    };
    let has_factor = units.contains(|c: char| c.is_ascii_digit()) && !letters.starts_with('i');
    (!has_factor).then_some(Unit { size, offset, dimension: TEMPERATURE })
}
