//! Reduced gravities that vary from place to place.

use super::plain::random_parameters;
use super::{stirred, varying, wave};
use crate::grid::testing::random_basin;
use crate::{
    Advection, Grid, Inversion, Layers, Model, Parameters, Quantity, Ranks, Relaxation, TimeStep,
};
use ndarray::{Array2, Array3, Axis};
use std::sync::Arc;

const DAY: f64 = 86_400.0;

/// The volume of each level beyond that at rest, from the heights of its top and its bottom (m³).
fn volumes(model: &Model) -> Vec<f64> {
    let Parameters { grid, layers, .. } = model.parameters();
    let integral = |map: Array2<f64>| -> f64 {
        map.indexed_iter().map(|((j, i), height)| grid.area(j, i) * height).sum()
    };
    let surface = f64::from(layers.free_surface) * integral(model.field(Quantity::Ssh, 0));
    let bottoms = (0..layers.count()).map(|k| integral(model.field(Quantity::Eta, k)));
    let lifts: Vec<f64> = std::iter::once(surface).chain(bottoms).collect();
    lifts.windows(2).map(|pair| pair[0] - pair[1]).collect()
}

/// The periods of the three fastest waves of a linear, inviscid model, in days.
///
/// The equation is skew in the energy's norm, so Lanczos's recurrence reduces it to a tridiagonal
/// matrix with a zero diagonal, whose eigenvalues are the frequencies. Each wave is made orthogonal
/// to all those before it, or else round-off would make the fastest frequency appear twice.
fn shortest_periods(mut model: Model) -> [f64; 3] {
    let (background, mut random) = (model.q(), fastrand::Rng::with_seed(1));
    // Inverting in a model at rest gives every wave exactly the resting mass.
    let mut at_rest = model.clone();
    let noise = Array3::from_shape_simple_fn(background.dim(), || 1e-5 * random.f64());
    let mut next = at_rest.invert((&background + noise).view()).unwrap();
    let (mut last, mut squares) = (Array3::zeros(next.dim()), Vec::new());
    // With about this energy a wave's q is as large as βy, and so survives being added to it (J).
    let energy = 1e16;
    let mut earlier: Vec<[Array3<f64>; 2]> = Vec::new();
    // In proportion to the energy's product of one flow with another, given that other's q.
    let product = |psi: &Array3<f64>, q: &Array3<f64>| ((psi - psi[[0, 0, 0]]) * q).sum();
    for _ in 0..70 {
        for [wave, q] in &earlier {
            let share = product(&next, q) / product(wave, q);
            next.scaled_add(-share, wave);
        }
        model.set_psi(next.view()).unwrap();
        let size = (model.diagnostics().energy / energy).sqrt();
        let wave = next / size;
        model.set_psi(wave.view()).unwrap();
        earlier.push([wave.clone(), model.q() - &background]);
        let change = model.tendency().unwrap() * (10.0 * DAY);
        next = at_rest.invert((&background + change).view()).unwrap() + last * size;
        last = wave;
        squares.push(size * size);
    }
    let count_above = |frequency: f64| {
        let pivots = squares[1..].iter().scan(frequency, |pivot, square| {
            *pivot = frequency - square / *pivot;
            Some(*pivot)
        });
        pivots.filter(|&pivot| pivot < 0.0).count()
    };
    [0, 1, 2].map(|number| {
        let halve = |[low, high]: [f64; 2], _| match low.midpoint(high) {
            middle if count_above(middle) > number => [middle, high],
            middle => [low, middle],
        };
        10.0 * std::f64::consts::TAU / (0..50).fold([0.1, 10.0], halve)[0]
    })
}

/// The figures are from a model with a sparse direct solver, and from a spectral one.
#[test]
fn basin_modes_have_an_independent_models_periods_and_converge_at_second_order() {
    let periods = [64, 128].map(|cells| {
        let grid = Grid::rectangle(1e6, 1e6, cells, cells).unwrap();
        let gravity = Array2::from_shape_fn(grid.nodes(), |(j, i)| {
            let (x, y) = (i as f64 / cells as f64, j as f64 / cells as f64);
            (1e-4 * 100e3 * (1.5 - y) * (0.75 + 0.5 * x)).powi(2) / 500.0
        });
        let mut layers = Layers::new(&[500.0], &[]);
        layers.abyss = Some(1.0);
        let layers = layers.with_maps(&grid, &[gravity]).unwrap();
        let mut parameters = Parameters::new(grid, layers, 1e-4);
        (parameters.beta, parameters.advection, parameters.tolerance) =
            (2e-11, Advection::None, 1e-11);
        shortest_periods(Model::new(parameters).unwrap())
    });
    println!("periods in days: {periods:.3?}");
    let published = [[72.799, 72.547, 72.463], [85.371, 84.929, 84.782], [91.123, 90.610, 90.439]];
    for (n, [coarse, fine, limit]) in published.into_iter().enumerate() {
        assert!((periods[0][n] - coarse).abs() < 2e-3 && (periods[1][n] - fine).abs() < 2e-3);
        let order = ((periods[0][n] - limit) / (periods[1][n] - limit)).log2();
        assert!((1.95..2.05).contains(&order), "mode {n}: order {order}");
    }
}

