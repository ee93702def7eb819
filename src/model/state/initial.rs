//! Setting a model's flow, from ψ or from q.

use crate::elliptic::Nodal;
use crate::grid::{Domain, HALO, Levels, MARGIN};
use crate::model::error::agreed;
use crate::model::setup::geometry::REACH;
use crate::model::{Constraint, Model, ModelError};
use ndarray::{Array2, ArrayView3, s};
use std::ops::Range;

/// A function that returns some rows of level `k` of a field, or says why it cannot.
type LevelReader<'a> = dyn FnMut(usize, Range<usize>) -> Result<Array2<f64>, String> + 'a;

/// Fills every row that `field` holds, checking that the values are finite wherever there is water.
pub(crate) fn read_field(
    domain: &Domain,
    field: &mut dyn Levels,
    name: &str,
    level: &mut LevelReader,
) -> Result<(), ModelError> {
    let (rows, levels) = (field.held(), field.levels());
    let shape = (rows.len(), domain.grid.columns());
    let read = |k: usize| {
        let values = level(k, rows.clone())?;
        if values.dim() != shape {
            return Err(format!(
                "{name} has shape {:?} where the nodes need {shape:?}",
                values.dim()
            ));
        }
        let is_bad = |&((j, i), value): &(_, &f64)| {
            !value.is_finite() && domain.grid.weight(rows.start + j, i) > 0.0
        };
        if !values.sum().is_finite()
            && let Some(((j, i), _)) = values.indexed_iter().find(is_bad)
        {
            return Err(format!(
                "{name} is not finite at [z, y, x] = [{k}, {}, {i}]",
                rows.start + j
            ));
        }
        field.set_level(k, values.view());
        Ok(())
    };
    agreed(&domain.ranks, (0..levels).try_for_each(read))
}

impl Model {
    /// Sets ψ on all the nodes, indexed `[level, j, i]`. Each level's mass and each island's
    /// circulation are set to those of this ψ. Time stepping then starts afresh, with no earlier
    /// tendencies.
    ///
    /// ψ is averaged along each coast. Returns the largest change that this made, relative to the
    /// largest ψ.
    ///
    /// # Errors
    ///
    /// Fails if the shape is wrong, or if a value in the water is not finite. The model is then
    /// unchanged.
    pub fn set_psi(&mut self, psi: ArrayView3<f64>) -> Result<f64, ModelError> {
        self.check_shape("psi", psi)?;
        self.set_psi_by_level(|k, rows| Ok(psi.slice(s![k, rows, ..]).to_owned()))
    }

    /// Like [`set_psi`](Self::set_psi), but reads ψ one level at a time, by calling
    /// `level(k, rows)`.
    ///
    /// # Errors
    ///
    /// Fails as `set_psi` does, and also if `level` fails.
    pub fn set_psi_by_level(
        &mut self,
        mut level: impl FnMut(usize, Range<usize>) -> Result<Array2<f64>, String>,
    ) -> Result<f64, ModelError> {
        let domain = self.geometry.domain.clone();
        let (psi, change) = self.read_psi(&mut level)?;
        let mut q = Nodal::zeros(&domain, REACH);
        self.inverter.operator.apply(&psi, &mut q);
        domain.exchange_halos(&mut [&mut q.field]);
        self.restart(self.inverter.operator.mass(&psi), psi, q);
        Ok(change)
    }

    /// Returns what [`set_psi`](Self::set_psi) would, and fails as it would, without changing the
    /// model.
    pub fn change_on_coasts(&self, psi: ArrayView3<f64>) -> Result<f64, ModelError> {
        self.check_shape("psi", psi)?;
        Ok(self.read_psi(&mut |k, rows| Ok(psi.slice(s![k, rows, ..]).to_owned()))?.1)
    }

    /// Reads ψ and averages it along each coast. Returns it with the largest change that the
    /// averaging made, relative to the largest ψ.
    fn read_psi(&self, level: &mut LevelReader) -> Result<(Nodal, f64), ModelError> {
        let domain = &self.geometry.domain;
        let mut psi = Nodal::zeros(domain, HALO);
        read_field(domain, &mut psi.field, "psi", level)?;
        let mut change = psi.level_coasts(domain);
        let mut largest =
            [psi.field.view(self.rows()).fold(change, |largest, psi| largest.max(psi.abs()))];
        domain.ranks.combine(&mut largest, |_, a, b| a.max(b));
        if self.parameters.constraint == Constraint::None {
            change += psi.wall().iter().fold(0.0, |largest, wall| wall.abs().max(largest));
            psi.coasts[..domain.levels()].fill(0.0);
            psi.fill_coasts(domain);
        }
        Ok((psi, if change == 0.0 { 0.0 } else { change / largest[0] }))
    }

    /// Sets q on all the wet nodes, and inverts it for ψ. The values are in the form that
    /// [`q`](Self::q) gives: with βy and topography, indexed `[level, j, i]`. Time stepping then
    /// starts afresh, with no earlier tendencies.
    ///
    /// Values on the coasts are not used. Each level keeps its mass, and each island its
    /// circulation. Setting the q that the model already has changes nothing.
    ///
    /// # Errors
    ///
    /// Fails if the shape is wrong, if a value in the water is not finite, or if the inversion does
    /// not converge.
    pub fn set_q(&mut self, q: ArrayView3<f64>) -> Result<(), ModelError> {
        let (q, rows) = (self.stored_form_of(q)?, self.rows());
        let mut differs = [f64::from(q.field.view(rows.clone()) != self.state.q.field.view(rows))];
        self.ranks().sum(&mut differs);
        if differs[0] == 0.0 && self.failure.is_none() {
            return Ok(());
        }
        let psi = self.solve(&q, &self.target())?;
        self.restart(self.state.integrals.mass_target.values.clone(), psi, q);
        Ok(())
    }

