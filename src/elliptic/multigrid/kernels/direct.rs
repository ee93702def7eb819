//! The direct solve on the coarsest grid.

use super::packing::Packing;
use super::skyline::Skyline;
use crate::parallel::Rows;
use crate::parallel::simd::Lanes;
use ndarray::Array2;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Unknown {
    /// A wet node, by its row and column.
    Wet((usize, usize)),
    Coast(usize),
}

pub enum Factors {
    /// Where all levels share their coefficients, each vertical mode is a system of its own.
    ByMode { to_modes: Array2<f64>, from_modes: Array2<f64>, systems: Vec<Skyline> },
    /// One system, in which each unknown's levels are consecutive.
    Coupled(Skyline),
}

pub struct DirectSolver {
    pub packing: Packing,
    pub unknowns: Vec<Unknown>,
    pub factors: Factors,
}

impl DirectSolver {
    /// Solves for the correction. Each pair holds the values on the wet nodes and those on the
    /// coasts. The mainland's right-hand side is the target of the wall's condition.
    pub fn solve(
        &self,
        (rhs, coast_rhs): (&Rows<Lanes>, &[f64]),
        (correction, coast_correction): (&mut Rows<Lanes>, &mut [f32]),
    ) {
        let (packing, nz, count) = (self.packing, self.packing.levels, self.unknowns.len());
        let [unknown_stride, level_stride] = match self.factors {
            Factors::ByMode { .. } => [1, count],
            Factors::Coupled(_) => [nz, 1],
        };
        let mut values = vec![0.0; count * nz];
        for (n, &unknown) in self.unknowns.iter().enumerate() {
            for k in 0..nz {
                values[n * unknown_stride + k * level_stride] = match unknown {
                    Unknown::Wet((j, i)) => Lanes::values(rhs.row(j))[packing.place(k, i)].into(),
                    Unknown::Coast(coast) => coast_rhs[coast * nz + k],
                };
            }
        }
        match &self.factors {
            Factors::ByMode { to_modes, from_modes, systems } => {
                let mut modes = product(to_modes, &values);
                modes.chunks_mut(count).zip(systems).for_each(|(mode, system)| system.solve(mode));
                values = product(from_modes, &modes);
            }
            Factors::Coupled(system) => system.solve(&mut values),
        }
        for (n, &unknown) in self.unknowns.iter().enumerate() {
            for k in 0..nz {
                *match unknown {
                    Unknown::Wet((j, i)) => {
                        &mut Lanes::values_mut(correction.row_mut(j))[packing.place(k, i)]
                    }
                    Unknown::Coast(coast) => &mut coast_correction[coast * nz + k],
                } = values[n * unknown_stride + k * level_stride] as f32;
            }
        }
        correction.range().for_each(|j| packing.wrap(correction.row_mut(j)));
    }
}

/// Returns `left · right`, where `right` is a matrix stored row by row. Unlike a tuned matrix
/// product, this rounds in the same way on every processor.
fn product(left: &Array2<f64>, right: &[f64]) -> Vec<f64> {
    let (mut product, width) = (vec![0.0; right.len()], right.len() / left.ncols());
    for (sums, factors) in product.chunks_mut(width).zip(left.rows()) {
        for (factor, values) in factors.iter().zip(right.chunks(width)) {
            sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += factor * value);
        }
    }
    product
}
