//! Exports and restores a model's state, by the names in [`super::table`].

use super::initial::read_field;
use super::table::{AVERAGED_TIME, Entry, Held, SAMPLED_TIME, Slot};
use crate::model::error::agreed;
use crate::model::{Model, ModelError};
use ndarray::{Array2, ArrayD, Axis, Ix3, s};
use std::collections::BTreeMap;
use std::ops::Range;

/// Where a stored state is read from.
pub(crate) trait StoredState {
    fn has(&self, name: &str) -> bool;
    fn numbers(&self, name: &str) -> Result<Vec<f64>, String>;
    fn level(&self, name: &str, level: usize, rows: Range<usize>) -> Result<Array2<f64>, String>;
}

impl StoredState for BTreeMap<String, ArrayD<f64>> {
    fn has(&self, name: &str) -> bool {
        self.contains_key(name)
    }

    fn numbers(&self, name: &str) -> Result<Vec<f64>, String> {
        Ok(self[name].iter().copied().collect())
    }

    fn level(&self, name: &str, level: usize, rows: Range<usize>) -> Result<Array2<f64>, String> {
        let field = self[name].view().into_dimensionality::<Ix3>().ok();
        let field = field.filter(|field| level < field.dim().0 && rows == (0..field.dim().1));
        let field = field.ok_or_else(|| {
            format!("the shape {:?} of {name} is not this model's", self[name].shape())
        })?;
        Ok(field.slice(s![level, .., ..]).to_owned())
    }
}

impl Model {
    /// Returns everything that an exact continuation needs, under the names that a checkpoint uses.
    /// Fields hold this rank's rows, indexed `[level, j, i]`.
    pub fn state(&self) -> BTreeMap<String, ArrayD<f64>> {
        let as_array = |(entry, value): (Entry, Held)| match value {
            Held::Numbers(numbers) => (entry.name, ndarray::Array::from(numbers).into_dyn()),
            Held::Field(field) => {
                let levels: Vec<_> =
                    (0..field.levels()).map(|k| field.level(k, self.rows())).collect();
                let levels: Vec<_> = levels.iter().map(|level| level.view()).collect();
                (
                    entry.name,
                    ndarray::stack(Axis(0), &levels).expect("levels have one shape").into_dyn(),
                )
            }
        };
        self.named_state().into_iter().map(as_array).collect()
    }

    /// Restores the [`state`](Self::state) of a model with the same parameters, in a single
    /// process.
    ///
    /// # Errors
    ///
    /// Fails if an entry that is needed is missing or invalid. The model is then unchanged.
    pub fn set_state(&mut self, state: &BTreeMap<String, ArrayD<f64>>) -> Result<(), ModelError> {
        let before = (self.state.clone(), self.inverter.scale);
        self.restore(state).inspect_err(|_| (self.state, self.inverter.scale) = before)
    }

    /// Counts each term's work or loss from now on.
    pub(crate) fn reset_budget(&mut self) {
        self.state.integrals.budget.iter_mut().for_each(|(_, energy)| energy.values.fill(0.0));
    }

    /// Restores a stored state, which may come from any number of ranks and from either precision.
    /// Collective.
    pub(crate) fn restore(&mut self, stored: &dyn StoredState) -> Result<(), ModelError> {
        let domain = self.geometry.domain.clone();
        self.state.forget_the_past();
        self.stop_averaging();
        if stored.has(AVERAGED_TIME) {
            self.start_averaging();
        }
        if stored.has(SAMPLED_TIME) {
            self.start_eddy_statistics();
        }
        for entry in self.table() {
            let (name, is_stored) = (&entry.name, stored.has(&entry.name));
            let filling = match (is_stored, entry.if_absent) {
                (false, None) => {
                    return Err(ModelError::Input(format!("the stored state lacks {name}")));
                }
                (false, filling) => filling,
                (true, _) => None,
            };
            let read_numbers = |numbers: &mut [f64]| {
                let stored = filling
                    .map_or_else(|| stored.numbers(name), |value| Ok(vec![value; numbers.len()]))?;
                if stored.len() != numbers.len() {
                    return Err(format!(
                        "the stored {name} has {} values, not {}",
                        stored.len(),
                        numbers.len()
                    ));
                }
                numbers.copy_from_slice(&stored);
                Ok(())
            };
            match (entry.place.write)(self).slot() {
                Slot::Numbers(numbers) => agreed(&domain.ranks, read_numbers(numbers))?,
                Slot::Count(count) => {
                    let mut number = [0.0];
                    agreed(&domain.ranks, read_numbers(&mut number))?;
                    *count = number[0] as u64;
                }
                Slot::Field(field) => {
                    read_field(&domain, field, name, &mut |k, rows| match filling {
                        Some(value) => {
                            Ok(Array2::from_elem((rows.len(), domain.grid.columns()), value))
                        }
                        None => stored.level(name, k, rows),
                    })?
                }
            }
        }
        self.tidy_tracers();
        self.check_particles()?;
        self.recover();
        Ok(())
    }
}
