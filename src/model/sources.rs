//! Wind and entrainment as sources of potential vorticity.

use super::error::agreed;
use super::{Forcing, ModelError, Parameters};
use crate::grid::{Domain, Field, Layout, MARGIN};
use ndarray::{Array2, s};
use std::sync::Arc;

/// A step feels the forcing that follows its start, even one that is switched on by `t > 0` (s).
const JUST_AFTER_START: f64 = 1e-15;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Cause {
    WindX,
    WindY,
    /// Through the interface below this level.
    Entrainment(usize),
}

/// One of a forcing's patterns: the curl of a stress, or the entrainment itself.
pub(super) struct Pattern {
    name: u64,
    /// One level, zero off the wet nodes.
    pub field: Field,
    /// The sum over each coast's nodes.
    pub coasts: Vec<f64>,
    /// The area mean of an entrainment.
    pub mean: f64,
}

/// A pattern's part in one level's tendency.
pub(super) struct Source {
    pub cause: Cause,
    pub level: usize,
    pub factor: f64,
    pub pattern: Arc<Pattern>,
}

/// The sources at one time.
#[derive(Default)]
pub(super) struct Sources {
    pub terms: Vec<Source>,
    /// The area mean of the entrainment through each interface (m/s).
    pub mean_entrainment: Vec<f64>,
}

impl Sources {
    pub fn on_level(&self, level: usize) -> impl Iterator<Item = &Source> {
        self.terms.iter().filter(move |source| source.level == level)
    }
    /// Moves to `time`, keeping the patterns that are still in use.
    pub fn update(
        &mut self,
        parameters: &Parameters,
        domain: &Domain,
        time: f64,
    ) -> Result<(), ModelError> {
        let thickness = &parameters.layers.thickness;
        let winds = [(Cause::WindX, &parameters.tau_x), (Cause::WindY, &parameters.tau_y)];
        let winds =
            winds.into_iter().filter_map(|(cause, forcing)| Some((cause, forcing.as_ref()?)));
        let mut now =
            Self { terms: Vec::new(), mean_entrainment: vec![0.0; parameters.entrainment.len()] };
        for (cause, forcing) in
            winds.chain((0..).map(Cause::Entrainment).zip(&parameters.entrainment))
        {
            for term in forcing.terms(time.max(JUST_AFTER_START)) {
                if !term.weight.is_finite() {
                    return Err(ModelError::Input(format!(
                        "{} is not finite on day {:.2}",
                        cause.name(),
                        time / 86_400.0
                    )));
                }
                let known = self
                    .terms
                    .iter()
                    .find(|known| known.cause == cause && known.pattern.name == term.pattern);
                let pattern = match known {
                    Some(known) => known.pattern.clone(),
                    None => Arc::new(Pattern::load(domain, cause, forcing.as_ref(), term.pattern)?),
                };
                let mut add = |level: usize, factor: f64| {
                    let factor = factor * term.weight / thickness[level];
                    now.terms.push(Source { cause, level, factor, pattern: pattern.clone() });
                };
                let Cause::Entrainment(upper) = cause else {
                    add(0, 1.0 / parameters.rho0);
                    continue;
                };
                add(upper, -parameters.f0);
                if upper + 1 < thickness.len() {
                    add(upper + 1, parameters.f0);
                }
                now.mean_entrainment[upper] += term.weight * pattern.mean;
            }
        }
        *self = now;
        Ok(())
    }
}

impl Cause {
    fn name(self) -> &'static str {
        match self {
            Self::WindX => "tau_x",
            Self::WindY => "tau_y",
            Self::Entrainment(_) => "entrainment",
        }
    }
}

impl Pattern {
    fn load(
        domain: &Domain,
        cause: Cause,
        forcing: &dyn Forcing,
        name: u64,
    ) -> Result<Self, ModelError> {
        let (grid, rows) = (&domain.grid, domain.with_halo(1));
        let shape = (rows.len(), grid.columns());
        let checked = |values: Array2<f64>| match (
            values.dim() == shape,
            values.iter().all(|value| value.is_finite()),
        ) {
            (false, _) => Err(format!(
                "{} has shape {:?} where the nodes need {shape:?}",
                cause.name(),
                values.dim()
            )),
            (_, false) => Err(format!("{} is not finite everywhere", cause.name())),
            _ => Ok(values),
        };
        let values = agreed(&domain.ranks, forcing.pattern(name, rows.clone()).and_then(checked))?;
        let mut field = Field::new(domain.own.clone(), Layout::new(grid, 1));
        // The coasts' sums, and then the whole basin's.
        let mut sums = vec![0.0; grid.coast_count() + 1];
        for j in domain.own.clone() {
            let (row, line) = (j - rows.start, &mut field.rows.row_mut(j)[MARGIN..][..shape.1]);
            // With stress averaged onto its cell's edges, a node's circulation is a centred difference.
            match cause {
                Cause::WindX if domain.is_inner(j) => {
                    let sides = values.row(row - 1).into_iter().zip(values.row(row + 1));
                    line.iter_mut().zip(sides).for_each(|(curl, (south, north))| {
                        *curl = (south - north) / (2.0 * grid.dy())
                    });
                }
                Cause::WindX => (),
                Cause::WindY => {
                    let sides = values.row(row).into_iter().zip(values.slice(s![row, 2..]));
                    line[1..]
                        .iter_mut()
                        .zip(sides)
                        .for_each(|(curl, (west, east))| *curl = (east - west) / (2.0 * grid.dx()));
                }
                Cause::Entrainment(_) => {
                    line.iter_mut().zip(values.row(row)).for_each(|(value, given)| *value = *given);
                    let dry = domain.outline(j).dry.iter().flat_map(|(nodes, _)| nodes.clone());
                    dry.for_each(|i| line[i] *= grid.weight(j, i));
                    sums[grid.coast_count()] += line.iter().sum::<f64>();
                }
            }
            for (nodes, coast) in &domain.outline(j).dry {
                sums[*coast] += line[nodes.clone()].iter().sum::<f64>();
                line[nodes.clone()].fill(0.0);
            }
        }
        domain.ranks.sum(&mut sums);
        let mean = sums.pop().unwrap_or(0.0) / grid.total_weight();
        Ok(Self { name, field, coasts: sums, mean })
    }
}
