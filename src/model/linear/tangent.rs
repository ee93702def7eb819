//! The tangent-linear model: a small change, carried forward by the model's own steps.

use super::controls::{Addition, Control, checked};
use super::equation::{Equation, Mode};
use super::inversions::{Inversions, REMEMBERED, add_fields};
use super::lines::Base;
use super::trajectory::{CUSTOM, Stage, Trajectory};
use super::{LinearError, ShouldStop, stop_if_asked};
use crate::elliptic::Nodal;
use crate::model::Model;
use crate::model::setup::validation::require;
use ndarray::{Array4, ArrayView3, ArrayView4, Axis};

/// A small change of the flow, as it is stepped.
pub(super) struct Tangent {
    pub equation: Equation<f64>,
    /// Their source is the change of q, and their solutions are the changes of ψ.
    inversions: Inversions,
    /// The changes of the last tendencies, newest first.
    tendencies: [Nodal; REMEMBERED],
    /// What each of those adds to the area mean of the stretching, by moving mass.
    mass_sources: [Vec<f64>; REMEMBERED],
}

impl Tangent {
    pub fn new(model: &Model, additions: &[Addition]) -> Self {
        Self {
            equation: Equation::new(model, Mode::Tangent, additions),
            inversions: Inversions::new(model),
            tendencies: std::array::from_fn(|_| Nodal::zeros(&model.geometry.domain, 0)),
            mass_sources: Default::default(),
        }
    }

    /// Starts from a change of ψ, which is averaged along each coast as [`Model::set_psi`] does.
    pub fn start(&mut self, change: ArrayView3<f64>) {
        let conserves_mass = self.inversions.conserves_mass();
        let Inversions { inverter, source, target, solutions: [psi, ..], .. } =
            &mut self.inversions;
        let domain = &inverter.operator.domain;
        psi.field.view_mut(domain.own.clone()).assign(&change);
        psi.level_coasts(domain);
        if conserves_mass {
            *target = inverter.operator.mass(psi);
        } else {
            psi.coasts[..domain.levels()].fill(0.0);
            psi.fill_coasts(domain);
        }
        inverter.operator.apply(psi, source);
    }

    /// Returns the present change of ψ.
    pub fn psi(&self) -> ArrayView3<'_, f64> {
        let field = &self.inversions.solutions[0].field;
        field.view(field.rows.range())
    }

    /// Takes stage `number` of a run, about the flow that the equation has been given.
    pub fn advance(&mut self, number: usize, stage: &Stage) -> Result<(), LinearError> {
        self.equation.evaluate(&[(1.0, &self.inversions.solutions[0])], |_| 1.0);
        self.tendencies.rotate_right(1);
        self.equation.add_output(&mut self.tendencies[0], Base::Constant(0.0), |_| 1.0);
        self.mass_sources.rotate_right(1);
        self.mass_sources[0] = self.equation.mean_outputs();

        for (&weight, means) in stage.weights.iter().zip(&self.mass_sources) {
            if weight != 0.0 {
                self.inversions.add_mass(weight, means);
            }
        }
        let terms = stage.weights.into_iter().zip(&self.tendencies);
        let terms: Vec<_> = terms.filter(|(weight, _)| *weight != 0.0).collect();
        let instructions = self.inversions.inverter.instructions.level;
        add_fields(instructions, &mut self.inversions.source, Base::Itself, &terms);
        // Heun's two stages end at the same time, so no parabola passes through their solutions.
        if number < 2 {
            self.inversions.jump();
        }
        self.inversions.solve(stage.time)
    }

    /// Returns the rate at which the present change of ψ is changing (m²/s²), which then takes its
    /// place. `time` is for errors.
    pub fn differentiate(&mut self, time: f64) -> Result<ArrayView3<'_, f64>, LinearError> {
        self.equation.evaluate(&[(1.0, &self.inversions.solutions[0])], |_| 1.0);
        self.equation.add_output(&mut self.inversions.source, Base::Constant(0.0), |_| 1.0);
        self.inversions.target.fill(0.0);
        self.inversions.add_mass(1.0, &self.equation.mean_outputs());
        let last = &mut self.inversions.solutions[0];
        last.field.values_mut().fill(0.0);
        last.coasts.fill(0.0);
        self.inversions.jump();
        self.inversions.solve(time).map(|()| self.psi())
    }
}

impl Trajectory {
    /// Returns the first-order change of [`psi`](Self::psi) that comes of changing some controls.
    ///
    /// Each change is indexed `[interval, level, j, i]`, and ends in its control's
    /// [`shape`](Control::shape). With one interval it is steady. Any but `Psi` may instead have one
    /// for each of the [`times`](Self::times), which acts until that time from the one before.
    /// `should_stop` is asked before every step.
    ///
    /// It fails if a change has another shape or is not finite in the water, if a custom term has
    /// no tangent, or if the result overflows.
    pub fn tangent(
        &mut self,
        changes: &[(Control, ArrayView4<f64>)],
        should_stop: ShouldStop,
    ) -> Result<Array4<f64>, LinearError> {
        let (parameters, intervals) = (self.model().parameters.clone(), self.times().len());
        let controls: Vec<_> = changes.iter().map(|(control, _)| *control).collect();
        let mut tangent = Tangent::new(self.model(), &self.additions(&controls)?);
        for (control, change) in changes {
            let (name, given) = (control.name(), change.dim().0);
            let most = if *control == Control::Psi { 1 } else { intervals };
            let problem = format!("{name} has {given} intervals where it needs 1 or {most}");
            require(given == 1 || given == most, problem)?;
        }

        let (stages, mut result) = (self.stages.clone(), Array4::zeros(self.psi().dim()));
        self.forwards(should_stop, &mut |number, flow| {
            stop_if_asked(should_stop)?;
            let stage = &stages[number];
            let starts_interval = number == 0 || stages[number - 1].ends_interval;
            for &(control, change) in changes {
                if starts_interval && stage.interval < change.dim().0 {
                    let (grid, shape) = (&parameters.grid, control.shape(&parameters));
                    let change = change.index_axis(Axis(0), stage.interval);
                    let change =
                        control.as_read(grid, checked(control.name(), grid, shape, change)?);
                    match control {
                        Control::Psi => tangent.start(change.view()),
                        _ => tangent.equation.set_addition(control.name(), change.view()),
                    }
                }
            }
            if !parameters.custom_terms.is_empty() {
                let change = flow.sum_over_custom_terms(&parameters, |term, psi| {
                    term.tangent(stage.time, psi, tangent.psi())
                })?;
                tangent.equation.set_addition(CUSTOM, change.view());
            }
            tangent.equation.set_flow(flow);
            tangent.advance(number, stage)?;
            if stage.ends_interval {
                result.index_axis_mut(Axis(0), stage.interval).assign(&tangent.psi());
            }
            Ok(())
        })?;
        Ok(result)
    }
}
