//! What the kernels of relaxation and of the residual read.

use super::stencils::Stencils;
use crate::parallel::Rows;
use crate::parallel::simd::Lanes;
use fearless_simd::Level;

/// One grid's equations, with the correction on its coasts.
#[derive(Clone, Copy)]
pub struct Equations<'a> {
    pub instructions: Level,
    pub stencils: &'a Stencils,
    pub rhs: &'a Rows<Lanes>,
    /// The correction on the coasts. It is empty if that is zero on every coast.
    pub coasts: &'a [f32],
    /// How many rows ahead to prefetch.
    pub look_ahead: usize,
}
