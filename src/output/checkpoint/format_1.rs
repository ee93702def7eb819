//! Reading a checkpoint of format 1 as the state that the model has today.
//!
//! That format kept ψ at its last three times and not its changes, and packed some numbers together.

use crate::model::StoredState;
use ndarray::Array2;
use std::ops::Range;

/// The order of the entries in format 1's `budget`, and in the variables that hold its rates.
const BUDGET: [&str; 5] =
    ["wind_work", "entrainment_work", "bottom_drag_loss", "viscous_loss", "biharmonic_loss"];

/// Where an entry of today's state is found in format 1.
enum Origin {
    /// It has the same name, if it is there at all.
    Same,
    /// It is the number at this index of another variable.
    Part(String, usize),
    /// It is the first of these variables minus the second.
    Difference(&'static str, &'static str),
    /// It is the last two CFL rates. Format 1 kept only one, which is used for both.
    CflRate,
    /// It is the value of `psi_integral` on the mainland, which is read at the corner node of each
    /// level.
    WallIntegral,
}

fn origin(name: &str) -> Origin {
    let part = |name: &str, place| Origin::Part(name.into(), place);
    for (place, account) in BUDGET.iter().enumerate() {
        if let Some(suffix) =
            name.strip_prefix("budget_").and_then(|rest| rest.strip_prefix(account))
        {
            return part(&format!("budget{suffix}"), place);
        }
    }
    match name {
        "psi_change_previous" => Origin::Difference("psi", "psi_previous"),
        "psi_change_oldest" => Origin::Difference("psi_previous", "psi_oldest"),
        "coast_psi_change_previous" => Origin::Difference("coast_psi", "coast_psi_previous"),
        "coast_psi_change_oldest" => Origin::Difference("coast_psi_previous", "coast_psi_oldest"),
        "solver_steps" => part("solver_tally", 0),
        "solver_cycles" => part("solver_tally", 1),
        "solver_residual" => part("solver_tally", 2),
        "averaged_time" => part("averaging", 1),
        "monitored_by_advection" => Origin::CflRate,
        "wall_psi_integral" => Origin::WallIntegral,
        _ => Origin::Same,
    }
}

/// A checkpoint of format 1, under today's names.
pub(super) struct Migrated<'a>(pub &'a dyn StoredState);

impl StoredState for Migrated<'_> {
    fn has(&self, name: &str) -> bool {
        match origin(name) {
            _ if name == "averaged_time" => self.0.has("psi_integral"),
            Origin::Same => self.0.has(name),
            _ => true,
        }
    }

    fn numbers(&self, name: &str) -> Result<Vec<f64>, String> {
        match origin(name) {
            Origin::Same => self.0.numbers(name),
            Origin::Part(whole, place) => {
                Ok(self.0.numbers(&whole)?.get(place).into_iter().copied().collect())
            }
            Origin::Difference(newer, older) => {
                let (newer, older) = (self.0.numbers(newer)?, self.0.numbers(older)?);
                Ok(newer.iter().zip(older).map(|(newer, older)| newer - older).collect())
            }
            Origin::CflRate => Ok(self.0.numbers("crossing_rate")?.repeat(2)),
            Origin::WallIntegral => {
                let corner = |level| Ok(self.0.level("psi_integral", level, 0..1)?[[0, 0]]);
                (0..self.0.numbers("mass_target")?.len()).map(corner).collect()
            }
        }
    }

    fn level(&self, name: &str, level: usize, rows: Range<usize>) -> Result<Array2<f64>, String> {
        match origin(name) {
            Origin::Difference(newer, older) => {
                Ok(self.0.level(newer, level, rows.clone())? - self.0.level(older, level, rows)?)
            }
            _ => self.0.level(name, level, rows),
        }
    }
}
