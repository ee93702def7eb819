//! Threads and ranks.

use super::{busy, stirred, three_levels};
use crate::parallel::testing::{on_ranks, on_threads};
use crate::{Grid, Parameters, Quantity, Ranks, TimeStep};
use ndarray::{Array2, Array3, Axis};

const DAY: f64 = 86_400.0;

/// A lopsided basin with a long island across every seam, and small ones beside some.
fn archipelago(cells: usize) -> Parameters {
    let water = Array2::from_shape_fn((cells, cells), |(j, i)| {
        let (x, y) = (i as f64 / cells as f64, j as f64 / cells as f64);
        ((x - 0.4) / 0.04).hypot((y - 0.5) / 0.42) > 1.0
            && x + y > 0.2
            && (j % 23 != 7 || i != cells * 3 / 4)
    });
    busy(
        Grid::with_water(cells as f64 * 2e4, cells as f64 * 2e4, water.view()).unwrap(),
        three_levels(),
    )
}

fn in_short_steps(parameters: Parameters) -> Parameters {
    Parameters { step: TimeStep::Short, ..parameters }
}

#[test]
fn any_number_of_threads_gives_the_same_bits() {
    let [one, others @ ..] = [1, 2, 3, 7].map(|threads| {
        on_threads(threads, || {
            let mut model = stirred(archipelago(301), Ranks::default());
            model.start_averaging();
            model.run_until(DAY / 4.0).unwrap();
            (
                model.psi().to_owned(),
                model.diagnostics(),
                model.eddy_kinetic_energy(0),
                model.state(),
            )
        })
    });
    assert!(others.iter().all(|other| *other == one));
}

#[test]
fn the_mass_holds_after_every_step_and_to_round_off_at_a_target() {
    let mut model = stirred(archipelago(96), Ranks::default());
    while model.time() < 5.0 * DAY {
        model.step_towards(5.0 * DAY).unwrap();
        let (state, bound) =
            (model.diagnostics(), if model.time() == 5.0 * DAY { 5e-15 } else { 2e-13 });
        for k in 0..3 {
            let error = (state.mean_psi[k] - state.mass_target[k]).abs() / state.psi_scale[k];
            assert!(error < bound, "{error:e} after {} steps", model.steps());
        }
    }
}

#[test]
fn ranks_agree_with_one_process_and_keep_the_mass_at_two_cycles_or_fewer() {
    let run = |count: usize| {
        let parts = on_ranks(count, |ranks| {
            // Ranks agree only to the tolerance, so that must be as small as the bound below.
            let parameters = Parameters { tolerance: 1e-5, ..in_short_steps(archipelago(160)) };
            let mut model = stirred(parameters, ranks);
            model.start_averaging();
            model.run_until(2.0 * DAY).unwrap();
            model.take_statistics();
            model.run_until(10.0 * DAY).unwrap();
            let (state, cycles) = (model.diagnostics(), model.take_statistics().cycles);
            let mean = model.mean_field(Quantity::Zeta, 0).unwrap().insert_axis(Axis(0));
            ([model.psi().to_owned(), mean], state, cycles)
        });
        let (_, state, cycles) = &parts[0];
        println!("{count} ranks: {cycles:.2} cycles per step");
        assert!(*cycles <= 2.0, "{count} ranks: {cycles} cycles");
        assert!(
            (0..3)
                .all(|k| (state.mean_psi[k] - state.mass_target[k]).abs()
                    < 1e-12 * state.psi_scale[k])
        );
        [0, 1].map(|n| {
            ndarray::concatenate(
                Axis(1),
                &parts.iter().map(|part| part.0[n].view()).collect::<Vec<_>>(),
            )
            .unwrap()
        })
    };
    let (alone, norm) = (run(1), |values: &Array3<f64>| values.pow2().sum().sqrt());
    for count in [2, 4, 8] {
        for (shared, alone) in run(count).iter().zip(&alone) {
            let difference = norm(&(shared - alone)) / norm(alone);
            assert!(difference < 1e-5, "{count} ranks: {difference:e}");
        }
    }
}

#[test]
fn a_short_step_makes_one_exchange_and_one_more_per_cycle_on_any_grid() {
    for cells in [64, 256, 512] {
        let counts = on_ranks(4, |ranks| {
            let mut model = stirred(in_short_steps(archipelago(cells)), ranks.clone());
            model.step_towards(10.0 * DAY).unwrap();
            let before = ranks.traffic();
            let cycles: usize =
                (0..6).map(|_| model.step_towards(10.0 * DAY).unwrap().cycles).sum();
            let after = ranks.traffic();
            (
                cycles as u64,
                after.exchanges - before.exchanges,
                after.collectives - before.collectives,
            )
        });
        let (cycles, exchanges, collectives) = counts[0];
        println!(
            "{cells}²: {cycles} cycles, {exchanges} exchanges, {collectives} collectives in 6 steps"
        );
        assert_eq!(exchanges, 6 + cycles);
        assert!(collectives <= 6 + 6 * cycles);
    }
}
