//! Brandt and Diskin's experiment, and the same with the constraint.

use crate::elliptic::solver::noise;
use crate::elliptic::{Distribution, Inverter, Nodal, Operator, RightHandSide, Schedule, Wall};
use crate::grid::testing::basin;
use crate::grid::{Domain, Grid, Vertical};
use crate::parallel::testing::on_ranks;
use ndarray::{Array3, s};
use std::f64::consts::TAU;
use std::sync::Arc;

/// Returns the V(0,2) cycle's reduction of the residual per cycle. As in Brandt and Diskin's paper,
/// each row's residual is taken from the rank that owns it.
fn factor(grid: &Grid, vertical: &Vertical, wall: Wall, count: usize, overlap: usize) -> f64 {
    let start = noise((vertical.levels(), grid.rows(), grid.columns()));
    let each_rank = on_ranks(count, |ranks| {
        let domain = Arc::new(Domain::new(grid.clone(), vertical.levels(), ranks));
        let schedule = Schedule {
            distribution: Some(Distribution { overlap, gathered_nodes: 100 }),
            ..Schedule::default()
        };
        let mut inverter = Inverter::new(
            Operator::new(domain.clone(), 1.0, vertical.clone(), None, wall),
            schedule,
        );
        let (mut u, source) = (Nodal::zeros(&domain, 1), Nodal::zeros(&domain, 0));
        u.field.view_mut(domain.own.clone()).assign(&start.slice(s![.., domain.own.clone(), ..]));
        u.fill_coasts(&domain);
        let mut cycle = || {
            domain.exchange_halos(&mut [&mut u.field]);
            let defect = inverter.measure(
                &u,
                RightHandSide { source: &source, target: &vec![0.0; vertical.levels()] },
            );
            inverter.improve(&mut u, None, &source, &defect);
            defect.norm
        };
        let norms: Vec<f64> = (0..=25).map(|_| cycle()).collect();
        (norms[25] / norms[10]).powf(1.0 / 15.0)
    });
    each_rank[0]
}

fn assert_finding(grid: &Grid, vertical: &Vertical, wall: Wall, counts: &[usize]) {
    let undivided = factor(grid, vertical, wall, 1, 4);
    assert!(undivided <= 0.18, "{undivided}");
    for &count in counts {
        let [narrow, wide] = [2, 4].map(|overlap| factor(grid, vertical, wall, count, overlap));
        println!(
            "{wall:?}, {count} ranks: undivided {undivided:.3}, J = 2 {narrow:.3}, J = 4 {wide:.3}"
        );
        assert!(
            narrow <= 0.23 && wide <= 1.05 * undivided,
            "{count} ranks: {undivided}, {narrow}, {wide}"
        );
    }
}

#[test]
fn an_overlap_of_four_rows_loses_nothing_on_poissons_equation() {
    let flat = Vertical::uniform(vec![1.0], vec![0.0; 2]);
    assert_finding(&basin(256, 256, |_, _| true), &flat, Wall::Given, &[2]);
}

#[test]
fn an_overlap_of_four_rows_loses_nothing_with_the_constraint_and_an_island_across_seams() {
    let layers = Vertical::uniform(vec![0.5, 1.0, 3.0], vec![0.0, 0.1, 0.01, 0.0]);
    assert_finding(&basin(256, 256, |_, _| true), &layers, Wall::Constrained, &[2, 4, 8]);
    let island = basin(256, 256, |j, i| ((j as f64 - 127.5) / 2.0).hypot(i as f64 - 90.0) > 25.0);
    assert_finding(&island, &layers, Wall::Constrained, &[2, 4, 8]);
}

#[test]
fn an_overlap_of_four_rows_loses_nothing_in_a_channel() {
    let layers = Vertical::uniform(vec![0.5, 1.0, 3.0], vec![0.0, 0.1, 0.01, 0.0]);
    for nx in [128, 97] {
        let channel = Grid::channel(nx as f64, 192.0, nx, 192).unwrap();
        assert_finding(&channel, &layers, Wall::Constrained, &[2, 4]);
    }
}

/// Runs one cycle from zero on three ranks, for a smooth wave. Returns the algebraic error divided
/// by the discretisation error, and the number of exchanges.
fn first_cycle(cells: usize, is_full: bool) -> (f64, u64) {
    let (angle, flat) = (TAU / cells as f64, Vertical::uniform(vec![1.0], vec![0.0; 2]));
    let shape = (1, cells + 1, cells + 1);
    let wave = Array3::from_shape_fn(shape, |(_, j, i)| {
        (angle * j as f64).sin() * (angle * i as f64).sin()
    });
    // The discrete solution is the wave itself, and the continuous one is a little smaller.
    let eigenvalue = 8.0 * (angle / 2.0).sin().powi(2);
    let discretisation_error = 1.0 - eigenvalue / (2.0 * angle * angle);
    let each_rank = on_ranks(3, |ranks| {
        let domain = Arc::new(Domain::new(basin(cells, cells, |_, _| true), 1, ranks.clone()));
        let schedule = Schedule::for_steps(Some(Distribution { overlap: 8, gathered_nodes: 400 }));
        let operator = Operator::new(domain.clone(), 1.0, flat.clone(), None, Wall::Constrained);
        let mut inverter = Inverter::new(operator, schedule);
        let (mut u, mut source) = (Nodal::zeros(&domain, 1), Nodal::zeros(&domain, 0));
        let own_wave = wave.slice(s![.., domain.own.clone(), ..]);
        source.set_source(&domain, (&own_wave * -eigenvalue).view());
        let defect = inverter.measure(&u, RightHandSide { source: &source, target: &[0.0] });
        if is_full {
            inverter.start_full();
        }
        let before = ranks.traffic().exchanges;
        inverter.improve(&mut u, None, &source, &defect);
        let errors = &u.field.view(domain.own.clone()) - &own_wave;
        (
            errors.fold(0.0, |largest, error| error.abs().max(largest)),
            ranks.traffic().exchanges - before,
        )
    });
    (
        each_rank.iter().fold(0.0, |largest, rank| rank.0.max(largest)) / discretisation_error,
        each_rank[0].1,
    )
}

#[test]
fn full_multigrid_on_ranks_beats_the_discretisation_error_with_one_exchange_more_for_each_grid() {
    for (cells, distributed_grids) in [(64, 2), (128, 3), (256, 4)] {
        let ((full, exchanges), (plain, _)) = (first_cycle(cells, true), first_cycle(cells, false));
        println!(
            "{cells}²: {full:.2} after full multigrid, {plain:.0} after a plain cycle, {exchanges}"
        );
        assert!(full < 1.0 && plain > 10.0, "{cells}²: {full} and {plain}");
        assert_eq!(exchanges, 1 + distributed_grids);
    }
}
