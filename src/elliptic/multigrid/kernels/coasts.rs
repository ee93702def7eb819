//! The equations of the coasts on one grid. Each is the sum of the equations of the coast's nodes.

use super::column::Column;

/// One coast's equation, apart from its links to wet nodes. Each list has a value for each level.
pub struct CoastEquation {
    pub diagonal: Vec<f64>,
    /// The links to other coasts, each with that coast's number.
    pub links: Vec<(usize, Vec<f64>)>,
    pub column: Column,
    /// The coast's share of the basin's area.
    pub share: Vec<f64>,
}

pub struct CoastEquations {
    pub equations: Vec<CoastEquation>,
    /// The basin's area, in cells of the finest grid.
    pub total_area: f64,
}

impl CoastEquations {
    pub fn count(&self) -> usize {
        self.equations.len()
    }

    /// Completes one coast's residual. On entry, `values` holds its right-hand side plus the terms
    /// from its wet neighbours.
    pub fn finish_residual(&self, coast: usize, correction: &[f32], values: &mut [f64]) {
        let (equation, nz) = (&self.equations[coast], values.len());
        let own = &correction[coast * nz..][..nz];
        for (k, value) in values.iter_mut().enumerate() {
            for (other, link) in &equation.links {
                *value += link[k] * f64::from(correction[other * nz + k]);
            }
            *value += equation.column.stretching(k, own) - equation.diagonal[k] * f64::from(own[k]);
        }
    }
}
