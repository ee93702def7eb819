//! The integral over time of each term of ∂q/∂t.
//!
//! At any instant, advection and friction in a jet are hundreds of times as large as their means.
//! So no step can be left out, and each term is taken from the step's own pass while its values are
//! still in cache. The terms are integrated by the trapezoidal rule.
//!
//! The time scheme is of higher order than that rule. What its weights and its Runge-Kutta steps
//! add to q beyond the rule is counted as advection, since that term changes by far the fastest.

use crate::elliptic::Nodal;
use crate::grid::vectors::cut;
use crate::grid::{Field, Layout, Levels, MAINLAND, MARGIN};
use crate::model::equation::pass::{AnyTerm, Line, Loader, RunningSum};
use crate::model::equation::tendency::term_names;
use crate::model::equation::{Force, Form};
use crate::model::state::clock::Weights;
use crate::model::terms::{self, ADVECTION};
use crate::model::{Model, Parameters};
use crate::parallel::Band;
use crate::parallel::bands::Split;
use crate::parallel::real::{Float, Real, Vector};
use crate::parallel::simd::vectorised;
use ndarray::{Array3, s};
use std::ops::Range;
use std::sync::Arc;

/// Whether a term is part of −J(ψ, q), where q includes βy and topography.
pub(super) fn is_advection(term: &dyn AnyTerm) -> bool {
    ["advection", "topography"].contains(&term.name())
}

/// Whether a term is a flow through the interfaces, which works on the potential energy.
pub(super) fn moves_mass(term: &dyn AnyTerm) -> bool {
    term.force() == Force::Coriolis
}

impl Parameters {
    /// Returns the name of each term but advection, and whether it moves mass between the levels.
    pub(crate) fn budget_terms(&self) -> Vec<(String, bool)> {
        let terms = terms::equation(self).unwrap_or_default();
        let named = term_names(&terms).into_iter().zip(&terms);
        let others = named.filter(|(_, term)| !is_advection(term.as_ref()));
        others.map(|(name, term)| (name, moves_mass(term.as_ref()))).collect()
    }
}

/// The integrals of all the terms.
#[derive(Clone)]
pub(crate) struct PvBudget {
    /// In the order of the model's terms.
    pub terms: Vec<TermIntegral>,
    /// Half of the last step's length, with which the present state has yet to be counted (s).
    pub pending: f64,
    /// The weight of the pass in hand, which is zero between steps (s).
    weight: f64,
}

/// The integral of one term.
#[derive(Clone)]
pub(crate) struct TermIntegral {
    pub name: String,
    /// The levels that `field` holds, which include all those on which the term acts.
    levels: Range<usize>,
    /// The integral of the term's potential if it has the form of one, and otherwise of ∂q/∂t.
    pub field: Field,
    /// What it has added to each island's total of q, apart from what `field` has on that coast.
    pub islands: Vec<f64>,
    /// The integral of its mean upward flow through the interface below each level (m).
    pub upwelling: Vec<f64>,
    /// The energy that it had added when the span began (J).
    pub work_at_start: f64,
}

impl PvBudget {
    pub(super) fn new(model: &Model) -> Self {
        let domain = &model.geometry.domain;
        let integral = |(name, term): (String, &Arc<dyn AnyTerm>)| {
            // A custom term acts on no level until it has first been evaluated, and then on all.
            let acts_on = |k: &usize| term.acts_on(*k);
            let first = (0..domain.levels()).find(acts_on).unwrap_or(0);
            let levels =
                first..(0..domain.levels()).rfind(acts_on).map_or(domain.levels(), |k| k + 1);
            TermIntegral {
                name,
                field: Field::new(model.rows(), Layout { levels: levels.len(), ..domain.layout }),
                levels,
                islands: vec![0.0; model.state.q.coasts.len()],
                upwelling: vec![0.0; domain.levels()],
                work_at_start: model.work_done_by(term.as_ref()),
            }
        };
        let terms = term_names(&model.terms).into_iter().zip(&model.terms).map(integral).collect();
        Self { terms, pending: 0.0, weight: 0.0 }
    }

