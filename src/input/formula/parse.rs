//! Reads a formula by precedence climbing.
//!
//! From loosest to tightest: `or`, `and`, `not`, comparisons, `+ -`, `* / %`, signs, and powers,
//! which group to the right. So `-2^2` is −4 and `2^3^2` is 512, as in mathematics.

use super::expr::{Expr, Variable};
use super::functions::{CONSTANTS, FUNCTIONS, Operator, PAIR_FUNCTIONS};
use super::noise::Noise;
use super::scope::Scope;
use crate::input::limits::{FORMULA_CHAIN, FORMULA_LENGTH, FORMULA_NESTING};
use crate::input::text::plain_punctuation;
use crate::input::text::wording::{excerpt, suggestion};

type Parsed = Result<Expr, String>;

const COMPARISON: u8 = 3;
const POWER: u8 = 6;

/// Each operator's spelling and how tightly it binds. Longer spellings come first.
const INFIX: [(&str, Operator, u8); 21] = [
    ("or", Operator::Or, 1),
    ("||", Operator::Or, 1),
    ("|", Operator::Or, 1),
    ("and", Operator::And, 2),
    ("&&", Operator::And, 2),
    ("&", Operator::And, 2),
    ("<=", Operator::LessOrEqual, COMPARISON),
    (">=", Operator::GreaterOrEqual, COMPARISON),
    ("==", Operator::Equal, COMPARISON),
    ("!=", Operator::Unequal, COMPARISON),
    ("<", Operator::Less, COMPARISON),
    (">", Operator::Greater, COMPARISON),
    ("**", Operator::Power, POWER),
    ("^", Operator::Power, POWER),
    ("+", Operator::Add, 4),
    ("-", Operator::Subtract, 4),
    ("*", Operator::Multiply, 5),
    ("×", Operator::Multiply, 5),
    ("·", Operator::Multiply, 5),
    ("/", Operator::Divide, 5),
    ("%", Operator::Modulo, 5),
];

/// The prefixes that people bring from Python, as in `np.cos`.
const MODULES: [&str; 5] = ["np", "numpy", "math", "jnp", "torch"];

/// Whether formulas already give a meaning to this name, which is in lower case.
pub(crate) fn is_reserved(name: &str) -> bool {
    let variables = Variable::ALL.map(Variable::name);
    let constants = CONSTANTS.map(|constant| constant.0);
    let mut names = function_names().chain(variables).chain(constants).chain(["and", "or", "not"]);
    names.any(|reserved| reserved == name)
}

/// Reads a formula that may use the `allowed` variables, and the constants of the current [`Scope`].
/// The error says what is wrong with the text.
pub(crate) fn parse(text: &str, allowed: &[Variable]) -> Parsed {
    let length = text.chars().count();
    if length > FORMULA_LENGTH {
        return Err(format!(
            "the formula has {length} characters, past the limit of {FORMULA_LENGTH}"
        ));
    }
    let text = plain_punctuation(text).to_lowercase();
    Scope::with_current(|scope| {
        let mut parser = Parser { text: &text, rest: &text, allowed, scope, nesting: 0 };
        let formula = parser.expression(0)?;
        match parser.rest.is_empty() {
            true => Ok(formula),
            false => Err(parser.expected("an operator such as *")),
        }
    })
}

struct Parser<'a> {
    text: &'a str,
    rest: &'a str,
    allowed: &'a [Variable],
    scope: &'a mut Scope,
    nesting: usize,
}

impl<'a> Parser<'a> {
    /// Reads an expression, for as long as its operators bind at least as tightly as `loosest`.
    fn expression(&mut self, loosest: u8) -> Parsed {
        if self.nesting > FORMULA_NESTING {
            return Err(format!("the formula is nested past the limit of {FORMULA_NESTING} deep"));
        }
        self.nesting += 1;
        let mut left = self.operand()?;
        let mut compared: Option<Expr> = None;
        while let Some((operator, binding)) = self.infix(loosest) {
            let right = self.expression(if binding == POWER { POWER } else { binding + 1 })?;
            left = match compared.take() {
                // a < b < c means a < b and b < c.
                Some(middle) if binding == COMPARISON => {
                    Expr::binary(Operator::And, left, Expr::binary(operator, middle, right.clone()))
                }
                _ => Expr::binary(operator, left, right.clone()),
            };
            compared = (binding == COMPARISON).then_some(right);
            left = within_limits(left)?;
        }
        self.nesting -= 1;
        Ok(left)
    }

