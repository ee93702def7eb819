//! The fields that follow from ψ.

use super::Model;
use super::layers::GRAVITY;
use super::shore::Shore;
use crate::grid::{Domain, Field, MARGIN};
use ndarray::{Array2, ArrayView1};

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
}

/// u and v on the nodes of row `j`, from ψ on three lines.
fn velocities(domain: &Domain, shore: &Shore, j: usize, psi: [&[f64]; 3], [u, v]: [&mut [f64]; 2]) {
    let ([south, line, north], last) = (psi, domain.grid.nx());
    let (per_dy, per_dx) = (0.5 / domain.grid.dy(), 0.5 / domain.grid.dx());
    let across = south[MARGIN..].iter().zip(&north[MARGIN..]);
    u.iter_mut().zip(across).for_each(|(u, (south, north))| *u = (south - north) * per_dy);
    let along = line[MARGIN - 1..].iter().zip(&line[MARGIN + 1..]);
    v.iter_mut().zip(along).for_each(|(v, (west, east))| *v = (east - west) * per_dx);
    (v[0], v[last]) = (0.0, 0.0);
    for node in &shore.row(j).nodes {
        [u[node.at - MARGIN], v[node.at - MARGIN]] = node.velocity(psi);
    }
}

impl Model {
    /// One level of a field, on this rank's [`rows`](Self::rows) of nodes. Land has finite values.
    ///
    /// # Panics
    /// If there is no such level.
    pub fn field(&self, quantity: Quantity, level: usize) -> Array2<f64> {
        let mut values = self.linear_in_psi(&self.psi[0].field, quantity, level);
        if quantity == Quantity::Q {
            // The stepped q is the exact one; ψ only gives it to the solver's tolerance.
            for (j, mut row) in self.rows().zip(values.rows_mut()) {
                let q = &self.q.field.line(level, j)[MARGIN..];
                self.domain.wet_runs(j).flatten().for_each(|i| row[i] = q[i]);
            }
            self.add_background_pv(&mut values, level);
        }
        values
    }

    pub(super) fn add_background_pv(&self, q: &mut Array2<f64>, level: usize) {
        for (j, mut row) in self.rows().zip(q.rows_mut()) {
            row += self.parameters.planetary_vorticity(j);
            if let Some(topography) =
                self.topography.as_ref().filter(|_| level + 1 == self.domain.levels())
            {
                row += &ArrayView1::from(&topography.line(0, j)[MARGIN..][..row.len()]);
            }
        }
    }

    /// A quantity of any ψ, without q's background.
    pub(super) fn linear_in_psi(&self, psi: &Field, quantity: Quantity, k: usize) -> Array2<f64> {
        let (domain, nodes, f0) = (&self.domain, self.domain.layout.nodes, self.parameters.f0);
        let (mut values, mut spare) = (Array2::zeros((domain.own.len(), nodes)), vec![0.0; nodes]);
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
                Quantity::Psi => row.copy_from_slice(&psi.line(k, j)[MARGIN..][..nodes]),
                Quantity::Zeta => self.vorticity(psi, k, j, row),
                Quantity::Q => {
                    let (above, below) = (self.vertical.above(k), self.vertical.below(k));
                    self.vorticity(psi, k, j, row);
                    for (level, factor) in
                        [(k.wrapping_sub(1), above), (k, -above - below), (k + 1, below)]
                    {
                        add(row, level, factor, 0.0);
                    }
                }
                Quantity::U => velocities(
                    domain,
                    &self.shore,
                    j,
                    domain.lines_around(psi, k, j),
                    [row, &mut spare],
                ),
                Quantity::V => velocities(
                    domain,
                    &self.shore,
                    j,
                    domain.lines_around(psi, k, j),
                    [&mut spare, row],
                ),
                Quantity::Eta => {
                    add(row, k + 1, f0 / gravity, 0.0);
                    add(row, k, -f0 / gravity, 0.0);
                }
                Quantity::Ssh => add(row, 0, f0 / GRAVITY, 0.0),
                Quantity::Transport => {
                    for (k, &thickness) in self.vertical.thickness.iter().enumerate() {
                        add(row, k, thickness, psi.at(k, j, 0));
                    }
                }
            }
        }
        values
    }

    fn vorticity(&self, psi: &Field, k: usize, j: usize, row: &mut [f64]) {
        let (lines, [along, across]) =
            (self.domain.lines_around(psi, k, j), self.domain.inverse_squares);
        let [south, line, north] = lines;
        for (i, at) in self.domain.wet_runs(j).flatten().map(|i| (i, MARGIN + i)) {
            let twice = 2.0 * line[at];
            row[i] = along * (line[at - 1] + line[at + 1] - twice)
                + across * (south[at] + north[at] - twice);
        }
        for node in &self.shore.row(j).nodes {
            row[node.at - MARGIN] = node.vorticity_factor * node.flux(lines);
        }
    }
}
