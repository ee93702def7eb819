//! The tangent against the model itself, and the adjoint against the tangent.

use super::history::Sizes;
use super::{Control, FrozenFlow, LinearError, Span, Trajectory};
use crate::grid::testing::random_basin;
use crate::model::terms::built_in;
use crate::parallel::simd::Instructions;
use crate::{Advection, Constraint, CustomTerm, Grid, Layers, Model, Parameters, TimeStep};
use fastrand::Rng;
use ndarray::{Array2, Array3, Array4, ArrayView3, Axis};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

const SEEDS: u64 = 19;
/// From this seed on, the reduced gravities vary from place to place.
const FIRST_VARYING_SEED: u64 = 12;
const NEVER: &(dyn Fn() -> bool + Sync) = &|| false;

/// A closure that is quadratic in ψ, depends on the time, and feels each level's mass.
struct Quadratic;

impl Quadratic {
    fn rate(time: f64) -> f64 {
        1e-19 * (1.0 + time / 1e4)
    }
}

impl CustomTerm for Quadratic {
    fn name(&self) -> &str {
        "quadratic"
    }

    fn tendency(&self, model: &Model) -> Result<Array3<f64>, String> {
        Ok(model.psi().mapv(|psi| Self::rate(model.time()) * psi * psi))
    }

    fn tangent(
        &self,
        t: f64,
        psi: ArrayView3<f64>,
        x: ArrayView3<f64>,
    ) -> Result<Array3<f64>, String> {
        Ok(&psi * &x * (2.0 * Self::rate(t)))
    }

    fn adjoint(
        &self,
        t: f64,
        psi: ArrayView3<f64>,
        x: ArrayView3<f64>,
    ) -> Result<Array3<f64>, String> {
        self.tangent(t, psi, x)
    }
}

/// A model with its terms switched on, on a random coast in a basin or a channel. Between them, the
/// seeds below [`SEEDS`] must switch on every term.
fn random_parameters(seed: u64) -> Parameters {
    let mut random = Rng::with_seed(seed);
    let mut grid = random_basin(&mut random, [36, 14], 2e4);
    if seed % 2 == 1 {
        grid = Grid::channel_with_water(grid.lx(), grid.ly(), grid.water()).unwrap();
    }
    let levels = 1 + seed as usize % 3;
    let mut layers = Layers::new(&[300.0, 700.0, 2000.0][..levels], &[0.03, 0.015][..levels - 1]);
    (layers.free_surface, layers.abyss) = (seed % 5 == 1, (seed % 5 == 3).then_some(0.01));
    let mut map = |least: f64, most: f64| {
        Array2::from_shape_simple_fn(grid.nodes(), || least + (most - least) * random.f64())
    };

    if seed >= FIRST_VARYING_SEED && !layers.interfaces().is_empty() {
        let maps: Vec<_> = layers.interfaces().iter().map(|g| map(0.3 * g, 3.0 * g)).collect();
        layers = layers.with_maps(&grid, &maps).unwrap();
    }

    let mut p = Parameters::new(grid.clone(), layers.clone(), 1e-4);
    (p.beta, p.step, p.tolerance) = (2e-11, TimeStep::Fixed(1000.0), 1e-13);
    p.topography = layers.abyss.is_none().then(|| map(-50.0, 50.0));
    p.tau_x = Some(Arc::new(map(0.0, 0.1)));
    p.tau_y = Some(Arc::new(map(-0.05, 0.05)));
    for _ in layers.interfaces() {
        p.entrainment.push(Arc::new(map(0.0, 1e-5)));
    }
    p.source = vec![None; levels];
    p.source[0] = Some(Arc::new(map(-1e-12, 1e-12)));
    (p.friction.smagorinsky, p.friction.quadratic_drag) = (0.2, 0.02);
    if seed % 4 < 2 {
        (p.friction.viscosity, p.friction.biharmonic, p.friction.bottom_drag) = (200.0, 1e9, 1e-6);
        p.friction.slip_length = [0.0, 3e4, f64::INFINITY][seed as usize / 4 % 3];
    } else {
        p.friction_maps.viscosity = Some(map(100.0, 400.0));
        p.friction_maps.biharmonic = Some(map(5e8, 2e9));
        p.friction_maps.bottom_drag = Some(map(1e-6, 2e-6));
        p.friction_maps.slip_length = Some(map(0.0, 6e4));
    }
    if !seed.is_multiple_of(4) {
        let mut towards = |size: f64| {
            Some(crate::model::Relaxation::new(map(0.0, 1e-5), Some(Arc::new(map(-size, size)))))
        };
        p.restoring = layers.interfaces().iter().map(|_| towards(10.0)).collect();
        p.sponge = (0..levels).map(|_| towards(1e3)).collect();
    }
    match seed {
        4 => p.advection = Advection::None,
        5 | 10 => p.constraint = Constraint::None,
        2 | 7 => p.custom_terms.push(Arc::new(Quadratic)),
        _ => {}
    }
    p
}