    fn infix(&mut self, loosest: u8) -> Option<(Operator, u8)> {
        self.rest = self.rest.trim_start();
        let &(symbol, operator, binding) = INFIX.iter().find(|(symbol, ..)| self.sees(symbol))?;
        (binding >= loosest && self.takes(symbol)).then_some((operator, binding))
    }

    fn operand(&mut self) -> Parsed {
        if self.takes("-") {
            Ok(self.expression(POWER)?.negated())
        } else if self.takes("+") {
            self.expression(POWER)
        } else if self.takes("not") {
            Ok(is_zero(self.expression(COMPARISON)?))
        } else if self.takes("!") {
            Ok(is_zero(self.expression(POWER)?))
        } else if self.takes("(") {
            let inner = self.expression(0)?;
            if self.takes(")") { Ok(inner) } else { Err(self.expected("an operator or )")) }
        } else if self.rest.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
            self.number()
        } else if self.rest.starts_with(char::is_alphabetic) {
            let name = self.word();
            self.rest = &self.rest[name.len()..];
            if MODULES.contains(&name) && self.takes(".") {
                return Err(without_module(name, self.word()));
            }
            if self.takes("(") { self.call(name) } else { self.named_value(name) }
        } else {
            Err(self.expected("a number, a name or ("))
        }
    }

    fn number(&mut self) -> Parsed {
        let digits =
            |text: &'a str| text.trim_start_matches(|c| matches!(c, '0'..='9' | '.' | '_'));
        let mut after = digits(self.rest);
        if let Some(exponent) = after.strip_prefix('e') {
            let unsigned = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
            if unsigned.starts_with(|c: char| c.is_ascii_digit()) {
                after = digits(unsigned);
            }
        }
        let number = self.rest[..self.rest.len() - after.len()].replace('_', "").parse::<f64>();
        let number = number.ok().filter(|n| n.is_finite());
        let number = number.ok_or_else(|| self.expected("a finite number"))?;
        self.rest = after;
        Ok(number.into())
    }

    fn named_value(&mut self, name: &str) -> Parsed {
        if let Some(value) = self.scope.look_up(name) {
            return Ok(value.into());
        }
        let allowed = || self.allowed.iter().map(|variable| variable.name());
        if let Some(&(_, value)) = CONSTANTS.iter().find(|constant| constant.0 == name) {
            Ok(value.into())
        } else if let Some(&variable) = self.allowed.iter().find(|variable| variable.name() == name)
        {
            Ok(variable.into())
        } else if Variable::ALL.iter().any(|variable| variable.name() == name) {
            let allowed = allowed().collect::<Vec<_>>().join(", ");
            Err(format!("this formula cannot depend on {name}, only on {allowed}"))
        } else if function_names().any(|function| function == name) {
            Err(format!("{name} is a function: write {name}(…)"))
        } else {
            let own = self.scope.constants.keys().map(String::as_str);
            let names = allowed().chain(own).chain(CONSTANTS.map(|constant| constant.0));
            Err(format!(
                "unknown name {} in the formula; {}",
                excerpt(name),
                suggestion(name, names)
            ))
        }
    }

    fn call(&mut self, name: &str) -> Parsed {
        if !function_names().any(|function| function == name) {
            if self.named_value(name).is_ok() {
                return Err(format!("{name} is not a function; to multiply, write {name} * (…)"));
            }
            let advice = match name {
                "sind" | "cosd" | "tand" => format!("write {}(radians(…))", &name[..3]),
                "sinpi" | "cospi" => format!("write {}(pi * …)", &name[..3]),
                "rand" | "randn" | "random" => "write noise(length, seed)".into(),
                "heaviside" | "step" => "a comparison such as (x > 0) gives 1 or 0".into(),
                _ => suggestion(name, function_names()),
            };
            return Err(format!("unknown function {}; {advice}", excerpt(name)));
        }
        let mut arguments = vec![self.expression(0)?];
        while self.takes(",") {
            arguments.push(self.expression(0)?);
        }
        if !self.takes(")") {
            return Err(self.expected("an operator or )"));
        }
        if name == "noise" {
            self.noise(&arguments)
        } else {
            within_limits(apply(name, &arguments)?)
        }
    }

    fn noise(&self, arguments: &[Expr]) -> Parsed {
        let basin = self.scope.basin.filter(|_| self.allowed.contains(&Variable::X));
        let basin = basin.ok_or("noise varies with x and y, and this formula cannot")?;
        let number = |argument: &Expr| {
            let sized = argument.substitute(&|variable| match variable {
                Variable::Lx => basin.lx.into(),
                Variable::Ly => basin.ly.into(),
                other => other.into(),
            });
            sized.constant().ok_or("the length and the seed of noise cannot vary in space or time")
        };
        let [length, seed] = arguments else {
            return Err("noise takes a length (m) and a seed, as in noise(50e3, 7)".into());
        };
        let noise = Noise::new(number(length)?, number(seed)?, basin)?;
        Ok(Expr::binary(Operator::Noise(noise), Variable::X.into(), Variable::Y.into()))
    }

    fn word(&self) -> &'a str {
        let after = self.rest.trim_start_matches(|c: char| c.is_alphanumeric() || c == '_');
        &self.rest[..self.rest.len() - after.len()]
    }

    fn sees(&self, symbol: &str) -> bool {
        let is_word = symbol.starts_with(char::is_alphabetic);
        if is_word { self.word() == symbol } else { self.rest.starts_with(symbol) }
    }

    fn takes(&mut self, symbol: &str) -> bool {
        self.rest = self.rest.trim_start();
        let seen = self.sees(symbol);
        if seen {
            self.rest = &self.rest[symbol.len()..];
        }
        seen
    }

    fn expected(&self, wanted: &str) -> String {
        if self.rest.is_empty() {
            return format!("the formula ends where it needs {wanted}");
        }
        let column = self.text.chars().count() - self.rest.chars().count() + 1;
        format!("the formula needs {wanted} at character {column}, not `{}`", excerpt(self.rest))
    }
}

