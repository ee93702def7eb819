//! `[constants]`: names for numbers, which any formula may use.

use crate::config::error::{Checked, Fault, refuse_if};
use crate::input::Plane;
use crate::input::formula::{self, Extent, Scope, Variable};
use crate::input::text::toml_value::{Sign, real};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};
use toml::Value as Toml;

const MOST_CONSTANTS: usize = 1000;

pub(crate) type Constants = BTreeMap<String, Constant>;

/// A number, or a formula of other constants.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(try_from = "Toml", into = "Toml")]
pub(crate) enum Constant {
    Number(f64),
    Formula(String),
}

impl TryFrom<Toml> for Constant {
    type Error = String;

    fn try_from(given: Toml) -> Result<Self, String> {
        match given.as_str().map(str::trim) {
            Some(text) if text.parse::<f64>().is_err() => Ok(Self::Formula(text.to_owned())),
            _ => real(&given, Sign::Any).map(Self::Number),
        }
    }
}

impl From<Constant> for Toml {
    fn from(constant: Constant) -> Self {
        match constant {
            Constant::Number(number) => number.into(),
            Constant::Formula(text) => text.into(),
        }
    }
}

pub(in crate::config) fn key_of(name: &str) -> String {
    format!("constants.{name}")
}

/// Returns the names that a configuration's formulas may use: `f0`, `beta` and each constant, with
/// their values.
///
/// Fails if a name is invalid or taken, or if a constant's formula has no finite value.
pub(in crate::config) fn scope(constants: &Constants, plane: &Plane) -> Checked<Scope> {
    let mut scope = Scope {
        constants: [("f0".into(), plane.f0), ("beta".into(), plane.beta)].into(),
        used: BTreeSet::new(),
        basin: Some(Extent { lx: plane.lx, ly: plane.ly, is_periodic: plane.is_periodic }),
    };
    let mut formulas = Vec::new();
    for (count, (name, constant)) in constants.iter().enumerate() {
        let message = format!("is past the limit of {MOST_CONSTANTS} constants");
        refuse_if(count >= MOST_CONSTANTS, &key_of(name), message)?;
        check_name(name, &scope)?;
        let value = match constant {
            Constant::Number(number) => *number,
            Constant::Formula(text) => {
                formulas.push((name, text));
                f64::NAN
            }
        };
        scope.constants.insert(name.to_lowercase(), value);
    }

    // A first reading of each formula finds the constants that must be evaluated before it.
    let mut waiting = Vec::new();
    for (name, text) in formulas {
        evaluate(name, text, &mut scope, plane)?;
        waiting.push((name, text, std::mem::take(&mut scope.used)));
    }
    while let Some(&(first, ..)) = waiting.first() {
        let is_known = |name: &String| !scope.constants[name].is_nan();
        let ready = waiting.iter().position(|(.., needs)| needs.iter().all(is_known));
        let circle = "cannot be evaluated, because some constants are defined by each other";
        let (name, text, _) = waiting.remove(ready.ok_or(Fault::new(&key_of(first), circle))?);
        let value = evaluate(name, text, &mut scope, plane)?;
        refuse_if(!value.is_finite(), &key_of(name), "the formula is not finite")?;
        scope.constants.insert(name.to_lowercase(), value);
    }
    Ok(scope)
}

fn check_name(name: &str, scope: &Scope) -> Checked {
    let (key, lower_case) = (&key_of(name), name.to_lowercase());
    let is_valid = name.starts_with(char::is_alphabetic)
        && lower_case.chars().all(|c| c.is_alphanumeric() || c == '_');
    let advice = "invalid name: use a letter followed by letters, digits or underscores";
    refuse_if(!is_valid, key, advice)?;
    // Any setting that is called `file` is taken for the path of an input file.
    let is_reserved =
        formula::is_reserved(&lower_case) || ["f0", "beta", "file"].contains(&&*lower_case);
    refuse_if(
        is_reserved,
        key,
        format!("{lower_case} already has a meaning; choose another name"),
    )?;
    let message = "differs from another constant only in case, which formulas ignore";
    refuse_if(scope.constants.contains_key(&lower_case), key, message)
}

fn evaluate(name: &str, text: &str, scope: &mut Scope, plane: &Plane) -> Checked<f64> {
    let formula = scope.around(|| formula::parse(text, &[Variable::Lx, Variable::Ly]));
    let formula = formula.map_err(|why| Fault::new(&key_of(name), why))?;
    Ok(plane.bind(&formula, 0.0).constant().expect("binding replaces lx and ly by numbers"))
}
