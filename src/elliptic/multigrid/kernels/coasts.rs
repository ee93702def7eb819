//! The coasts' own equations on one grid: each is the sum of its nodes'.

use super::column::Column;

/// One coast's equation, apart from its links to wet nodes. Each list has a value for each level.
pub struct CoastEquation {
    pub diagonal: Vec<f64>,
    /// To other coasts.
    pub links: Vec<(usize, Vec<f64>)>,
    pub column: Column,
    /// Its share of the basin's area.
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

    /// Turns one coast's right-hand side plus its sum over the wet nodes into its residual.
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
