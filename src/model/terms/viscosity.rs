//! Laplacian friction: ∇²(ν·ζ). With ν inside the Laplacian, the term removes energy however ν
//! varies from place to place.

use crate::grid::stencils::Spacing;
use crate::model::equation::{Account, Coefficient, EquationTerm, Form, Node, Rates};
use crate::model::{ModelError, Parameters};
use std::convert::identity;

pub(super) const ACCOUNT: Account =
    Account::loss("viscous_loss", "energy lost to Laplacian friction since the start");

pub(super) struct Viscosity {
    nu: Coefficient,
    spacing: Spacing,
}

impl Viscosity {
    pub fn new(parameters: &Parameters) -> Result<Option<Self>, ModelError> {
        let given = (parameters.friction.viscosity, &parameters.friction_maps.viscosity);
        let nu = Coefficient::new("viscosity", parameters, given, identity)?;
        Ok(nu.map(|nu| Self { nu, spacing: Spacing::of(&parameters.grid) }))
    }
}

impl EquationTerm for Viscosity {
    const NAME: &'static str = "viscosity";
    const FORM: Form = Form::Potential;

    #[inline(always)]
    fn formula<N: Node>(&self, at: N) -> N::Real {
        self.nu.at(at) * at.zeta().here
    }

    fn account(&self) -> Option<Account> {
        Some(ACCOUNT)
    }

    fn rates(&self, _: f64) -> Rates {
        Rates { viscosity: self.nu.largest * self.spacing.finest_curvature(), ..Rates::default() }
    }
}
