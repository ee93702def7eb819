//! The terms of the equation, one to a file, and the coefficients of its friction.

mod advection;
mod biharmonic;
mod bottom_drag;
mod custom;
mod entrainment;
mod quadratic_drag;
mod smagorinsky;
mod source;
mod topography;
mod viscosity;
mod wind;

pub use custom::CustomTerm;

use super::equation::Account;
use super::equation::pass::{AnyTerm, term};
use super::{ModelError, Parameters};
use std::sync::Arc;

/// The place of advection in [`equation`], whose monitored value is the CFL rate.
pub(super) const ADVECTION: usize = 0;

/// ∂q/∂t is the sum of these terms. Those that the parameters switch off are left out.
pub(super) fn equation(parameters: &Parameters) -> Result<Vec<Arc<dyn AnyTerm>>, ModelError> {
    let built_in = [
        term(advection::Advection::new(parameters)),
        term(advection::Beta::new(parameters)),
        term(topography::Topography::new(parameters)?),
        term(wind::Wind::new(parameters)?),
        term(entrainment::Entrainment::new(parameters)?),
        term(source::Source::new(parameters)?),
        term(viscosity::Viscosity::new(parameters)?),
        term(smagorinsky::Smagorinsky::new(parameters)?),
        term(biharmonic::Biharmonic::new(parameters)?),
        term(bottom_drag::UniformDrag::new(parameters)?),
        term(bottom_drag::VaryingDrag::new(parameters)?),
        term(quadratic_drag::QuadraticDrag::new(parameters)?),
    ];
    let custom = custom::Custom::all(parameters)?.into_iter().map(|custom| term(Some(custom)));
    Ok(built_in.into_iter().chain(custom).flatten().collect())
}

/// The entries that every energy budget has, whether or not their terms are switched on.
pub(super) const STANDING_ACCOUNTS: [Account; 5] = [
    wind::ACCOUNT,
    entrainment::ACCOUNT,
    bottom_drag::ACCOUNT,
    viscosity::ACCOUNT,
    biharmonic::ACCOUNT,
];

/// Friction. The default is none, with free-slip walls.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Friction {
    /// Laplacian viscosity ν (m²/s).
    pub viscosity: f64,
    /// Smagorinsky's coefficient C_s, for a further viscosity that follows the flow.
    pub smagorinsky: f64,
    /// Biharmonic viscosity A4 (m⁴/s).
    pub biharmonic: f64,
    /// Linear drag r on the bottom level (1/s).
    pub bottom_drag: f64,
    /// The coefficient C_d of quadratic drag on the bottom level.
    pub quadratic_drag: f64,
    /// The slip length on the walls (m): 0 for no slip, infinite for free slip.
    pub slip_length: f64,
}

impl Default for Friction {
    fn default() -> Self {
        Self {
            viscosity: 0.0,
            smagorinsky: 0.0,
            biharmonic: 0.0,
            bottom_drag: 0.0,
            quadratic_drag: 0.0,
            slip_length: f64::INFINITY,
        }
    }
}
