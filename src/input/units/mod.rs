//! Units as files spell them, parsed into a size and a dimension.

mod first_edition;
mod names;

pub(super) use super::text::duration::seconds_in;
use super::text::plain_punctuation;
use super::{Edition, Rule};

/// Powers of metres, kilograms, seconds and degrees of temperature.
pub(super) type Dimension = [i32; 4];

pub(super) const NUMBER: Dimension = [0, 0, 0, 0];
pub(super) const LENGTH: Dimension = [1, 0, 0, 0];
pub(super) const TIME: Dimension = [0, 0, 1, 0];
pub(super) const SPEED: Dimension = [1, 0, -1, 0];
pub(super) const SPEED_SQUARED: Dimension = [2, 0, -2, 0];
pub(super) const ACCELERATION: Dimension = [1, 0, -2, 0];
pub(super) const FREQUENCY: Dimension = [0, 0, -1, 0];
pub(super) const FREQUENCY_SQUARED: Dimension = [0, 0, -2, 0];
pub(super) const DIFFUSIVITY: Dimension = [2, 0, -1, 0];
pub(super) const BIHARMONIC: Dimension = [4, 0, -1, 0];
pub(super) const TRANSPORT: Dimension = [3, 0, -1, 0];
/// Also of a stress.
pub(super) const PRESSURE: Dimension = [-1, 1, -2, 0];
pub(super) const ACCUMULATED_STRESS: Dimension = [-1, 1, -1, 0];
pub(super) const DENSITY: Dimension = [-3, 1, 0, 0];
pub(super) const TEMPERATURE: Dimension = [0, 0, 0, 1];

/// No real units are longer, and this bounds the parser's recursion.
const LONGEST: usize = 200;

/// A value in this unit, times `size`, plus `offset`, is in SI units or in °C.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Unit {
    pub size: f64,
    pub offset: f64,
    pub dimension: Dimension,
}

impl Unit {
    pub const fn new(size: f64, dimension: Dimension) -> Self {
        Self { size, offset: 0.0, dimension }
    }

    /// Reads a product of powers, such as `N m**-2`, `dyn/cm²` or `10^4 m2 s-1`.
    pub fn parse(units: &str, edition: Edition) -> Option<Self> {
        if !edition.has(Rule::FullUnits) {
            return first_edition::parse(units);
        }
        if units.len() > LONGEST {
            return None;
        }
        names::temperature_scale(units).or_else(|| {
            let text = in_one_spelling(units);
            let mut parser = Parser { rest: &text };
            parser.product().filter(|_| parser.rest.is_empty())?.tidied()
        })
    }

    /// What its dimension is called, as in "a speed".
    pub fn kind(&self) -> &'static str {
        match self.dimension {
            NUMBER => "a pure number",
            LENGTH => "a length",
            TIME => "a time",
            SPEED => "a speed",
            SPEED_SQUARED => "a squared speed",
            FREQUENCY => "a frequency",
            FREQUENCY_SQUARED => "a squared frequency",
            DIFFUSIVITY => "a streamfunction or a diffusivity",
            TRANSPORT => "a transport",
            PRESSURE => "a stress or a pressure",
            ACCUMULATED_STRESS => "a stress accumulated over time",
            DENSITY => "a density",
            TEMPERATURE => "a temperature",
            _ => "another quantity",
        }
    }

    fn times(self, other: Self, power: i32) -> Option<Self> {
        let dimension = [0, 1, 2, 3].map(|n| self.dimension[n] + power * other.dimension[n]);
        let is_sane = dimension.iter().all(|power| power.abs() < 100);
        is_sane.then(|| Self::new(self.size * other.size.powi(power), dimension))
    }

    /// Rounds the size, so that 1 dyn/cm² is 0.1 Pa to the last bit.
    fn tidied(self) -> Option<Self> {
        let size: f64 = format!("{:.14e}", self.size).parse().ok()?;
        size.is_normal().then_some(Self { size, ..self })
    }
}

