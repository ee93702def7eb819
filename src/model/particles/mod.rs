//! Particles that drift with the flow of one level.
//!
//! Every rank holds all the particles, and moves those that lie on its own rows. This file shares
//! that work among threads and ranks, and [`path`] moves one particle.

mod path;

use super::setup::validation::require;
use super::stepping::mid_step::with_mid_step;
use super::stepping::passive::StepPart;
use super::{Model, ModelError, Particle};
use crate::grid::{Domain, Grid};
use crate::parallel::real::Float;
use path::{StepFlow, Trajectory};
use rayon::prelude::*;
use std::sync::Arc;

/// Fewer particles than this take less time to move than to hand to another thread.
const PARTICLES_PER_TASK: usize = 1024;

impl Particle {
    /// Returns whether the particle is in the water of this grid. A place exactly on a coast counts
    /// as water.
    pub fn is_afloat(&self, grid: &Grid) -> bool {
        path::inside_water(grid, [self.x, self.y]).is_some()
    }
}

/// All the particles, as the state holds them.
#[derive(Clone, Default)]
pub(super) struct Particles {
    /// The positions (m), which never lie exactly on the side of a cell.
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
    /// Returns every particle at its present position, in the order of release. Every rank gets
    /// them all.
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

    /// Releases these particles, in place of any that the model had.
    ///
    /// # Errors
    ///
    /// Fails if a particle is not in the water, or is on a level that the model lacks. The model
    /// then keeps its old particles.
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

    /// Fails if a particle of a stored state is not in the water.
    pub(super) fn check_particles(&self) -> Result<(), ModelError> {
        let (Particles { x, y, .. }, grid) = (&self.state.particles, &self.parameters.grid);
        let are_afloat = x.iter().zip(y).all(|(&x, &y)| path::is_in_a_water_cell(grid, [x, y]));
        require(are_afloat, "the stored state has a particle that is not in the water")
    }

    /// Advances the particles over the step that the flow has just taken. Fails if the flow has
    /// blown up. Collective.
    pub(super) fn carry_particles(&mut self, part: StepPart) -> Result<(), ModelError> {
        let (released, domain, state) =
            (&self.parameters.particles, &self.geometry.domain, &mut self.state);
        if released.is_empty() {
            return Ok(());
        }
        let (length, changes) = (part.length, part.changes.unwrap_or(&state.psi_changes));
        let are_finished = with_mid_step!(&state.psi, changes, flow => {
            let step = ParticleStep { flow: StepFlow::new(domain, flow), released, length };
            match domain.ranks.count() {
                1 => step.on_threads(&mut state.particles),
                _ => step.on_ranks(domain, &mut state.particles),
            }
        });
        if are_finished { Ok(()) } else { Err(self.blow_up()) }
    }
}

/// One step of all the particles. Its methods return whether every particle reached the end of the
/// step, which fails only if the flow has blown up.
struct ParticleStep<'a, T> {
    flow: StepFlow<'a, T>,
    released: &'a [Particle],
    length: f64,
}

impl<T: Float> ParticleStep<'_, T> {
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
        /// While one particle moves, the flow is prefetched for the particle this far ahead in the
        /// list.
        const PREFETCH_DISTANCE: usize = 12;
        for n in 0..released.len() {
            if let Some(later) = released.get(n + PREFETCH_DISTANCE) {
                self.flow
                    .prefetch(later.level, [x[n + PREFETCH_DISTANCE], y[n + PREFETCH_DISTANCE]]);
            }
            let mut trajectory = self.flow.start_at([x[n], y[n]], laps[n], self.length);
            self.flow.follow(released[n].level, &mut trajectory);
            if !trajectory.is_finished() {
                return false;
            }
            ([x[n], y[n]], laps[n]) = self.flow.place_of(&trajectory);
        }
        true
    }

    /// Moves the particles in rounds. In each, a rank moves those on its rows until they finish the
    /// step or leave its rows, and then all ranks share the new positions.
    fn on_ranks(&self, domain: &Domain, Particles { x, y, laps }: &mut Particles) -> bool {
        let start_at = |n: usize| self.flow.start_at([x[n], y[n]], laps[n], self.length);
        let mut under_way: Vec<NumberedTrajectory> = (0..x.len())
            .map(|number| NumberedTrajectory { number, trajectory: start_at(number) })
            .collect();
        while !under_way.is_empty() {
            under_way.retain(|one| domain.own.contains(&one.trajectory.row()));
            for NumberedTrajectory { number, trajectory } in &mut under_way {
                self.flow.follow(self.released[*number].level, trajectory);
            }
            under_way = domain.ranks.share(&under_way).concat();
            for &NumberedTrajectory { number: n, ref trajectory } in &under_way {
                ([x[n], y[n]], laps[n]) = self.flow.place_of(trajectory);
            }
            under_way.retain(|one| !one.trajectory.is_finished());
            if under_way.iter().any(|one| one.trajectory.has_too_many_legs()) {
                return false;
            }
        }
        true
    }
}

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct NumberedTrajectory {
    number: usize,
    trajectory: Trajectory,
}
