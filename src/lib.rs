//! A quasigeostrophic ocean basin model that conserves each level's mass on any coastline.

#[doc(hidden)]
pub mod cli;
mod config;
mod grid;
mod model;
mod output;

pub use grid::{Grid, GridError, Island, Ranks};
pub use model::{
    Advection, Constraint, Forcing, Friction, Inversion, Layers, Parameters, Term, TimeStep,
};
