//! What the eddies do over the span of a time mean: their covariances, the mean budget of potential
//! vorticity, and Lorenz's energy cycle. `docs/eddies.md` defines every quantity.
//!
//! While the model steps, `pv_budget.rs` integrates each term at every step, and `covariances.rs`
//! samples the flow every few steps. At the end of the span, `report.rs` turns those integrals into
//! statistics, with the formulas for energy that are in `work.rs`.

mod covariances;
mod pv_budget;
mod report;
mod work;

pub(crate) use pv_budget::{BudgetTally, PvBudget};
pub(crate) use report::Statistic;
pub(crate) use work::{FlowMaps, Work};

use crate::elliptic::Nodal;
use crate::model::Model;
use crate::model::equation::pass::AnyTerm;
use covariances::Covariances;
use std::sync::Arc;

/// The covariances are sampled once in this many steps, and wherever a step lands on its target.
const STEPS_BETWEEN_SAMPLES: u64 = 4;

/// The integrals over the span so far.
#[derive(Clone)]
pub(crate) struct Eddies {
    pub psi_at_start: Nodal,
    pub q_at_start: Nodal,
    pub budget: PvBudget,
    pub covariances: Covariances,
    pub steps_until_sample: u64,
    /// The potential energy that the terms which move mass have given to the interface below each
    /// level, as far as the samples tell (J).
    pub work_on_interfaces: Vec<f64>,
}

impl Model {
    /// About how many fields of double-precision values the eddy statistics add to a model, and
    /// to its checkpoint.
    pub(crate) const EDDY_FIELDS: usize = 16;

    /// Adds eddy statistics to the time means, which must have only just been started.
    pub(crate) fn start_eddy_statistics(&mut self) {
        self.state.eddies = Some(Eddies {
            psi_at_start: self.state.psi.clone(),
            q_at_start: self.state.q.clone(),
            budget: PvBudget::new(self),
            covariances: Covariances::new(self),
            steps_until_sample: 0,
            work_on_interfaces: vec![0.0; self.geometry.domain.levels()],
        });
    }

    /// The bytes that the time means and the eddy statistics hold on this rank.
    pub(crate) fn statistics_bytes(&mut self) -> usize {
        let Some(eddies) = &mut self.state.eddies else { return 0 };
        let means = &self.state.means;
        let fields = [
            &means.psi,
            &means.speed_squared,
            &eddies.psi_at_start.field,
            &eddies.q_at_start.field,
        ];
        let doubles = fields.into_iter().chain(eddies.budget.terms.iter().map(|term| &term.field));
        doubles.map(|field| size_of_val(field.values())).sum::<usize>() + eddies.covariances.bytes()
    }

    /// Samples the present flow if that is due, before a step of some `length` that ends
    /// `time_left` short of its target. Collective.
    pub(crate) fn sample_eddies_if_due(&mut self, length: f64, time_left: f64) {
        let Some(mut eddies) = self.state.eddies.take() else { return };
        if eddies.steps_until_sample == 0 {
            // By the trapezoidal rule, a sample stands for the time up to halfway to the next. If the
            // steps change their length before then, the next sample makes up the difference.
            let to_next = (length + time_left).min(STEPS_BETWEEN_SAMPLES as f64 * length);
            self.sample_eddies(&mut eddies, &self.terms, self.averaged_time() + to_next / 2.0);
            eddies.steps_until_sample = STEPS_BETWEEN_SAMPLES;
        }
        eddies.steps_until_sample = if time_left > 0.0 { eddies.steps_until_sample - 1 } else { 0 };
        self.state.eddies = Some(eddies);
    }

    /// Lets the present flow stand for whatever time the earlier samples leave `until` so many
    /// seconds into the span. Collective.
    fn sample_eddies(&self, eddies: &mut Eddies, terms: &[Arc<dyn AnyTerm>], until: f64) {
        let weight = (until - eddies.covariances.sampled_time).max(0.0);
        eddies.covariances.add(self, [&eddies.psi_at_start, &eddies.q_at_start], weight);
        for term in terms.iter().filter(|term| pv_budget::moves_mass(term.as_ref())) {
            let (work, tendency) = (self.work_on(&self.state.psi), self.present_rate_of(term));
            let mut powers = work.of_entrainment(tendency.view(), &term.mass_flux());
            self.ranks().sum(&mut powers);
            for (sum, power) in eddies.work_on_interfaces.iter_mut().zip(powers) {
                *sum += weight * power;
            }
        }
    }
}
