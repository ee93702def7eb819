//! The fields that follow from ψ.

use crate::grid::operators::Window;
use crate::grid::{Field, MARGIN};
use crate::model::error::agreed;
use crate::model::setup::layers::GRAVITY;
use crate::model::setup::validation::require;
use crate::model::{Forcing, Model, ModelError, Parameters};
use ndarray::{Array2, Array3, s};
use std::ops::Range;

/// A field that the model can give.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Quantity {
    /// The streamfunction (m²/s).
    Psi,
    /// Potential vorticity, with βy and topography (1/s).
    Q,
    /// Relative vorticity (1/s).
    Zeta,
    /// Eastward velocity (m/s).
    U,
    /// Northward velocity (m/s).
    V,
    /// The upward displacement of the interface below the level (m). It is zero at a solid bottom.
    Eta,
    /// The height of the sea surface (m), whatever the level.
    Ssh,
    /// The transport streamfunction of all levels, zero on the mainland (m³/s).
    Transport,
    /// Relative vorticity, with the slip along a coast counted as a sheet of vorticity there (1/s).
    /// Its area integral over an island's coast is the circulation round the island. In open water
    /// it is ζ.
    ZetaWithSlip,
}

impl Parameters {
    /// The part of q that never changes: βy from mid-basin, and f0·h/H on the bottom level.
    pub(crate) fn background_pv(&self, k: usize, j: usize, i: usize) -> f64 {
        let planetary = self.beta * self.grid.dy() * (j as f64 - self.grid.ny() as f64 / 2.0);
        match &self.topography {
            Some(heights) if k + 1 == self.layers.count() && heights[[j, i]].is_finite() => {
                planetary + self.f0 / self.layers.thickness[k] * heights[[j, i]]
            }
            _ => planetary,
        }
    }
}

impl Model {
    /// Returns one level of a field, on this rank's [`rows`](Self::rows) of nodes. Land has finite values.
    ///
    /// # Panics
    /// If there is no such level; [`try_field`](Self::try_field) gives an error instead.
    pub fn field(&self, quantity: Quantity, level: usize) -> Array2<f64> {
        self.try_field(quantity, level).unwrap_or_else(|error| panic!("{error}"))
    }

    /// Returns one level of a field, counted from 0 at the top. It fails if there is no such level.
    pub fn try_field(&self, quantity: Quantity, level: usize) -> Result<Array2<f64>, ModelError> {
        self.check_level(quantity, level)?;
        Ok(self.field_within(quantity, level, &self.window()))
    }

    /// One level of a field, on some of this rank's nodes.
    pub(crate) fn field_within(
        &self,
        quantity: Quantity,
        level: usize,
        window: &Window,
    ) -> Array2<f64> {
        let psi = &self.state.psi;
        let mut values = self.linear_in_psi((&psi.field, psi.wall()), quantity, level, window);
        if quantity == Quantity::Q {
            // Use the q that was stepped, which is exact. The q computed from ψ is only as good as
            // the solver's tolerance.
            let Range { start: west, end: east } = window.columns;
            for (j, mut row) in window.rows.clone().zip(values.rows_mut()) {
                let q = &self.state.q.field.line(level, j)[MARGIN..];
                for run in self.geometry.domain.wet_runs(j) {
                    (run.start.max(west)..run.end.min(east)).for_each(|i| row[i - west] = q[i]);
                }
            }
            self.add_background_pv(&mut values, level, window);
        }
        values
    }

    /// Returns every level of a field, in the shape of [`psi`](Self::psi).
    pub fn fields(&self, quantity: Quantity) -> Array3<f64> {
        self.stack_levels(|level| self.field(quantity, level))
    }

    /// Returns potential vorticity with βy and topography, as [`set_q`](Self::set_q) takes it (1/s).
    pub fn q(&self) -> Array3<f64> {
        self.fields(Quantity::Q)
    }

    pub(crate) fn stack_levels(&self, level: impl Fn(usize) -> Array2<f64>) -> Array3<f64> {
        let mut values = Array3::zeros(self.psi().dim());
        values.outer_iter_mut().enumerate().for_each(|(k, mut values)| values.assign(&level(k)));
        values
    }

    pub(crate) fn check_level(&self, quantity: Quantity, level: usize) -> Result<(), ModelError> {
        let levels = self.geometry.domain.levels();
        let is_one_map = matches!(quantity, Quantity::Ssh | Quantity::Transport);
        require(
            is_one_map || level < levels,
            format!("there is no level {level}: the model has {levels}, counted from 0"),
        )
    }

