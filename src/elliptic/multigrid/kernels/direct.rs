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

/// What the mainland's rows of the system say.
#[derive(Clone, PartialEq)]
pub enum Mainland {
    /// The correction is zero on the wall.
    Given,
    /// The correction's mean on each level makes up the deficit.
    Means,
    /// The mainland has its own equation, as an island does. That holds each level's mass where the
    /// couplings vary.
    OwnEquation,
    /// The same between rigid ends, where that leaves a constant undecided. The last level's row
    /// then sets the depth mean of the correction, in which the levels have these shares.
    OwnEquationAndDepthMean(Vec<f64>),
}

impl Mainland {
    /// Turns the mainland's residuals into the right-hand sides of its rows.
    pub fn set_rhs(&self, rhs: &mut [f64], deficit: &[f64]) {
        match self {
            Self::Given => rhs.fill(0.0),
            Self::Means => rhs.copy_from_slice(deficit),
            Self::OwnEquation => (),
            Self::OwnEquationAndDepthMean(shares) => {
                rhs[rhs.len() - 1] = shares.iter().zip(deficit).map(|(a, b)| a * b).sum();
            }
        }
    }
}

pub struct DirectSolver {
    pub packing: Packing,
    pub unknowns: Vec<Unknown>,
    pub factors: Factors,
    pub mainland: Mainland,
}

impl DirectSolver {
    /// Solves for the correction. Each pair holds the values on the wet nodes and those on the
    /// coasts. The mainland's right-hand side is as [`Mainland::set_rhs`] leaves it.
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
