//! The contract between a term of the equation and the driver that evaluates it.

use super::derivative::{Dual, TracedNode};
use super::node::Node;
use super::rates::Rates;
use crate::model::{Forcing, Model, ModelError};
use std::borrow::Cow;
use std::sync::Arc;

/// How a term's formula enters the tendency of q. From this the driver derives the term's work, and
/// its share of each island's circulation.
///
/// Below, w is the share of a node's cell that is water, and K is the Laplacian with no flux
/// through the coast, times w.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Form {
    /// The formula is a source S of potential vorticity (1/s²), which adds w·S.
    Source,
    /// The formula is a potential φ (m²/s²) of a flux along the edges, which adds Kφ: in open
    /// water, ∇²φ.
    Potential,
    /// The formula is a rate of drag c (1/s), which adds −K_c ψ: in open water, −∇·(c∇ψ).
    Drag,
}

/// A term's entry in a channel's zonal momentum budget.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Force {
    Wind,
    /// The form stress on the bottom.
    Bottom,
    Drag,
    /// A term that only moves momentum about, and so can act only through the walls and interfaces.
    Walls,
    Coriolis,
    Source,
    /// The form stress on the interface below, which is a part of advection. No term names this
    /// entry itself.
    Interface,
}

impl Force {
    pub const COUNT: usize = Self::Interface as usize + 1;
}

/// A term's entry in the energy budget.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Account {
    /// Its variable in `diagnostics.nc`.
    pub name: Cow<'static, str>,
    pub long_name: Cow<'static, str>,
    /// Whether it is reported as energy lost, and not as energy added.
    pub is_loss: bool,
}

impl Account {
    pub const fn work(name: &'static str, long_name: &'static str) -> Self {
        Self { name: Cow::Borrowed(name), long_name: Cow::Borrowed(long_name), is_loss: false }
    }

    pub const fn loss(name: &'static str, long_name: &'static str) -> Self {
        Self { name: Cow::Borrowed(name), long_name: Cow::Borrowed(long_name), is_loss: true }
    }
}

/// One term of ∂q/∂t. Mark the two methods that take a [`Node`] `#[inline(always)]`, so that they
/// become part of the driver's vector loop.
pub(crate) trait EquationTerm: Sized + Send + Sync + 'static {
    /// The name under which a checkpoint stores the term's state.
    const NAME: &'static str;
    const FORM: Form;
    const FORCE: Force = match Self::FORM {
        Form::Source => Force::Source,
        Form::Potential => Force::Walls,
        Form::Drag => Force::Drag,
    };
    /// Whether it can change the energy. If so, it has an [`account`](Self::account).
    const DOES_WORK: bool = true;
    /// The units of what is [`monitored`](Self::monitored), if its rates depend on the flow.
    const MONITORS: Option<&'static str> = None;

    /// The term at a node.
    fn formula<N: Node>(&self, at: N) -> N::Real;

    /// The formula from which the term's tangent and adjoint are derived.
    ///
    /// They take every map as fixed. So a term that makes a map from the flow when it is
    /// [`updated`](Self::updated) must say here how it depends on ψ, and may leave out what does not.
    fn traced<'a>(&self, at: TracedNode<'a>) -> Dual<'a> {
        self.formula(at)
    }

    /// Returns the entry of the energy budget in which the term's work is counted.
    fn account(&self) -> Option<Account> {
        None
    }

    /// Whether it acts on a level, counted from 0 at the top.
    fn acts_on(&self, _level: usize) -> bool {
        true
    }

    /// Returns the rates by which the term limits the step, given the largest value that
    /// [`monitored`](Self::monitored) had.
    fn rates(&self, _largest: f64) -> Rates {
        Rates::default()
    }

    /// A measure of the flow, never negative, on which the term's [`rates`](Self::rates) depend.
    #[inline(always)]
    fn monitored<N: Node>(&self, at: N) -> N::Real {
        at.constant(0.0)
    }

    /// Returns the term updated to the model's present time and state, or `None` if it depends on
    /// neither.
    fn updated(&self, _model: &Model) -> Result<Option<Self>, ModelError> {
        Ok(None)
    }

    /// The fields whose changes the step must not pass over.
    fn forcings(&self) -> Vec<&Arc<dyn Forcing>> {
        Vec::new()
    }

    /// The mean upward flow through each interface (m/s), if it moves mass between the levels.
    fn mass_flux(&self) -> Vec<f64> {
        Vec::new()
    }
}