fn random_array(random: &mut Rng, intervals: usize, shape: (usize, usize, usize)) -> Array4<f64> {
    let shape = (intervals, shape.0, shape.1, shape.2);
    Array4::from_shape_simple_fn(shape, || 2.0 * random.f64() - 1.0)
}

fn random_psi(parameters: &Parameters) -> Array3<f64> {
    let psi = random_array(&mut Rng::with_seed(99), 1, Control::Psi.shape(parameters));
    (psi.remove_axis(Axis(0)) + 0.5) * 3e3
}

/// The second interval is so short that the steps after it are of unequal lengths.
fn span() -> Span {
    Span::new(500.0, &[4500.0, 4800.0, 8000.0])
}

fn trajectory(parameters: &Parameters, span: &Span) -> Trajectory {
    Trajectory::new(parameters, random_psi(parameters).view(), span, NEVER).unwrap()
}

/// Returns each control that the model has, with a random change that is small beside its values.
fn random_changes(parameters: &Parameters, intervals: usize) -> Vec<(Control, Array4<f64>)> {
    let mut random = Rng::with_seed(7);
    let sizes = [30.0, 1e-12, 0.01, 0.01, 50.0, 50.0, 2e8, 5e-7];
    assert_eq!(sizes.len(), Control::ALL.len());
    let change = |(&control, size): (&Control, f64)| {
        let intervals = if control == Control::Psi { 1 } else { intervals };
        (control, random_array(&mut random, intervals, control.shape(parameters)) * size)
    };
    let is_allowed = |(control, _): &(Control, _)| {
        *control != Control::Topography || parameters.layers.abyss.is_none()
    };
    Control::ALL.iter().zip(sizes).map(change).filter(is_allowed).collect()
}

fn norm(values: &Array4<f64>) -> f64 {
    (values * values).sum().sqrt()
}

#[test]
fn the_random_models_switch_on_every_term() {
    let all: Vec<_> = (0..SEEDS).map(|seed| built_in(&random_parameters(seed)).unwrap()).collect();
    for place in 0..all[0].len() {
        assert!(
            all.iter().any(|terms| terms[place].is_some()),
            "switch on term {place} of the equation in random_parameters, so that its derivatives \
             are tested"
        );
    }
}

#[test]
fn the_tangent_leaves_a_remainder_of_second_order_for_every_control_and_term() {
    let mut failures = Vec::new();
    for seed in 0..SEEDS {
        let parameters = random_parameters(seed);
        let mut path = trajectory(&parameters, &span());
        for (control, change) in random_changes(&parameters, 1) {
            let tangent = path.tangent(&[(control, change.view())], NEVER).unwrap();
            let remainder = |size: f64| {
                let (mut changed, mut psi) = (parameters.clone(), random_psi(&parameters));
                let change = &change.index_axis(Axis(0), 0) * size;
                match control {
                    Control::Psi => psi += &change,
                    _ => control.add_to(&mut changed, change.view()).unwrap(),
                }
                let moved = Trajectory::new(&changed, psi.view(), &span(), NEVER).unwrap();
                norm(&(&moved.psi() - &path.psi() - &tangent * size))
            };
            let (large, small) = (remainder(0.1), remainder(0.01));
            let round_off = 1e-13 * norm(&path.psi().to_owned());
            let has_effect = 0.01 * norm(&tangent) > 1e4 * round_off;
            let report = format!(
                "seed {seed}, {control:?}: a tangent of {:.2e} leaves {large:.2e} and then \
                 {small:.2e}, beside a round-off of {round_off:.2e}",
                norm(&tangent)
            );
            println!("{report}");
            if !(has_effect && small < large / 90.0 + round_off) {
                failures.push(report);
            }
        }
    }
    assert!(failures.is_empty(), "{failures:#?}");
}

