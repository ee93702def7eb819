//! Tracers against exact solutions, and the bounds and totals that they must keep.

use super::*;
use ndarray::s;
use qgyre::{Advection, Inversion, TimeStep, Tracer};

const YEAR: f64 = 365.0 * DAY;

fn released(name: &str, levels: usize, initial: Array2<f64>) -> Tracer {
    let mut tracer = Tracer::new(name);
    tracer.initial = vec![Some(Arc::new(initial) as Arc<dyn Forcing>); levels];
    tracer
}

/// One level in which any flow is steady, with a fixed step.
pub(super) fn frozen(grid: &Grid, step: f64) -> Parameters {
    let mut parameters = Parameters::new(grid.clone(), one_level(1000.0), F0);
    (parameters.advection, parameters.step) = (Advection::None, TimeStep::Fixed(step));
    parameters
}

/// Scattered land, in a basin or a channel: pinches, one-cell islands, and land on the frame.
pub(super) fn random_grid(random: &mut fastrand::Rng) -> Grid {
    loop {
        let (nx, ny, land) = (random.usize(6..42), random.usize(6..30), 0.3 * random.f64());
        let water = Array2::from_shape_simple_fn((ny, nx), || random.f64() >= land);
        let shape = if random.bool() { Grid::with_water } else { Grid::channel_with_water };
        let stretch = 0.5 + random.f64();
        if let Ok(grid) = shape(nx as f64 * 2e4 * stretch, ny as f64 * 2e4, water.view()) {
            return grid;
        }
    }
}

/// A rough flow that slowly changes, at a step in which it crosses from none to several cells.
pub(super) fn rough_flow(parameters: Parameters, random: &mut fastrand::Rng) -> Model {
    rough_flow_at(if random.bool() { 1e-6 } else { 1e-9 }, parameters, random)
}

/// Such a flow with a given tolerance, which decides the precision of ψ's changes.
pub(super) fn rough_flow_at(
    tolerance: f64,
    mut parameters: Parameters,
    random: &mut fastrand::Rng,
) -> Model {
    let (rows, columns) = parameters.grid.nodes();
    let shape = (parameters.layers.count(), rows, columns);
    (parameters.advection, parameters.step) = (Advection::None, TimeStep::Fixed(3.0 * HOUR));
    parameters.tolerance = tolerance;
    let size = 2e5 * random.f64().powi(2);
    started(parameters, &Array3::from_shape_simple_fn(shape, || size * (random.f64() + 3.0)))
}

fn in_water<'a>(model: &'a Model, name: &str) -> impl Iterator<Item = f64> + 'a {
    let (grid, values) = (&model.parameters().grid, model.tracer(name).unwrap());
    let nodes = ndarray::indices(values.dim()).into_iter();
    nodes.filter(|&(_, j, i)| grid.area(j, i) > 0.0).map(move |node| values[node])
}

fn range(model: &Model, name: &str) -> [f64; 2] {
    in_water(model, name).fold([f64::MAX, f64::MIN], |[low, high], c| [low.min(c), high.max(c)])
}

/// Each level's integral over its volume, from the grid's areas.
fn totals(model: &Model, name: &str) -> Vec<f64> {
    let Parameters { grid, layers, .. } = model.parameters();
    let values = model.tracer(name).unwrap();
    let total = |(level, thickness): (ArrayView<f64, ndarray::Ix2>, &f64)| {
        level.indexed_iter().map(|((j, i), c)| c * grid.area(j, i) * thickness).sum()
    };
    values.outer_iter().zip(&layers.thickness).map(total).collect()
}