#[test]
fn a_map_that_happens_to_be_uniform_gives_the_uniform_run_to_round_off() {
    for seed in (0..16).filter(|seed| seed % 4 != 3 && (seed % 4 > 0 || *seed >= 8)) {
        let uniform = Parameters { tolerance: 1e-12, ..random_parameters(seed, true) };
        let maps = uniform.layers.interfaces().into_iter();
        let maps: Vec<_> =
            maps.map(|gravity| Array2::from_elem(uniform.grid.nodes(), gravity)).collect();
        let layers = uniform.layers.clone().with_maps(&uniform.grid, &maps).unwrap();
        let [uniform, mapped] =
            [uniform.clone(), Parameters { layers, ..uniform }].map(|parameters| {
                let mut model = stirred(parameters, Ranks::default());
                model.run_until(1000.0).unwrap();
                model.psi().to_owned()
            });
        let error = ((mapped - &uniform).pow2().sum() / uniform.pow2().sum()).sqrt();
        println!("seed {seed}: {error:.1e}");
        assert!(error < 1e-10, "seed {seed}: {error:e}");
    }
}

#[test]
fn each_level_gains_just_the_volume_that_is_entrained_or_restored_on_random_coasts() {
    let mut worst = 0.0_f64;
    for seed in (0..32).filter(|seed| seed % 4 > 0 || seed / 8 % 2 == 1) {
        let mut parameters = varying(random_parameters(seed, true));
        (parameters.step, parameters.tolerance) = (TimeStep::Auto, Parameters::DEFAULT_TOLERANCE);
        if seed % 3 == 0 {
            parameters.entrainment.clear();
        } else {
            let grid = &parameters.grid;
            let restoring = Relaxation::new(
                wave(grid, 1e-6, 1.0) + 1e-6,
                Some(Arc::new(wave(grid, 20.0, 3.0))),
            );
            parameters.restoring = vec![Some(restoring); parameters.entrainment.len()];
        }
        let mut model = stirred(parameters, Ranks::default());
        let before = volumes(&model);
        while model.steps() < 20 {
            model.step_towards(1e3 * DAY).unwrap();
        }
        let heights = model.fields(Quantity::Eta);
        let displaced = heights.abs().mean().unwrap() * model.parameters.grid.total_area();
        let found = model.diagnostics();
        // With many levels the jumps of ψ are far smaller than ψ, whose round-off they inherit.
        let bound = if before.len() > 3 { 1e-11 } else { 1e-12 };
        for (k, volume) in volumes(&model).into_iter().enumerate() {
            let unexplained = volume - before[k] - found.entrained_volume[k];
            let errors = [unexplained, volume - found.volume_anomaly[k]];
            let error = errors[0].abs().max(errors[1].abs()) / displaced;
            worst = worst.max(error);
            assert!(error < bound, "seed {seed}, level {k}: {errors:?} of {displaced:e}");
        }
    }
    println!("the largest error in a volume: {worst:.1e}");
}

#[test]
fn inviscid_energy_converges_at_third_order_on_random_coasts() {
    for seed in 0..6 {
        let grid = random_basin(&mut fastrand::Rng::with_seed(seed), [30, 30], 2e4);
        let mut layers = super::three_levels();
        (layers.free_surface, layers.abyss) = (seed % 2 == 1, (seed % 3 == 1).then_some(0.01));
        let mut parameters = varying(Parameters::new(grid, layers, 1e-4));
        (parameters.beta, parameters.tolerance) = (2e-11, 1e-12);
        let short = stirred(parameters.clone(), Ranks::default()).short_step();
        let [coarse, fine] = [8.0, 16.0].map(|parts| {
            let step = TimeStep::Fixed(short / parts);
            let mut model = stirred(Parameters { step, ..parameters.clone() }, Ranks::default());
            let before = model.diagnostics().energy;
            model.run_until(10.0 * short).unwrap();
            model.diagnostics().energy / before - 1.0
        });
        let order = (coarse / fine).log2();
        println!("seed {seed}: energy changes by {coarse:.1e} and {fine:.1e}, order {order:.2}");
        assert!((2.7..3.3).contains(&order), "seed {seed}: {coarse:e}, {fine:e}");
    }
}