    /// Returns what counts the terms during a step's pass.
    pub fn tally<T>(&mut self) -> BudgetTally<'_, T> {
        let integrals = self.terms.iter_mut();
        let integrals = integrals.map(|term| (term.levels.start, term.field.band())).collect();
        BudgetTally {
            weight: self.weight,
            integrals,
            counted: Vec::new(),
            counted_islands: Vec::new(),
        }
    }

    /// Returns the integral of advection, to which any correction of a step must be added.
    pub fn corrections(&mut self) -> Band<'_, f64> {
        self.terms[ADVECTION].field.band()
    }
}

/// The integrals on one band of rows, during a pass.
pub(crate) struct BudgetTally<'a, T> {
    weight: f64,
    /// Each term's first level, and its field.
    integrals: Vec<(usize, Band<'a, f64>)>,
    /// The running sum as it was before its latest term, along the line and on the row's islands.
    counted: Vec<T>,
    counted_islands: Vec<f64>,
}

impl<T: Send> Split for BudgetTally<'_, T> {
    fn split(self, row: usize) -> (Self, Self) {
        let halves = self.integrals.into_iter().map(|(first_level, band)| {
            let (south, north) = band.split(row);
            ((first_level, south), (first_level, north))
        });
        let (south, north) = halves.unzip();
        let (weight, counted, counted_islands) = (self.weight, Vec::new(), Vec::new());
        (
            Self { weight, integrals: south, counted, counted_islands },
            Self { integrals: north, ..self },
        )
    }
}

impl<T: Float> BudgetTally<'_, T> {
    /// Adds to a term's integral what that term has just added to a running sum.
    pub fn count(&mut self, loader: Loader, sum: RunningSum<T>) {
        let (domain, (k, j), weight) = (&loader.geometry.domain, sum.place, self.weight);
        let (counted, counted_islands) = (&mut self.counted, &mut self.counted_islands);
        if sum.is_first_term {
            counted.clear();
            counted.resize(domain.layout.stride, T::default());
            counted_islands.clear();
            counted_islands.resize(sum.islands.len(), 0.0);
        }
        let (first_level, band) = &mut self.integrals[sum.term];
        let integral = domain.layout.line_mut(band.row_mut(j), k - *first_level);

        for node in &loader.geometry.coastline.row(j).nodes {
            let at = MARGIN + node.column;
            if sum.form == Form::Potential {
                integral[at] += weight * (sum.line[at].into() - counted[at].into());
                counted[at] = sum.line[at];
            } else if let Some(slot) = node.island_slot {
                // The island's first node in this row takes the whole of the row's share.
                integral[at] += weight * (sum.islands[slot] - counted_islands[slot]) / node.weight;
                counted_islands[slot] = sum.islands[slot];
            }
        }
        vectorised!(loader.instructions, simd => {
            let (length, weight) = (domain.layout.stride, weight);
            let (line, counted) = (&sum.line[..length], &mut counted[..length]);
            let integral = &mut integral[..length];
            domain.stretch(j).for_each(simd, #[inline(always)] |at, _| {
                let added = (at.load(line) - at.load(counted)).widen();
                at.store(integral, added.scaled_plus(weight, at.load(integral)));
                at.store(counted, at.load(line));
            });
        });
    }

    /// Counts what the `gains` of q in this step have beyond the trapezoidal rule.
    pub fn count_correction(&mut self, loader: Loader, line: &Line<T>, gains: &[T]) {
        let (domain, (k, j)) = (&loader.geometry.domain, line.place);
        let integral = domain.layout.line_mut(self.integrals[ADVECTION].1.row_mut(j), k);
        vectorised!(loader.instructions, simd => {
            let (length, spacing, weight) = (domain.layout.stride, domain.spacing, self.weight);
            let (tendency, gains) = (&line.tendency[..length], &gains[..length]);
            let (potential, wet) = (cut(line.potential, length), &line.wet[..length]);
            let integral = &mut integral[..length];
            domain.stretch(j).for_each(simd, #[inline(always)] |at, _| {
                let friction = at.around(potential).laplacian(spacing);
                let total = friction.times_plus(at.load(wet), at.load(tendency));
                let correction = total.scaled_plus(-weight, at.load(gains)).widen();
                at.store(integral, at.load(integral) + correction);
            });
        });
    }
}

