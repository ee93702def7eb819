//! Smagorinsky's friction: ∇²(ν·ζ) with ν = (C_s·Δ)²·|D|, where D is the strain rate and Δ² = dx·dy.

use crate::grid::stencils::Spacing;
use crate::model::equation::{Account, EquationTerm, Form, Node, Rates, not_negative};
use crate::model::{ModelError, Parameters};

pub(super) struct Smagorinsky {
    /// The square of the mixing length, (C_s·Δ)² (m²).
    mixing_area: f64,
    spacing: Spacing,
}

impl Smagorinsky {
    pub fn new(parameters: &Parameters) -> Result<Option<Self>, ModelError> {
        let (grid, coefficient) =
            (&parameters.grid, not_negative("smagorinsky", parameters.friction.smagorinsky)?);
        Ok(coefficient.map(|c| Self {
            mixing_area: c * c * grid.dx() * grid.dy(),
            spacing: Spacing::of(grid),
        }))
    }

    #[inline(always)]
    fn viscosity<N: Node>(&self, at: N) -> N::Real {
        at.strain_rate() * self.mixing_area
    }
}

impl EquationTerm for Smagorinsky {
    const NAME: &'static str = "smagorinsky";
    const FORM: Form = Form::Potential;
    const MONITORS: Option<&'static str> = Some("m2 s-1");

    #[inline(always)]
    fn formula<N: Node>(&self, at: N) -> N::Real {
        self.viscosity(at) * at.zeta().here
    }

    fn account(&self) -> Option<Account> {
        Some(Account::loss(
            "smagorinsky_loss",
            "energy lost to Smagorinsky's friction since the start",
        ))
    }

    #[inline(always)]
    fn monitored<N: Node>(&self, at: N) -> N::Real {
        self.viscosity(at)
    }

    /// The stress is quadratic in the flow, so a disturbance feels up to twice the viscosity.
    fn rates(&self, viscosity: f64) -> Rates {
        Rates { viscosity: 2.0 * viscosity * self.spacing.finest_curvature(), ..Rates::default() }
    }
}
