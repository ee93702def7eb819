//! The reduction of the residual per cycle, measured as the paper does.

use crate::config::Config;
use crate::elliptic::{Options, Problem, Solver};
use crate::grid::Grid;
use crate::grid::testing::basin;
use ndarray::{Array2, Array3};

/// Returns the convergence factor, which is the worse of those with one and with two relaxations of
/// the wall.
fn factor(problem: &Problem, pre_sweeps: usize) -> f64 {
    let options =
        [1, 2].map(|wall_sweeps| Options { pre_sweeps, wall_sweeps, ..Options::default() });
    let [lone, twice] =
        options.map(|options| Solver::new(problem, &options).unwrap().convergence_factor());
    lone.max(twice)
}

/// Checks the V(1,1) cycle's factor, for deformation radii from a fraction of a cell to the basin's
/// size.
fn assert_v11_within(limit: f64, name: &str, grid: &Grid, radii_in_cells: &[f64]) {
    let with_radius = |cells: &f64| {
        let g = Array3::from_elem((1, 1, 1), (cells * grid.dy()).powi(-2));
        factor(&Problem::new(grid.clone(), &[0.5, 1.0, 3.0]).with_g(g), 1)
    };
    let worst = radii_in_cells.iter().map(with_radius).fold(0.0, f64::max);
    println!("{name}: {worst:.3}");
    assert!(worst > 0.0 && worst <= limit, "{name}: {worst}");
}

const RADII: [f64; 3] = [0.5, 4.0, 40.0];

#[test]
fn the_cycle_meets_table_4_for_every_vertical_coupling() {
    let varying = |k: usize| 50.0 + 49.99 * (std::f64::consts::TAU * (k as f64 + 0.5) / 64.0).sin();
    let couplings: [&dyn Fn(usize) -> f64; 4] = [&|_| 100.0, &|_| 1.0, &|_| 0.01, &varying];
    for coupling in couplings {
        let g = Array3::from_shape_fn((64, 1, 1), |(k, _, _)| coupling(k));
        let problem = Problem::new(basin(64, 64, |_, _| true), &[1.0; 64]).with_g(g);
        let (v11, v21) = (factor(&problem, 1), factor(&problem, 2));
        println!("V(1,1) {v11:.3}, V(2,1) {v21:.3}");
        assert!(v11 <= 0.11 && v21 <= 0.08, "{v11}, {v21}");
    }
}

#[test]
fn odd_sizes_and_oblong_cells_converge_by_0_16() {
    for (nx, ny) in [(251, 131), (129, 129), (127, 67), (5, 199), (37, 4)] {
        assert_v11_within(0.16, &format!("{nx} x {ny}"), &basin(nx, ny, |_, _| true), &RADII);
    }
    for stretch in [0.25, 0.35, 0.72, 1.2, 1.4, 1.5, 2.0, 2.8, 3.0, 4.0] {
        let grid = Grid::rectangle(97.0 * stretch, 101.0, 97, 101).unwrap();
        assert_v11_within(0.16, &format!("cells of {stretch}:1"), &grid, &RADII);
    }
}

#[test]
fn awkward_coasts_converge_by_0_16() {
    let coasts = [
        ("circle", basin(256, 256, |j, i| (j as f64 - 127.5).hypot(i as f64 - 127.5) < 126.0)),
        ("L", basin(256, 256, |j, i| j < 131 || i < 117)),
        ("one-cell wall", basin(256, 256, |j, i| i != 101 || j > 180)),
        ("one-cell strait", basin(256, 256, |j, i| !(100..107).contains(&i) || j == 77)),
        ("400 islands", basin(256, 256, |j, i| j % 13 != 5 || i % 13 != 3 + j % 7)),
    ];
    coasts.iter().for_each(|(name, grid)| assert_v11_within(0.16, name, grid, &RADII));
}

#[test]
fn coefficients_converge_by_0_16_on_both_sides_of_counting_as_gentle() {
    let grid = basin(128, 128, |j, i| (j as f64 - 50.0).hypot(i as f64 - 70.0) > 9.0 && i + j > 30);
    for change in [0.02, 0.045, 0.06, 0.2] {
        let a = Array3::from_shape_fn((3, 129, 129), |(k, j, i)| {
            let wave = |n: usize| (n as f64 / 8.0 + k as f64).sin();
            (8.0 * change * wave(i) * wave(j)).exp()
        });
        let worst = factor(&Problem::new(grid.clone(), &[0.5, 1.0, 3.0]).with_a(a), 1);
        assert!(worst > 0.0 && worst <= 0.16, "{change}: {worst}");
    }
}

#[test]
fn the_north_atlantic_converges_by_0_16() {
    for (cells, radii) in [(256, &RADII[..]), (1024, &[4.0])] {
        let size = [format!("basin.nx={cells}"), format!("basin.ny={cells}")];
        let grid = Config::load("north_atlantic", &size).unwrap().build().unwrap().parameters.grid;
        assert_v11_within(
            0.16,
            &format!("{cells}², {} islands", grid.islands().len()),
            &grid,
            radii,
        );
    }
}

#[test]
fn channels_of_even_odd_and_prime_lengths_converge_by_0_16() {
    let sizes = [
        (64, 64),
        (65, 64),
        (129, 96),
        (127, 67),
        (97, 131),
        (512, 32),
        (513, 32),
        (509, 31),
        (5, 199),
        (3, 64),
    ];
    for (nx, ny) in sizes {
        let grid = Grid::channel(nx as f64, ny as f64, nx, ny).unwrap();
        assert_v11_within(0.16, &format!("{nx} x {ny}"), &grid, &RADII);
    }
    for stretch in [0.25, 0.5, 0.72, 1.4, 1.5, 2.8, 16.0] {
        let grid = Grid::channel(65.0 * stretch, 64.0, 65, 64).unwrap();
        assert_v11_within(0.16, &format!("cells of {stretch}:1"), &grid, &RADII);
    }
}

#[test]
fn coasts_across_a_channels_seam_converge_by_0_16() {
    type IsWater = fn(usize, usize) -> bool;
    let coasts: [(&str, IsWater); 4] = [
        ("island", |j, i| j.abs_diff(40).pow(2) + ((i + 9) % 129).abs_diff(12).pow(2) > 200),
        ("passage", |j, i| (3..125).contains(&i) || (31..36).contains(&j)),
        ("blocked", |_, i| i != 40),
        ("many islands", |j, i| j % 13 != 5 || i % 13 != j % 7),
    ];
    for (name, is_water) in coasts {
        let water = Array2::from_shape_fn((90, 129), |(j, i)| is_water(j, i));
        let grid = Grid::channel_with_water(129.0, 90.0, water.view()).unwrap();
        assert_v11_within(0.16, name, &grid, &RADII);
    }
}