#[test]
fn on_any_coast_totals_and_bounds_hold_and_a_uniform_tracer_stays_uniform() {
    let (mut random, mut worst) = (fastrand::Rng::with_seed(17), 0.0_f64);
    for _ in 0..40 {
        let grid = random_grid(&mut random);
        let mut parameters = beta_plane(&grid, three_levels());
        let noise = Array2::from_shape_simple_fn(grid.nodes(), || f64::from(random.bool()));
        parameters.tracers = vec![
            released("sharp", 3, noise.clone()),
            released("diffused", 3, noise),
            released("uniform", 3, Array2::from_elem(grid.nodes(), 34.7)),
        ];
        parameters.tracers[1].diffusivity = 3e4 * random.f64();
        parameters.tracers[2].diffusivity = 500.0;
        let mut model = rough_flow(parameters, &mut random);
        let (first, before) = (model.tracer("sharp").unwrap().to_owned(), totals(&model, "sharp"));
        for step in 1..=40 {
            model.run_until(f64::from(step) * 3.0 * HOUR).unwrap();
            for [low, high] in ["sharp", "diffused"].map(|name| range(&model, name)) {
                assert!(low > -1e-14 && high < 1.0 + 1e-14, "from {low:e} to {high}");
            }
        }
        assert_ne!(model.tracer("sharp").unwrap(), first);
        assert_eq!(range(&model, "uniform"), [34.7; 2]);
        for name in ["sharp", "diffused"] {
            for after in [totals(&model, name), model.tracer_totals(name).unwrap()] {
                let drifts = after.iter().zip(&before).map(|(after, before)| after / before - 1.0);
                worst = drifts.fold(worst, |worst, drift| worst.max(drift.abs()));
            }
        }
    }
    assert_below("the largest change of a total", worst, 1e-12);
}

/// The wall stops short of the north, so that both sides are one sea; the tracer has no time to go round.
#[test]
fn nothing_crosses_a_wall_of_one_cell_whether_straight_or_slanted() {
    let walls: [fn(usize) -> usize; 3] = [|_| 30, |j| 4 + j, |j| 60 - j];
    for wall in walls {
        let water = Array2::from_shape_fn((64, 64), |(j, i)| j > 54 || i != wall(j));
        let grid = Grid::with_water(64e4, 64e4, water.view()).unwrap();
        // A node on a slanted wall, with water on both sides, belongs to the southern.
        let is_west = |j: usize, i: usize| i <= wall(j.clamp(1, 55) - 1) && (j > 0 || i <= wall(0));
        let west = Array2::from_shape_fn(grid.nodes(), |(j, i)| f64::from(j < 14 && is_west(j, i)));
        let mut parameters = frozen(&grid, 2.0 * HOUR);
        parameters.tracers = vec![released("dye", 1, west)];
        parameters.tracers[0].diffusivity = 2000.0;
        let eddies = on_levels(&grid, 1, |_, x, y| 3e3 * (x / 3e4).sin() * (y / 4e4).sin());
        let mut model = started(parameters, &eddies);
        model.run_until(DAY).unwrap();

        let dye = model.tracer("dye").unwrap().index_axis_move(Axis(0), 0);
        let side = |is_west_side: bool| {
            let nodes = dye.indexed_iter().filter(|&((j, i), _)| {
                j >= 14 * usize::from(is_west_side) && is_west(j, i) == is_west_side
            });
            nodes.map(|(_, dye)| dye).sum::<f64>()
        };
        assert!(side(true) > 0.5, "the dye spreads on its own side");
        assert_eq!(side(false), 0.0);
    }
}

#[test]
fn a_sharp_patch_stirred_by_eddies_for_a_year_keeps_its_range_and_its_total() {
    let grid =
        basin([1280e3; 2], [64, 64], |x, y| (x - 800e3).hypot(y - 500e3) > 90e3 && x + y > 3e5);
    let mut parameters = stirred(&grid);
    let patch = on_nodes(&grid, |x, y| f64::from((x - 300e3).abs().max((y - 700e3).abs()) < 200e3));
    parameters.tracers = vec![released("dye", 3, patch.clone())];
    let mut model = Model::new(parameters).unwrap();
    model.run_until(YEAR / 2.0).unwrap();
    model.set_tracer("dye", patch.broadcast((3, 65, 65)).unwrap()).unwrap();
    let (before, mut overshoot, mut cfl) = (totals(&model, "dye"), 0.0_f64, 0.0_f64);
    while model.time() < 1.5 * YEAR {
        cfl = cfl.max(model.step_towards(1.5 * YEAR).unwrap().cfl);
        let [low, high] = range(&model, "dye");
        overshoot = overshoot.max(-low).max(high - 1.0);
    }
    assert!(cfl > 0.7, "the flow sets the step: {cfl}");
    assert!(largest(model.tracer("dye").unwrap().slice(s![0, .., ..])) < 0.5, "it was stirred");
    assert_below("overshoot", overshoot, 1e-14);
    for (after, before) in totals(&model, "dye").iter().zip(before) {
        assert_below("change of the total", after / before - 1.0, 1e-12);
    }
}