    pub(crate) fn add_background_pv(&self, q: &mut Array2<f64>, level: usize, window: &Window) {
        for (j, row) in window.rows.clone().zip(q.rows_mut()) {
            for (i, q) in window.columns.clone().zip(row) {
                *q += self.parameters.background_pv(level, j, i);
            }
        }
    }

    /// Level `k` of a quantity of any ψ, which comes with its values on the mainland. q is without
    /// βy and topography.
    pub(crate) fn linear_in_psi(
        &self,
        (psi, wall): (&Field, &[f64]),
        quantity: Quantity,
        k: usize,
        window: &Window,
    ) -> Array2<f64> {
        let (operators, vertical) = (self.operators(), &self.geometry.vertical);
        let (levels, f0) = (vertical.levels(), self.parameters.f0);
        let all_levels = psi.view(window.rows.clone());
        let level = |k: usize| all_levels.slice(s![k, .., window.columns.clone()]);
        // Adds a multiple of a level's excess over `datum`. Beyond the levels, ψ is zero.
        let add = |sum: &mut Array2<f64>, k: usize, factor: f64, datum: f64| {
            if k < levels {
                sum.zip_mut_with(&level(k), |sum, psi| *sum += factor * (psi - datum));
            }
        };
        let mut values = match quantity {
            Quantity::Psi => level(k).as_standard_layout().into_owned(),
            Quantity::Zeta | Quantity::Q => operators.laplacian((psi, k), window),
            Quantity::ZetaWithSlip => operators.laplacian_with_slip((psi, k), window),
            Quantity::U => operators.velocity((psi, k), 0, window),
            Quantity::V => operators.velocity((psi, k), 1, window),
            Quantity::Eta | Quantity::Ssh | Quantity::Transport => Array2::zeros(window.shape()),
        };
        match quantity {
            Quantity::Q | Quantity::Eta if vertical.variation.is_some() => {
                for ((row, column), value) in values.indexed_iter_mut() {
                    let node = (window.rows.start + row, window.columns.start + column);
                    *value += self.by_column(psi, quantity, k, node);
                }
            }
            Quantity::Q => {
                let (above, below) = (vertical.above(k), vertical.below(k));
                add(&mut values, k.wrapping_sub(1), above, 0.0);
                add(&mut values, k, -above - below, 0.0);
                add(&mut values, k + 1, below, 0.0);
            }
            Quantity::Eta => {
                if let Some(gravity) = self.parameters.layers.interfaces().get(k) {
                    add(&mut values, k + 1, f0 / gravity, 0.0);
                    add(&mut values, k, -f0 / gravity, 0.0);
                }
            }
            Quantity::Ssh => add(&mut values, 0, f0 / GRAVITY, 0.0),
            Quantity::Transport => {
                (0..levels).for_each(|k| add(&mut values, k, vertical.thickness[k], wall[k]));
            }
            _ => {}
        }
        values
    }

    /// Level `k` of Zψ or of η, where g′ varies, at one node.
    fn by_column(
        &self,
        psi: &Field,
        quantity: Quantity,
        k: usize,
        node @ (j, i): (usize, usize),
    ) -> f64 {
        let (vertical, column) = (&self.geometry.vertical, |k| psi.at(k, j, i));
        match quantity {
            Quantity::Eta => {
                let [_, jump] = vertical.rises(k, column);
                self.parameters.f0 * jump / self.parameters.layers.gravity_at(k, node)
            }
            _ => vertical.apply_at(k, node, column),
        }
    }

    /// Returns a forcing at the model's time on this rank's rows, or why it cannot be read.
    /// Collective.
    pub(crate) fn forcing_now(&self, forcing: &dyn Forcing) -> Result<Array2<f64>, ModelError> {
        let mut sum = Array2::zeros(self.window().shape());
        let read = forcing.terms(self.time()).into_iter().try_for_each(|term| {
            let pattern = forcing.pattern(term.pattern, self.rows())?;
            if pattern.dim() != sum.dim() {
                return Err("a forcing does not have the shape of the grid's nodes".to_owned());
            }
            sum.scaled_add(term.weight, &pattern);
            Ok(())
        });
        agreed(self.ranks(), read).map(|()| sum)
    }
}