impl Model {
    /// Prepares the budget for a step of some `length`, and counts what the pass will not show.
    /// Collective.
    pub(crate) fn begin_budget_step(&mut self, length: f64) {
        let Some(mut eddies) = self.state.eddies.take() else { return };
        let budget = &mut eddies.budget;
        (budget.weight, budget.pending) = (budget.pending + length / 2.0, length / 2.0);
        for (term, integral) in self.terms.iter().zip(&mut budget.terms) {
            add_scaled(&mut integral.upwelling, budget.weight, &term.mass_flux());
            // The pass adds up the rates of all drags before it finds their tendency.
            if term.form() == Form::Drag {
                let rate = self.tendency_by_term(std::slice::from_ref(term), self.flow()).remove(0);
                let mut field = integral.field.view_mut(self.rows());
                for (k, mut level) in integral.levels.clone().zip(field.outer_iter_mut()) {
                    level.scaled_add(budget.weight, &rate.q.untyped().level(k, self.rows()));
                }
                add_scaled(&mut integral.islands, budget.weight, &rate.islands);
            }
        }
        self.state.eddies = Some(eddies);
    }

    /// Counts the time scheme's correction on the islands, given the `rates` that a pass has found
    /// there and the scheme's `weights`. That completes the pass.
    pub(crate) fn end_budget_pass(&mut self, rates: &[f64], weights: Weights) {
        let Some(eddies) = &mut self.state.eddies else { return };
        let [previous, oldest] = &self.state.integrals.coast_rates.0;
        let [of_new, of_previous, of_oldest] = weights.tendencies;
        let trapezoidal = std::mem::take(&mut eddies.budget.weight);
        let islands = &mut eddies.budget.terms[ADVECTION].islands;
        add_scaled(islands, of_new - trapezoidal, rates);
        add_scaled(islands, of_previous, previous);
        add_scaled(islands, of_oldest, oldest);
    }

    /// Returns what a term has added to q in the steps so far, as [`on_nodes`](Self::on_nodes) lays
    /// it out. Collective.
    pub(super) fn integral_of(&self, term: &dyn AnyTerm, integral: &TermIntegral) -> Array3<f64> {
        let (domain, rows) = (&self.geometry.domain, self.rows());
        let mut field = domain.field(1);
        let mut all_levels = field.view_mut(rows.clone());
        all_levels
            .slice_mut(s![integral.levels.clone(), .., ..])
            .assign(&integral.field.view(rows.clone()));
        let mut gain = Nodal::zeros(domain, 0);
        if term.form() == Form::Potential {
            field.wrap();
            domain.exchange_halos(&mut [&mut field]);
            let flux = |k| self.operators().laplacian_with_slip((&field, k), &self.window());
            gain.set_source(domain, self.stack_levels(flux).view());
        } else {
            gain.set_source(domain, field.view(rows));
        }
        add_scaled(&mut gain.coasts, 1.0, &integral.islands);
        self.on_nodes(&gain.field, &gain.coasts)
    }

    /// Returns a term's present tendency, as [`on_nodes`](Self::on_nodes) lays it out. Collective.
    pub(super) fn present_rate_of(&self, term: &Arc<dyn AnyTerm>) -> Array3<f64> {
        let rate = self.tendency_by_term(std::slice::from_ref(term), self.flow()).remove(0);
        self.on_nodes(rate.q.untyped(), &rate.islands)
    }

    /// Returns a change of q on this rank's rows. Each island's total is spread evenly over the
    /// water round its coast, and the mainland's coast has zero.
    pub(super) fn on_nodes(&self, in_water: &dyn Levels, islands: &[f64]) -> Array3<f64> {
        let (domain, rows) = (&self.geometry.domain, self.rows());
        self.stack_levels(|k| {
            let mut map = in_water.level(k, rows.clone());
            for j in rows.clone() {
                for (i, coast) in domain.coastal_nodes(j).filter(|&(_, coast)| coast != MAINLAND) {
                    let total = islands[coast * domain.levels() + k];
                    map[[j - rows.start, i]] = total / domain.coast_weights[coast];
                }
            }
            map
        })
    }

    /// Returns the energy that a term has added since the run began (J).
    pub(super) fn work_done_by(&self, term: &dyn AnyTerm) -> f64 {
        let (account, mut accounts) = (term.account(), self.state.integrals.budget.iter());
        let found =
            accounts.find(|(open, _)| account.as_ref().is_some_and(|own| own.name == open.name));
        found.map_or(0.0, |(_, energy)| energy.values[0])
    }
}

pub(super) fn add_scaled(sums: &mut [f64], factor: f64, values: &[f64]) {
    for (sum, value) in sums.iter_mut().zip(values) {
        *sum += factor * value;
    }
}
