//! Advection of potential vorticity: −J(ψ, q + βy). It conserves energy.

use crate::model::Parameters;
use crate::model::equation::{EquationTerm, Force, Form, Node, Rates};
use crate::model::setup::parameters::Advection as Scheme;

/// The full advection of q + βy, by Arakawa's Jacobian.
pub(super) struct Advection {
    beta: Beta,
}

impl Advection {
    pub fn new(parameters: &Parameters) -> Option<Self> {
        (parameters.advection == Scheme::Arakawa).then(|| Self { beta: Beta::of(parameters) })
    }
}

impl EquationTerm for Advection {
    const NAME: &'static str = "advection";
    const FORM: Form = Form::Source;
    const FORCE: Force = Force::Walls;
    const DOES_WORK: bool = false;
    const MONITORS: Option<&'static str> = Some("s-1");

    #[inline(always)]
    fn formula<N: Node>(&self, at: N) -> N::Real {
        self.beta.formula(at) - at.jacobian(at.q())
    }

    #[inline(always)]
    fn monitored<N: Node>(&self, at: N) -> N::Real {
        at.cfl_rate()
    }

    /// The CFL rate is an upper bound on the frequency of advected waves.
    fn rates(&self, cfl_rate: f64) -> Rates {
        Rates { advection: cfl_rate, ..self.beta.rates(cfl_rate) }
    }
}

/// The part of advection that linear dynamics keep: −β·v.
pub(super) struct Beta {
    beta: f64,
    fastest_wave: f64,
}

impl Beta {
    pub fn new(parameters: &Parameters) -> Option<Self> {
        (parameters.advection == Scheme::None).then(|| Self::of(parameters))
    }

    fn of(parameters: &Parameters) -> Self {
        let beta = parameters.beta;
        Self { beta, fastest_wave: beta.abs() / (2.0 * parameters.gravest_wavenumber()) }
    }
}

impl EquationTerm for Beta {
    const NAME: &'static str = "advection";
    const FORM: Form = Form::Source;
    const FORCE: Force = Force::Walls;
    const DOES_WORK: bool = false;
    const MONITORS: Option<&'static str> = Some("s-1");

    #[inline(always)]
    fn formula<N: Node>(&self, at: N) -> N::Real {
        at.jacobian_with_y(-self.beta)
    }

    /// The CFL rate does not limit the step of linear dynamics, but it is still reported.
    #[inline(always)]
    fn monitored<N: Node>(&self, at: N) -> N::Real {
        at.cfl_rate()
    }

    fn rates(&self, _cfl_rate: f64) -> Rates {
        Rates { waves: self.fastest_wave, ..Rates::default() }
    }
}
