//! A quasigeostrophic ocean basin model that conserves each level's mass on any coastline.

#[doc(hidden)]
pub mod cli;
mod config;
pub mod elliptic;
mod grid;
mod model;
mod output;
mod simulation;

pub use grid::{Grid, GridError, Island, Ranks};
pub use model::{
    Advection, Constraint, Diagnostics, EnergyBudget, Forcing, Friction, Inversion, Layers, Model,
    ModelError, Parameters, Quantity, Statistics, Step, StepLimits, Term, TimeStep,
};