#[test]
fn a_channels_forces_add_up_and_form_stress_passes_whole_between_its_levels() {
    // Where g′ varies only across the channel, free-slip walls exert no force at all.
    let grid = Grid::channel(8e5, 8e5, 40, 40).unwrap();
    let across =
        |size: f64| Array2::from_shape_fn(grid.nodes(), |(j, _)| size * (0.3 + j as f64 / 20.0));
    let layers = super::three_levels().with_maps(&grid, &[across(0.03), across(0.015)]).unwrap();
    let mut parameters = Parameters::new(grid, layers, 1e-4);
    (parameters.step, parameters.tolerance) = (TimeStep::Fixed(1800.0), 1e-10);
    let psi = Array3::from_shape_fn((3, 41, 40), |(k, j, i)| {
        let [x, y] = [2 * i, j].map(|n| n as f64 * std::f64::consts::PI / 40.0);
        1e4 * ((x + k as f64).sin() * y.sin().powi(2) + y / (1.0 + k as f64))
    });
    let mut model = Model::new(parameters).unwrap();
    model.set_psi(psi.view()).unwrap();
    model.run_until(DAY).unwrap();
    let budget = model.take_statistics().momentum.unwrap();
    let size = budget.form_below[0].abs();
    for k in 0..3 {
        let forces =
            budget.form_above[k] + budget.form_below[k] + budget.coriolis[k] + budget.walls[k];
        assert!((forces - budget.change[k]).abs() < 1e-6 * size, "{budget:?}");
        assert!(budget.walls[k].abs() < 0.02 * size, "{budget:?}");
    }
}

#[test]
fn the_map_of_the_first_radius_is_that_of_each_columns_own_modes() {
    for seed in (0..16).filter(|seed| seed % 4 > 0 || *seed >= 8) {
        let Parameters { layers, grid, f0, .. } = varying(random_parameters(seed, true));
        let radii = layers.first_radii(f0, &grid);
        for node in [(0, 0), (2, 3), (grid.ny(), 1)] {
            let gravity = |k: usize| layers.gravity_at(k, node);
            let between: Vec<f64> = (0..layers.count() - 1).map(gravity).collect();
            let mut column = Layers::new(&layers.thickness, &between);
            (column.free_surface, column.abyss) =
                (layers.free_surface, layers.abyss.map(|_| gravity(between.len())));
            let has_barotropic_radius = layers.free_surface && layers.abyss.is_none();
            let exact = column.deformation_radii(f0)[usize::from(has_barotropic_radius)];
            assert!((radii[node] / exact - 1.0).abs() < 1e-9, "seed {seed}");
        }
    }
}

#[test]
fn bad_maps_and_the_direct_method_are_refused() {
    let grid = Grid::rectangle(1e6, 1e6, 8, 8).unwrap();
    let (layers, mut map) = (Layers::new(&[500.0, 3500.0], &[0.02]), wave(&grid, 0.01, 0.0) + 0.02);
    let refusal = |parameters| Model::new(parameters).err().unwrap().to_string();
    let mapped = Parameters::new(
        grid.clone(),
        layers.clone().with_maps(&grid, &[map.clone()]).unwrap(),
        1e-4,
    );
    assert!(
        refusal(Parameters { inversion: Inversion::Direct, ..mapped.clone() }).contains("uniform")
    );
    let water = Array2::from_shape_fn((8, 8), |(j, i)| j + i > 2);
    for other in [Grid::rectangle(1e6, 1e6, 9, 8), Grid::with_water(1e6, 1e6, water.view())] {
        assert!(
            refusal(Parameters { grid: other.unwrap(), ..mapped.clone() }).contains("another grid")
        );
    }
    assert!(layers.clone().with_maps(&grid, &[]).is_err());
    map.index_axis_mut(Axis(0), 3)[5] = 0.0;
    assert!(layers.with_maps(&grid, &[map]).unwrap_err().to_string().contains("[y, x] = [3, 5]"));
}
