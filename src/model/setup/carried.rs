//! The descriptions of what the flow carries: tracers and particles.

use super::forcing::Forcing;
use std::sync::Arc;

/// A substance that the flow carries on every level, and that does not act on the flow.
///
/// `initial`, `source` and `decay_rate` each have an entry for every level, or are empty. What is
/// left out is zero.
#[derive(Clone)]
#[non_exhaustive]
pub struct Tracer {
    /// A letter, followed by letters, digits and underscores.
    pub name: String,
    /// The text of the `units` attribute in the output files.
    pub units: String,
    /// Its values in a new model, read at time 0.
    pub initial: Vec<Option<Arc<dyn Forcing>>>,
    /// S, the amount that is added to it per second.
    pub source: Vec<Option<Arc<dyn Forcing>>>,
    /// κ, its horizontal diffusivity (m²/s).
    pub diffusivity: f64,
    /// The time in which it decays by a factor of e everywhere (s); infinite for no decay.
    pub decay_time: f64,
    /// A further rate of decay (1/s), which may vary from place to place but must not be negative.
    pub decay_rate: Vec<Option<Arc<dyn Forcing>>>,
}

impl Tracer {
    /// Returns a tracer that is zero at first, and has no source, diffusion or decay.
    pub fn new(name: &str) -> Self {
        Self {
            name: name.to_owned(),
            units: "1".into(),
            initial: Vec::new(),
            source: Vec::new(),
            diffusivity: 0.0,
            decay_time: f64::INFINITY,
            decay_rate: Vec::new(),
        }
    }
}

/// A particle that drifts with the flow of one level.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Particle {
    /// Its distance from the western side (m). In a channel it is less than `lx`.
    pub x: f64,
    /// Its distance from the southern side (m).
    pub y: f64,
    /// The level that it stays on, from 0 at the top.
    pub level: usize,
    /// How often it has crossed a channel's seam eastward, less how often westward.
    pub laps: i64,
}

impl Particle {
    /// Returns a particle at `x` and `y` (m) on `level`, with no laps.
    pub fn new(x: f64, y: f64, level: usize) -> Self {
        Self { x, y, level, laps: 0 }
    }
}