/// Writes every power with `^` or with nothing, and parts the symbols that people run together.
fn in_one_spelling(units: &str) -> String {
    const RAISED: &str = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺";
    let mut text = String::new();
    let mut was_raised = false;
    for letter in plain_punctuation(units).trim().chars() {
        let lowered = RAISED.chars().zip("0123456789-+".chars()).find(|pair| pair.0 == letter);
        if lowered.is_some() && !was_raised {
            text.push('^');
        }
        was_raised = lowered.is_some();
        text.push(lowered.map_or(letter, |pair| pair.1));
    }
    let spellings = [
        ("**", "^"),
        ("{", ""),
        ("}", ""),
        ("$", ""),
        ("[", "("),
        ("]", ")"),
        ("%", " percent"),
        ("‰", " permil"),
        ("^-", "-"),
        ("10-", "10^-"),
    ];
    spellings.into_iter().fold(text, |text, (from, to)| text.replace(from, to))
}

struct Parser<'a> {
    rest: &'a str,
}

impl<'a> Parser<'a> {
    fn take_while(&mut self, test: impl Fn(char) -> bool) -> &'a str {
        let end = self.rest.find(|letter| !test(letter)).unwrap_or(self.rest.len());
        let (taken, rest) = self.rest.split_at(end);
        self.rest = rest;
        taken
    }

    fn take(&mut self, letter: char) -> bool {
        self.rest.strip_prefix(letter).inspect(|&rest| self.rest = rest).is_some()
    }

    /// Factors up to the end or a closing bracket. A `/` divides by the next one alone.
    fn product(&mut self) -> Option<Unit> {
        let (mut product, mut last) = (Unit::new(1.0, NUMBER), None);
        let mut next_power = 1;
        loop {
            self.take_while(|letter| " *·×_⋅".contains(letter));
            let is_number =
                self.rest.trim_start_matches('.').starts_with(|c: char| c.is_ascii_digit());
            let (factor, power) = if self.rest.is_empty() || self.rest.starts_with(')') {
                return last.filter(|_| next_power == 1).map(|_| product);
            } else if is_number {
                (self.number()?, 1)
            } else if self.take('.') {
                continue;
            } else if self.take('/') {
                next_power = -1;
                continue;
            } else if self.take('(') {
                (self.product().filter(|_| self.take(')'))?, self.power()?)
            } else {
                let word = self.take_while(char::is_alphabetic);
                match word.to_lowercase().as_str() {
                    "x" => continue,
                    "per" => next_power = -1,
                    "square" | "sq" => next_power *= 2,
                    "cubic" => next_power *= 3,
                    "squared" => {
                        product = last.and_then(|(unit, power)| product.times(unit, power))?
                    }
                    _ => {
                        let power = self.power()?;
                        let (first, unit) = symbols(word, power)?;
                        product = product.times(first, next_power)?;
                        product = product.times(unit, power * next_power)?;
                        last = Some((unit, power * std::mem::replace(&mut next_power, 1)));
                    }
                }
                if next_power.abs() > 3 {
                    return None;
                }
                continue;
            };
            product = product.times(factor, power * next_power)?;
            last = Some((factor, power * std::mem::replace(&mut next_power, 1)));
        }
    }

    /// A factor such as `0.1`, `1e-3` or `10^4`.
    fn number(&mut self) -> Option<Unit> {
        let start = self.rest;
        self.take_while(|letter| letter.is_ascii_digit() || letter == '.');
        if self.take('e') || self.take('E') {
            self.integer()?;
        }
        let number: f64 = start[..start.len() - self.rest.len()].parse().ok()?;
        let power = if self.rest.starts_with('^') { self.power()? } else { 1 };
        Some(Unit::new(format!("{:e}", number.powi(power)).parse().ok()?, NUMBER))
    }

    /// The power that follows a factor, as in `m2`, `s-1`, `m^2` or `s^(-1)`; 1 if there is none.
    fn power(&mut self) -> Option<i32> {
        let is_marked = self.take('^');
        if is_marked && self.take('(') {
            return self.integer().filter(|_| self.take(')'));
        }
        let follows = self.rest.starts_with(|c: char| c.is_ascii_digit() || c == '-' || c == '+');
        if is_marked || follows { self.integer() } else { Some(1) }
    }

    fn integer(&mut self) -> Option<i32> {
        let sign = if self.take('-') { -1 } else { 1 };
        self.take('+');
        let digits = self.take_while(|letter| letter.is_ascii_digit());
        let has_fraction =
            self.rest.strip_prefix('.').is_some_and(|rest| rest.starts_with(char::is_numeric));
        digits.parse::<i8>().ok().filter(|_| !has_fraction).map(|size| sign * i32::from(size))
    }
}

