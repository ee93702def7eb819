//! The stratification.

use crate::grid::Vertical;

/// Gravity at a free surface (m/s²).
pub(crate) const GRAVITY: f64 = 9.81;

/// The levels, from the top down.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Layers {
    /// Each level's thickness (m).
    pub thickness: Vec<f64>,
    /// The reduced gravity between each level and the next (m/s²).
    pub reduced_gravity: Vec<f64>,
    /// Whether the surface moves. The default is a rigid lid.
    pub free_surface: bool,
    /// The reduced gravity above a resting abyss (m/s²), in place of a solid bottom.
    pub abyss: Option<f64>,
}

impl Layers {
    /// Levels between a rigid lid and a solid bottom.
    pub fn new(thickness: &[f64], reduced_gravity: &[f64]) -> Self {
        Self {
            thickness: thickness.to_vec(),
            reduced_gravity: reduced_gravity.to_vec(),
            free_surface: false,
            abyss: None,
        }
    }

    /// The number of levels.
    pub fn count(&self) -> usize {
        self.thickness.len()
    }

    /// The depth of each level's middle (m, positive down).
    pub fn mid_depths(&self) -> Vec<f64> {
        let mut top = 0.0;
        let descend = |thickness: &f64| {
            top += thickness;
            top - thickness / 2.0
        };
        self.thickness.iter().map(descend).collect()
    }

    /// The reduced gravity of the interface below each level that has one.
    pub fn interfaces(&self) -> Vec<f64> {
        self.reduced_gravity.iter().copied().chain(self.abyss).collect()
    }

    /// Returns the reduced gravity of one of the [`interfaces`](Self::interfaces), counted from 0 at
    /// the top, at the node `(j, i)` (m/s²). Below a solid bottom it is infinite.
    pub(crate) fn gravity_at(&self, interface: usize, _node: (usize, usize)) -> f64 {
        let between_levels = self.reduced_gravity.get(interface).copied();
        between_levels.or(self.abyss).unwrap_or(f64::INFINITY)
    }

    /// Returns the depth at rest of each of the [`interfaces`](Self::interfaces) (m).
    pub(crate) fn interface_depths(&self) -> Vec<f64> {
        (1..=self.interfaces().len()).map(|n| self.thickness[..n].iter().sum()).collect()
    }

    /// The deformation radii (m), largest first. A rigid lid's infinite one is left out.
    pub fn deformation_radii(&self, f0: f64) -> Vec<f64> {
        if self.thickness.is_empty() {
            return Vec::new();
        }
        let eigenvalues = self.vertical(f0).eigenvalues();
        eigenvalues.iter().filter(|&&value| value > 0.0).map(|value| value.sqrt().recip()).collect()
    }

    pub(crate) fn vertical(&self, f0: f64) -> Vertical {
        let surface = if self.free_surface { GRAVITY } else { f64::INFINITY };
        let gravity = std::iter::once(surface).chain(self.interfaces());
        let mut coupling: Vec<f64> = gravity.map(|g| f0 * f0 / g).collect();
        coupling.resize(self.count() + 1, 0.0);
        Vertical { thickness: self.thickness.clone(), coupling }
    }
}