/// The message for a name such as `np.cos`.
fn without_module(module: &str, name: &str) -> String {
    let names = function_names().chain(CONSTANTS.map(|constant| constant.0));
    format!("formulas have no {module}. before {}; {}", excerpt(name), suggestion(name, names))
}

fn function_names() -> impl Iterator<Item = &'static str> {
    let single = FUNCTIONS.into_iter().map(|function| function.name);
    single.chain(PAIR_FUNCTIONS.map(|pair| pair.0)).chain(["if", "where", "clip", "noise"])
}

fn apply(name: &str, arguments: &[Expr]) -> Parsed {
    let single = FUNCTIONS.into_iter().find(|function| function.name == name);
    let pair = PAIR_FUNCTIONS.into_iter().find(|pair| pair.0 == name).map(|pair| pair.1);
    let binary = |operator, a: &Expr, b: &Expr| Expr::binary(operator, a.clone(), b.clone());
    let needs = |count| Err(format!("{name} takes {count} argument(s), not {}", arguments.len()));
    match (single, pair, arguments) {
        (Some(function), _, [a]) => Ok(Expr::call(function, a.clone())),
        (Some(_), ..) => needs(1),
        (_, Some(operator), [a, b]) => Ok(binary(operator, a, b)),
        (_, Some(operator @ (Operator::Min | Operator::Max)), [a, more @ .., _])
            if !more.is_empty() =>
        {
            arguments[1..].iter().try_fold(a.clone(), |a, b| within_limits(binary(operator, &a, b)))
        }
        (_, Some(_), _) => needs(2),
        (.., [a, least, most]) if name == "clip" => {
            Ok(binary(Operator::Min, &binary(Operator::Max, a, least), most))
        }
        (.., [condition, yes, no]) => {
            let otherwise = binary(Operator::When, &is_zero(condition.clone()), no);
            Ok(binary(Operator::Add, &binary(Operator::When, condition, yes), &otherwise))
        }
        _ => needs(3),
    }
}

fn is_zero(value: Expr) -> Expr {
    Expr::binary(Operator::Equal, value, 0.0.into())
}

/// Fails if a formula is so deep or so large that evaluating it would take too much stack or time.
/// A condition and the middle of `a < b < c` are each evaluated twice, so nesting them doubles the
/// work at every level.
fn within_limits(formula: Expr) -> Parsed {
    if formula.height > FORMULA_CHAIN {
        Err(format!("the formula is past the limit of {FORMULA_CHAIN} operations in a row"))
    } else if formula.size > 4 * FORMULA_LENGTH {
        Err("the formula's conditions are nested past the limit; combine them with `and`".into())
    } else {
        Ok(formula)
    }
}
