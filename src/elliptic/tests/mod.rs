//! The multigrid against a dense solve, its rates of convergence, and its division among ranks.

mod dense;
mod lean;
mod ranks;
mod rates;
