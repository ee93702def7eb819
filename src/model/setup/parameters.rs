//! Everything that defines an experiment, apart from its state.

use crate::grid::{Grid, Precision};
use crate::model::{CustomTerm, Forcing, Friction, Layers, Particle, Relaxation, Tracer};
use ndarray::Array2;
use std::sync::Arc;

/// Below this tolerance, single precision's round-off in the tendencies would be the larger error.
const SINGLE_PRECISION_TOLERANCE: f64 = 1e-7;

/// An inversion that has not met its tolerance after this many cycles has failed.
pub(crate) const MOST_CYCLES: usize = 50;

/// What a model is built from. Units are SI.
#[derive(Clone)]
#[non_exhaustive]
pub struct Parameters {
    /// The basin.
    pub grid: Grid,
    /// The stratification.
    pub layers: Layers,
    /// The Coriolis parameter at mid-basin (1/s); negative in the south.
    pub f0: f64,
    /// Its northward gradient (1/(m s)).
    pub beta: f64,
    /// The reference density (kg/m³).
    pub rho0: f64,
    /// The bottom's height above its mean depth, on the nodes (m).
    pub topography: Option<Array2<f64>>,
    /// Eastward wind stress (N/m²).
    pub tau_x: Option<Arc<dyn Forcing>>,
    /// Northward wind stress (N/m²).
    pub tau_y: Option<Arc<dyn Forcing>>,
    /// Upward flow through each of [`Layers::interfaces`] (m/s); or empty for none.
    pub entrainment: Vec<Arc<dyn Forcing>>,
    /// What is added to ∂q/∂t on each level (1/s²); or empty for none.
    pub source: Vec<Option<Arc<dyn Forcing>>>,
    /// For each of [`Layers::interfaces`], the restoring of its height η by an entrainment of
    /// rate·(η − target); or empty for none.
    pub restoring: Vec<Option<Relaxation>>,
    /// For each level, a drag of its velocity towards that of the target's streamfunction; or empty
    /// for none.
    pub sponge: Vec<Option<Relaxation>>,
    /// Further terms that a program supplies, which may depend on the model's state.
    pub custom_terms: Vec<Arc<dyn CustomTerm>>,
    /// The substances that the flow carries.
    pub tracers: Vec<Tracer>,
    /// The particles that a new model releases.
    pub particles: Vec<Particle>,
    /// Dissipation.
    pub friction: Friction,
    /// Dissipation that varies from place to place.
    pub friction_maps: FrictionMaps,
    /// The advection scheme.
    pub advection: Advection,
    /// What sets ψ on the mainland's wall.
    pub constraint: Constraint,
    /// How the step is chosen.
    pub step: TimeStep,
    /// How potential vorticity is inverted.
    pub inversion: Inversion,
    /// The relative residual that each inversion must reach. An automatic step grows beyond a short
    /// one only while one cycle can reach it. Below 1e-7 the tendencies are
    /// computed in double precision, and otherwise in single.
    pub tolerance: f64,
}

impl Parameters {
    /// With this tolerance, the errors of the inversion and of the automatic step are both far
    /// below the grid's.
    pub(crate) const DEFAULT_TOLERANCE: f64 = 2e-4;

    /// Returns an unforced, frictionless ocean on an f-plane, with every other setting at its
    /// default.
    pub fn new(grid: Grid, layers: Layers, f0: f64) -> Self {
        Self {
            grid,
            layers,
            f0,
            beta: 0.0,
            rho0: 1000.0,
            topography: None,
            tau_x: None,
            tau_y: None,
            entrainment: Vec::new(),
            source: Vec::new(),
            restoring: Vec::new(),
            sponge: Vec::new(),
            custom_terms: Vec::new(),
            tracers: Vec::new(),
            particles: Vec::new(),
            friction: Friction::default(),
            friction_maps: FrictionMaps::default(),
            advection: Advection::Arakawa,
            constraint: Constraint::Conserved,
            step: TimeStep::Auto,
            inversion: Inversion::Multigrid,
            tolerance: Self::DEFAULT_TOLERANCE,
        }
    }

    /// Returns the precision of the tendencies. ψ and q are always in double precision.
    pub(crate) fn precision(&self) -> Precision {
        if self.tolerance < SINGLE_PRECISION_TOLERANCE {
            Precision::Double
        } else {
            Precision::Single
        }
    }
}

/// Coefficients of friction that vary from node to node, each with the shape of the grid's
/// [`nodes`](Grid::nodes). A map takes the place of its number in [`Friction`], which must be left
/// at its default.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct FrictionMaps {
    /// The Laplacian viscosity ν (m²/s).
    pub viscosity: Option<Array2<f64>>,
    /// The biharmonic viscosity A4 (m⁴/s).
    pub biharmonic: Option<Array2<f64>>,
    /// The rate of linear bottom drag r (1/s).
    pub bottom_drag: Option<Array2<f64>>,
    /// The slip length (m), which is read on the coasts alone, and may be infinite.
    pub slip_length: Option<Array2<f64>>,
}

/// How potential vorticity is carried by the flow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Advection {
    /// Arakawa's energy-conserving Jacobian.
    Arakawa,
    /// Only the β and topographic terms: linear dynamics.
    None,
}

/// What sets ψ on the mainland's wall.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Constraint {
    /// Each level keeps its mass.
    Conserved,
    /// ψ = 0 on the wall, which lets mass leak between levels.
    None,
}

/// How the time step is chosen.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum TimeStep {
    /// As [`Long`](Self::Long), unless the model has a custom term. How quickly such a term acts is
    /// not known, so the step is then as [`Short`](Self::Short).
    Auto,
    /// This many seconds, or a little less where needed to land on a target time.
    Fixed(f64),
    /// The longest that is stable and that its error allows. The fastest water takes a Runge-Kutta
    /// step, so that the rest of the ocean need not wait for it.
    Long,
    /// The longest that plain Adams-Bashforth can take on every node.
    Short,
}

/// How potential vorticity is inverted for ψ.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Inversion {
    /// Warm-started constrained multigrid, on any coast.
    Multigrid,
    /// Vertical modes and sine transforms, on rectangles and one process only.
    Direct,
}
