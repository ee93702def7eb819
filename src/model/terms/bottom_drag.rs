//! Linear drag on the bottom level: −∇·(r∇ψ), which for a uniform r is −r·ζ.

use crate::model::equation::{Account, Coefficient, EquationTerm, Force, Form, Node, Rates};
use crate::model::{ModelError, Parameters};
use std::convert::identity;

pub(super) const ACCOUNT: Account =
    Account::loss("bottom_drag_loss", "energy lost to bottom drag since the start");

/// Linear bottom drag. A uniform rate has a cheaper formula, which `IS_UNIFORM` selects.
pub(super) struct BottomDrag<const IS_UNIFORM: bool> {
    rate: Coefficient,
    bottom: usize,
}

pub(super) type UniformDrag = BottomDrag<true>;
pub(super) type VaryingDrag = BottomDrag<false>;

impl<const IS_UNIFORM: bool> BottomDrag<IS_UNIFORM> {
    pub fn new(parameters: &Parameters) -> Result<Option<Self>, ModelError> {
        let given = (parameters.friction.bottom_drag, &parameters.friction_maps.bottom_drag);
        let rate = Coefficient::new("bottom_drag", parameters, given, identity)?;
        let rate = rate.filter(|rate| rate.map.is_none() == IS_UNIFORM);
        Ok(rate.map(|rate| Self { rate, bottom: parameters.layers.count() - 1 }))
    }
}

impl<const IS_UNIFORM: bool> EquationTerm for BottomDrag<IS_UNIFORM> {
    const NAME: &'static str = "bottom_drag";
    const FORM: Form = if IS_UNIFORM { Form::Potential } else { Form::Drag };
    const FORCE: Force = Force::Drag;

    #[inline(always)]
    fn formula<N: Node>(&self, at: N) -> N::Real {
        if IS_UNIFORM { at.psi().here * -self.rate.largest } else { self.rate.at(at) }
    }

    fn account(&self) -> Option<Account> {
        Some(ACCOUNT)
    }

    fn acts_on(&self, level: usize) -> bool {
        level == self.bottom
    }

    fn rates(&self, _: f64) -> Rates {
        Rates { drag: self.rate.largest, ..Rates::default() }
    }
}
