//! How fast a term can change the flow, which is what limits the step.

use std::ops::Add;

/// A term's fastest rates (1/s), by the kind of process. Those of all the terms add up.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Rates {
    /// The frequency at which advection carries short waves past a node.
    pub advection: f64,
    /// The rate at which Laplacian friction damps the two-cell wave.
    pub viscosity: f64,
    /// The rate at which biharmonic friction damps the two-cell wave.
    pub biharmonic: f64,
    /// The rate of a damping that acts on all wavelengths alike.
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