/// A round vortex of radius 1 that spins down at the rate 1, in units of 400 km and 20 days.
pub(super) struct Vortex;

impl Vortex {
    pub const LENGTH: f64 = 400e3;
    pub const TIME: f64 = 20.0 * DAY;

    /// A model of it in a basin of 2.5 units, to which `prepare` adds.
    pub fn model(cells: usize, steps: usize, prepare: impl Fn(&mut Parameters)) -> Model {
        let grid = Grid::rectangle(2.5 * Self::LENGTH, 2.5 * Self::LENGTH, cells, cells).unwrap();
        let mut parameters = frozen(&grid, Self::TIME / steps as f64);
        (parameters.friction.bottom_drag, parameters.tolerance) = (Self::TIME.recip(), 1e-10);
        prepare(&mut parameters);
        let psi = |_, x, y| {
            let [x, y] = Self::from_centre([x, y]);
            -Self::LENGTH.powi(2) / Self::TIME * (1.0 - x * x - y * y).max(0.0).powi(4) / 2.0
        };
        started(parameters, &on_levels(&grid, 1, psi))
    }

    fn from_centre(place: [f64; 2]) -> [f64; 2] {
        place.map(|metres| metres / Self::LENGTH - 1.25)
    }

    /// Where the water at a place is after one unit of time, or for a `sense` of −1 where it was before.
    pub fn carry(place: [f64; 2], sense: f64) -> [f64; 2] {
        let [x, y] = Self::from_centre(place);
        let angle = sense * 4.0 * (1.0 - x * x - y * y).max(0.0).powi(3) * (1.0 - (-1.0_f64).exp());
        let (sin, cos) = angle.sin_cos();
        [x * cos - y * sin, x * sin + y * cos].map(|units| (units + 1.25) * Self::LENGTH)
    }
}

/// The mean, root-mean-square and largest error of a tracer in the vortex, on each of some grids.
fn errors_in_the_vortex(initial: fn(f64, f64) -> f64, steps_per_cell: f64) -> [Vec<f64>; 3] {
    let errors = [48, 96, 192].map(|cells| {
        let mut model =
            Vortex::model(cells, (cells as f64 * steps_per_cell) as usize, |parameters| {
                parameters.tracers = vec![released("dye", 1, on_nodes(&parameters.grid, initial))];
            });
        model.run_until(Vortex::TIME).unwrap();
        let exact = on_levels(&model.parameters().grid, 1, |_, x, y| {
            let [x, y] = Vortex::carry([x, y], -1.0);
            initial(x, y)
        });
        let error = (&model.tracer("dye").unwrap() - &exact).abs();
        [error.mean().unwrap(), error.pow2().mean().unwrap().sqrt(), largest(error.view())]
    });
    [0, 1, 2].map(|norm| errors.iter().map(|error| error[norm]).collect())
}

/// The leading errors are of second order, and only displace the tracer. The fluxes' third-order
/// error damps it, which adds to the error on coarse grids and so raises the measured order. What
/// can lower it is the next displacing term, which is smaller than the first by about (h/L)² for a
/// feature of width L. So the measured order may fall short of 2 by that share, and by no more.
#[test]
fn a_smooth_tracer_converges_at_second_order_in_an_unsteady_flow_even_with_substeps() {
    let next_term = |cells: f64| (2.5 * Vortex::LENGTH / cells / 120e3).powi(2);
    let least_order = 2.0 + ((1.0 - next_term(48.0)) / (1.0 - next_term(192.0))).log2() / 2.0;
    let front = |x: f64, y: f64| ((x + 0.3 * y - 600e3) / 150e3).tanh();
    let blob = |x: f64, y: f64| (-((x - 620e3).hypot(y - 500e3) / 120e3).powi(2)).exp();
    for steps_per_cell in [0.5, 0.25] {
        for (shape, initial) in [("front", front as fn(f64, f64) -> f64), ("blob", blob)] {
            let [mean, square, most] = errors_in_the_vortex(initial, steps_per_cell);
            let [mean, square, most] =
                [mean, square, most].map(|errors| (errors[0] / errors[2]).log2() / 2.0);
            println!(
                "{shape}: orders {mean:.2} in the mean, {square:.2} in the square, {most:.2} at most"
            );
            assert!(mean.min(square) >= least_order, "{shape}: {mean}, {square}");
            // Any scheme that makes no new extremes flattens a peak.
            assert!(most >= if shape == "front" { 2.0 } else { 1.7 }, "{shape}: {most}");
        }
    }
}

