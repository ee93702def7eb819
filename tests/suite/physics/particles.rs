//! Particles against exact paths, and the streamlines and coasts that they must keep to.

use super::tracers::{Vortex, frozen, random_grid, rough_flow};
use super::*;
use qgyre::{Advection, Particle, Tracer};

/// The top level of a field at a particle, bilinear between the nodes.
fn value_at(grid: &Grid, field: ndarray::ArrayView3<f64>, particle: &Particle) -> f64 {
    let (x, y) = (particle.x / grid.dx(), particle.y / grid.dy());
    let (i, j) = (x as usize, y as usize);
    let along = |j| field[[0, j, i]] * (1.0 - x.fract()) + field[[0, j, i + 1]] * x.fract();
    along(j) * (1.0 - y.fract()) + along(j + 1) * y.fract()
}

fn largest_gap(particles: &[Particle], places: impl Iterator<Item = [f64; 2]>) -> f64 {
    particles
        .iter()
        .zip(places)
        .map(|(one, [x, y])| (one.x - x).hypot(one.y - y))
        .fold(0.0, f64::max)
}

fn in_the_vortex() -> Vec<Particle> {
    (0..200)
        .map(|n| Particle::new(510e3 + 1.7e3 * f64::from(n), 400e3 + 1.1e3 * f64::from(n), 0))
        .collect()
}

fn carried_by_the_vortex(cells: usize, steps: usize) -> Vec<Particle> {
    let mut model =
        Vortex::model(cells, steps, |parameters| parameters.particles = in_the_vortex());
    model.run_until(Vortex::TIME).unwrap();
    model.particles()
}

#[test]
fn paths_in_an_unsteady_flow_converge_to_the_exact_ones_at_second_order() {
    let errors = [32, 64, 128].map(|cells| {
        let exact = in_the_vortex().into_iter().map(|one| Vortex::carry([one.x, one.y], 1.0));
        let gap = |(one, [x, y]): (&Particle, [f64; 2])| (one.x - x).hypot(one.y - y);
        carried_by_the_vortex(cells, cells / 2).iter().zip(exact).map(gap).sum::<f64>() / 200.0
    });
    assert_order("mean error of the paths (m)", &errors, 1.8..2.3);
}

/// A Rossby wave moves the streamlines, and does not merely strengthen them.
#[test]
fn paths_converge_at_second_order_in_time_on_one_grid() {
    let grid = Grid::channel(1000e3, 1000e3, 24, 24).unwrap();
    let wave =
        on_levels(&grid, 1, |_, x, y| 2e4 * (2.0 * PI * x / 1e6).sin() * (PI * y / 1e6).sin());
    let carried = |steps: f64| {
        let mut parameters = frozen(&grid, 20.0 * DAY / steps);
        (parameters.beta, parameters.tolerance) = (BETA, 1e-11);
        parameters.particles = in_the_vortex();
        let mut model = started(parameters, &wave);
        model.run_until(20.0 * DAY).unwrap();
        model.particles()
    };
    let finest = carried(2560.0);
    let errors = [40.0, 80.0, 160.0].map(|steps| {
        let gap = |(one, other): (&Particle, &Particle)| (one.x - other.x).hypot(one.y - other.y);
        carried(steps).iter().zip(&finest).map(gap).sum::<f64>() / 200.0
    });
    assert_order("mean error of the paths in time (m)", &errors, 1.8..3.0);
}

#[test]
fn in_a_steady_gyre_particles_keep_their_psi_over_a_circuit_through_the_boundary_current() {
    let grid = Grid::rectangle(1000e3, 1000e3, 50, 50).unwrap();
    let mut parameters = beta_plane(&grid, one_level(200.0));
    parameters.tau_x = gyre_wind(&grid, 0.1);
    (parameters.advection, parameters.friction.bottom_drag) = (Advection::None, 1e-6);
    let mut model = spun_up(parameters, 200.0 * DAY);
    let released: Vec<_> =
        (0..12).map(|n| Particle::new(250e3 + 50e3 * f64::from(n), 480e3, 0)).collect();
    model.set_particles(&released).unwrap();
    let first: Vec<f64> =
        released.iter().map(|particle| value_at(&grid, model.psi(), particle)).collect();

    // A circuit ends when a particle next comes south through the latitude of its release.
    let (mut circuits, mut last, mut worst) = (vec![0; 12], released, 0.0_f64);
    while circuits.contains(&0) {
        assert!(model.time() < 5000.0 * DAY, "{circuits:?}");
        model.step_towards(1e10).unwrap();
        for (n, particle) in model.particles().into_iter().enumerate() {
            circuits[n] += usize::from(last[n].y > 490e3 && particle.y <= 490e3);
            worst = worst.max((value_at(&grid, model.psi(), &particle) - first[n]).abs());
            last[n] = particle;
        }
    }
    assert_below("change of ψ over its range", worst / largest(above_wall(&model).view()), 1e-3);
}

