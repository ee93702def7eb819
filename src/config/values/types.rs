//! The kinds of value that settings take, each checked as it is read.
//!
//! A setting may also be a `bool`, a `String`, an enum of words, a [`Period`](crate::config::Period), or an
//! `Option` or a `Vec` of any of these.

use super::limits::{CELLS_PER_SIDE, LEVELS};
use crate::input::Field;
use crate::input::formula::Variable::{Lat, Lon, Lx, Ly, T, X, Y, Z};
use crate::input::text::toml_value::{Sign, expected, path, real};
use serde::{Deserialize, Serialize};
use std::path::PathBuf;
use toml::Value as Toml;

macro_rules! number {
    ($(#[$doc:meta])* $name:ident, $sign:expr) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize)]
        #[serde(try_from = "Toml")]
        pub(crate) struct $name(pub f64);

        impl TryFrom<Toml> for $name {
            type Error = String;

            fn try_from(given: Toml) -> Result<Self, String> {
                real(&given, $sign).map(Self)
            }
        }
    };
}

number!(Real, Sign::Any);
number!(NonZero, Sign::NonZero);
number!(NonNegative, Sign::NonNegative);
number!(Positive, Sign::Positive);

/// A whole number from `LEAST` to `MOST`.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(try_from = "Toml")]
pub(crate) struct Whole<const LEAST: i64, const MOST: i64>(pub i64);

pub(crate) type Cells = Whole<4, CELLS_PER_SIDE>;
pub(crate) type Levels = Whole<1, LEVELS>;

impl<const LEAST: i64, const MOST: i64> TryFrom<Toml> for Whole<LEAST, MOST> {
    type Error = String;

    fn try_from(given: Toml) -> Result<Self, String> {
        let suits =
            |number: &f64| number.fract() == 0.0 && (LEAST..=MOST).contains(&(*number as i64));
        let number = real(&given, Sign::Any).ok().filter(suits).map(|number| Self(number as i64));
        number.ok_or_else(|| {
            expected(&format!("a whole number from {LEAST} to the limit of {MOST}"), &given)
        })
    }
}

/// Two angles, each no larger than `MOST` (degrees).
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(try_from = "Vec<Real>")]
pub(crate) struct Angles<const MOST: u32>(pub [f64; 2]);

impl<const MOST: u32> TryFrom<Vec<Real>> for Angles<MOST> {
    type Error = String;

    fn try_from(given: Vec<Real>) -> Result<Self, String> {
        let angles: Vec<f64> = given.iter().map(|angle| angle.0).collect();
        match angles[..] {
            [first, last] if first.abs().max(last.abs()) <= MOST.into() => Ok(Self([first, last])),
            _ => Err(format!("must be two angles from -{MOST} to {MOST} degrees, not {angles:?}")),
        }
    }
}

/// The path of a file or folder, as it was written.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(try_from = "String")]
pub(crate) struct PathText(pub String);

impl TryFrom<String> for PathText {
    type Error = String;

    fn try_from(given: String) -> Result<Self, String> {
        path(&given.into()).map(|path| Self(path.to_owned()))
    }
}

/// Reads a setting that is a `PathBuf`, for serde's `deserialize_with`.
pub(crate) fn checked_path<'de, D: serde::Deserializer<'de>>(
    given: D,
) -> Result<PathBuf, D::Error> {
    PathText::deserialize(given).map(|path| path.0.into())
}

macro_rules! field {
    ($(#[$doc:meta])* $name:ident, $variables:expr) => {
        $(#[$doc])*
        #[derive(Clone, Debug, Deserialize, Serialize)]
        #[serde(try_from = "Toml", into = "Toml")]
        pub(crate) struct $name(pub Field);

        impl TryFrom<Toml> for $name {
            type Error = String;

            fn try_from(given: Toml) -> Result<Self, String> {
                Field::check(&given, &$variables).map(Self)
            }
        }

        impl From<$name> for Toml {
            fn from(field: $name) -> Self {
                field_to_toml(&field.0)
            }
        }

        impl From<f64> for $name {
            fn from(number: f64) -> Self {
                Self::try_from(Toml::from(number)).expect("a default is a finite number")
            }
        }

        impl Default for $name {
            fn default() -> Self {
                Self::from(0.0)
            }
        }
    };
}

field!(
    /// A field that varies in x and y.
    SteadyField,
    [X, Y, Lx, Ly, Lon, Lat]
);
field!(
    /// A field that varies in x, y and time.
    SurfaceField,
    [X, Y, T, Lx, Ly, Lon, Lat]
);
field!(
    /// A field that varies in x, y, depth and time.
    InteriorField,
    [X, Y, Z, T, Lx, Ly, Lon, Lat]
);
field!(
    /// A FIELD that varies in x, y and depth.
    SteadyInteriorField,
    [X, Y, Z, Lx, Ly, Lon, Lat]
);
field!(
    /// A field that varies with depth alone.
    ProfileField,
    [Z]
);

fn field_to_toml(field: &Field) -> Toml {
    field.to_toml().parse().expect("a FIELD writes itself as TOML")
}
