//! Setting the flow.

use super::error::agreed;
use super::inversion::Reductions;
use super::{Constraint, Model, ModelError};
use crate::elliptic::{Goal, Nodal};
use crate::grid::{Domain, Field, HALO, MARGIN};
use ndarray::{Array2, ArrayView3, s};
use std::ops::Range;

/// Fills every row that `field` holds, checking that the values are finite wherever there is water.
pub(super) fn read_field(
    domain: &Domain,
    field: &mut Field,
    name: &str,
    mut level: impl FnMut(usize, Range<usize>) -> Result<Array2<f64>, String>,
) -> Result<(), ModelError> {
    let rows = field.rows.range();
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
        if let Some(((j, i), _)) = values.indexed_iter().find(is_bad) {
            return Err(format!(
                "{name} is not finite at [z, y, x] = [{k}, {}, {i}]",
                rows.start + j
            ));
        }
        field.set_level(k, values.view());
        Ok(())
    };
    agreed(&domain.ranks, (0..domain.levels()).try_for_each(read))
}

impl Model {
    /// Sets ψ on all the nodes, indexed `[level, j, i]`, and each level's mass to go with it.
    ///
    /// ψ is averaged along each coast. Returns the largest change that this made, relative to the
    /// largest ψ.
    pub fn set_psi(&mut self, psi: ArrayView3<f64>) -> Result<f64, ModelError> {
        let shape = (self.domain.levels(), self.domain.grid.rows(), self.domain.grid.columns());
        if psi.dim() != shape {
            return Err(ModelError::Invalid(format!(
                "psi has shape {:?} where the nodes need {shape:?}",
                psi.dim()
            )));
        }
        self.set_psi_by_level(|k, rows| Ok(psi.slice(s![k, rows, ..]).to_owned()))
    }

    /// As [`set_psi`](Self::set_psi), asking `level` for some rows of one level at a time.
    pub fn set_psi_by_level(
        &mut self,
        level: impl FnMut(usize, Range<usize>) -> Result<Array2<f64>, String>,
    ) -> Result<f64, ModelError> {
        let domain = self.domain.clone();
        let mut psi = Nodal::zeros(&domain, HALO);
        read_field(&domain, &mut psi.field, "psi", level)?;
        let mut change = psi.level_coasts(&domain);
        let mut largest = [psi
            .field
            .view(domain.own.clone())
            .fold(change, |largest, psi| largest.max(psi.abs()))];
        domain.ranks.combine(&mut largest, |_, a, b| a.max(b));
        if self.parameters.constraint == Constraint::None {
            change += psi.wall().iter().fold(0.0, |largest, wall| wall.abs().max(largest));
            psi.coasts[..domain.levels()].fill(0.0);
            psi.fill_coasts(&domain);
        }
        self.integrals.mass_target = psi.means(&domain);
        self.inverter.operator.apply(&psi, &mut self.q);
        Field::exchange_halos(&mut [&mut self.q.field], domain.own.clone(), &domain.ranks);
        self.psi[0] = psi;
        self.forget_the_past();
        Ok(if change == 0.0 { 0.0 } else { change / largest[0] })
    }

    /// Sets q on the wet nodes, without βy and topography, and each level's mean of ψ; then
    /// inverts. Each island keeps the circulation that it had.
    pub fn set_q_by_level(
        &mut self,
        level: impl FnMut(usize, Range<usize>) -> Result<Array2<f64>, String>,
        mass_target: &[f64],
    ) -> Result<(), ModelError> {
        let domain = self.domain.clone();
        if mass_target.len() != domain.levels() || mass_target.iter().any(|mean| !mean.is_finite())
        {
            return Err(ModelError::Invalid(
                "the mass target needs one finite value for each level".into(),
            ));
        }
        let mut q = domain.field(1);
        read_field(&domain, &mut q, "q", level)?;
        for (j, k) in q.rows.range().flat_map(|j| (0..domain.levels()).map(move |k| (j, k))) {
            domain.fill_coasts(j, domain.layout.line_mut(q.rows.row_mut(j), k), |_| 0.0);
        }
        self.q.field = q;
        self.integrals.mass_target = mass_target.to_vec();
        self.forget_the_past();
        let defect =
            self.inverter.measure(&self.psi[0], Goal { source: &self.q, target: &self.target() });
        self.inverter.multigrid.start_full = true;
        self.invert(defect)?;
        self.forget_the_past();
        Ok(())
    }

    /// The next step will be a first one, sized for the present flow.
    fn forget_the_past(&mut self) {
        let (domain, psi) = (&self.domain, &self.psi[0].field);
        let mut fastest = [0.0_f64];
        for (j, k) in domain.own.clone().flat_map(|j| (0..domain.levels()).map(move |k| (j, k))) {
            for at in domain.wet_runs(j).flatten().map(|i| MARGIN + i) {
                let (line, across) =
                    (psi.line(k, j), psi.line(k, j + 1)[at] - psi.line(k, j - 1)[at]);
                fastest[0] = fastest[0].max(across.abs() + (line[at + 1] - line[at - 1]).abs());
            }
        }
        domain.ranks.combine(&mut fastest, |_, a, b| a.max(b));
        self.clock.crossing_rate = fastest[0] / (2.0 * domain.grid.dx() * domain.grid.dy());
        (self.clock.lengths, self.reductions) = ([0.0; 2], Reductions::UNKNOWN);
    }
}
