//! What the automatic step remembers of the last steps.

/// What was learnt from the last step, and from the energy budget of the last hundred or so.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct StepControl {
    /// The highest advective frequency at the start of the last step (1/s).
    pub frequency: f64,
    /// The CFL rate of the same flow (1/s), or zero if there has been no step.
    pub cfl_rate: f64,
    /// The longest step that the first guess's error allows (s), or zero if that is not yet known.
    pub longest_for_guess: f64,
    /// The root mean square of ψ − U when the energy was last measured (m²/s), or zero before that.
    pub size_of_psi: f64,
    /// 1 if the next step may take its defect in single precision, and otherwise 0.
    pub rounds_defect: u64,
    pub energy: EnergyWatch,
}

impl StepControl {
    /// Advection's highest frequency as a share of the CFL rate, which bounds it.
    pub fn frequency_share(&self) -> f64 {
        if self.cfl_rate > 0.0 { self.frequency / self.cfl_rate } else { 1.0 }
    }
}

/// The recent energy budget. In its sums, older steps count for less.
#[derive(Clone, Copy, Debug)]
pub(crate) struct EnergyWatch {
    /// The steps since the flow was set.
    pub steps: u64,
    /// At the last measurement: the energy, the work of all forcing, and that of all friction (J).
    pub last_totals: [f64; 3],
    /// The sums of the changes of those three (J).
    pub changes: [f64; 3],
    /// The sum of the losses that would be allowed without any forcing or friction (J).
    pub drift: f64,
    /// The sum of the steps' lengths (s).
    pub elapsed: f64,
    /// The sum of the fourth powers of the steps' lengths (s⁴).
    pub fourth_powers: f64,
    /// The longest step that keeps the budget's gap small (s).
    pub longest_step: f64,
}

impl Default for EnergyWatch {
    fn default() -> Self {
        Self {
            steps: 0,
            last_totals: [0.0; 3],
            changes: [0.0; 3],
            drift: 0.0,
            elapsed: 0.0,
            fourth_powers: 0.0,
            longest_step: f64::MAX,
        }
    }
}
