//! The discrete equations written out node by node, and solved by elimination.

use crate::elliptic::elimination::Elimination;
use crate::elliptic::{Method, Options, Problem, Solver, Wall};
use crate::grid::Grid;
use crate::grid::testing::random_basin;
use ndarray::{Array1, Array2, Array3, Axis};

struct Case {
    grid: Grid,
    thickness: Vec<f64>,
    a: Array3<f64>,
    g: Array3<f64>,
    f: Array3<f64>,
    target: Vec<f64>,
    wall: Wall,
}

impl Case {
    fn random(seed: u64, varies: bool, wall: Wall) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        let grid =
            random_basin(&mut random, if seed.is_multiple_of(4) { [40, 6] } else { [13, 13] }, 1.0);
        Self::on(grid, &mut random, varies, wall)
    }

    fn random_channel(seed: u64, varies: bool, wall: Wall) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        loop {
            let [nx, ny] =
                [[70, 4], [13, 13], [4, 30]][seed as usize % 3].map(|most| random.usize(2..=most));
            let land = [0.0, 0.03, 0.1, 0.25][random.usize(..4)];
            let water = Array2::from_shape_simple_fn((ny, nx), || random.f64() >= land);
            let stretch = 4_f64.powf(2.0 * random.f64() - 1.0);
            if let Ok(grid) = Grid::channel_with_water(nx as f64 * stretch, ny as f64, water.view())
            {
                return Self::on(grid, &mut random, varies, wall);
            }
        }
    }

    fn on(grid: Grid, random: &mut fastrand::Rng, varies: bool, wall: Wall) -> Self {
        let nz = random.usize(1..=3);
        let (shape, strength) =
            ((nz, grid.rows(), grid.columns()), 10_f64.powi(random.i32(-3..=2)));
        let mut draw =
            |shape, low: f64| Array3::from_shape_simple_fn(shape, || low + 2.0 * random.f64());
        Self {
            thickness: draw((nz, 1, 1), 0.2).into_iter().collect(),
            a: draw(if varies { shape } else { (1, 1, 1) }, 0.5),
            g: draw(if varies { shape } else { (nz, 1, 1) }, 0.5) * strength,
            f: draw(shape, -1.0),
            target: draw((nz, 1, 1), -1.0).into_iter().collect(),
            grid,
            wall,
        }
    }

    fn solve_densely(&self) -> Array3<f64> {
        let (grid, h, (nz, rows, columns)) = (&self.grid, &self.thickness, self.f.dim());
        let (a, g) =
            (self.a.broadcast(self.f.dim()).unwrap(), self.g.broadcast(self.f.dim()).unwrap());
        let mut count = grid.coast_count();
        let unknown = Array2::from_shape_fn((rows, columns), |(j, i)| {
            grid.coast(j, i).unwrap_or_else(|| (count, count += 1).0)
        });
        let (mut matrix, mut rhs) =
            (Array2::zeros((count * nz, count * nz)), Array1::zeros(count * nz));
        let (dx, dy) = (grid.dx(), grid.dy());
        for ((k, j, i), f) in self.f.indexed_iter() {
            let (row, area) = (unknown[[j, i]] * nz + k, grid.area(j, i));
            if self.wall == Wall::Constrained {
                matrix[[k, row]] += area / grid.total_area();
            }
            if unknown[[j, i]] == 0 {
                continue;
            }
            let mut link = |column: usize, value: f64| {
                matrix[[row, column]] += value;
                matrix[[row, row]] -= value;
            };
            let sides = [
                ((j, (i + columns - 1) % columns), dy / dx),
                ((j, (i + 1) % columns), dy / dx),
                ((j - 1, i), dx / dy),
                (((j + 1).min(rows - 1), i), dx / dy),
            ];
            for (((j2, i2), ratio), share) in sides.into_iter().zip(grid.edge_shares(j, i)) {
                link(
                    unknown[[j2, i2]] * nz + k,
                    share * ratio * 2.0 / (1.0 / a[[k, j, i]] + 1.0 / a[[k, j2, i2]]),
                );
            }
            for other in [k.wrapping_sub(1), k + 1].into_iter().filter(|&other| other < nz) {
                let resistance = (h[k] / g[[k, j, i]] + h[other] / g[[other, j, i]]) / 2.0;
                link(unknown[[j, i]] * nz + other, area / (resistance * h[k]));
            }
            rhs[row] += area * f;
        }
        for k in 0..nz {
            matrix[[k, k]] += f64::from(self.wall == Wall::Given);
            rhs[k] = self.target[k];
        }
        Elimination::of(matrix).unwrap().solve(rhs.view_mut().insert_axis(Axis(1)));
        Array3::from_shape_fn(self.f.dim(), |(k, j, i)| rhs[unknown[[j, i]] * nz + k])
    }

    fn assert_matches(&self, method: Method, seed: u64) {
        let problem = Problem::new(self.grid.clone(), &self.thickness);
        let problem = problem.with_a(self.a.clone()).with_g(self.g.clone()).with_wall(self.wall);
        let options = Options { method, tolerance: 2e-12, max_cycles: 25, ..Options::default() };
        let solved =
            Solver::new(&problem, &options).unwrap().solve(self.f.view(), &self.target, None);
        let (u, exact) =
            (solved.unwrap_or_else(|error| panic!("seed {seed}: {error}")).u, self.solve_densely());
        let largest =
            |values: &Array3<f64>| values.fold(0.0, |largest, value| value.abs().max(largest));
        let error = largest(&(u - &exact)) / largest(&exact);
        assert!(error < 1e-8, "seed {seed}: error {error:e}");
    }
}

#[test]
fn the_constrained_solution_is_the_dense_solution_on_random_coasts() {
    (0..60).for_each(|seed| {
        Case::random(seed, false, Wall::Constrained).assert_matches(Method::Multigrid, seed)
    });
}

#[test]
fn variable_coefficients_give_the_dense_solution_on_random_coasts() {
    for (seed, method) in
        (100..160).zip([Method::Multigrid, Method::Multigrid, Method::Krylov].into_iter().cycle())
    {
        Case::random(seed, true, Wall::Constrained).assert_matches(method, seed);
    }
}

#[test]
fn gently_varying_coefficients_give_the_dense_solution_on_random_coasts() {
    for seed in 500..540 {
        let draw = if seed % 2 == 0 { Case::random } else { Case::random_channel };
        let mut case = draw(seed, true, Wall::Constrained);
        case.a.mapv_inplace(|a| 7.0 + 0.1 * a);
        case.assert_matches(Method::Multigrid, seed);
    }
}

#[test]
fn given_wall_values_give_the_dense_solution_on_random_coasts() {
    (200..230).for_each(|seed| {
        Case::random(seed, seed % 3 == 0, Wall::Given).assert_matches(Method::Multigrid, seed)
    });
}

#[test]
fn a_channel_of_any_length_gives_the_dense_solution_with_coasts_across_its_seam() {
    for seed in 300..420 {
        let wall = if seed % 5 == 0 { Wall::Given } else { Wall::Constrained };
        let method = if seed % 7 == 0 { Method::Krylov } else { Method::Multigrid };
        Case::random_channel(seed, seed % 2 == 0, wall).assert_matches(method, seed);
    }
}
