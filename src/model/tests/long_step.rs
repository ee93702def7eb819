//! The long step: the fast water on any coast, threads and ranks, and what the step's control measures.

use super::plain::{jacobian, random_parameters};
use super::{busy, stirred, three_levels, wave};
use crate::parallel::simd::Instructions;
use crate::parallel::testing::{on_ranks, on_threads};
use crate::{Grid, Layers, Model, Parameters, Ranks, TimeStep};
use nalgebra::DMatrix;
use ndarray::{Array2, Array3, Axis};

const DAY: f64 = 86_400.0;

/// A channel or a basin with islands, and every form of term.
fn with_islands(cells: usize, is_periodic: bool) -> Parameters {
    let is_land = |j: usize, i: usize| j % 29 == 13 && (i + 2) % 23 < 3;
    let water = Array2::from_shape_fn((cells, cells), |(j, i)| !is_land(j, i));
    let length = cells as f64 * 2e4;
    let build = if is_periodic { Grid::channel_with_water } else { Grid::with_water };
    let grid = build(length, length, water.view()).unwrap();
    let mut parameters = busy(grid.clone(), three_levels());
    parameters.friction_maps.bottom_drag = Some(wave(&grid, 1e-7, 0.0) + 1e-7);
    let friction = &mut parameters.friction;
    (friction.bottom_drag, friction.biharmonic, friction.smagorinsky) = (0.0, 1e11, 0.1);
    parameters.friction.slip_length = f64::INFINITY;
    parameters
}

/// A narrow jet that meanders from the western side to the eastern, and so crosses many rows.
fn with_a_jet(parameters: Parameters, ranks: Ranks) -> Model {
    let (grid, cells) = (parameters.grid.clone(), parameters.grid.nx() as f64);
    let psi = Array3::from_shape_fn((3, grid.rows(), grid.columns()), |(k, j, i)| {
        let (x, y) = (i as f64 / cells, j as f64 / cells);
        let across = (y - 0.5 - 0.2 * (std::f64::consts::TAU * x).sin()) * cells / 3.0;
        let along = if grid.is_periodic() { 1.0 } else { (x.min(1.0 - x) * cells / 3.0).tanh() };
        4e4 * along * across.tanh() * (y.min(1.0 - y) * 8.0).tanh() / (1 + 4 * k) as f64
    });
    let mut model = Model::on_ranks(parameters, ranks).unwrap();
    // Starting from q lets the islands find their own ψ.
    let mut open = model.parameters().clone();
    let build = if grid.is_periodic() { Grid::channel } else { Grid::rectangle };
    open.grid = build(grid.lx(), grid.ly(), grid.nx(), grid.ny()).unwrap();
    open.layers = three_levels();
    let mut without_islands = Model::new(open).unwrap();
    without_islands.set_psi(psi.view()).unwrap();
    model.set_q(without_islands.q().view()).unwrap();
    model
}

/// ψ after a dozen or so steps that are `times` as long as a short one.
fn after_steps(mut model: Model, times: f64) -> Array3<f64> {
    let short = model.short_step();
    std::sync::Arc::make_mut(&mut model.parameters).step = TimeStep::Fixed(times * short);
    model.run_until(36.0 * short).unwrap();
    assert!(times < 1.0 || model.take_times().0.fast_water > std::time::Duration::ZERO);
    model.psi().to_owned()
}

fn relative_difference(one: &Array3<f64>, other: &Array3<f64>) -> f64 {
    ((one - other).pow2().sum() / other.pow2().sum()).sqrt()
}

#[test]
fn long_steps_follow_short_ones_past_islands_and_across_a_channels_seam() {
    for is_periodic in [false, true] {
        let start = with_a_jet(with_islands(61, is_periodic), Ranks::default());
        let fine = after_steps(start.clone(), 0.25);
        let change = relative_difference(&start.psi().to_owned(), &fine);
        let error = relative_difference(&after_steps(start, 3.0), &fine);
        println!("the flow changed by {change:.3}, and the long steps are off by {error:.1e}");
        assert!(change > 0.1 && error < 0.02 * change, "{error:e} of {change}");
    }
}

#[test]
fn long_steps_have_the_same_bits_on_any_number_of_threads() {
    for is_periodic in [false, true] {
        let run = || after_steps(with_a_jet(with_islands(160, is_periodic), Ranks::default()), 3.5);
        let [one, others @ ..] = [1, 2, 5].map(|threads| on_threads(threads, run));
        assert!(others.iter().all(|other| *other == one));
    }
}

#[test]
fn long_steps_agree_on_any_number_of_ranks_and_with_any_instructions() {
    for (cells, is_periodic) in [(64, false), (64, true), (75, true)] {
        let parameters = || Parameters { tolerance: 1e-11, ..with_islands(cells, is_periodic) };
        let alone = after_steps(with_a_jet(parameters(), Ranks::default()), 3.0);
        for count in [2, 7] {
            let parts = on_ranks(count, |ranks| after_steps(with_a_jet(parameters(), ranks), 3.0));
            let parts: Vec<_> = parts.iter().map(|part| part.view()).collect();
            let error =
                relative_difference(&ndarray::concatenate(Axis(1), &parts).unwrap(), &alone);
            assert!(error < 1e-8, "{count} ranks: {error:e}");
        }
        for instructions in Instructions::available() {
            let mut model = with_a_jet(parameters(), Ranks::default());
            model.inverter.instructions = instructions;
            let error = relative_difference(&after_steps(model, 3.0), &alone);
            assert!(error < 1e-8, "{}: {error:e}", instructions.name);
        }
    }
}

