//! Biharmonic friction: −∇²(√A4·∇²(√A4·ζ)). Splitting A4 into two square roots makes the term
//! remove energy however A4 varies from place to place.

use crate::grid::stencils::Spacing;
use crate::model::equation::{Account, Coefficient, EquationTerm, Form, Node, Rates};
use crate::model::{ModelError, Parameters};

pub(super) const ACCOUNT: Account =
    Account::loss("biharmonic_loss", "energy lost to biharmonic friction since the start");

pub(super) struct Biharmonic {
    /// The square root of the biharmonic viscosity A4.
    root: Coefficient,
    spacing: Spacing,
}

impl Biharmonic {
    pub fn new(parameters: &Parameters) -> Result<Option<Self>, ModelError> {
        let given = (parameters.friction.biharmonic, &parameters.friction_maps.biharmonic);
        let root = Coefficient::new("biharmonic", parameters, given, f64::sqrt)?;
        Ok(root.map(|root| Self { root, spacing: Spacing::of(&parameters.grid) }))
    }
}

impl EquationTerm for Biharmonic {
    const NAME: &'static str = "biharmonic";
    const FORM: Form = Form::Potential;

    #[inline(always)]
    fn formula<N: Node>(&self, at: N) -> N::Real {
        match &self.root.map {
            None => at.laplacian(at.zeta()) * -self.root.largest.powi(2),
            Some(root) => -at.value(root) * at.laplacian(at.around(root).times(at.zeta())),
        }
    }

    fn account(&self) -> Option<Account> {
        Some(ACCOUNT)
    }

    fn rates(&self, _: f64) -> Rates {
        Rates {
            biharmonic: (self.root.largest * self.spacing.finest_curvature()).powi(2),
            ..Rates::default()
        }
    }
}
