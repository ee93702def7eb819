//! The stratification.

use super::validation::{check_map, require};
use crate::grid::{Grid, Variation, Vertical};
use crate::model::ModelError;
use ndarray::Array2;
use std::sync::Arc;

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
    /// How 1/g′ varies about its area mean, if it does.
    variation: Option<Arc<Variation>>,
}

impl Layers {
    /// Returns levels between a rigid lid and a solid bottom.
    pub fn new(thickness: &[f64], reduced_gravity: &[f64]) -> Self {
        Self {
            thickness: thickness.to_vec(),
            reduced_gravity: reduced_gravity.to_vec(),
            free_surface: false,
            abyss: None,
            variation: None,
        }
    }

    /// Returns these levels with reduced gravities that vary from place to place (m/s²). There must
    /// be a map on the grid's [`nodes`](Grid::nodes) for each of the
    /// [`interfaces`](Self::interfaces), the abyss's included.
    ///
    /// Each number in `reduced_gravity` and `abyss` becomes its map's harmonic mean over the water.
    /// Changing such a number afterwards scales the whole map. It fails if the maps are too few, too
    /// many or of another shape, or if one is not positive and finite wherever there is water.
    pub fn with_maps(mut self, grid: &Grid, maps: &[Array2<f64>]) -> Result<Self, ModelError> {
        let (given, needed) = (maps.len(), self.interfaces().len());
        require(needed > 0, "one level over a solid bottom has no reduced gravity to vary")?;
        require(
            given == needed,
            format!("there are {given} maps of reduced gravity for {needed} interfaces"),
        )?;
        let is_usable = |gravity: f64| gravity > 0.0 && gravity.is_normal();
        for (k, map) in maps.iter().enumerate() {
            let name = format!("the reduced gravity of interface {k}");
            check_map(&name, grid, map, ("positive and finite", is_usable))?;
        }
        let (variation, means) = Variation::new(grid, needed, |k, node| maps[k][node].recip());
        for (gravity, mean) in self.reduced_gravity.iter_mut().chain(&mut self.abyss).zip(means) {
            *gravity = mean.recip();
        }
        Ok(Self { variation: Some(Arc::new(variation)), ..self })
    }

    /// Returns whether the reduced gravities were given [as maps](Self::with_maps).
    pub fn vary(&self) -> bool {
        self.variation.is_some()
    }

    /// Returns the number of levels.
    pub fn count(&self) -> usize {
        self.thickness.len()
    }

    /// Returns the depth of each level's middle (m, positive down).
    pub fn mid_depths(&self) -> Vec<f64> {
        let mut top = 0.0;
        let descend = |thickness: &f64| {
            top += thickness;
            top - thickness / 2.0
        };
        self.thickness.iter().map(descend).collect()
    }

    /// Returns the reduced gravity of the interface below each level that has one.
    pub fn interfaces(&self) -> Vec<f64> {
        self.reduced_gravity.iter().copied().chain(self.abyss).collect()
    }

    /// Returns the reduced gravity of one of the [`interfaces`](Self::interfaces), counted from 0 at
    /// the top, at the node `(j, i)` (m/s²). Below a solid bottom it is infinite.
    pub(crate) fn gravity_at(&self, interface: usize, node: (usize, usize)) -> f64 {
        let between_levels = self.reduced_gravity.get(interface).copied();
        let factor = self.variation.as_ref().map_or(1.0, |map| map.at(interface + 1, node));
        between_levels.or(self.abyss).unwrap_or(f64::INFINITY) / factor
    }

    /// Returns the depth at rest of each of the [`interfaces`](Self::interfaces) (m).
    pub(crate) fn interface_depths(&self) -> Vec<f64> {
        (1..=self.interfaces().len()).map(|n| self.thickness[..n].iter().sum()).collect()
    }

    /// The deformation radii (m), largest first. A rigid lid's infinite one is left out. Where
    /// the reduced gravities vary, these are the radii of their harmonic means.
    pub fn deformation_radii(&self, f0: f64) -> Vec<f64> {
        if self.thickness.is_empty() {
            return Vec::new();
        }
        let eigenvalues = self.vertical(f0).eigenvalues();
        eigenvalues.iter().filter(|&&value| value > 0.0).map(|value| value.sqrt().recip()).collect()
    }

    /// Returns the first baroclinic deformation radius at every node (m). There must be an interface.
    pub(crate) fn first_radii(&self, f0: f64, grid: &Grid) -> Array2<f64> {
        // Over an abyss at rest there is no barotropic mode.
        let (vertical, mode) = (self.vertical(f0), usize::from(self.abyss.is_none()));
        Array2::from_shape_fn(grid.nodes(), |node| {
            vertical.eigenvalue_at(mode, node).sqrt().recip()
        })
    }

    pub(crate) fn vertical(&self, f0: f64) -> Vertical {
        let surface = if self.free_surface { GRAVITY } else { f64::INFINITY };
        let gravity = std::iter::once(surface).chain(self.interfaces());
        let mut coupling: Vec<f64> = gravity.map(|g| f0 * f0 / g).collect();
        coupling.resize(self.count() + 1, 0.0);
        Vertical { thickness: self.thickness.clone(), coupling, variation: self.variation.clone() }
    }
}
