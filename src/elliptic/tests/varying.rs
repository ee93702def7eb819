//! Couplings that vary from place to place, against the equations written out node by node.

use crate::elliptic::elimination::Elimination;
use crate::elliptic::multigrid::Smoothing;
use crate::elliptic::solver::noise;
use crate::elliptic::{Inverter, Nodal, Operator, RightHandSide, Schedule, Wall};
use crate::grid::testing::{basin, random_basin};
use crate::grid::{Domain, Grid, Variation, Vertical};
use ndarray::{Array1, Array2, Array3, Axis};
use std::sync::Arc;

/// `couplings` holds the map of each coupling below the surface that is not zero.
fn vertical(grid: &Grid, thickness: Vec<f64>, surface: f64, couplings: &Array3<f64>) -> Vertical {
    let (variation, means) =
        Variation::new(grid, couplings.dim().0, |k, (j, i)| couplings[[k, j, i]]);
    let mut coupling = [vec![surface], means].concat();
    coupling.resize(thickness.len() + 1, 0.0);
    Vertical { thickness, coupling, variation: Some(Arc::new(variation)) }
}

/// Cycles on `u`, and returns the norm of the defect before each cycle.
fn cycle(inverter: &mut Inverter, u: &mut Nodal, rhs: RightHandSide, cycles: usize) -> Vec<f64> {
    let one = |_| {
        let defect = inverter.measure(u, rhs);
        inverter.improve(u, None, rhs.source, &defect);
        defect.norm
    };
    (0..cycles).map(one).collect()
}

/// Solves Ku + wZu = wf by elimination. With a constrained wall, the mainland's equations say that
/// the sum of wZu over each level is what it would be if u were the uniform `target`.
fn solve_densely(
    grid: &Grid,
    (vertical, couplings): (&Vertical, &Array3<f64>),
    (f, target): (&Array3<f64>, &[f64]),
    wall: Wall,
) -> Array3<f64> {
    let (nz, h, mut count) = (f.dim().0, &vertical.thickness, grid.coast_count());
    let unknown = Array2::from_shape_fn(grid.nodes(), |(j, i)| {
        grid.coast(j, i).unwrap_or_else(|| (count, count += 1).0)
    });
    let (mut matrix, mut rhs) =
        (Array2::zeros((count * nz, count * nz)), Array1::zeros(count * nz));
    for ((k, j, i), f) in f.indexed_iter() {
        let (row, w) = (unknown[[j, i]] * nz + k, grid.weight(j, i));
        let above = if k == 0 { vertical.coupling[0] } else { couplings[[k - 1, j, i]] };
        let below = couplings.get((k, j, i)).copied().unwrap_or(0.0);
        for (other, coupling) in [(k.wrapping_sub(1), above), (k + 1, below)] {
            let (link, has_other) = (w * coupling / h[k], other < nz);
            for equation in [k].into_iter().chain((row >= nz).then_some(row)) {
                matrix[[equation, row]] -= link;
                if has_other {
                    matrix[[equation, row - k + other]] += link;
                }
            }
            rhs[k] += link * (if has_other { target[other] } else { 0.0 } - target[k]);
        }
        if row >= nz {
            let lengths = [grid.dx(), grid.dx(), grid.dy(), grid.dy()];
            for (side, other) in grid.neighbours(j, i).into_iter().enumerate() {
                let link = grid.edge_shares(j, i)[side] / lengths[side].powi(2);
                matrix[[row, unknown[other.unwrap_or((j, i))] * nz + k]] += link;
                matrix[[row, row]] -= link;
            }
            rhs[row] += w * f;
        }
    }
    if wall == Wall::Given {
        for k in 0..nz {
            matrix.row_mut(k).fill(0.0);
            (matrix[[k, k]], rhs[k]) = (1.0, 0.0);
        }
    } else if vertical.has_rigid_ends() {
        // The levels' volumes then add up to a constant, and the depth mean takes one's place.
        matrix.row_mut(0).fill(0.0);
        for (k, j, i) in ndarray::indices(f.dim()) {
            matrix[[0, unknown[[j, i]] * nz + k]] += h[k] * grid.weight(j, i) / grid.total_weight();
        }
        rhs[0] = h.iter().zip(target).map(|(h, target)| h * target).sum();
    }
    Elimination::of(matrix).unwrap().solve(rhs.view_mut().insert_axis(Axis(1)));
    Array3::from_shape_fn(f.dim(), |(k, j, i)| rhs[unknown[[j, i]] * nz + k])
}

