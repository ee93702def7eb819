//! Turns the summed potentials and rates of drag into sources of q. These do no work of their own,
//! since each term's work is counted where its formula is evaluated.

use crate::model::equation::{EquationTerm, Form, Node};

/// The Laplacian of the summed potentials, with no flux through the coast.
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

/// The term −∇·(c∇ψ) for the summed rates of drag c, which are averaged from the nodes onto each
/// edge.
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
