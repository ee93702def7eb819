//! The cycle that the model's steps use.

use crate::elliptic::multigrid::Smoothing;
use crate::elliptic::solver::noise;
use crate::elliptic::{Inverter, Nodal, Operator, RightHandSide, Schedule, Wall};
use crate::grid::testing::basin;
use crate::grid::{Domain, Grid, Vertical};
use crate::parallel::simd::Instructions;
use std::sync::Arc;

const SMOOTHINGS: [Smoothing; 5] = [
    Smoothing::Quick { extra_passes: 0 },
    Smoothing::Quick { extra_passes: 1 },
    Smoothing::Quick { extra_passes: 2 },
    Smoothing::Quick { extra_passes: 3 },
    Smoothing::Thorough,
];

/// The residual's norm before each of 26 cycles, from a random start.
fn norms(
    grid: &Grid,
    (levels, radius): (usize, f64),
    smoothing: Smoothing,
    set: Instructions,
) -> Vec<f64> {
    let mut coupling = vec![(radius * grid.dy()).powi(-2); levels + 1];
    (coupling[0], coupling[levels]) = (0.0, 0.0);
    let vertical = Vertical::uniform((1..=levels).map(|k| k as f64 / 2.0).collect(), coupling);
    let domain = Arc::new(Domain::whole(grid.clone(), levels));
    let operator = Operator::new(domain.clone(), 1.0, vertical, None, Wall::Constrained);
    let mut inverter = Inverter::new(operator, Schedule::for_steps(None));
    inverter.multigrid().unwrap().smoothing = smoothing;
    inverter.instructions = set;
    let (mut u, source) = (Nodal::zeros(&domain, 0), Nodal::zeros(&domain, 0));
    u.field.view_mut(domain.own.clone()).assign(&noise((levels, grid.rows(), grid.columns())));
    u.fill_coasts(&domain);
    let mut cycle = || {
        let defect =
            inverter.measure(&u, RightHandSide { source: &source, target: &vec![0.0; levels] });
        inverter.improve(&mut u, None, &source, &defect);
        defect.norm
    };
    (0..=25).map(|_| cycle()).collect()
}

fn stretched(grid: &Grid, stretch: f64) -> Grid {
    let with_water = if grid.is_periodic() { Grid::channel_with_water } else { Grid::with_water };
    with_water(grid.lx() * stretch, grid.ly(), grid.water()).unwrap()
}

fn circle() -> Grid {
    basin(150, 150, |j, i| (j as f64 - 74.5).hypot(i as f64 - 74.5) < 73.0)
}

fn islands() -> Grid {
    basin(130, 99, |j, i| j % 13 != 5 || i % 13 != 3 + j % 7)
}

/// With this much reduction in a cycle, the model's quadratic extrapolation of ψ is sure to be
/// stable at one cycle per step.
#[test]
fn a_steps_cycle_cuts_every_error_sevenfold_on_any_coast_and_cell() {
    let wall = basin(128, 128, |j, i| i != 51 || j > 90);
    let coasts = [
        ("square", basin(128, 128, |_, _| true)),
        ("circle", circle()),
        ("wall", wall),
        ("islands", islands()),
        ("channel", Grid::channel(65.0, 64.0, 65, 64).unwrap()),
    ];
    let mut failures = Vec::new();
    for ((name, grid), stretch) in coasts.iter().flat_map(|coast| {
        [1.0, 0.72, 1.09, 1.2, 1.43, 0.59, 1.69, 1.71, 3.0].map(|stretch| (coast, stretch))
    }) {
        let factors = SMOOTHINGS.map(|smoothing| {
            let factor = |column| {
                let norms =
                    norms(&stretched(grid, stretch), column, smoothing, Instructions::best());
                (norms[25] / norms[10]).powf(1.0 / 15.0)
            };
            [(3, 0.5), (3, 4.0), (2, 40.0)].map(factor).into_iter().fold(0.0, f64::max)
        });
        println!("{name}, cells of {stretch}:1: {factors:.3?}");
        failures.extend(
            factors
                .iter()
                .any(|&factor| !(1e-3..1.0 / 7.0).contains(&factor))
                .then_some((name, stretch, factors)),
        );
    }
    assert_eq!(failures, []);
}

#[test]
fn every_instruction_set_runs_the_same_cycle() {
    for (grid, levels) in [(circle(), 3), (stretched(&islands(), 2.0), 5)] {
        let sets = Instructions::available();
        let portable = norms(&grid, (levels, 4.0), Smoothing::Thorough, sets[sets.len() - 1]);
        for set in sets {
            let norms = norms(&grid, (levels, 4.0), Smoothing::Thorough, set);
            for (norm, expected) in norms.iter().zip(&portable).take(4) {
                assert!(
                    (norm / expected - 1.0).abs() < 1e-3,
                    "{}: {norm} for {expected}",
                    set.name
                );
            }
        }
    }
}
