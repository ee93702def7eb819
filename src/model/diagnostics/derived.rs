//! The fields that follow from ψ.

use crate::grid::stencils::Around;
use crate::grid::vectors::around_node;
use crate::grid::{CoastalNode, Field, MARGIN};
use crate::model::setup::layers::GRAVITY;
use crate::model::setup::validation::require;
use crate::model::{Model, ModelError, Parameters};
use ndarray::{Array2, Array3};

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
    /// The lift of the interface below the level (m); zero at a solid bottom.
    Eta,
    /// The height of the sea surface (m), whatever the level.
    Ssh,
    /// The transport streamfunction of all levels, zero on the mainland (m³/s).
    Transport,
    /// Relative vorticity that counts the slip along a coast as a sheet of vorticity there (1/s).
    /// Its area integral over an island's coast is the circulation. It is ζ in open water.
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
    /// One level of a field, on this rank's [`rows`](Self::rows) of nodes. Land has finite values.
    ///
    /// # Panics
    /// If there is no such level; [`try_field`](Self::try_field) gives an error instead.
    pub fn field(&self, quantity: Quantity, level: usize) -> Array2<f64> {
        self.try_field(quantity, level).unwrap_or_else(|error| panic!("{error}"))
    }

    /// One level of a field, counted from 0 at the top, or an error if there is no such level.
    pub fn try_field(&self, quantity: Quantity, level: usize) -> Result<Array2<f64>, ModelError> {
        self.check_level(quantity, level)?;
        let psi = &self.state.psi;
        let mut values = self.linear_in_psi((&psi.field, psi.wall()), quantity, level);
        if quantity == Quantity::Q {
            // The stepped q is the exact one; ψ only gives it to the solver's tolerance.
            for (j, mut row) in self.rows().zip(values.rows_mut()) {
                let q = &self.state.q.field.line(level, j)[MARGIN..];
                self.geometry.domain.wet_runs(j).flatten().for_each(|i| row[i] = q[i]);
            }
            self.add_background_pv(&mut values, level);
        }
        Ok(values)
    }

    /// Every level of a field, in the shape of [`psi`](Self::psi).
    pub fn fields(&self, quantity: Quantity) -> Array3<f64> {
        self.stack_levels(|level| self.field(quantity, level))
    }

    /// Potential vorticity with βy and topography, as [`set_q`](Self::set_q) takes it (1/s).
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

    pub(crate) fn add_background_pv(&self, q: &mut Array2<f64>, level: usize) {
        for (j, row) in self.rows().zip(q.rows_mut()) {
            row.into_iter()
                .enumerate()
                .for_each(|(i, q)| *q += self.parameters.background_pv(level, j, i));
        }
    }

    /// A quantity of any ψ, which is given with its values on the mainland, without q's background.
    pub(crate) fn linear_in_psi(
        &self,
        (psi, wall): (&Field, &[f64]),
        quantity: Quantity,
        k: usize,
    ) -> Array2<f64> {
        let (domain, vertical, f0) =
            (&self.geometry.domain, &self.geometry.vertical, self.parameters.f0);
        let (mut values, spacing) =
            (Array2::zeros((domain.own.len(), domain.layout.nodes)), domain.spacing);
        let gravity = self.parameters.layers.interfaces().get(k).copied().unwrap_or(f64::INFINITY);
        for (j, mut row) in self.rows().zip(values.rows_mut()) {
            let row = row.as_slice_mut().expect("a new array's rows are contiguous");
            // Adds a multiple of a level's excess over `datum`; ψ is zero beyond the levels.
            let add = |row: &mut [f64], k: usize, factor: f64, datum: f64| {
                if k < domain.levels() {
                    row.iter_mut()
                        .zip(&psi.line(k, j)[MARGIN..])
                        .for_each(|(sum, psi)| *sum += factor * (psi - datum));
                }
            };
            match quantity {
                Quantity::Psi => {
                    row.copy_from_slice(&psi.line(k, j)[MARGIN..][..domain.layout.nodes])
                }
                Quantity::Zeta | Quantity::Q => self.apply_stencil(
                    psi,
                    (k, j),
                    row,
                    |psi| psi.laplacian(spacing),
                    CoastalNode::laplacian,
                ),
                Quantity::ZetaWithSlip => self.apply_stencil(
                    psi,
                    (k, j),
                    row,
                    |psi| psi.laplacian(spacing),
                    |node, psi| node.flux(psi) / node.weight,
                ),
                Quantity::U | Quantity::V => {
                    let part = usize::from(quantity == Quantity::V);
                    self.apply_stencil(
                        psi,
                        (k, j),
                        row,
                        |psi| psi.velocity(spacing)[part],
                        |node, psi| node.velocity(psi)[part],
                    );
                }
                Quantity::Eta => {
                    add(row, k + 1, f0 / gravity, 0.0);
                    add(row, k, -f0 / gravity, 0.0);
                }
                Quantity::Ssh => add(row, 0, f0 / GRAVITY, 0.0),
                Quantity::Transport => {
                    (0..domain.levels()).for_each(|k| add(row, k, vertical.thickness[k], wall[k]))
                }
            }
            if quantity == Quantity::Q {
                let (above, below) = (vertical.above(k), vertical.below(k));
                add(row, k.wrapping_sub(1), above, 0.0);
                add(row, k, -above - below, 0.0);
                add(row, k + 1, below, 0.0);
            }
        }
        values
    }

    /// Sets the nodes of a row that touch water, by one stencil in open water and one on the coast.
    fn apply_stencil(
        &self,
        psi: &Field,
        (k, j): (usize, usize),
        row: &mut [f64],
        in_open_water: impl Fn(Around<f64>) -> f64,
        on_the_coast: impl Fn(&CoastalNode, Around<f64>) -> f64,
    ) {
        let lines = self.geometry.domain.lines_around(psi, k, j);
        for run in self.geometry.domain.wet_runs(j) {
            run.for_each(|i| row[i] = in_open_water(around_node(lines, i)));
        }
        for node in &self.geometry.coastline.row(j).nodes {
            row[node.column] = on_the_coast(node, around_node(lines, node.column));
        }
    }
}
