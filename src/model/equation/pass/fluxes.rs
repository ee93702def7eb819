//! The sources that the summed potentials and drags amount to. Each term's own work is counted
//! where its formula is evaluated.

use crate::model::equation::{EquationTerm, Form, Node};

/// Kφ.
pub(crate) struct PotentialFlux;

impl EquationTerm for PotentialFlux {
    const NAME: &'static str = "potential_flux";
    const FORM: Form = Form::Source;
    const DOES_WORK: bool = false;

    #[inline(always)]
    fn formula<N: Node>(&self, at: N) -> N::Real {
        at.diffusion(at.potential())
    }
}

/// −K_c ψ, with c averaged from the nodes onto each edge.
pub(crate) struct DragFlux;

impl EquationTerm for DragFlux {
    const NAME: &'static str = "drag_flux";
    const FORM: Form = Form::Source;
    const DOES_WORK: bool = false;

    #[inline(always)]
    fn formula<N: Node>(&self, at: N) -> N::Real {
        at.drag_at_rate(at.drag())
    }
}
