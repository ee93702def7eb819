//! The panels of which pages are made: maps, sections, particles' tracks and charts against time.
//! Read `maps.rs` first.

pub(crate) mod budgets;
pub(crate) mod chart;
pub(crate) mod history;
pub(crate) mod maps;
pub(crate) mod scale;
pub(crate) mod section;
pub(crate) mod shading;
pub(crate) mod tracks;
