//! A quasigeostrophic ocean basin model that conserves each level's mass on any coastline.
//!
//! ```
//! use ndarray::Array2;
//! use qgyre::{Grid, Layers, Model, Parameters};
//! use std::sync::Arc;
//!
//! let grid = Grid::rectangle(2000e3, 2000e3, 64, 64)?;
//! let layers = Layers::new(&[500.0, 3500.0], &[0.02]);
//! let mut parameters = Parameters::new(grid, layers, 1e-4);
//! parameters.beta = 2e-11;
//! parameters.friction.viscosity = 2000.0;
//! let wind = Array2::from_shape_fn((65, 65), |(j, _)| 0.1 * (j as f64 / 32.0 - 1.0));
//! parameters.tau_x = Some(Arc::new(wind));
//!
//! let mut model = Model::new(parameters)?;
//! model.run_until(30.0 * 86_400.0)?;
//! let psi = model.psi(); // indexed [level, j, i]
//! assert!(psi[[0, 32, 16]] > psi[[0, 0, 0]], "the gyre turns clockwise");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [`simulation`] runs a TOML configuration with its files, as the command does. The [`elliptic`]
//! solver can also be used alone.

mod bench;
#[doc(hidden)]
pub mod cli;
mod config;
pub mod elliptic;
mod grid;
mod input;
mod model;
mod netcdf_library;
mod output;
mod parallel;
mod plot;
pub mod simulation;

pub use grid::{Grid, GridError, Island};
pub use model::linear;
pub use model::{
    Advection, BudgetEntry, Constraint, CustomTerm, Diagnostics, EnergyBudget, Forcing, Friction,
    FrictionMaps, Inversion, Layers, MemberError, Model, ModelError, MomentumBudget, Parameters,
    Particle, Quantity, Relaxation, Statistics, Step, StepLimits, Term, TimeStep, Tracer,
};
pub use ndarray;
pub use parallel::Ranks;
