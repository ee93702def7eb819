//! `[time]`: the run's length and its step.

use crate::config::Period;
use crate::config::error::{Checked, refuse_if};
use crate::config::toml::reading::choice;
use crate::config::values::limits::STEPS;
use crate::{Parameters, TimeStep};
use serde::{Deserialize, Serialize};
use toml::Value as Toml;

#[derive(Clone, Debug, Deserialize, Serialize)]
pub(crate) struct Time {
    pub duration: Period,
    #[serde(default)]
    pub step: Step,
}

impl Time {
    pub(super) fn check(&self) -> Checked {
        let Step::Fixed(step) = self.step else { return Ok(()) };
        self.check_count("time.step", step, STEPS, "steps")
    }

    /// Refuses an interval that would make more than `limit` of some `things` in the run.
    pub(super) fn check_count(
        &self,
        key: &str,
        every: Period,
        limit: f64,
        things: &str,
    ) -> Checked {
        let count = self.duration.mean() / every.mean();
        let message = format!(
            "{every} makes {count:.1e} {things} in a time.duration of {}, past the limit of \
             {limit:e}; a time with no unit is in seconds",
            self.duration
        );
        refuse_if(count > limit, key, message)
    }

    pub(super) fn apply(&self, parameters: &mut Parameters) {
        parameters.step = match self.step {
            Step::Auto => TimeStep::Auto,
            Step::Long => TimeStep::Long,
            Step::Short => TimeStep::Short,
            Step::Fixed(step) => TimeStep::Fixed(step.mean()),
        };
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(try_from = "Toml", into = "Toml")]
pub(crate) enum Step {
    #[default]
    Auto,
    Long,
    Short,
    Fixed(Period),
}

impl Step {
    pub fn fixed(self) -> Option<Period> {
        if let Self::Fixed(step) = self { Some(step) } else { None }
    }
}

impl TryFrom<Toml> for Step {
    type Error = String;

    fn try_from(given: Toml) -> Result<Self, String> {
        for (word, step) in [("auto", Self::Auto), ("long", Self::Long), ("short", Self::Short)] {
            if choice(&given, &[word]).is_ok() {
                return Ok(step);
            }
        }
        Period::try_from(given).map(Self::Fixed).map_err(|why| why + " (or use \"auto\")")
    }
}

impl From<Step> for Toml {
    fn from(step: Step) -> Self {
        match step {
            Step::Auto => "auto".into(),
            Step::Long => "long".into(),
            Step::Short => "short".into(),
            Step::Fixed(period) => period.into(),
        }
    }
}