/// Returns the largest relative gap between ⟨weights, tangent⟩ and ⟨adjoint, change⟩ for any control.
fn dot_product_gap(parameters: &Parameters, path: &mut Trajectory, by_interval: bool) -> f64 {
    let changes = random_changes(parameters, if by_interval { path.times().len() } else { 1 });
    let controls: Vec<_> = changes.iter().map(|(control, _)| *control).collect();
    let shape = Control::Psi.shape(parameters);
    let weights = random_array(&mut Rng::with_seed(3), path.times().len(), shape) + 0.2;
    let adjoint = if by_interval { Trajectory::adjoint_by_interval } else { Trajectory::adjoint };
    let gradients = adjoint(path, weights.view(), &controls, NEVER).unwrap();
    let gap = |((control, change), gradient): (&(Control, Array4<f64>), Array4<f64>)| {
        let tangent = path.tangent(&[(*control, change.view())], NEVER).unwrap();
        // The terms' signs are random, so the sum may happen to be far below its usual size.
        let (forward, backward) = (tangent * &weights, gradient * change);
        (forward.sum() - backward.sum()).abs() / forward.sum().abs().max(norm(&backward))
    };
    changes.iter().zip(gradients).map(gap).inspect(|gap| assert!(!gap.is_nan())).fold(0.0, f64::max)
}

#[test]
fn the_adjoint_is_the_transpose_of_the_tangent_for_every_control_and_term() {
    let mut failures = Vec::new();
    for seed in 0..SEEDS {
        let mut parameters = random_parameters(seed);
        for (tolerance, bound) in [(1e-13, 1e-10), (1e-6, 1e-4)] {
            parameters.tolerance = tolerance;
            let mut path = trajectory(&parameters, &span());
            let sets = Instructions::available();
            path.history.model.inverter.instructions = sets[seed as usize % sets.len()];
            let gap = dot_product_gap(&parameters, &mut path, seed % 3 == 0);
            println!("seed {seed}, tolerance {tolerance:e}: a gap of {gap:e}");
            if gap >= bound {
                failures.push((seed, tolerance, gap));
            }
        }
    }
    assert!(failures.is_empty(), "these seeds and tolerances leave too wide a gap: {failures:?}");
}

#[test]
fn a_friction_that_the_model_lacks_has_the_derivative_of_a_small_uniform_one() {
    let mut without = random_parameters(0);
    let friction = &mut without.friction;
    (friction.viscosity, friction.biharmonic, friction.bottom_drag) = (0.0, 0.0, 0.0);
    let mut with = without.clone();
    let friction = &mut with.friction;
    (friction.viscosity, friction.biharmonic, friction.bottom_drag) = (1e-7, 1.0, 1e-15);
    for (control, change) in random_changes(&with, 1).into_iter().skip(5) {
        let [a, b] = [&with, &without].map(|parameters| {
            trajectory(parameters, &span()).tangent(&[(control, change.view())], NEVER).unwrap()
        });
        assert!(norm(&(&a - b)) < 1e-7 * norm(&a), "{control:?}");
    }
}

#[test]
fn derivatives_keep_their_bits_with_any_memory_and_on_any_number_of_threads() {
    let water = Array2::from_shape_fn((150, 130), |(j, i)| (j / 7 + i / 5) % 23 != 0 || j % 40 > 9);
    let grid = Grid::channel_with_water(2.6e6, 3e6, water.view()).unwrap();
    let mut parameters = Parameters::new(grid, Layers::new(&[500.0, 2000.0], &[0.02]), 1e-4);
    (parameters.friction.biharmonic, parameters.step) = (1e10, TimeStep::Fixed(1000.0));
    let weights = random_array(&mut Rng::with_seed(1), 1, Control::Psi.shape(&parameters));
    let derivatives = |(threads, memory): (usize, f64)| {
        let pool = crate::parallel::Pool::new(threads).unwrap();
        pool.install(|| {
            let mut path = trajectory(&parameters, &Span { memory, ..Span::new(0.0, &[1.5e5]) });
            let controls = [Control::Psi, Control::Topography];
            let mut results = path.adjoint(weights.view(), &controls, NEVER).unwrap();
            results.push(path.tangent(&[(Control::Psi, weights.view())], NEVER).unwrap());
            results
        })
    };
    // The history of 150 steps has no checkpoints, one level of them, and two.
    let [stored, replayed, nested] = [(1, 1e9), (3, 2e7), (1, 1.0)].map(derivatives);
    assert!(stored == replayed && stored == nested);
}

#[test]
fn a_plan_for_checkpoints_covers_the_steps_and_takes_the_fewest_levels_that_fit() {
    let sizes = Sizes { flow: 3.3e6, checkpoint: 26.4e6 };
    for (steps, memory, levels) in [(300, 1e9, 0), (2000, 1e9, 1), (12_000, 1e9, 2)] {
        let (lengths, bytes) = sizes.plan(steps, memory);
        let spans = [&[steps], &lengths[..]].concat();
        let checkpoints: usize = spans.windows(2).map(|pair| pair[0].div_ceil(pair[1])).sum();
        let needed = checkpoints as f64 * sizes.checkpoint + spans[levels] as f64 * sizes.flow;
        assert!(lengths.len() == levels && needed <= bytes && bytes <= memory, "{lengths:?}");
    }
    assert_eq!(sizes.plan(151, 1.0).0.len(), 2);
}

