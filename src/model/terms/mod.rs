//! The terms of the equation, one to a file. Read [`equation`] first, which lists them.

mod advection;
mod biharmonic;
mod bottom_drag;
mod custom;
mod entrainment;
mod quadratic_drag;
mod restoring;
mod smagorinsky;
mod source;
mod sponge;
mod topography;
mod viscosity;
mod wind;

pub(super) use wind::{curl_of_eastward, curl_of_northward};

use super::equation::Account;
use super::equation::pass::{AnyTerm, term};
use super::{ModelError, Parameters};
use std::sync::Arc;

/// The place of advection in [`equation`], whose monitored value is the CFL rate.
pub(super) const ADVECTION: usize = 0;

/// Returns the terms whose sum is ∂q/∂t: the built-in ones that are switched on, and then the custom
/// ones. It fails if any term's parameters make no sense.
pub(super) fn equation(parameters: &Parameters) -> Result<Vec<Arc<dyn AnyTerm>>, ModelError> {
    let built_in = built_in(parameters)?;
    let custom = custom::Custom::all(parameters)?.into_iter().map(|custom| term(Some(custom)));
    Ok(built_in.into_iter().chain(custom).flatten().collect())
}

/// Returns each of the model's own terms, or `None` in the place of one that is switched off.
pub(super) fn built_in(
    parameters: &Parameters,
) -> Result<Vec<Option<Arc<dyn AnyTerm>>>, ModelError> {
    Ok(vec![
        term(advection::Advection::new(parameters)),
        term(advection::Beta::new(parameters)),
        term(topography::Topography::new(parameters)?),
        term(wind::Wind::new(parameters)?),
        term(entrainment::Entrainment::new(parameters)?),
        term(source::Source::new(parameters)?),
        term(restoring::Restoring::new(parameters)?),
        term(sponge::Sponge::new(parameters)?),
        term(viscosity::Viscosity::new(parameters)?),
        term(smagorinsky::Smagorinsky::new(parameters)?),
        term(biharmonic::Biharmonic::new(parameters)?),
        term(bottom_drag::UniformDrag::new(parameters)?),
        term(bottom_drag::VaryingDrag::new(parameters)?),
        term(quadratic_drag::QuadraticDrag::new(parameters)?),
    ])
}

/// The entries that every energy budget has, whether or not their terms are switched on.
pub(super) const STANDING_ACCOUNTS: [Account; 5] = [
    wind::ACCOUNT,
    entrainment::ACCOUNT,
    bottom_drag::ACCOUNT,
    viscosity::ACCOUNT,
    biharmonic::ACCOUNT,
];
