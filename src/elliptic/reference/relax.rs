//! Red-black relaxation of points or of whole columns, and relaxation of the wall.

use super::Smoother;
use super::mesh::{Mesh, column_residual, flat, flat_mut};
use ndarray::Array3;

/// What is relaxed at once.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Unit {
    Point(Smoother),
    Column,
}

/// Relaxation on one mesh.
pub(super) struct Relaxation {
    unit: Unit,
    /// For point relaxation, the over-relaxation factor divided by the diagonal. For column
    /// relaxation, the inverse pivots.
    factor: Array3<f64>,
}

impl Relaxation {
    pub fn new(mesh: &Mesh, unit: Unit) -> Self {
        let (faces, down) = (mesh.faces(), flat(&mesh.down));
        let mut factor = mesh.zeros();
        let values = flat_mut(&mut factor);
        for n in mesh.interior_nodes() {
            let [x, y, z] = faces.map(|(face, step)| face[n] + face[n - step]);
            values[n] = match unit {
                Unit::Point(Smoother::GaussSeidel) => 1.0 / (x + y + z),
                Unit::Point(Smoother::OverRelaxed) => {
                    // The ends of a column take the parameter of their neighbours.
                    let inner_z = if down[n] == 0.0 || down[n - 1] == 0.0 { 2.0 * z } else { z };
                    over_relaxation([x, y, inner_z]) / (x + y + z)
                }
                Unit::Column => 1.0 / (x + y + z - down[n - 1].powi(2) * values[n - 1]),
            };
        }
        Self { unit, factor }
    }

    /// Sweeps once over the nodes that are at most `width` cells from the wall.
    pub fn sweep(&self, mesh: &Mesh, u: &mut Array3<f64>, f: &Array3<f64>, width: usize) {
        let ((ny, nx, nz), faces) = (mesh.size(), mesh.faces());
        let (u, f, factor, down) = (flat_mut(u), flat(f), flat(&self.factor), flat(&mesh.down));
        let in_strip = |&(j, i): &(usize, usize)| j.min(ny - j).min(i).min(nx - i) <= width;
        let mut residual = vec![0.0; nz];
        for colour in 0..2 {
            for (j, i) in mesh.interior().filter(in_strip) {
                let (top, parity) = (mesh.top((j, i)), (i + j + colour) % 2);
                if self.unit == Unit::Column && parity == 1 {
                    continue;
                }
                column_residual(&faces, u, f, top, &mut residual);
                let (u, factor) = (&mut u[top..top + nz], &factor[top..top + nz]);
                if self.unit == Unit::Column {
                    relax_column(u, &mut residual, factor, &down[top..top + nz]);
                } else {
                    (parity..nz).step_by(2).for_each(|k| u[k] -= factor[k] * residual[k]);
                }
            }
        }
    }
}

/// Removes a column's residual by Thomas's algorithm.
fn relax_column(u: &mut [f64], residual: &mut [f64], inverse_pivot: &[f64], down: &[f64]) {
    let mut carried = 0.0;
    for (k, residual) in residual.iter_mut().enumerate() {
        *residual = inverse_pivot[k] * (*residual + carried);
        carried = down[k] * *residual;
    }
    let mut change = 0.0;
    for (k, u) in u.iter_mut().enumerate().rev() {
        change = residual[k] + inverse_pivot[k] * down[k] * change;
        *u -= change;
    }
}

/// Returns the over-relaxation factor of equation (31), from the couplings along each axis. The
/// paper's `s = max(2, 1 + C) / (2 + C)` is the share of the two strongest.
fn over_relaxation([x, y, z]: [f64; 3]) -> f64 {
    let s = 1.0 - x.min(y).min(z) / (x + y + z);
    2.0 / (1.0 + (1.0 - s * s).sqrt())
}

/// Equation (30): moves the wall alone until `⟨u⟩ = target`.
pub(super) fn relax_wall(mesh: &Mesh, u: &mut Array3<f64>, target: &[f64]) {
    let deficit = mesh.deficit(u, target);
    let change: Vec<f64> = deficit.iter().map(|d| d / mesh.wall_share()).collect();
    add_to_wall(mesh, u, &change);
}

pub(super) fn add_to_wall(mesh: &Mesh, u: &mut Array3<f64>, change: &[f64]) {
    let u = flat_mut(u);
    for top in mesh.wall().map(|column| mesh.top(column)) {
        u[top..].iter_mut().zip(change).for_each(|(value, change)| *value += change);
    }
}