    /// Sets q on the wet nodes, *without* βy and topography, and inverts it for ψ. `level(k, rows)`
    /// gives some rows of level `k`, and `mass_target` is each level's mean of ψ, or its
    /// [`equivalent_psi`](crate::Diagnostics::equivalent_psi) where g′ varies. Each island keeps
    /// its circulation. To set q in the form that the model gives it, use [`set_q`](Self::set_q).
    ///
    /// # Errors
    ///
    /// Fails as `set_q` does, and also if `level` fails or if `mass_target` is not one finite value
    /// for each level.
    pub fn set_q_by_level(
        &mut self,
        mut level: impl FnMut(usize, Range<usize>) -> Result<Array2<f64>, String>,
        mass_target: &[f64],
    ) -> Result<(), ModelError> {
        if mass_target.len() != self.geometry.domain.levels()
            || mass_target.iter().any(|mean| !mean.is_finite())
        {
            return Err(ModelError::Invalid(
                "the mass target needs one finite value for each level".into(),
            ));
        }
        let q = self.read_q(&mut level)?;
        let is_conserved = self.parameters.constraint == Constraint::Conserved;
        let psi =
            self.solve(&q, &if is_conserved { mass_target.to_vec() } else { self.target() })?;
        self.restart(mass_target.to_vec(), psi, q);
        Ok(())
    }

    /// Subtracts βy and topography from `q`, which gives the form that the model stores.
    pub(crate) fn stored_form_of(&self, q: ArrayView3<f64>) -> Result<Nodal, ModelError> {
        self.check_shape("q", q)?;
        self.read_q(&mut |k, rows| {
            let mut values = Array2::zeros((rows.len(), q.dim().2));
            for (j, mut row) in rows.zip(values.rows_mut()) {
                let stored = &self.state.q.field.line(k, j)[MARGIN..];
                for i in self.geometry.domain.wet_runs(j).flatten() {
                    // If this is the value that `Model::q` gave, keep the stored one. Adding the
                    // background and subtracting it again would round it.
                    let (given, background) =
                        (q[[k, j, i]], self.parameters.background_pv(k, j, i));
                    row[i] = if given == stored[i] + background {
                        stored[i]
                    } else {
                        given - background
                    };
                }
            }
            Ok(values)
        })
    }

    /// Reads q on the wet nodes. Each island keeps its present total of q.
    fn read_q(&self, level: &mut LevelReader) -> Result<Nodal, ModelError> {
        let domain = &self.geometry.domain;
        let mut q = Nodal::zeros(domain, REACH);
        read_field(domain, &mut q.field, "q", level)?;
        q.fill_coasts(domain);
        // After a blow-up the islands' totals may not be finite.
        q.coasts = self
            .state
            .q
            .coasts
            .iter()
            .map(|&total| if total.is_finite() { total } else { 0.0 })
            .collect();
        Ok(q)
    }

    pub(crate) fn check_shape(
        &self,
        name: &str,
        values: ArrayView3<f64>,
    ) -> Result<(), ModelError> {
        let (rows, columns) = self.parameters.grid.nodes();
        let (given, shape) = (values.dim(), (self.geometry.domain.levels(), rows, columns));
        crate::model::setup::validation::require(
            given == shape,
            format!("{name} has shape {given:?} where the nodes need {shape:?}"),
        )
    }

    /// Replaces the flow, and forgets the past steps. It also measures the new flow's rates, from
    /// which the next step's length is chosen.
    fn restart(&mut self, mass_target: Vec<f64>, psi: Nodal, q: Nodal) {
        if self.failure.is_none() {
            self.settle_means();
        }
        self.recover();
        let state = &mut self.state;
        (state.psi, state.q, state.integrals.mass_target.values) = (psi, q, mass_target);
        state.means.pending = [0.0; 3];
        state.integrals.momentum.begin_again();
        state.forget_the_past();
        for (_, energy) in &mut state.integrals.budget {
            energy
                .values
                .iter_mut()
                .filter(|value| !value.is_finite())
                .for_each(|value| *value = 0.0);
        }
        self.inverter.scale = 1.0;

        let monitoring: Vec<_> =
            self.terms.iter().filter(|term| term.monitors().is_some()).cloned().collect();
        let mut workspace = std::mem::take(&mut self.workspace.pass);
        let pass = self.pass(&monitoring, &self.state.psi);
        let mut largest = pass.tendency(&self.state.q.field, &mut workspace).1.largest;
        self.workspace.pass = workspace;
        self.ranks().combine(&mut largest, |_, a, b| a.max(b));
        let slots = self
            .state
            .monitored
            .iter_mut()
            .zip(&self.terms)
            .filter(|(_, term)| term.monitors().is_some());
        slots.zip(largest).for_each(|((monitored, _), largest)| *monitored = [largest; 2]);
    }
}
