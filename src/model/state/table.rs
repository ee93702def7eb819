//! The table that names every part of the state. Checkpoints, restarts and [`Model::state`] all
//! follow it.
//!
//! Checkpoints store these names, so they can never change. A new entry needs no new format,
//! provided that it says what its value is when a stored run lacks it.

use crate::grid::{AnyField, Field, Levels};
use crate::model::{Model, Tracer};

/// A part of the state, to read.
pub(crate) enum Held<'a> {
    /// The same on every rank.
    Numbers(Vec<f64>),
    /// Each rank has its own rows.
    Field(&'a dyn Levels),
}

/// A part of the state, to change.
pub(crate) enum Slot<'a> {
    Numbers(&'a mut [f64]),
    Count(&'a mut u64),
    Field(&'a mut dyn Levels),
}

/// A type that can be part of the state.
pub(crate) trait Value {
    fn view(&self) -> Held<'_>;
    fn slot(&mut self) -> Slot<'_>;
}

/// Finds one value in a model.
pub(crate) struct Place {
    pub read: Box<dyn Fn(&Model) -> &dyn Value>,
    pub write: Box<dyn Fn(&mut Model) -> &mut dyn Value>,
}

/// The [`Place`] of a part of `model`, which is written once for reading and for writing.
macro_rules! place {
    ($model:ident => $path:expr) => {
        Place { read: Box::new(move |$model| &$path), write: Box::new(move |$model| &mut $path) }
    };
}

/// The same for a part of the `eddies`' statistics, while the model is taking them.
macro_rules! in_eddies {
    ($eddies:ident => $path:expr) => {
        Place {
            read: Box::new(move |model| {
                model.state.eddies.as_ref().map(|$eddies| &$path).expect(TAKEN)
            }),
            write: Box::new(move |model| {
                model.state.eddies.as_mut().map(|$eddies| &mut $path).expect(TAKEN)
            }),
        }
    };
}
const TAKEN: &str = "the table has these entries only while there are eddy statistics";

/// A row of the table.
pub(crate) struct Entry {
    pub name: String,
    pub units: &'static str,
    /// The value to use if a stored run lacks this entry. If it is `None`, such a run is refused.
    pub(crate) if_absent: Option<f64>,
    pub(crate) place: Place,
}

#[derive(Default)]
struct Table(Vec<Entry>);

const REQUIRED: Option<f64> = None;
const ZERO: Option<f64> = Some(0.0);

impl Table {
    fn add(&mut self, name: &str, units: &'static str, if_absent: Option<f64>, place: Place) {
        self.0.push(Entry { name: name.into(), units, if_absent, place });
    }

    /// Adds a history of two values, newest first, as `NAME_previous` and `NAME_oldest`.
    fn add_history(
        &mut self,
        name: &str,
        units: &'static str,
        if_absent: Option<f64>,
        place: impl Fn(usize) -> Place,
    ) {
        for (age, suffix) in ["previous", "oldest"].into_iter().enumerate() {
            self.add(&format!("{name}_{suffix}"), units, if_absent, place(age));
        }
    }
}

impl Model {
    /// Every part of the state that an exact continuation needs.
    #[rustfmt::skip]
    pub(crate) fn table(&self) -> Vec<Entry> {
        let mut table = Table::default();
        table.add("time", "s", REQUIRED, place!(m => m.state.clock.time));
        table.add("steps", "1", REQUIRED, place!(m => m.state.clock.steps));
        table.add("step_lengths", "s", REQUIRED, place!(m => m.state.clock.lengths));

        table.add("psi", "m2 s-1", REQUIRED, place!(m => m.state.psi.field));
        table.add("coast_psi", "m2 s-1", REQUIRED, place!(m => m.state.psi.coasts));
        table.add_history("psi_change", "m2 s-1", REQUIRED, |age| place!(m => m.state.psi_changes.fields[age]));
        table.add_history("coast_psi_change", "m2 s-1", REQUIRED, |age| place!(m => m.state.psi_changes.coasts[age]));
        table.add("q", "s-1", REQUIRED, place!(m => m.state.q.field));
        table.add("coast_q", "s-1", REQUIRED, place!(m => m.state.q.coasts));
        table.add_history("tendency", "s-2", REQUIRED, |age| place!(m => m.state.tendencies[age]));
        table.add("forward_shares", "1", ZERO, place!(m => m.state.forward_shares));
        table.add_history("coast_q_rate", "s-2", REQUIRED, |age| place!(m => m.state.integrals.coast_rates.0[age]));

        table.add("mass_target", "m2 s-1", REQUIRED, place!(m => m.state.integrals.mass_target.values));
        table.add_history("mass_target_rate", "m2 s-2", REQUIRED, |age| place!(m => m.state.integrals.mass_target.rates.0[age]));
        table.add("entrained_volume", "m3", REQUIRED, place!(m => m.state.integrals.entrained_volume.values));
        table.add_history("entrained_volume_rate", "m3 s-1", REQUIRED, |age| place!(m => m.state.integrals.entrained_volume.rates.0[age]));
        for (n, (account, _)) in self.state.integrals.budget.iter().enumerate() {
            let name = format!("budget_{}", account.name);
            table.add(&name, "J", ZERO, place!(m => m.state.integrals.budget[n].1.values));
            table.add_history(&format!("{name}_rate"), "W", ZERO, |age| place!(m => m.state.integrals.budget[n].1.rates.0[age]));
        }
        if self.geometry.northing.is_some() {
            table.add("momentum_impulses", "m s-1", ZERO, place!(m => m.state.integrals.momentum.impulses.values));
            table.add_history("momentum_forces", "m s-2", ZERO, |age| place!(m => m.state.integrals.momentum.impulses.rates.0[age]));
            table.add("momentum_elapsed", "s", ZERO, place!(m => m.state.integrals.momentum.elapsed));
            table.add("momentum_at_start", "m s-1", ZERO, place!(m => m.state.integrals.momentum.at_start));
        }

        for (n, term) in self.terms.iter().enumerate() {
            let Some(units) = term.monitors() else { continue };
            table.add(&format!("monitored_by_{}", term.name()), units, ZERO, place!(m => m.state.monitored[n]));
        }
        table.add("advective_frequency", "s-1", ZERO, place!(m => m.state.control.frequency));
        table.add("advective_frequency_cfl_rate", "s-1", ZERO, place!(m => m.state.control.cfl_rate));
        table.add("step_allowed_by_guess", "s", ZERO, place!(m => m.state.control.longest_for_guess));
        table.add("step_allowed_by_energy", "s", Some(f64::MAX), place!(m => m.state.control.energy.longest_step));
        table.add("size_of_psi", "m2 s-1", ZERO, place!(m => m.state.control.size_of_psi));
        table.add("rounds_defect", "1", ZERO, place!(m => m.state.control.rounds_defect));
        table.add("energy_watch_steps", "1", ZERO, place!(m => m.state.control.energy.steps));
        table.add("energy_watch_totals", "J", ZERO, place!(m => m.state.control.energy.last_totals));
        table.add("energy_watch_changes", "J", ZERO, place!(m => m.state.control.energy.changes));
        table.add("energy_watch_drift", "J", ZERO, place!(m => m.state.control.energy.drift));
        table.add("energy_watch_elapsed", "s", ZERO, place!(m => m.state.control.energy.elapsed));
        table.add("energy_watch_fourth_powers", "s4", ZERO, place!(m => m.state.control.energy.fourth_powers));

        table.add("solver_scale", "1", Some(1.0), place!(m => m.inverter.scale));
        table.add("solver_cycle_reductions", "1", Some(f64::MAX), place!(m => m.state.reductions.measured));
        table.add("solver_difficulty", "1", Some(1.0), place!(m => m.state.reductions.difficulty));
        table.add("solver_steps", "1", ZERO, place!(m => m.state.tally.steps));
        table.add("solver_cycles", "1", ZERO, place!(m => m.state.tally.cycles));
        table.add("solver_residual", "1", ZERO, place!(m => m.state.tally.residual));
        table.add("solver_mass_error", "m2 s-1", ZERO, place!(m => m.state.tally.mass_error));

        for (n, tracer) in self.parameters.tracers.iter().enumerate() {
            table.add(&Tracer::stored_name(&tracer.name), "1", REQUIRED, place!(m => m.state.tracers[n]));
        }
        if !self.parameters.particles.is_empty() {
            table.add("particle_x", "m", REQUIRED, place!(m => m.state.particles.x));
            table.add("particle_y", "m", REQUIRED, place!(m => m.state.particles.y));
            table.add("particle_laps", "1", REQUIRED, place!(m => m.state.particles.laps));
        }

        if self.state.means.is_on() {
            table.add(AVERAGED_TIME, "s", REQUIRED, place!(m => m.state.means.elapsed));
            table.add("averaging_weights", "s", ZERO, place!(m => m.state.means.pending));
            table.add("wall_psi_integral", "m2", REQUIRED, place!(m => m.state.means.wall));
            table.add("psi_integral", "m2", REQUIRED, place!(m => m.state.means.psi));
            table.add("speed_squared_integral", "m2 s-1", REQUIRED, place!(m => m.state.means.speed_squared));
        }
        if !self.state.means.tracers.is_empty() {
            table.add("averaged_time_of_tracers", "s", ZERO, place!(m => m.state.means.tracers_elapsed));
            table.add("averaging_weight_of_tracers", "s", ZERO, place!(m => m.state.means.tracers_pending));
            for (n, tracer) in self.parameters.tracers.iter().enumerate() {
                table.add(&format!("integral_of_tracer_{}", tracer.name), "s", ZERO, place!(m => m.state.means.tracers[n]));
            }
        }
        if let Some(eddies) = &self.state.eddies {
            table.add(SAMPLED_TIME, "s", REQUIRED, in_eddies!(e => e.covariances.sampled_time));
            table.add("eddy_steps_until_sample", "1", REQUIRED, in_eddies!(e => e.steps_until_sample));
            table.add("eddy_departure_sums", "1", REQUIRED, in_eddies!(e => e.covariances.departures));
            table.add("eddy_product_sums", "1", REQUIRED, in_eddies!(e => e.covariances.products));
            table.add("work_on_interfaces", "J", REQUIRED, in_eddies!(e => e.work_on_interfaces));
            table.add("psi_before_mean", "m2 s-1", REQUIRED, in_eddies!(e => e.psi_at_start.field));
            table.add("coast_psi_before_mean", "m2 s-1", REQUIRED, in_eddies!(e => e.psi_at_start.coasts));
            table.add("q_before_mean", "s-1", REQUIRED, in_eddies!(e => e.q_at_start.field));
            table.add("coast_q_before_mean", "s-1", REQUIRED, in_eddies!(e => e.q_at_start.coasts));
            table.add("pv_budget_weight", "s", REQUIRED, in_eddies!(e => e.budget.pending));
            for (n, term) in eddies.budget.terms.iter().enumerate() {
                let name = &term.name;
                table.add(&format!("integral_of_term_{name}"), "1", REQUIRED, in_eddies!(e => e.budget.terms[n].field));
                table.add(&format!("coast_integral_of_term_{name}"), "s-1", REQUIRED, in_eddies!(e => e.budget.terms[n].islands));
                table.add(&format!("upwelling_of_term_{name}"), "m", REQUIRED, in_eddies!(e => e.budget.terms[n].upwelling));
                table.add(&format!("work_before_mean_of_{name}"), "J", REQUIRED, in_eddies!(e => e.budget.terms[n].work_at_start));
            }
        }
        table.0
    }

    /// Each entry with its value.
    pub(crate) fn named_state(&self) -> Vec<(Entry, Held<'_>)> {
        let with_value = |entry: Entry| {
            let value = (entry.place.read)(self).view();
            (entry, value)
        };
        self.table().into_iter().map(with_value).collect()
    }
}

/// A stored run that has this entry was taking time means.
pub(crate) const AVERAGED_TIME: &str = "averaged_time";
/// One that has this entry was taking eddy statistics too.
pub(crate) const SAMPLED_TIME: &str = "eddy_sampled_time";

impl Value for f64 {
    fn view(&self) -> Held<'_> {
        Held::Numbers(vec![*self])
    }

    fn slot(&mut self) -> Slot<'_> {
        Slot::Numbers(std::slice::from_mut(self))
    }
}

impl Value for u64 {
    fn view(&self) -> Held<'_> {
        Held::Numbers(vec![*self as f64])
    }

    fn slot(&mut self) -> Slot<'_> {
        Slot::Count(self)
    }
}

impl Value for Vec<f64> {
    fn view(&self) -> Held<'_> {
        Held::Numbers(self.clone())
    }

    fn slot(&mut self) -> Slot<'_> {
        Slot::Numbers(self)
    }
}

impl<const N: usize> Value for [f64; N] {
    fn view(&self) -> Held<'_> {
        Held::Numbers(self.to_vec())
    }

    fn slot(&mut self) -> Slot<'_> {
        Slot::Numbers(self)
    }
}

impl Value for Field {
    fn view(&self) -> Held<'_> {
        Held::Field(self)
    }

    fn slot(&mut self) -> Slot<'_> {
        Slot::Field(self)
    }
}

impl Value for AnyField {
    fn view(&self) -> Held<'_> {
        Held::Field(self.untyped())
    }

    fn slot(&mut self) -> Slot<'_> {
        Slot::Field(self.untyped_mut())
    }
}
