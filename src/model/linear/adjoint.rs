//! The adjoint: the gradient of a weighted sum of ψ, carried backward through the model's steps.
//!
//! Write each stage as ψ ← ψ + G·Σ weight·R(ψ), where R is the tendency and G inverts it. Let C be
//! the gradient with respect to ψ at some stage. Then
//!
//! - the gradient with respect to q there is λ = Gᵀ·C, which is one inversion;
//! - the gradient with respect to a stage's tendency is the sum of weight·λ over the stages that
//!   used it;
//! - and the transposed equation turns that into what C gains, and into the controls' gradients.
//!
//! With the thicknesses H as weights, the inversion is symmetric. So to find Gᵀ·C, invert C/H for a
//! field μ whose masses F make Z·F the area mean of C/H. Then λ = H·(μ − μ on the mainland), and a
//! term that moves mass feels H·μ on the mainland as well.

use super::controls::{Control, checked};
use super::equation::{Equation, Mode};
use super::inversions::{Inversions, REMEMBERED};
use super::lines::Base;
use super::trajectory::{CUSTOM, Trajectory};
use super::{LinearError, ShouldStop, stop_if_asked};
use crate::grid::{MAINLAND, MARGIN, Precision};
use crate::model::setup::geometry::Geometry;
use crate::model::setup::validation::require;
use crate::parallel::real::Float;
use ndarray::{Array3, Array4, ArrayView2, ArrayView3, ArrayView4, Axis, s};

impl Trajectory {
    /// Returns the gradient of the sum of `weights` times [`psi`](Self::psi), with respect to each
    /// element of each of the `controls`.
    ///
    /// Each gradient is indexed `[interval, level, j, i]`, with one interval and then its control's
    /// [`shape`](Control::shape). It is zero on land. `should_stop` is asked before every step.
    ///
    /// It fails if the weights have another shape than ψ or are not finite in the water, if a custom
    /// term has no adjoint, or if the gradient overflows.
    pub fn adjoint(
        &mut self,
        weights: ArrayView4<f64>,
        controls: &[Control],
        should_stop: ShouldStop,
    ) -> Result<Vec<Array4<f64>>, LinearError> {
        self.gradients(weights, controls, 1, should_stop)
    }

    /// As [`adjoint`](Self::adjoint), but each control other than `Psi` gets a gradient for each of
    /// the [`times`](Self::times). That is for a change which acts until that time from the one before.
    pub fn adjoint_by_interval(
        &mut self,
        weights: ArrayView4<f64>,
        controls: &[Control],
        should_stop: ShouldStop,
    ) -> Result<Vec<Array4<f64>>, LinearError> {
        self.gradients(weights, controls, self.times().len(), should_stop)
    }

    fn gradients(
        &mut self,
        weights: ArrayView4<f64>,
        controls: &[Control],
        intervals: usize,
        should_stop: ShouldStop,
    ) -> Result<Vec<Array4<f64>>, LinearError> {
        let (given, needed) = (weights.dim(), self.psi().dim());
        require(given == needed, format!("weights has shape {given:?} where ψ has {needed:?}"))?;
        match self.model().parameters.precision() {
            Precision::Single => {
                self.gradients_in::<f32>(weights, controls, intervals, should_stop)
            }
            Precision::Double => {
                self.gradients_in::<f64>(weights, controls, intervals, should_stop)
            }
        }
    }

    fn gradients_in<T: Float>(
        &mut self,
        weights: ArrayView4<f64>,
        controls: &[Control],
        intervals: usize,
        should_stop: ShouldStop,
    ) -> Result<Vec<Array4<f64>>, LinearError> {
        let (model, stages) = (self.model(), self.stages.clone());
        let (parameters, geometry) = (model.parameters.clone(), model.geometry.clone());
        let (grid, thickness) = (&parameters.grid, &geometry.vertical.thickness);
        let mut equation = Equation::<T>::new(model, Mode::Adjoint, &self.additions(controls)?);
        let mut inversions = Inversions::new(model);
        let zeros = vec![0.0; thickness.len()];
        let mut by_psi = GradientByPsi { geometry: &geometry, set_aside: zeros };
        let scale = scale_for(weights, grid.dx() * grid.dy() * stages[0].weights[0]);
        let empty = |&control: &Control| {
            let (levels, rows, columns) = control.shape(&parameters);
            let intervals = if control == Control::Psi { 1 } else { intervals };
            Array4::zeros((intervals, levels, rows, columns))
        };
        let mut gradients: Vec<_> = controls.iter().map(empty).collect();

        self.backwards(should_stop, &mut |number, flow| {
            stop_if_asked(should_stop)?;
            let stage = &stages[number];
            if stage.ends_interval {
                let given = weights.index_axis(Axis(0), stage.interval);
                let given = checked("weights", grid, given.dim(), given)? * scale;
                if given.iter().any(|&weight| weight != 0.0) {
                    by_psi.add(&mut inversions, given.view());
                    inversions.jump();
                }
            }
            inversions.solve(stage.time)?;

            let users = stages[number..].iter().take(REMEMBERED).enumerate();
            let terms = users.map(|(lag, user)| (user.weights[lag], &inversions.solutions[lag]));
            let terms: Vec<_> = terms.filter(|(weight, _)| *weight != 0.0).collect();
            equation.set_flow(flow);
            equation.evaluate(&terms, |k| thickness[k]);
            equation.add_output(&mut inversions.source, Base::Itself, |k| thickness[k].recip());
            let mut by_wall = equation.mean_outputs();
            by_wall.iter_mut().zip(thickness).for_each(|(mean, thickness)| *mean /= thickness);
            inversions.add_mass(1.0, &by_wall);

            if !parameters.custom_terms.is_empty() {
                let by_source = equation.take_gradient(CUSTOM, thickness.len()) / scale;
                require_finite(by_source.sum(), stage.time)?;
                let gained = flow.sum_over_custom_terms(&parameters, |term, psi| {
                    term.adjoint(stage.time, psi, by_source.view())
                })?;
                by_psi.add(&mut inversions, (gained * scale).view());
            }
            if number == 0 || (intervals > 1 && stages[number - 1].ends_interval) {
                for (&control, gradient) in controls.iter().zip(&mut gradients) {
                    let found = match control {
                        Control::Psi if number > 0 => continue,
                        Control::Psi => by_psi.by_node(&inversions),
                        _ => equation.take_gradient(control.name(), gradient.dim().1),
                    };
                    let found = control.gradient_from(grid, found) / scale;
                    require_finite(found.sum(), stage.time)?;
                    gradient.index_axis_mut(Axis(0), stage.interval).assign(&found);
                }
            }
            Ok(())
        })?;
        Ok(gradients)
    }
}

