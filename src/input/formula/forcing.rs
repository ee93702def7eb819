//! A formula as a [`Forcing`].

use super::expr::{Expr, Variable};
use super::pace::Pace;
use super::separate::{Product, separate};
use super::singular::critical_times;
use crate::input::regrid::plane::{Plane, Points};
use crate::input::text::duration::format_duration;
use crate::{Forcing, Grid, Term};
use ndarray::Array2;
use std::ops::Range;

/// A pattern's number has this bit set if the pattern is the whole formula at one time. The other
/// bits are then the bits of that time.
const SNAPSHOT: u64 = 1 << 63;

pub(crate) struct FormulaForcing {
    formula: Expr,
    /// The formula as a sum of fixed patterns with weights that change, if it can be written so.
    products: Option<Vec<Product>>,
    pace: Pace,
    time_scale: f64,
    plane: Plane,
    grid: Grid,
}

impl FormulaForcing {
    /// Takes a formula in x, y and t. Fails, naming the place and the time, if the formula is found
    /// not to be finite in the water within `duration` (s).
    pub fn new(formula: Expr, plane: &Plane, grid: &Grid, duration: f64) -> Result<Self, String> {
        let (plane, grid) = (plane.clone(), grid.clone());
        let pace = Pace::new(&formula, [plane.lx, plane.ly]);
        let time_scale = pace.time_scale();
        let mut forcing = Self { formula, products: None, pace, time_scale, plane, grid };
        let rows = 0..forcing.grid.rows();
        let is_finite = |part: &Product| forcing.values(&part.pattern, rows.clone()).is_ok();
        forcing.products = separate(&forcing.formula).filter(|sum| sum.iter().all(is_finite));

        let weights = forcing.products.iter().flatten().map(|product| &product.weight);
        let evenly =
            |count: u32| (0..=count).map(move |n| duration * f64::from(n) / f64::from(count));
        let mut suspect: Vec<f64> = Vec::new();
        for history in weights.chain(forcing.pace.histories()) {
            let times = evenly(1000).chain(critical_times(history));
            suspect.extend(times.filter(|&t| t <= duration).find(|&t| !history.at(t).is_finite()));
        }
        if forcing.products.is_none() {
            suspect.extend(evenly(4));
        }
        for time in suspect {
            forcing.snapshot(time, rows.clone())?;
        }
        Ok(forcing)
    }

    fn snapshot(&self, time: f64, rows: Range<usize>) -> Result<Array2<f64>, String> {
        self.values(&self.formula.at_time(time), rows).map_err(|why| {
            let changes = self.formula.uses(&[Variable::T]);
            if changes { format!("{why}, t = {}", format_duration(time)) } else { why }
        })
    }

    fn values(&self, pattern: &Expr, rows: Range<usize>) -> Result<Array2<f64>, String> {
        let [x, y] = self.plane.metres(Points::Nodes);
        let mut values = pattern.map(&x, &y[rows.clone()]);
        match crate::input::field::zero_undefined_land(&mut values, rows.start, &self.grid) {
            Ok(()) => Ok(values),
            Err(node) => {
                let place = self.plane.place(Points::Nodes, node);
                Err(format!("the formula is not finite in the water at {place}"))
            }
        }
    }
}

impl Forcing for FormulaForcing {
    fn terms(&self, time: f64) -> Vec<Term> {
        let term =
            |(pattern, product): (u64, &Product)| Term { pattern, weight: product.weight.at(time) };
        let terms = self.products.as_ref().map(|sum| (0..).zip(sum).map(term).collect::<Vec<_>>());
        // If a weight is not finite, fall back on evaluating the whole formula, whose error names
        // the place where it fails.
        terms
            .filter(|terms| terms.iter().all(|term| term.weight.is_finite()))
            .unwrap_or_else(|| vec![Term { pattern: SNAPSHOT | time.to_bits(), weight: 1.0 }])
    }

    fn pattern(&self, pattern: u64, rows: Range<usize>) -> Result<Array2<f64>, String> {
        match &self.products {
            Some(sum) if pattern < SNAPSHOT => self.values(&sum[pattern as usize].pattern, rows),
            _ => self.snapshot(f64::from_bits(pattern & !SNAPSHOT), rows),
        }
    }

    fn time_scale(&self) -> f64 {
        self.time_scale
    }

    fn longest_step(&self, time: f64) -> f64 {
        self.pace.longest_step(time)
    }
}
