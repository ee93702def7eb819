//! What a run keeps and advises when its model fails.

pub(crate) mod trail;

use super::commands;
use super::error::{RunError, agree};
use super::results::status::format_day;
use super::run::pauses::votes_to_stop;
use super::run::recorder::Recorder;
use super::run::runner::Runner;
use crate::config::format_duration;
use crate::model::{ModelError, TimeStep};
use crate::output::fields;
use std::path::Path;
use trail::Trail;

/// An inversion that stalls at a residual below this is limited by round-off. One that stalls above
/// it shows that the flow is blowing up.
const SMALL_RESIDUAL: f64 = 1e-4;

impl Runner<'_, '_> {
    /// Stores the state that failed and a good one from shortly before it. Returns the error, with
    /// advice on how to go on.
    pub fn fail(mut self, error: ModelError, mut recorder: Recorder, trail: &Trail) -> RunError {
        let Some((advice, setting)) = self.remedy(&error, trail) else {
            return error.into();
        };
        let directory = self.plan.directory();
        let path = directory.join(fields::BLOW_UP);
        let time =
            if let ModelError::BlowUp { time, .. } = error { time } else { self.model.time() };
        let kept = match self.write_blow_up(&path, &setting, time) {
            Ok(()) => format!("The failing state is in {}.", path.display()),
            Err(cause) => format!("The failing state is lost: {cause}."),
        };
        let renewed = recorder.make_durable(&self.model).and_then(|()| self.save_good_state(trail));
        let good_day = format_day(renewed.unwrap_or(trail.saved_time));
        RunError::from(error).and(&format!(
            "{kept} The checkpoint holds a good state from {good_day}.\n\
             {advice}, and go on from there:\n  {} --set {setting}\n\
             If the flow is noisy at the scale of the grid, branch with more friction.biharmonic or \
             friction.viscosity: set initial.from to {} and choose another folder with --output.",
            commands::resume(directory),
            commands::shell_word(directory),
        ))
    }

    fn write_blow_up(&self, path: &Path, setting: &str, time: f64) -> Result<(), RunError> {
        let (model, contents) = (&self.model, &self.plan.contents);
        let series = fields::create_blow_up(path, model, contents, setting);
        let mut series = agree(model.ranks(), series)?;
        agree(model.ranks(), fields::write_blow_up(&mut series, model, contents, time))
    }

    /// Replaces the checkpoint by a state from shortly before the failure, and returns that state's
    /// time.
    ///
    /// It finds the state by repeating the steps since the checkpoint, which give the same bits
    /// again. So a healthy run need not spend memory or time on keeping recent states.
    fn save_good_state(&mut self, trail: &Trail) -> Result<f64, RunError> {
        let Some(good_step) = trail.last_good_step() else { return Ok(trail.saved_time) };
        self.observer.notice(&format!(
            "the model failed; repeating the steps from {} to keep a good state from shortly before",
            format_day(trail.saved_time)
        ));
        self.restore()?;
        let mut recorder = Recorder::without_files(self.plan, trail.saved_ledger.clone());
        recorder.record_due(&mut self.model)?;
        while let Some(target) = self.next_stop().filter(|_| self.model.steps() < good_step) {
            let start = self.model.time();
            self.step_towards(target)?;
            recorder.record_within_step(&mut self.model, start)?;
            if self.model.time() == target {
                recorder.record_due(&mut self.model)?;
            }
            if votes_to_stop(&self.model, self.observer.should_stop()) {
                break;
            }
        }
        self.save(&mut recorder)?;
        Ok(self.model.time())
    }

    /// If the error is a failure of the flow, returns advice in words, and the setting that follows
    /// it.
    fn remedy(&self, error: &ModelError, trail: &Trail) -> Option<(&'static str, String)> {
        let last_step = match *error {
            ModelError::NotConverged { residual, .. } if residual < SMALL_RESIDUAL => {
                let tolerance = format!("solver.tolerance={:.0e}", 10.0 * residual);
                return Some(("Raise solver.tolerance", tolerance));
            }
            ModelError::NotConverged { .. } => self.model.diagnostics().step,
            ModelError::BlowUp { step, .. } => step,
            _ => return None,
        };
        if let TimeStep::Fixed(_) = self.model.parameters().step {
            return Some(("Shorten time.step or let the model choose it", "time.step=auto".into()));
        }
        let shorter = format_duration(trail.usual_step().unwrap_or(last_step) / 2.0);
        Some(("Set a shorter time.step", format!("time.step={}", shorter.replace(' ', ""))))
    }
}
