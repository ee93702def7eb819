//! Everything that an exact continuation needs, by name. Checkpoints store these names for good.

use super::error::agreed;
use super::initial::read_field;
use super::means::Means;
use super::{Model, ModelError};
use ndarray::{Array2, ArrayView3};
use std::ops::Range;

/// Where a stored state is read from.
pub(crate) trait StateSource {
    fn scalars(&mut self, name: &str) -> Result<Vec<f64>, String>;
    fn level(
        &mut self,
        name: &str,
        level: usize,
        rows: Range<usize>,
    ) -> Result<Array2<f64>, String>;
}

const PSI: [&str; 3] = ["psi", "psi_previous", "psi_oldest"];
const COAST_PSI: [&str; 3] = ["coast_psi", "coast_psi_previous", "coast_psi_oldest"];
const TENDENCIES: [&str; 2] = ["tendency_previous", "tendency_oldest"];
const MEANS: [&str; 2] = ["psi_integral", "speed_squared_integral"];
const RATES: [[&str; 4]; 2] = [
    [
        "coast_q_rate_previous",
        "mass_target_rate_previous",
        "entrained_volume_rate_previous",
        "budget_rate_previous",
    ],
    [
        "coast_q_rate_oldest",
        "mass_target_rate_oldest",
        "entrained_volume_rate_oldest",
        "budget_rate_oldest",
    ],
];

impl Model {
    /// The parts of the state that are the same on every rank.
    pub(crate) fn state_scalars(&self) -> Vec<(&'static str, Vec<f64>)> {
        let (clock, tally) = (&self.clock, &self.tally);
        let mut scalars = vec![
            ("time", vec![clock.time]),
            ("steps", vec![clock.steps as f64]),
            ("step_lengths", clock.lengths.to_vec()),
            ("crossing_rate", vec![clock.crossing_rate]),
            ("solver_scale", vec![self.inverter.scale]),
            ("solver_reductions", self.reductions.0.to_vec()),
            ("solver_tally", vec![tally.steps as f64, tally.cycles as f64, tally.residual]),
            ("solver_mass_error", tally.mass_error.clone()),
            ("averaging", vec![f64::from(self.means.is_some()), self.averaged_time()]),
            ("coast_q", self.q.coasts.clone()),
            ("mass_target", self.integrals.mass_target.clone()),
            ("entrained_volume", self.integrals.entrained_volume.clone()),
            ("budget", self.integrals.budget.clone()),
        ];
        scalars.extend(COAST_PSI.into_iter().zip(self.psi.iter().map(|psi| psi.coasts.clone())));
        for (names, rates) in RATES.into_iter().zip(&self.rates) {
            let values = [
                &rates.coasts,
                &rates.integrals.mass_target,
                &rates.integrals.entrained_volume,
                &rates.integrals.budget,
            ];
            scalars.extend(names.into_iter().zip(values.map(Vec::clone)));
        }
        scalars
    }

    /// This rank's rows of the parts that are fields.
    pub(crate) fn state_arrays(&self) -> Vec<(&'static str, ArrayView3<'_, f64>)> {
        let psi = PSI.into_iter().zip(self.psi.iter().map(|psi| &psi.field));
        let means = MEANS
            .into_iter()
            .zip(self.means.iter().flat_map(|means| [&means.psi, &means.speed_squared]));
        let fields = psi
            .chain([("q", &self.q.field)])
            .chain(TENDENCIES.into_iter().zip(&self.tendencies))
            .chain(means);
        fields.map(|(name, field)| (name, field.view(self.rows()))).collect()
    }

    /// Takes up a stored state, on any number of ranks.
    pub(crate) fn restore(&mut self, source: &mut dyn StateSource) -> Result<(), ModelError> {
        let domain = self.domain.clone();
        agreed(&domain.ranks, self.restore_scalars(source))?;
        let psi = PSI.into_iter().zip(self.psi.iter_mut().map(|psi| &mut psi.field));
        let means = MEANS.into_iter().zip(
            self.means.iter_mut().flat_map(|means| [&mut means.psi, &mut means.speed_squared]),
        );
        let fields = psi
            .chain([("q", &mut self.q.field)])
            .chain(TENDENCIES.into_iter().zip(&mut self.tendencies));
        for (name, field) in fields.chain(means) {
            read_field(&domain, field, name, |k, rows| source.level(name, k, rows))?;
        }
        Ok(())
    }

    fn restore_scalars(&mut self, source: &mut dyn StateSource) -> Result<(), String> {
        let mut read = |name: &str, values: &mut [f64]| {
            let stored = source.scalars(name)?;
            if stored.len() != values.len() {
                return Err(format!(
                    "the stored {name} has {} values, not {}",
                    stored.len(),
                    values.len()
                ));
            }
            values.copy_from_slice(&stored);
            Ok(())
        };
        let (mut steps, mut tally, mut averaging) = ([0.0], [0.0; 3], [0.0; 2]);
        read("time", std::slice::from_mut(&mut self.clock.time))?;
        read("steps", &mut steps)?;
        read("step_lengths", &mut self.clock.lengths)?;
        read("crossing_rate", std::slice::from_mut(&mut self.clock.crossing_rate))?;
        read("solver_scale", std::slice::from_mut(&mut self.inverter.scale))?;
        read("solver_reductions", &mut self.reductions.0)?;
        read("solver_tally", &mut tally)?;
        read("solver_mass_error", &mut self.tally.mass_error)?;
        read("averaging", &mut averaging)?;
        read("coast_q", &mut self.q.coasts)?;
        read("mass_target", &mut self.integrals.mass_target)?;
        read("entrained_volume", &mut self.integrals.entrained_volume)?;
        read("budget", &mut self.integrals.budget)?;
        for (name, psi) in COAST_PSI.into_iter().zip(&mut self.psi) {
            read(name, &mut psi.coasts)?;
        }
        for (names, rates) in RATES.into_iter().zip(&mut self.rates) {
            let integrals = &mut rates.integrals;
            let values = [
                &mut rates.coasts,
                &mut integrals.mass_target,
                &mut integrals.entrained_volume,
                &mut integrals.budget,
            ];
            names.into_iter().zip(values).try_for_each(|(name, values)| read(name, values))?;
        }
        self.clock.steps = steps[0] as u64;
        (self.tally.steps, self.tally.cycles, self.tally.residual) =
            (tally[0] as u64, tally[1] as u64, tally[2]);
        self.means = (averaging[0] != 0.0)
            .then(|| Means { elapsed: averaging[1], ..Means::new(&self.domain) });
        Ok(())
    }
}
