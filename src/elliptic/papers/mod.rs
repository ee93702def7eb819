//! The experiments of the two papers that the solver is built on, which `qgyre paper` repeats and
//! prints beside the published figures. The ocean model does not use them.
//!
//! [`constraints`] follows Brandt, Israeli, Yavneh and Siegel (2000), and [`decomposed`] follows
//! Brandt and Diskin.

pub(crate) mod constraints;
pub(crate) mod decomposed;
mod table;

pub(crate) use table::Table;