#[test]
fn a_trajectory_is_the_models_own_run_and_finds_a_step_for_a_flow_that_speeds_up() {
    let grid = Grid::rectangle(4e5, 4e5, 16, 16).unwrap();
    let mut parameters = Parameters::new(grid, Layers::new(&[100.0], &[]), 1e-4);
    parameters.tau_x = Some(Arc::new(Array2::from_shape_fn((17, 17), |(j, _)| j as f64 / 80.0)));
    let end = 20.0 * 86_400.0;
    let path = Model::new(parameters.clone()).unwrap().linearise(&[end]).unwrap();
    parameters.step = TimeStep::Fixed(path.step());
    let mut model = Model::new(parameters.clone()).unwrap();
    model.run_until(end).unwrap();
    assert!(path.steps() > 50 && path.psi().index_axis(Axis(0), 0) == model.psi());

    parameters.step = TimeStep::Fixed(3.0 * path.step());
    let refusal = Model::new(parameters).unwrap().linearise(&[end]).err().unwrap();
    assert!(refusal.to_string().contains("too long for a linearised run"), "{refusal}");
}

#[test]
fn a_frozen_flows_derivative_is_that_of_the_models_own_tendency() {
    for seed in (0..SEEDS).filter(|&seed| random_parameters(seed).custom_terms.is_empty()) {
        let (parameters, grid) = (random_parameters(seed), random_parameters(seed).grid);
        let mut model = Model::new(parameters.clone()).unwrap();
        let (_, change) = random_changes(&parameters, 1).remove(0);
        model.set_psi(change.index_axis(Axis(0), 0)).unwrap();
        let (psi, change) = (random_psi(&parameters), &model.psi() * 1e-3);
        let mut flow = FrozenFlow::new(&parameters, 0.0, psi.view()).unwrap();
        let [more, less] = [&psi + &change, &psi - &change].map(|psi| flow.tendency(psi.view()));
        let found = flow.tendency_change(change.view()).unwrap();
        let errors = (more.unwrap() - less.unwrap()) / 2.0 - &found;

        let size = found.fold(0.0, |size, value: &f64| value.abs().max(size));
        let mut by_coast = Array2::<f64>::zeros((psi.dim().0, grid.coast_count()));
        for ((k, j, i), error) in errors.indexed_iter() {
            match grid.coast(j, i) {
                Some(coast) => by_coast[[k, coast]] += error,
                None => assert!(error.abs() < 1e-6 * size, "seed {seed}"),
            }
        }
        assert!(by_coast.iter().all(|error| error.abs() < 1e-6 * size), "seed {seed}");
    }
}

/// A term that is zero, and claims that any change grows very quickly.
struct Explosive;

impl CustomTerm for Explosive {
    fn name(&self) -> &str {
        "explosive"
    }

    fn tendency(&self, model: &Model) -> Result<Array3<f64>, String> {
        Ok(Array3::zeros(model.psi().dim()))
    }

    fn adjoint(
        &self,
        _: f64,
        _: ArrayView3<f64>,
        x: ArrayView3<f64>,
    ) -> Result<Array3<f64>, String> {
        Ok(&x * 1e-6)
    }
}

#[test]
fn an_overflow_a_missing_derivative_and_a_stop_are_each_reported_and_spoil_nothing() {
    let mut parameters = Parameters { tolerance: 1e-5, ..random_parameters(0) };
    let ones = Array4::ones(trajectory(&parameters, &span()).psi().dim());
    let long = Span { memory: 1.0, ..Span::new(0.0, &[2e4, 4e4, 6e4]) };
    let mut path = trajectory(&parameters, &long);
    let whole = path.adjoint(ones.view(), &[Control::TauX], NEVER).unwrap();
    let asked = AtomicUsize::new(0);
    let stopped = path.adjoint(ones.view(), &[Control::TauX], &|| asked.fetch_add(1, Relaxed) > 40);
    assert_eq!(stopped, Err(LinearError::Stopped));
    assert_eq!(path.adjoint(ones.view(), &[Control::TauX], NEVER), Ok(whole));

    parameters.custom_terms.push(Arc::new(Explosive));
    let mut path = trajectory(&parameters, &long);
    let overflow = path.adjoint(ones.view(), &[Control::Psi], NEVER).unwrap_err();
    assert!(matches!(overflow, LinearError::Overflow { .. }), "{overflow}");
    let missing = path.tangent(&[], NEVER).unwrap_err();
    assert_eq!(missing.to_string(), "the term explosive has no tangent");
}