#[test]
fn long_steps_follow_short_ones_on_any_threads_and_ranks_where_the_stratification_varies() {
    for is_periodic in [false, true] {
        let parameters =
            || Parameters { tolerance: 1e-11, ..super::varying(with_islands(64, is_periodic)) };
        let start = with_a_jet(parameters(), Ranks::default());
        let (fine, long) = (after_steps(start.clone(), 0.25), after_steps(start.clone(), 3.0));
        let change = relative_difference(&start.psi().to_owned(), &fine);
        let error = relative_difference(&long, &fine);
        println!("the flow changed by {change:.3}, and the long steps are off by {error:.1e}");
        assert!(change > 0.1 && error < 0.02 * change, "{error:e} of {change}");

        let parts = on_ranks(3, |ranks| after_steps(with_a_jet(parameters(), ranks), 3.0));
        let parts: Vec<_> = parts.iter().map(|part| part.view()).collect();
        let error = relative_difference(&ndarray::concatenate(Axis(1), &parts).unwrap(), &long);
        assert!(error < 1e-8, "on ranks: {error:e}");
    }
    let run =
        || after_steps(with_a_jet(super::varying(with_islands(160, false)), Ranks::default()), 3.5);
    assert!(on_threads(1, run) == on_threads(3, run));
}

#[test]
fn a_defect_in_single_precision_still_meets_the_tolerance_and_keeps_the_mass() {
    let parameters = Parameters { step: TimeStep::Auto, ..with_islands(75, true) };
    let (mut model, mut rounded_steps) = (with_a_jet(parameters, Ranks::default()), 0);
    while model.time() < 10.0 * DAY {
        rounded_steps += model.state.control.rounds_defect;
        model.step_towards(10.0 * DAY).unwrap();
        let (mut copy, state) = (model.clone(), model.diagnostics());
        let rhs =
            crate::elliptic::RightHandSide { source: &model.state.q, target: &model.target() };
        let residual = copy.inverter.measure(&model.state.psi, rhs).relative();
        assert!(residual < 1.5 * model.parameters.tolerance, "{residual:e}");
        for k in 0..3 {
            assert!((state.mean_psi[k] - state.mass_target[k]).abs() < 2e-13 * state.psi_scale[k]);
        }
    }
    assert!(2 * rounded_steps > model.steps(), "{rounded_steps} of {}", model.steps());
}

#[test]
fn the_energy_that_controls_the_step_is_that_of_the_diagnostics() {
    for seed in (0..16).chain(32..48) {
        let model = stirred(random_parameters(seed, true), Ranks::default());
        let ratio = model.energy_and_size_of_psi().0 / model.diagnostics().energy;
        assert!((ratio - 1.0).abs() < 1e-10, "seed {seed}: {ratio}");
    }
}

#[test]
fn the_advective_frequency_bounds_the_jacobians_eigenvalues_more_closely_than_the_cfl_rate() {
    for seed in 0..4 {
        let mut random = fastrand::Rng::with_seed(seed);
        let [x0, y0, size] =
            [(6.0, 4.0), (6.0, 4.0), (2.0, 1.5)].map(|(a, b)| a + b * random.f64());
        let eddy = |(_, j, i): (usize, usize, usize)| {
            (-((i as f64 - x0).hypot(j as f64 - y0) / size).powi(2)).exp()
        };
        let grid = Grid::rectangle(16.0, 16.0, 16, 16).unwrap();
        let mut model =
            Model::new(Parameters::new(grid.clone(), Layers::new(&[1.0], &[]), 1.0)).unwrap();
        model.set_psi(Array3::from_shape_fn((1, 17, 17), eddy).view()).unwrap();
        for _ in 0..6 {
            model.step_towards(1e3).unwrap();
        }

        let wet: Vec<(usize, usize)> = (1..16).flat_map(|j| (1..16).map(move |i| (j, i))).collect();
        let matrix = DMatrix::from_fn(wet.len(), wet.len(), |row, column| {
            let mut q = Array2::zeros(grid.nodes());
            q[wet[column]] = 1.0;
            jacobian(&grid, model.psi().index_axis(Axis(0), 0), q.view(), wet[row])
        });
        // Repeated multiplication by JᵀJ picks out the square of the skew matrix's spectral radius.
        let mut vector = nalgebra::DVector::from_fn(wet.len(), |_, _| random.f64() - 0.5);
        for _ in 0..60 {
            vector = matrix.tr_mul(&(&matrix * vector)).normalize();
        }
        let (radius, control) = ((&matrix * vector).norm(), model.state.control);
        assert!(radius < control.frequency, "seed {seed}: {radius} and {control:?}");
        assert!(control.frequency < 0.9 * control.cfl_rate, "seed {seed}: {control:?}");
    }
}