fn require_finite(value: f64, time: f64) -> Result<(), LinearError> {
    if value.is_finite() { Ok(()) } else { Err(LinearError::Overflow { time }) }
}

/// Returns the power of two that the weights are multiplied by, so that the gradient with respect
/// to the tendency starts near 1, well within the range of single precision. `response` is about
/// what a weight of 1 makes of that gradient.
fn scale_for(weights: ArrayView4<f64>, response: f64) -> f64 {
    let larger =
        |largest: f64, &x: &f64| if x.is_finite() { largest.max(x.abs()) } else { largest };
    let exponent = weights.fold(0.0, larger).log2() + response.log2();
    2f64.powi(-exponent.round().clamp(-1000.0, 1000.0) as i32)
}

/// Keeps C/H, the gradient with respect to ψ over the thickness, as the inversions' source and
/// masses. The source leaves out the mainland, which has whatever the rest lack of the total.
struct GradientByPsi<'a> {
    geometry: &'a Geometry,
    /// The part of each level's area mean of C/H that no Z·F can equal, which is left out of the
    /// source too. Between rigid ends that is the depth mean, since no step changes that of ψ.
    set_aside: Vec<f64>,
}

impl GradientByPsi<'_> {
    /// Adds a gradient with respect to ψ on every node. Land has the ψ of its coast.
    fn add(&mut self, inversions: &mut Inversions, by_node: ArrayView3<f64>) {
        let Geometry { domain, vertical, .. } = self.geometry;
        let mean = |(level, thickness): (ArrayView2<f64>, &f64)| {
            level.sum() / (thickness * domain.grid.total_weight())
        };
        let means: Vec<_> = by_node.outer_iter().zip(&vertical.thickness).map(mean).collect();
        let masses_before = inversions.target.clone();
        inversions.add_mass(1.0, &means);

        for (k, level) in by_node.outer_iter().enumerate() {
            let held = vertical.apply(k, |k| inversions.target[k] - masses_before[k]);
            let aside = if inversions.conserves_mass() { means[k] - held } else { 0.0 };
            self.set_aside[k] += aside;
            let (source, thickness) = (&mut inversions.source, vertical.thickness[k]);
            for (j, row) in level.outer_iter().enumerate() {
                let line = &mut source.field.line_mut(k, j)[MARGIN..];
                for i in domain.wet_runs(j).flatten() {
                    line[i] += row[i] / thickness - aside;
                }
                for (nodes, coast) in &domain.outline(j).dry {
                    source.coasts[coast * domain.levels() + k] +=
                        row.slice(s![nodes.clone()]).sum() / thickness;
                }
            }
            for (coast, weight) in domain.coast_weights.iter().enumerate() {
                source.coasts[coast * domain.levels() + k] -= weight * aside;
            }
        }
    }

    /// Returns the gradient with respect to the ψ that was given on every node. A coast's ψ was the
    /// mean over its nodes, so they share its gradient by their areas.
    fn by_node(&self, inversions: &Inversions) -> Array3<f64> {
        let Geometry { domain, vertical, coastline, .. } = self.geometry;
        let Inversions { source, target, .. } = inversions;
        let mut gradient = source.field.to_array();
        for (k, mut level) in gradient.outer_iter_mut().enumerate() {
            let mut coasts: Vec<_> =
                source.coasts[k..].iter().step_by(domain.levels()).copied().collect();
            let total = domain.grid.total_weight() * vertical.apply(k, |k| target[k]);
            let elsewhere = level.sum() + coasts.iter().skip(1).sum::<f64>();
            coasts[MAINLAND] = if inversions.conserves_mass() { total - elsewhere } else { 0.0 };

            let (aside, thickness) = (self.set_aside[k], vertical.thickness[k]);
            level.mapv_inplace(|value| (value + aside) * thickness);
            for (j, mut row) in level.outer_iter_mut().enumerate() {
                for node in &coastline.row(j).nodes {
                    let per_weight = coasts[node.coast] / domain.coast_weights[node.coast];
                    row[node.column] = node.weight * (per_weight + aside) * thickness;
                }
            }
        }
        gradient
    }
}
