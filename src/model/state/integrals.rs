//! The numbers that are stepped along with q: each island's total of q, each level's mass, and the
//! budgets of energy and momentum.

use super::clock::Weights;
use crate::model::equation::pass::{AnyTerm, Sums};
use crate::model::equation::{Account, Force};
use crate::model::terms::STANDING_ACCOUNTS;
use crate::model::{Model, Parameters};
use std::sync::Arc;

/// The last two rates of change of some numbers, newest first.
#[derive(Clone, Debug)]
pub(crate) struct History(pub [Vec<f64>; 2]);

impl History {
    pub fn zeros(count: usize) -> Self {
        Self([vec![0.0; count], vec![0.0; count]])
    }

    /// Advances `values` by one step. The new rates replace the oldest ones, just as the new
    /// tendency of q does.
    fn advance(&mut self, values: &mut [f64], rates: Vec<f64>, weights: Weights) {
        let [of_new, of_previous, of_oldest] = weights.tendencies;
        for (n, value) in values.iter_mut().enumerate() {
            *value += of_new * rates[n] + of_previous * self.0[0][n] + of_oldest * self.0[1][n];
        }
        self.0[1] = rates;
    }
}

/// Some numbers that are integrated in time, with their last rates of change.
#[derive(Clone, Debug)]
pub(crate) struct Integral {
    pub values: Vec<f64>,
    pub rates: History,
}

impl Integral {
    pub fn zeros(count: usize) -> Self {
        Self { values: vec![0.0; count], rates: History::zeros(count) }
    }

    pub fn advance(&mut self, rates: Vec<f64>, weights: Weights) {
        self.rates.advance(&mut self.values, rates, weights);
    }
}

/// The sums from which a channel's momentum budget is made, since it was last taken.
#[derive(Clone, Debug)]
pub(crate) struct MomentumTally {
    /// The time integral of each level's sums, indexed `level * Force::COUNT + force`.
    pub impulses: Integral,
    pub elapsed: f64,
    /// The values of [`Model::moments_in_y`] when the tally began.
    pub at_start: Vec<f64>,
}

impl MomentumTally {
    pub fn zeros(levels: usize) -> Self {
        let impulses = Integral::zeros(levels * Force::COUNT);
        Self { impulses, elapsed: 0.0, at_start: vec![0.0; 2 * levels] }
    }

    pub fn begin_again(&mut self) {
        self.impulses.values.fill(0.0);
        self.elapsed = 0.0;
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Integrals {
    /// The last rates of change of each coast's total q on each level. The totals themselves are
    /// stored with q.
    pub coast_rates: History,
    /// The area mean that ψ must have on each level, which is F in the elliptic problem.
    pub mass_target: Integral,
    /// The volume that entrainment has brought each level.
    pub entrained_volume: Integral,
    /// The energy that each entry of the budget has added since the start.
    pub budget: Vec<(Account, Integral)>,
    pub momentum: MomentumTally,
}

impl Integrals {
    pub fn zeros(coasts: usize, levels: usize) -> Self {
        Self {
            coast_rates: History::zeros(coasts * levels),
            mass_target: Integral::zeros(levels),
            entrained_volume: Integral::zeros(levels),
            budget: Vec::new(),
            momentum: MomentumTally::zeros(levels),
        }
    }

    /// Adds an entry to the energy budget for each account that the terms name and that it lacks.
    pub fn open_accounts(&mut self, terms: &[Arc<dyn AnyTerm>]) {
        for account in accounts(terms) {
            if self.budget.iter().all(|(open, _)| open.name != account.name) {
                self.budget.push((account, Integral::zeros(1)));
            }
        }
    }

    pub fn histories(&mut self) -> impl Iterator<Item = &mut History> {
        let levels = [
            &mut self.coast_rates,
            &mut self.mass_target.rates,
            &mut self.entrained_volume.rates,
            &mut self.momentum.impulses.rates,
        ];
        levels.into_iter().chain(self.budget.iter_mut().map(|(_, energy)| &mut energy.rates))
    }
}

/// Returns the entries of the energy budget. Terms that name the same account share one entry.
fn accounts(terms: &[Arc<dyn AnyTerm>]) -> Vec<Account> {
    let mut accounts = STANDING_ACCOUNTS.to_vec();
    for account in terms.iter().filter_map(|term| term.account()) {
        if accounts.iter().all(|known| known.name != account.name) {
            accounts.push(account);
        }
    }
    accounts
}

impl Parameters {
    /// Returns the entries that the energy budget of a new model would have.
    pub(crate) fn accounts(&self) -> Vec<Account> {
        accounts(&crate::model::terms::equation(self).unwrap_or_default())
    }
}

impl Model {
    /// Advances the integrals by one step. `sums` are over the flow at the step's start, on all the
    /// ranks.
    pub(crate) fn advance_integrals(&mut self, sums: Sums, weights: Weights) {
        self.advance_momentum(sums.forces, weights);
        self.end_budget_pass(&sums.island_tendencies, weights);
        let levels = self.geometry.domain.levels();
        let (mut mass_rates, mut volume_rates) = (vec![0.0; levels], vec![0.0; levels]);
        let mut power = vec![0.0; self.state.integrals.budget.len()];
        for (term, correlation) in self.terms.iter().zip(sums.correlations) {
            let effect = self.basin_tendency(term.as_ref(), correlation, &self.state.psi);
            for k in 0..levels {
                mass_rates[k] += effect.mass_target[k];
                volume_rates[k] += effect.volume[k];
            }
            if let Some(account) = term.account() {
                let budget = &self.state.integrals.budget;
                let place = budget.iter().position(|(open, _)| open.name == account.name);
                power[place.expect("a term's account is opened with it")] += effect.power;
            }
        }

        let integrals = &mut self.state.integrals;
        integrals.mass_target.advance(mass_rates, weights);
        integrals.entrained_volume.advance(volume_rates, weights);
        integrals.coast_rates.advance(&mut self.state.q.coasts, sums.island_tendencies, weights);
        for ((_, energy), power) in integrals.budget.iter_mut().zip(power) {
            energy.advance(vec![power], weights);
        }
    }
}
