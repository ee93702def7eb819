//! Particles that drift with the flow of one level.
//!
//! Every rank holds all of them, and moves those that are on its own rows along their [`path`].

mod path;

use super::setup::validation::require;
use super::stepping::mid_step::with_mid_step;
use super::{Model, ModelError};
use crate::grid::{Domain, Grid};
use crate::parallel::real::Float;
use path::{Drift, Traveller};
use rayon::prelude::*;
use std::sync::Arc;

/// The fewest particles that repay handing them to another thread.
const PARTICLES_PER_TASK: usize = 1024;

/// A particle and its place.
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
    /// One that has made no laps.
    pub fn new(x: f64, y: f64, level: usize) -> Self {
        Self { x, y, level, laps: 0 }
    }

    /// Whether it is in the water of this grid, or on a coast.
    pub fn is_afloat(&self, grid: &Grid) -> bool {
        path::inside_water(grid, [self.x, self.y]).is_some()
    }
}

/// All the particles, as the state holds them.
#[derive(Clone, Default)]
pub(super) struct Particles {
    /// Never on a cell's side (m).
    pub x: Vec<f64>,
    pub y: Vec<f64>,
    pub laps: Vec<f64>,
}

impl Particles {
    fn released(particles: &[Particle], domain: &Domain) -> Result<Self, ModelError> {
        let (mut released, levels) = (Self::default(), domain.levels());
        for (number, &Particle { x, y, level, laps }) in particles.iter().enumerate() {
            if level >= levels {
                return Err(ModelError::Invalid(format!(
                    "particle {number} is on level {level}, but the model has {levels}, counted from 0"
                )));
            }
            let [x, y] = path::inside_water(&domain.grid, [x, y]).ok_or_else(|| {
                ModelError::Invalid(format!(
                    "particle {number} is not in the water: x = {x} m, y = {y} m"
                ))
            })?;
            released.x.push(x);
            released.y.push(y);
            released.laps.push(laps as f64);
        }
        Ok(released)
    }
}

impl Model {
    /// Every particle, in the order of release. All ranks have them all.
    pub fn particles(&self) -> Vec<Particle> {
        let Particles { x, y, laps } = &self.state.particles;
        let now = |(n, released): (usize, &Particle)| Particle {
            x: x[n],
            y: y[n],
            level: released.level,
            laps: laps[n] as i64,
        };
        self.parameters.particles.iter().enumerate().map(now).collect()
    }

    /// Releases these particles, in place of any that it had. All must be in the water.
    pub fn set_particles(&mut self, particles: &[Particle]) -> Result<(), ModelError> {
        self.state.particles = Particles::released(particles, &self.geometry.domain)?;
        Arc::make_mut(&mut self.parameters).particles = particles.to_vec();
        Ok(())
    }

    /// Gives a new model its particles.
    pub(super) fn release_particles(&mut self) -> Result<(), ModelError> {
        self.state.particles =
            Particles::released(&self.parameters.particles, &self.geometry.domain)?;
        Ok(())
    }

    /// Refuses particles of a stored state that are not in the water.
    pub(super) fn check_particles(&self) -> Result<(), ModelError> {
        let (Particles { x, y, .. }, grid) = (&self.state.particles, &self.parameters.grid);
        let are_afloat = x.iter().zip(y).all(|(&x, &y)| path::is_in_a_water_cell(grid, [x, y]));
        require(are_afloat, "the stored state has a particle that is not in the water")
    }

    /// Takes the particles through the step that the flow has just taken. Collective.
    pub(super) fn carry_particles(&mut self) -> Result<(), ModelError> {
        let (released, domain, state) =
            (&self.parameters.particles, &self.geometry.domain, &mut self.state);
        if released.is_empty() {
            return Ok(());
        }
        let length = state.clock.lengths[0];
        let have_arrived = with_mid_step!(&state.psi, &state.psi_changes, flow => {
            let journey = Journey { drift: Drift::new(domain, flow), released, length };
            match domain.ranks.count() {
                1 => journey.on_threads(&mut state.particles),
                _ => journey.on_ranks(domain, &mut state.particles),
            }
        });
        if have_arrived { Ok(()) } else { Err(self.blow_up()) }
    }
}

/// One step of all the particles. Its methods tell whether all reached the step's end, which only a
/// flow that has run away prevents.
struct Journey<'a, T> {
    drift: Drift<'a, T>,
    released: &'a [Particle],
    length: f64,
}

impl<T: Float> Journey<'_, T> {
    fn on_threads(&self, Particles { x, y, laps }: &mut Particles) -> bool {
        let threads = rayon::current_num_threads();
        if threads == 1 || x.len() < 2 * PARTICLES_PER_TASK {
            return self.move_some(self.released, x, y, laps);
        }
        let each = x.len().div_ceil(threads).max(PARTICLES_PER_TASK);
        let places = (x.par_chunks_mut(each), y.par_chunks_mut(each), laps.par_chunks_mut(each));
        let tasks = self.released.par_chunks(each).zip(places);
        let outcomes = tasks.map(|(released, (x, y, laps))| self.move_some(released, x, y, laps));
        outcomes.reduce(|| true, |one, other| one && other)
    }

    fn move_some(
        &self,
        released: &[Particle],
        x: &mut [f64],
        y: &mut [f64],
        laps: &mut [f64],
    ) -> bool {
        /// How many particles ahead the flow is fetched from memory.
        const LEAD: usize = 12;
        for n in 0..released.len() {
            if let Some(later) = released.get(n + LEAD) {
                self.drift.prefetch(later.level, [x[n + LEAD], y[n + LEAD]]);
            }
            let mut traveller = self.drift.set_out([x[n], y[n]], laps[n], self.length);
            self.drift.follow(released[n].level, &mut traveller);
            if !traveller.has_arrived() {
                return false;
            }
            ([x[n], y[n]], laps[n]) = self.drift.place_of(&traveller);
        }
        true
    }

    /// In each round a rank moves the particles on its rows until they arrive or leave those rows,
    /// and then all ranks learn where they are.
    fn on_ranks(&self, domain: &Domain, Particles { x, y, laps }: &mut Particles) -> bool {
        let set_out = |n: usize| self.drift.set_out([x[n], y[n]], laps[n], self.length);
        let mut under_way: Vec<Numbered> =
            (0..x.len()).map(|number| Numbered { number, traveller: set_out(number) }).collect();
        while !under_way.is_empty() {
            under_way.retain(|one| domain.own.contains(&one.traveller.row()));
            for Numbered { number, traveller } in &mut under_way {
                self.drift.follow(self.released[*number].level, traveller);
            }
            under_way = domain.ranks.share(&under_way).concat();
            for &Numbered { number: n, ref traveller } in &under_way {
                ([x[n], y[n]], laps[n]) = self.drift.place_of(traveller);
            }
            under_way.retain(|one| !one.traveller.has_arrived());
            if under_way.iter().any(|one| one.traveller.is_lost()) {
                return false;
            }
        }
        true
    }
}

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Numbered {
    number: usize,
    traveller: Traveller,
}
