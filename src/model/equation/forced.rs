//! A [`Forcing`] at one time, as maps that a term's formula can read.

use super::node::Node;
use crate::grid::{Grid, Map};
use crate::model::error::agreed;
use crate::model::setup::validation::require;
use crate::model::{Forcing, Model, ModelError};
use crate::parallel::real::Real;
use ndarray::Array2;
use std::sync::Arc;

/// The forcing is read this long after time 0 (s), so that the first step feels one that is
/// switched on by `t > 0`.
const JUST_AFTER_START: f64 = 1e-15;

/// A function that computes what a term needs of a forcing at node `[j, i]`, such as a stress's
/// curl. It can read the pattern at any node of that row and of the rows on each side. It is called
/// only for nodes that touch water.
pub(crate) type Use = fn(&Grid, PatternValue, (usize, usize)) -> f64;

type PatternValue<'a> = &'a dyn Fn((usize, usize)) -> f64;
/// A [`Use`] that may hold data of its own, such as a map of rates.
type AnyUse = dyn Fn(&Grid, PatternValue, (usize, usize)) -> f64 + Send + Sync;

/// One of a forcing's patterns, converted to what the term needs.
#[derive(Clone)]
struct Pattern {
    name: u64,
    /// The values divided by `size`, which keeps them within the range of single precision.
    values: Map,
    size: f64,
    /// The area mean of `values`.
    mean: f64,
}

#[derive(Clone)]
pub(crate) struct Forced {
    name: &'static str,
    pub forcing: Arc<dyn Forcing>,
    used_as: Arc<AnyUse>,
    /// The first pattern, with its weight at this time. Most forcings have only one. It is kept out
    /// of the vector of `others` so that a kernel can hold it in registers.
    first: Option<(Pattern, f64)>,
    others: Vec<(Pattern, f64)>,
}

impl Forced {
    /// Returns a forcing that is zero until it is first [`updated`](Self::updated). Fails if
    /// `forcing` has more rows than the grid.
    pub fn new(
        name: &'static str,
        forcing: &Arc<dyn Forcing>,
        grid: &Grid,
        used_as: impl Fn(&Grid, PatternValue, (usize, usize)) -> f64 + Send + Sync + 'static,
    ) -> Result<Self, ModelError> {
        let (shape, nodes) = (forcing.shape().unwrap_or(grid.nodes()), grid.nodes());
        require(
            shape.0 <= nodes.0,
            format!("{name} has shape {shape:?} where the nodes need {nodes:?}"),
        )?;
        let used_as = Arc::new(used_as);
        Ok(Self { name, forcing: forcing.clone(), used_as, first: None, others: Vec::new() })
    }

    /// Uses the pattern's value at the node, unchanged.
    pub const AS_IT_IS: Use = |_, value, node| value(node);

    /// Returns the forcing at the model's time. Patterns that are still in use are not read again.
    /// Fails if its records have ended, or if it cannot be read or is not finite.
    pub fn updated(&self, model: &Model) -> Result<Self, ModelError> {
        if model.time() > self.forcing.last_time() {
            let (name, day) = (self.name, self.forcing.last_time() / 86_400.0);
            return Err(ModelError::Input(format!("the records of {name} end on day {day:.2}")));
        }
        let mut patterns = Vec::new();
        for term in self.forcing.terms(model.time().max(JUST_AFTER_START)) {
            if !term.weight.is_finite() {
                let (name, day) = (self.name, model.time() / 86_400.0);
                return Err(ModelError::Input(format!("{name} is not finite on day {day:.2}")));
            }
            let pattern = match self.patterns().find(|(known, _)| known.name == term.pattern) {
                Some((known, _)) => known.clone(),
                None => self.load(model, term.pattern)?,
            };
            let weight = term.weight * pattern.size;
            patterns.push((pattern, weight));
        }
        let first = (!patterns.is_empty()).then(|| patterns.remove(0));
        let (forcing, used_as) = (self.forcing.clone(), self.used_as.clone());
        Ok(Self { name: self.name, forcing, used_as, first, others: patterns })
    }

    fn patterns(&self) -> impl Iterator<Item = &(Pattern, f64)> {
        self.first.iter().chain(&self.others)
    }

    /// Returns the forcing at a node, times `factor`.
    #[inline(always)]
    pub fn at<N: Node>(&self, node: N, factor: f64) -> N::Real {
        let Some((pattern, weight)) = &self.first else { return node.constant(0.0) };
        let mut sum = node.value(&pattern.values) * (weight * factor);
        for (pattern, weight) in &self.others {
            sum = node.value(&pattern.values).scaled_plus(weight * factor, sum);
        }
        sum
    }

    /// Returns the forcing's area mean.
    pub fn mean(&self) -> f64 {
        self.patterns().map(|(pattern, weight)| weight * pattern.mean).sum()
    }

    fn load(&self, model: &Model, name: u64) -> Result<Pattern, ModelError> {
        let domain = &model.geometry.domain;
        let (grid, rows, own) = (&domain.grid, domain.with_halo(1), domain.own.clone());
        let shape = (rows.len(), grid.columns());
        let checked = |values: Array2<f64>| {
            if values.dim() != shape {
                Err(format!(
                    "{} has shape {:?} where the nodes need {shape:?}",
                    self.name,
                    values.dim()
                ))
            } else if values.iter().any(|value| !value.is_finite()) {
                Err(format!("{} is not finite everywhere", self.name))
            } else {
                Ok(values)
            }
        };
        let given =
            agreed(&domain.ranks, self.forcing.pattern(name, rows.clone()).and_then(checked))?;
        let given = |(j, i): (usize, usize)| given[[j - rows.start, i]];

        let (mut used, mut sum) = (Array2::zeros((own.len(), grid.columns())), [0.0]);
        for j in own.clone() {
            let wet = domain.wet_runs(j).flatten().map(|i| (i, 1.0));
            let coastal =
                model.geometry.coastline.row(j).nodes.iter().map(|node| (node.column, node.weight));
            for (i, weight) in wet.chain(coastal) {
                let value = (self.used_as)(grid, &given, (j, i));
                used[[j - own.start, i]] = value;
                sum[0] += weight * value;
            }
        }
        let mut largest = [used.fold(0.0, |largest, value: &f64| value.abs().max(largest))];
        domain.ranks.sum(&mut sum);
        domain.ranks.combine(&mut largest, |_, a, b| a.max(b));
        let size = if largest[0] > 0.0 { largest[0] } else { 1.0 };
        let scaled = |j: usize, i: usize| used[[j - own.start, i]] / size;
        let values = Map::new(grid, own.clone(), model.parameters.precision(), scaled);
        Ok(Pattern { name, values, size, mean: sum[0] / grid.total_weight() / size })
    }
}
