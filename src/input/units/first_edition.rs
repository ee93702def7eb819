//! Reads units as the first edition of input did. A run that began with that edition still needs
//! this when it resumes.

use super::Unit;
use crate::input::text::plain_punctuation;

fn named(name: &str) -> Option<(f64, [i32; 3])> {
    if let Some(seconds) = crate::input::text::duration::seconds_in(name) {
        return Some((seconds, [0, 0, 1]));
    }
    Some(match name.strip_suffix('s').filter(|stem| stem.len() > 2).unwrap_or(name) {
        "m" | "meter" | "metre" => (1.0, [1, 0, 0]),
        "km" | "kilometer" | "kilometre" => (1e3, [1, 0, 0]),
        "cm" | "centimeter" | "centimetre" => (1e-2, [1, 0, 0]),
        "mm" | "millimeter" | "millimetre" => (1e-3, [1, 0, 0]),
        "ft" | "feet" => (0.3048, [1, 0, 0]),
        "kg" => (1.0, [0, 1, 0]),
        "n" | "newton" => (1.0, [1, 1, -2]),
        "dyn" | "dyne" => (1e-5, [1, 1, -2]),
        "pa" | "pascal" => (1.0, [-1, 1, -2]),
        "rad" | "radian" => (1.0, [0, 0, 0]),
        _ => return None,
    })
}

/// The size in SI and the dimension of a product of powers, such as `N m**-2` or `dyn/cm²`.
pub(super) fn parse(units: &str) -> Option<Unit> {
    let mut text = plain_punctuation(units).to_lowercase();
    let spellings =
        [("**", ""), ("^", ""), ("{", ""), ("}", ""), ("⁻", "-"), ("¹", "1"), ("²", "2")];
    let run_together = [("nm-", "n m-"), ("ms-", "m s-"), ("2s-", "2 s-")];
    for (from, to) in spellings.into_iter().chain(run_together).chain([("/", " per ")]) {
        text = text.replace(from, to);
    }
    let mut words = text.split([' ', '*', '·', '_']).filter(|word| !word.is_empty()).peekable();
    // A leading factor, as in "1e-3 N m-2" or "10^-5 s-2".
    let power_of_ten = |word: &str| format!("1e-{}", word.strip_prefix("10-")?).parse().ok();
    let factor =
        words.peek().and_then(|word| word.parse::<f64>().ok().or_else(|| power_of_ten(word)));
    let (mut size, mut dimension, mut next_power) = (factor.unwrap_or(1.0), [0; 3], 1_i32);
    for word in words.skip(usize::from(factor.is_some())).flat_map(|word| word.split('.')) {
        match word {
            "" => {}
            "per" => next_power = -1,
            "square" => next_power = 2 * next_power.signum(),
            _ => {
                let name = word.trim_end_matches(|c: char| c.is_ascii_digit() || c == '-');
                let power: i8 = if name == word { 1 } else { word[name.len()..].parse().ok()? };
                let power = i32::from(power) * std::mem::replace(&mut next_power, 1);
                let (unit, powers) = named(name)?;
                size *= unit.powi(power);
                dimension = [0, 1, 2].map(|n| dimension[n] + power * powers[n]);
            }
        }
    }
    let [metres, kilograms, seconds] = dimension;
    Unit::new(size, [metres, kilograms, seconds, 0]).tidied()
}