#[test]
fn couplings_that_vary_tenfold_give_the_dense_solution_on_random_coasts_with_any_top_and_bottom() {
    for seed in 0..96 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut grid =
            random_basin(&mut random, if seed % 5 == 0 { [40, 6] } else { [13, 13] }, 1.0);
        if random.bool() {
            grid = Grid::channel_with_water(grid.lx(), grid.ly(), grid.water()).unwrap();
        }
        let (has_surface, has_abyss) = (seed % 2 == 1, seed / 2 % 2 == 1);
        let (nz, strength) =
            (random.usize(2 - usize::from(has_abyss)..=3), 10_f64.powi(random.i32(-3..=1)));
        let shape = |count: usize| (count, grid.rows(), grid.columns());
        let couplings = Array3::from_shape_simple_fn(shape(nz - usize::from(!has_abyss)), || {
            strength * 10_f64.powf(random.f64())
        });
        let thickness = (0..nz).map(|_| 0.2 + 2.0 * random.f64()).collect();
        let vertical =
            vertical(&grid, thickness, f64::from(has_surface) * strength / 30.0, &couplings);
        let f = Array3::from_shape_simple_fn(shape(nz), || random.f64() - 0.5);
        let target: Vec<f64> = (0..nz).map(|_| random.f64() - 0.5).collect();
        let wall = if seed % 7 == 0 { Wall::Given } else { Wall::Constrained };
        let exact = solve_densely(&grid, (&vertical, &couplings), (&f, &target), wall);

        let domain = Arc::new(Domain::whole(grid, nz));
        let operator = Operator::new(domain.clone(), 1.0, vertical, None, wall);
        let mut inverter = Inverter::new(operator, Schedule::for_steps(None));
        let (mut u, mut source) = (Nodal::zeros(&domain, 0), Nodal::zeros(&domain, 0));
        source.set_source(&domain, f.view());
        cycle(&mut inverter, &mut u, RightHandSide { source: &source, target: &target }, 24);
        let error = ((u.field.to_array() - &exact).pow2().sum() / exact.pow2().sum()).sqrt();
        assert!(error < 1e-9, "seed {seed}: error {error:e}");
    }
}

/// With that much reduction, the model's first guess is sure to be stable at one cycle per step.
#[test]
fn a_steps_cycle_cuts_every_error_sevenfold_where_the_couplings_vary_tenfold() {
    let coasts = [
        ("square", basin(96, 96, |_, _| true)),
        ("circle", basin(110, 110, |j, i| (j as f64 - 54.5).hypot(i as f64 - 54.5) < 53.0)),
        ("islands", basin(100, 73, |j, i| j % 13 != 5 || i % 13 != 3 + j % 7)),
        ("channel", Grid::channel(65.0, 64.0, 65, 64).unwrap()),
    ];
    for ((name, grid), radius) in
        coasts.iter().flat_map(|coast| [0.5, 4.0, 40.0, 400.0].map(|radius| (coast, radius)))
    {
        let couplings = Array3::from_shape_fn((2, grid.rows(), grid.columns()), |(k, j, i)| {
            let wave = (0.1 * i as f64 + k as f64).sin() * (0.07 * j as f64).cos();
            10_f64.powf(wave / 2.0) / (radius * radius)
        });
        let domain = Arc::new(Domain::whole(grid.clone(), 3));
        let vertical = vertical(grid, vec![0.5, 1.0, 1.5], 0.0, &couplings);
        let operator = Operator::new(domain.clone(), 1.0, vertical, None, Wall::Constrained);
        let mut inverter = Inverter::new(operator, Schedule::for_steps(None));
        inverter.multigrid().unwrap().smoothing = Smoothing::Quick { extra_passes: 0 };
        let (mut u, source) = (Nodal::zeros(&domain, 0), Nodal::zeros(&domain, 0));
        u.field.view_mut(domain.own.clone()).assign(&noise((3, grid.rows(), grid.columns())));
        u.fill_coasts(&domain);
        let norms =
            cycle(&mut inverter, &mut u, RightHandSide { source: &source, target: &[0.0; 3] }, 21);
        let factor = (norms[20] / norms[8]).powf(1.0 / 12.0);
        println!("{name}, a radius of {radius} cells: {factor:.3}");
        assert!((1e-3..1.0 / 7.0).contains(&factor), "{name}, radius {radius}: {factor}");
    }
}
