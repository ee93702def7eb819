//! Taking the tracers and the particles through a step that the flow has just taken.
//!
//! They are carried by a flow that is held steady, so their error grows as the square of the time
//! for which it is held. A long step is therefore cut into parts about as long as a short step.

use crate::elliptic::Changes;
use crate::model::{Model, ModelError};
use std::time::Instant;

/// One of the equal parts of a step.
#[derive(Clone, Copy)]
pub(crate) struct StepPart<'a> {
    /// Which part it is, counted from 0.
    pub number: usize,
    /// Its length (s).
    pub length: f64,
    /// ψ in the middle of this part is ψ at the step's end, less half of the newest of these
    /// changes. If there are none, the step has only one part, and the model's own changes serve.
    pub changes: Option<&'a Changes>,
}

impl Model {
    /// Carries the tracers and the particles through the last step, in so many `parts`. Collective.
    pub(super) fn carry_tracers_and_particles(&mut self, parts: usize) -> Result<(), ModelError> {
        let length = self.state.clock.lengths[0] / parts as f64;
        let has_nothing =
            self.parameters.tracers.is_empty() && self.parameters.particles.is_empty();
        if parts == 1 || has_nothing {
            return self.carry_through(StepPart { number: 0, length, changes: None });
        }
        let (domain, precision) = (self.geometry.domain.clone(), self.parameters.precision());
        let kept = self.workspace.changes_in_part.take();
        let mut changes = kept.unwrap_or_else(|| Changes::zeros(&domain, precision));
        for number in 0..parts {
            // The parabola through the last three values of ψ serves for earlier times too.
            let before_end = (parts - number) as f64 - 0.5;
            let weights = self.state.clock.weights(-before_end * length).changes;
            let instructions = self.inverter.instructions.level;
            changes.set_to_blend(
                &self.state.psi_changes,
                weights.map(|w| -2.0 * w),
                (&domain, instructions),
            );
            self.carry_through(StepPart { number, length, changes: Some(&changes) })?;
        }
        self.workspace.changes_in_part = Some(changes);
        Ok(())
    }

    fn carry_through(&mut self, part: StepPart) -> Result<(), ModelError> {
        let start = Instant::now();
        // Particles go first, while the cache still holds the ψ that they read at random.
        self.carry_particles(part)?;
        let between = Instant::now();
        self.carry_tracers(part)?;
        self.times.particles += between - start;
        self.times.tracers += between.elapsed();
        Ok(())
    }
}
