//! The multigrid against a dense solve, its rates of convergence, and its division among ranks.

mod dense;
mod fused;
mod ranks;
mod rates;
mod varying;
