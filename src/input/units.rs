//! Units as files spell them.

use super::duration::seconds_in;
use super::text::plain_punctuation;
use super::wording::excerpt;

/// Powers of metres, kilograms and seconds.
type Dimension = [i32; 3];

/// What a field measures.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Measure {
    /// Anything, since it is only compared with a threshold.
    Mask,
    Length,
    Stress,
    Speed,
    Streamfunction,
    FrequencySquared,
}

impl Measure {
    /// The dimension, and some of its units with the SI one first.
    fn describe(self) -> (Dimension, &'static [&'static str]) {
        match self {
            Self::Mask | Self::Length => ([1, 0, 0], &["m", "km"]),
            Self::Stress => ([-1, 1, -2], &["N/m²", "Pa", "dyn/cm²"]),
            Self::Speed => ([1, 0, -1], &["m/s", "cm/s", "m/day"]),
            Self::Streamfunction => ([2, 0, -1], &["m²/s", "cm²/s"]),
            Self::FrequencySquared => ([0, 0, -2], &["1/s²"]),
        }
    }

    /// What turns a value in `units` into SI.
    pub fn factor(self, units: &str) -> Result<f64, String> {
        let (wanted, examples) = self.describe();
        match parse(units) {
            Some((size, dimension)) if dimension == wanted && size.is_normal() => Ok(size),
            _ if self == Self::Mask => Ok(1.0),
            _ => Err(format!(
                "unknown units \"{}\", where {} would do",
                excerpt(units),
                examples.join(" or ")
            )),
        }
    }

    /// The same for a field, whose units the user may override and the file may leave out.
    pub(super) fn field_factor(
        self,
        given: Option<&str>,
        in_file: Option<&str>,
        notices: &mut Vec<String>,
    ) -> Result<f64, String> {
        let si = self.describe().1[0];
        let Some(units) = given.or(in_file) else {
            notices.extend((self != Self::Mask).then(|| format!("states no units; taken as {si}")));
            return Ok(1.0);
        };
        self.factor(units)
            .map_err(|why| format!("has {why}; to override them, add units = \"{si}\""))
    }
}

fn named(name: &str) -> Option<(f64, Dimension)> {
    if let Some(seconds) = seconds_in(name) {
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
fn parse(units: &str) -> Option<(f64, Dimension)> {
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
    // So that 1 dyn/cm² is 0.1 Pa to the last bit.
    Some((format!("{size:.14e}").parse().ok()?, dimension))
}

#[cfg(test)]
mod tests {
    use super::Measure::*;

    #[test]
    fn units_are_known_however_they_are_spelled() {
        let pascals =
            ["N/m²", "N m-2", "N m**-2", "N/m^2", "Nm-2", "N.m-2", "Pa", "kg/m/s2", "N m⁻²"];
        for units in pascals.into_iter().chain(["Newtons per square metre", "N m^{-2}"]) {
            assert_eq!(Stress.factor(units), Ok(1.0), "{units}");
        }
        for units in ["dyn/cm²", "dynes cm-2", "dyne/centimeter^2", "0.1 Pa"] {
            assert_eq!(Stress.factor(units), Ok(0.1), "{units}");
        }
        assert_eq!(Speed.factor("cms-1"), Ok(0.01));
        assert_eq!(Streamfunction.factor("m2s-1"), Ok(1.0));
        assert_eq!(FrequencySquared.factor("10^-5 rad2/s2"), Ok(1e-5));
        assert_eq!(Length.factor("kilometers"), Ok(1e3));
    }

    #[test]
    fn a_wind_speed_or_an_accumulated_stress_is_no_stress() {
        for units in ["m/s", "N m**-2 s", "knots", "1", "nan Pa"] {
            assert!(Stress.factor(units).is_err(), "{units}");
        }
    }
}
