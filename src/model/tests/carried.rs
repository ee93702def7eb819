//! Tracers and particles on threads, on ranks and with each set of instructions.

use super::{busy, stirred, three_levels, wave};
use crate::parallel::simd::Instructions;
use crate::parallel::testing::{on_ranks, on_threads};
use crate::{Advection, Grid, Model, Parameters, Particle, Ranks, TimeStep, Tracer};
use ndarray::{Array2, Array3, Axis};
use std::sync::Arc;

const DAY: f64 = 86_400.0;

/// A channel with a slanted wall across every seam, and steps so long that they need substeps and
/// take particles across several rows.
fn laden(cells: usize) -> Parameters {
    let is_land =
        |j: usize, i: usize| i == j && (5..cells - 5).contains(&j) || j % 17 == 8 && i == 3;
    let water = Array2::from_shape_fn((cells, cells), |(j, i)| !is_land(j, i));
    let length = cells as f64 * 2e4;
    let grid = Grid::channel_with_water(length, length, water.view()).unwrap();
    let mut parameters = busy(grid.clone(), three_levels());
    (parameters.beta, parameters.topography, parameters.friction) =
        (1e-13, None, Default::default());
    (parameters.advection, parameters.step) = (Advection::None, TimeStep::Fixed(4.0 * DAY));
    (parameters.tau_x, parameters.tau_y, parameters.tolerance) = (None, None, 1e-11);
    parameters.entrainment.clear();

    let mut dye = Tracer::new("dye");
    dye.initial = vec![Some(Arc::new(wave(&grid, 1.0, 0.0).mapv(f64::signum)) as _); 3];
    dye.source = vec![Some(Arc::new(wave(&grid, 1e-7, 1.0)) as _); 3];
    (dye.diffusivity, dye.decay_time) = (300.0, 100.0 * DAY);
    parameters.tracers = vec![dye];
    let mut random = fastrand::Rng::with_seed(2);
    let anywhere = |n: usize| Particle::new(length * random.f64(), length * random.f64(), n % 3);
    parameters.particles = (0..5000).map(anywhere).filter(|one| one.is_afloat(&grid)).collect();
    parameters
}

fn carried(mut model: Model) -> (Array3<f64>, Vec<f64>, Vec<Particle>) {
    model.run_until(20.0 * DAY).unwrap();
    let dye = model.tracer("dye").unwrap().to_owned();
    (dye, model.tracer_totals("dye").unwrap(), model.particles())
}

fn largest_difference(one: &Array3<f64>, other: &Array3<f64>) -> f64 {
    (one - other).fold(0.0, |most, difference| difference.abs().max(most))
}

#[test]
fn any_number_of_threads_gives_tracers_and_particles_the_same_bits() {
    let [one, others @ ..] = [1, 2, 3, 7]
        .map(|threads| on_threads(threads, || carried(stirred(laden(150), Ranks::default()))));
    assert!(others.iter().all(|other| *other == one));
}

#[test]
fn tracers_and_particles_cross_the_seams_of_ranks_as_if_there_were_none() {
    let (dye, totals, particles) = carried(stirred(laden(80), Ranks::default()));
    let released = laden(80).particles;
    let moved = particles.iter().zip(&released).map(|(now, first)| (now.y - first.y).abs());
    assert!(moved.fold(0.0, f64::max) > 9.0 * 2e4, "some particle passes a whole rank");
    for count in [2, 3, 9] {
        let parts = on_ranks(count, |ranks| carried(stirred(laden(80), ranks)));
        let rows: Vec<_> = parts.iter().map(|part| part.0.view()).collect();
        let difference = largest_difference(&ndarray::concatenate(Axis(1), &rows).unwrap(), &dye);
        assert!(difference < 1e-8, "{count} ranks: {difference:e}");
        for (_, their_totals, their_particles) in &parts {
            assert!(their_totals.iter().zip(&totals).all(|(a, b)| (a / b - 1.0).abs() < 1e-11));
            let gap = |(a, b): (&Particle, &Particle)| (a.x - b.x).hypot(a.y - b.y);
            let gap = their_particles.iter().zip(&particles).map(gap).fold(0.0, f64::max);
            assert!(gap < 1.0, "{count} ranks: {gap} m");
        }
    }
}

#[test]
fn every_set_of_instructions_carries_a_tracer_alike() {
    let carried_with = |instructions| {
        let mut model = stirred(laden(45), Ranks::default());
        model.inverter.instructions = instructions;
        carried(model).0
    };
    let results: Vec<_> = Instructions::available().into_iter().map(carried_with).collect();
    assert!(results.iter().all(|result| largest_difference(result, &results[0]) < 1e-8));
}