/// How far a tracer of the first y differs from its particles' own, over the distance travelled.
fn disagreement_with_a_tracer(cells: usize) -> f64 {
    let grid =
        basin([1280e3; 2], [cells; 2], |x, y| (x - 800e3).hypot(y - 500e3) > 90e3 && x + y > 3e5);
    let mut parameters = stirred(&grid);
    let mut northing = Tracer::new("northing");
    northing.initial = vec![Some(steady(&grid, |_, y| y)), None, None];
    parameters.tracers = vec![northing];
    let lattice = (0..900).map(|n| [n % 30, n / 30].map(|n| 20e3 + 42e3 * f64::from(n)));
    let released = lattice.map(|[x, y]| Particle::new(x, y, 0)).filter(|one| one.is_afloat(&grid));
    parameters.particles = released.collect();
    let model = spun_up(parameters.clone(), 15.0 * DAY);

    let (mut travelled, mut disagreement) = (0.0, 0.0);
    for (now, first) in model.particles().iter().zip(&parameters.particles) {
        travelled += (now.y - first.y).abs();
        disagreement += (value_at(&grid, model.tracer("northing").unwrap(), now) - first.y).abs();
    }
    disagreement / travelled
}

/// Particles follow ψ on the nodes, while a tracer follows its mean over the corners of each cell,
/// which is ψ + (h²/8)·∇²ψ. Where the flow varies over a width δ, the two velocities therefore differ
/// by the share (h/δ)²/8, and so do the distances travelled. The narrowest flow here is the Munk
/// layer, so its width bounds the disagreement: 15% on the coarser grid, and 3.7% on the finer.
#[test]
fn particles_and_a_tracer_converge_on_where_the_water_came_from() {
    let disagreements = [48, 96].map(disagreement_with_a_tracer);
    assert_order("disagreement over the distance travelled", &disagreements, 1.3..3.0);
    let viscosity = stirred(&Grid::rectangle(1280e3, 1280e3, 48, 48).unwrap()).friction.viscosity;
    let munk_width = (viscosity / BETA).cbrt();
    for (cells, disagreement) in [48.0, 96.0].into_iter().zip(disagreements) {
        let bound = (1280e3 / cells / munk_width).powi(2) / 8.0;
        assert_below(&format!("the disagreement on {cells} cells"), disagreement, bound);
    }
}

#[test]
fn no_particle_enters_land_on_any_coast_even_from_the_coast_itself() {
    let mut random = fastrand::Rng::with_seed(5);
    for _ in 0..40 {
        let grid = random_grid(&mut random);
        let mut parameters = beta_plane(&grid, three_levels());
        // On every node that touches water, on the middle of each side, and in each cell.
        for (j, i) in ndarray::indices((2 * grid.ny() + 1, 2 * grid.nx() + 1)) {
            let (x, y) = (i as f64 * grid.dx() / 2.0, j as f64 * grid.dy() / 2.0);
            let particle = Particle::new(x, y, random.usize(..3));
            if j % 2 == 0 && i % 2 == 0 && i / 2 < grid.columns() {
                assert_eq!(particle.is_afloat(&grid), grid.area(j / 2, i / 2) > 0.0);
            }
            parameters.particles.extend(particle.is_afloat(&grid).then_some(particle));
        }
        let mut model = rough_flow(parameters, &mut random);
        let released = model.particles();
        for step in 1..=25 {
            model.run_until(f64::from(step) * 3.0 * HOUR).unwrap();
            for Particle { x, y, .. } in model.particles() {
                let cell = [(y / grid.dy()).floor() as usize, (x / grid.dx()).floor() as usize];
                assert!(x >= 0.0 && y >= 0.0 && grid.water()[cell], "({x}, {y}) is on land");
            }
        }
        assert!(largest_gap(&released, model.particles().iter().map(|one| [one.x, one.y])) > 0.0);
    }
}

#[test]
fn particles_cross_a_channels_seam_either_way_and_count_their_laps() {
    let grid = Grid::channel(400e3, 100e3, 20, 8).unwrap();
    for (speed, x, laps) in [(1.0, 350e3, 2), (-1.0, 350e3, -3)] {
        let mut parameters = frozen(&grid, 7e4);
        parameters.particles = vec![Particle::new(150e3, 30e3, 0)];
        let mut model = started(parameters, &on_levels(&grid, 1, |_, _, y| -speed * y));
        model.run_until(1e6).unwrap();
        assert_below("miss (m)", largest_gap(&model.particles(), [[x, 30e3]].into_iter()), 1.0);
        assert_eq!(model.particles()[0].laps, laps);
    }
}

#[test]
fn particles_that_are_not_in_the_water_are_refused_and_change_nothing() {
    let grid = basin([100e3; 2], [10, 10], |x, y| x + y > 40e3);
    let mut model = Model::new(frozen(&grid, DAY)).unwrap();
    let good = Particle::new(55e3, 55e3, 0);
    model.set_particles(&[good]).unwrap();
    for (x, y, level) in
        [(5e3, 5e3, 0), (-1.0, 5e4, 0), (5e4, 101e3, 0), (f64::NAN, 5e4, 0), (5e4, 5e4, 1)]
    {
        let error = model.set_particles(&[good, Particle::new(x, y, level)]).unwrap_err();
        assert!(error.to_string().starts_with("particle 1 is"), "{error}");
    }
    let mut state = model.state();
    state.get_mut("particle_x").unwrap().fill(2e5);
    assert!(model.set_state(&state).is_err());
    assert_eq!(model.particles(), [good]);
}
