//! Quadratic drag on the bottom level: −∇·(c∇ψ), at the rate c = C_d·|u|/H.

use crate::model::equation::{Account, EquationTerm, Form, Node, Rates, not_negative};
use crate::model::{ModelError, Parameters};

pub(super) struct QuadraticDrag {
    /// The drag coefficient over the bottom level's thickness, C_d/H (1/m).
    per_metre: f64,
    bottom: usize,
}

impl QuadraticDrag {
    pub fn new(parameters: &Parameters) -> Result<Option<Self>, ModelError> {
        let coefficient = not_negative("quadratic_drag", parameters.friction.quadratic_drag)?;
        let bottom = parameters.layers.count() - 1;
        let thickness = parameters.layers.thickness[bottom];
        Ok(coefficient.map(|c_d| Self { per_metre: c_d / thickness, bottom }))
    }
}

impl EquationTerm for QuadraticDrag {
    const NAME: &'static str = "quadratic_drag";
    const FORM: Form = Form::Drag;
    const MONITORS: Option<&'static str> = Some("s-1");

    #[inline(always)]
    fn formula<N: Node>(&self, at: N) -> N::Real {
        at.speed() * self.per_metre
    }

    fn acts_on(&self, level: usize) -> bool {
        level == self.bottom
    }

    fn account(&self) -> Option<Account> {
        Some(Account::loss("quadratic_drag_loss", "energy lost to quadratic drag since the start"))
    }

    #[inline(always)]
    fn monitored<N: Node>(&self, at: N) -> N::Real {
        self.formula(at)
    }

    /// The stress is quadratic in the flow, so a disturbance feels up to twice the rate.
    fn rates(&self, fastest: f64) -> Rates {
        Rates { drag: 2.0 * fastest, ..Rates::default() }
    }
}
