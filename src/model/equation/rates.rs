//! How fast a term can change the flow, which is what limits the step.

use std::ops::Add;

/// A term's fastest rates (1/s), by the kind of process. Those of all the terms add up.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Rates {
    /// The frequency at which short waves are carried past a node.
    pub advection: f64,
    /// The decay of the two-cell wave, by a friction of second order.
    pub viscosity: f64,
    /// The decay of the two-cell wave, by a friction of fourth order.
    pub biharmonic: f64,
    /// A decay that acts on all waves alike.
    pub drag: f64,
    /// The frequency of the fastest Rossby wave.
    pub waves: f64,
}

impl Add for Rates {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            advection: self.advection + other.advection,
            viscosity: self.viscosity + other.viscosity,
            biharmonic: self.biharmonic + other.biharmonic,
            drag: self.drag + other.drag,
            waves: self.waves + other.waves,
        }
    }
}