#[test]
fn a_uniform_current_brings_a_tracer_round_a_channel_to_where_it_began() {
    let grid = Grid::channel(800e3, 100e3, 80, 8).unwrap();
    let wave = on_nodes(&grid, |x, _| (2.0 * PI * x / grid.lx()).sin());
    for speed in [0.5, -0.5] {
        let mut parameters = frozen(&grid, 1e4);
        parameters.tracers = vec![released("dye", 1, wave.clone())];
        let mut model = started(parameters, &on_levels(&grid, 1, |_, _, y| -speed * y));
        for (time, sign) in [(0.8e6, -1.0), (1.6e6, 1.0)] {
            model.run_until(time).unwrap();
            let dye = model.tracer("dye").unwrap().index_axis_move(Axis(0), 0);
            assert_below("error round the channel", relative_error(dye, &(&wave * sign)), 3e-3);
        }
    }
}

#[test]
fn diffusion_damps_a_basin_mode_at_its_exact_rate_in_steps_of_any_length() {
    let grid = Grid::rectangle(600e3, 400e3, 48, 40).unwrap();
    let (k, l) = (2.0 * PI / grid.lx(), PI / grid.ly());
    let mode = on_nodes(&grid, |x, y| (k * x).cos() * (l * y).cos());
    for step in [HOUR, 30.0 * DAY] {
        let mut parameters = frozen(&grid, step);
        parameters.tracers = vec![released("heat", 1, mode.clone())];
        parameters.tracers[0].diffusivity = 1000.0;
        let model = spun_up(parameters, 60.0 * DAY);
        let exact = &mode * (-1000.0 * (k * k + l * l) * 60.0 * DAY).exp();
        let heat = model.tracer("heat").unwrap().index_axis_move(Axis(0), 0);
        assert_below("error of diffusion", relative_error(heat, &exact), 3e-3);
    }
}

#[test]
fn sources_and_decay_follow_their_exact_solutions_even_within_one_long_step() {
    let grid = Grid::rectangle(100e3, 100e3, 8, 8).unwrap();
    let mut parameters = beta_plane(&grid, three_levels());
    (parameters.beta, parameters.step) = (0.0, TimeStep::Fixed(5.0 * DAY));
    let ones = Array2::ones(grid.nodes());
    let [mut age, mut seasonal] = ["age", "seasonal"].map(Tracer::new);
    let (rate, frequency) = (|x: f64| (x / 100e3) / (40.0 * DAY), 1.0 / DAY);
    age.source = vec![Some(Arc::new(ones.clone())), None, Some(Arc::new(ones.clone()))];
    age.decay_rate =
        vec![Some(steady(&grid, |x, _| rate(x))), None, Some(steady(&grid, |_, _| 1.0))];
    age.decay_time = 100.0 * DAY;
    seasonal.source = vec![Some(Arc::new(Oscillating { pattern: ones, frequency }) as _); 3];
    parameters.tracers = vec![age, seasonal];
    let (time, model) = (50.0 * DAY, spun_up(parameters, 50.0 * DAY));

    let exact = on_levels(&grid, 3, |k, x, _| {
        let rate = 1.0 / (100.0 * DAY) + [rate(x), f64::INFINITY, 1.0][k];
        (1.0 - (-rate * time).exp()) / rate
    });
    let age = model.tracer("age").unwrap();
    assert_below("error of age", relative_error(age, &exact), 1e-5);
    assert_below("age where it is reset", age[[2, 4, 4]] / exact[[2, 4, 4]] - 1.0, 1e-9);
    let exact = Array3::from_elem(age.dim(), (frequency * time).sin() / frequency);
    assert_below(
        "error of a quick source",
        relative_error(model.tracer("seasonal").unwrap(), &exact),
        1e-3,
    );
}