/// A word as a unit, to which its power applies, and any that is run together before it, as in
/// `Nm-2`, `ms-1` and `kgm-3`.
fn symbols(word: &str, power: i32) -> Option<(Unit, Unit)> {
    let parted = || {
        let (first, last) = word.split_at(word.strip_suffix(['m', 's', 'M', 'S'])?.len());
        Some((names::named(first)?, names::named(last)?)).filter(|_| power < 0)
    };
    let is_symbols = word.len() <= 3;
    let whole = || names::named(word).map(|unit| (Unit::new(1.0, NUMBER), unit));
    if is_symbols { parted().or_else(whole) } else { whole().or_else(parted) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[track_caller]
    fn assert_all(spellings: &[&str], size: f64, dimension: Dimension) {
        for units in spellings {
            let found = Unit::parse(units, Edition::LATEST);
            assert_eq!(found, Some(Unit::new(size, dimension)), "{units}");
        }
    }

    #[test]
    fn units_are_known_however_they_are_spelled() {
        assert_all(&["N/m²", "N m-2", "N m**-2", "N/m^2", "Nm-2", "N.m-2", "Pa"], 1.0, PRESSURE);
        assert_all(&["kg/m/s2", "N m⁻²", "N m^{-2}", "kg/(m s^2)", "N/M**2"], 1.0, PRESSURE);
        assert_all(&["Newtons per square metre", "newton/meter squared", "Nm^-2"], 1.0, PRESSURE);
        assert_all(&["dyn/cm²", "dynes cm-2", "dyne/centimeter^2", "0.1 Pa"], 0.1, PRESSURE);
        assert_all(&["mPa", "mN/m2", "1.E-3 Pa", "Pa/1000"], 1e-3, PRESSURE);
        assert_all(&["dbar", "decibars", "db", "DBAR"], 1e4, PRESSURE);
        assert_all(&["hPa", "mb", "MB", "millibar"], 100.0, PRESSURE);
        assert_all(&["cms-1", "cm/sec", "CM/S", "centimeters per second"], 0.01, SPEED);
        assert_all(&["N m**-2 s", "Pa s", "N s/m2", "Nm-2s"], 1.0, ACCUMULATED_STRESS);
        assert_all(&["kg m-3", "kgm-3", "kg/m^3", "g/l"], 1.0, DENSITY);
        assert_all(&["Mm"], 1e6, LENGTH);
        assert_all(&["mm", "MM", "Millimeters"], 1e-3, LENGTH);
        assert_all(
            &["10^-5 rad2/s2", "10-5 s-2", "1e-5/s^2", "x10⁻⁵ (rad/s)²"],
            1e-5,
            FREQUENCY_SQUARED,
        );
    }

    #[test]
    fn a_power_of_ten_is_a_power() {
        let spellings = ["10^4 m2 s-1", "10**4 m**2 s**-1", "10⁴ m²/s", "10^{4} m2s-1", "1e4 m2/s"];
        assert_all(&spellings, 1e4, DIFFUSIVITY);
        assert_all(
            &["10^(4) m^2/s", "m2/s * 10^4", "1 x 10^+4 m2.s-1", "10^4m2/s"],
            1e4,
            DIFFUSIVITY,
        );
    }

    #[test]
    fn what_is_no_unit_is_not_taken_for_one() {
        for units in ["", "nan Pa", "0 Pa", "cgs", "m/", "(m", "m^", "Beaufort", "1e999 m", "m^0.5"]
        {
            assert_eq!(Unit::parse(units, Edition::LATEST), None, "{units}");
        }
    }
}