#[test]
fn a_source_and_a_decay_in_overlapping_bands_act_on_their_own_rows_and_no_others() {
    let grid = Grid::rectangle(100e3, 100e3, 10, 10).unwrap();
    let mut parameters = frozen(&grid, DAY);
    let source = |y: f64| f64::from((15e3..55e3).contains(&y)) / DAY;
    let rate = |y: f64| f64::from((35e3..85e3).contains(&y)) / (20.0 * DAY);
    let mut tracer = released("dye", 1, Array2::ones(grid.nodes()));
    tracer.source = vec![Some(steady(&grid, |_, y| source(y)))];
    tracer.decay_rate = vec![Some(steady(&grid, |_, y| rate(y)))];
    parameters.tracers = vec![tracer];
    let (time, model) = (30.0 * DAY, spun_up(parameters, 30.0 * DAY));

    let exact = on_levels(&grid, 1, |_, _, y| match rate(y) {
        0.0 => 1.0 + source(y) * time,
        rate => source(y) / rate + (1.0 - source(y) / rate) * (-rate * time).exp(),
    });
    assert_below("error in the bands", relative_error(model.tracer("dye").unwrap(), &exact), 1e-6);
}

#[test]
fn tracers_leave_the_flow_as_it_is_and_go_with_either_inversion() {
    let grid = Grid::rectangle(800e3, 800e3, 32, 32).unwrap();
    let [multigrid, direct] = [Inversion::Multigrid, Inversion::Direct].map(|inversion| {
        let mut parameters = stirred(&grid);
        (parameters.inversion, parameters.tolerance) = (inversion, 1e-5);
        // The automatic step follows the residuals, which differ between the inversions.
        parameters.step = qgyre::TimeStep::Fixed(HOUR);
        let alone = spun_up(parameters.clone(), 60.0 * DAY);
        parameters.tracers = vec![released("dye", 3, on_nodes(&grid, |x, _| x))];
        parameters.particles = vec![qgyre::Particle::new(1e5, 1e5, 0)];
        let before = totals(&Model::new(parameters.clone()).unwrap(), "dye");
        let model = spun_up(parameters, 60.0 * DAY);
        assert_eq!(model.psi(), alone.psi());
        assert_below("change of the total", totals(&model, "dye")[0] / before[0] - 1.0, 1e-12);
        model.tracer("dye").unwrap().to_owned()
    });
    assert_below("between the inversions", relative_error(direct.view(), &multigrid), 1e-4);
}

#[test]
fn a_tracer_that_makes_no_sense_is_refused_by_name() {
    let grid = Grid::rectangle(100e3, 100e3, 8, 8).unwrap();
    type Spoil = fn(&mut Tracer);
    let faults: [(Spoil, &str); 7] = [
        (|tracer| tracer.name = "2 dyes".into(), "must be a letter"),
        (|tracer| tracer.name = "salt".into(), "two tracers are called salt"),
        (|tracer| tracer.diffusivity = -1.0, "the diffusivity of dye"),
        (|tracer| tracer.decay_time = 0.0, "the decay_time of dye"),
        (|tracer| tracer.source = vec![None; 2], "2 fields for 1 levels"),
        (|tracer| tracer.initial = vec![Some(Arc::new(Array2::ones((8, 8))))], "has shape (8, 8)"),
        (
            |tracer| tracer.decay_rate = vec![Some(Arc::new(-Array2::ones((9, 9))))],
            "not be negative",
        ),
    ];
    for (spoil, words) in faults {
        let mut parameters = frozen(&grid, DAY);
        parameters.tracers = ["salt", "dye"].map(Tracer::new).into();
        spoil(&mut parameters.tracers[1]);
        let error = Model::new(parameters).err().unwrap().to_string();
        assert!(error.contains(words), "{error}");
    }
    let mut parameters = frozen(&grid, DAY);
    parameters.tracers = vec![released("dye", 1, Array2::ones((9, 9)))];
    let mut model = Model::new(parameters).unwrap();
    assert!(model.tracer("die").unwrap_err().to_string().contains("the model has dye"));
    assert!(model.set_tracer("dye", Array3::from_elem((1, 9, 9), f64::NAN).view()).is_err());
    assert_eq!(range(&model, "dye"), [1.0; 2]);
}
