use super::*;

#[test]
fn table_1_is_reproduced_within_a_fifth() {
    let rows = published::table_1();
    for row in [0, 1, 3, 7].map(|n| &rows[n]) {
        for (ours, published) in stages(row).into_iter().zip(row.errors) {
            assert!((ours / published - 1.0).abs() < 0.2, "{ours} against {published}");
        }
    }
}

#[test]
fn one_cycle_with_an_overlap_of_two_beats_the_discretisation_error() {
    for equation in [Equation::Poisson, Equation::Nonlinear] {
        for numbers in [(1.0, 1.0), (1.0, 25.0)] {
            let wave = on_grids(equation, numbers, 5);
            let error = run(&wave, once_per_cycle, Schedule::USUAL, 1).after(1);
            assert!(error.l2 < wave.discretisation_error.l2, "{equation:?} {numbers:?} {error:?}");
        }
    }
}

#[test]
fn the_nonlinear_example_is_discretised_at_second_order() {
    let error = |grids| on_grids(Equation::Nonlinear, (1.0, 1.0), grids).discretisation_error.l2;
    let ratio = error(3) / error(4);
    assert!((3.9..4.1).contains(&ratio), "{ratio}");
}

#[test]
fn an_overlap_of_four_lines_a_sweep_gives_one_processors_answer() {
    let wave = on_grids(Equation::Nonlinear, (1.0, 6.0), 4);
    let error = |overlap| {
        run(&wave, once_per_cycle, Schedule { overlap, ..Schedule::USUAL }, 2).after(2).l2
    };
    let alone = error(64);
    assert!((error(16) / alone - 1.0).abs() < 1e-9);
    assert!((error(2) / alone - 1.0).abs() > 1e-4);
}

#[test]
fn table_2_is_reproduced_within_a_factor_of_two_in_both_norms() {
    for row in published::table_2() {
        for (n, ours) in two_level(&row).into_iter().enumerate() {
            let (l2, largest) = (row.l2[n], row.largest[n]);
            let is_close = agrees(ours.l2, l2) && agrees(ours.largest, largest);
            assert!(is_close, "{ours:?} against {l2} and {largest}");
        }
    }
}

#[test]
fn the_decomposition_error_of_resolved_waves_keeps_to_bound_6_12() {
    for wave in &BOUND_WAVES[..4] {
        for overlap in BOUND_OVERLAPS {
            let error = decomposition_error(*wave, overlap);
            assert!(0.0 < error && error < bound(overlap), "{error} for {wave:?}, J = {overlap}");
        }
    }
}

#[test]
fn segmental_refinement_on_four_grids_beats_the_discretisation_error() {
    let schedule = Schedule { overlap: 4, widening: 2, ..Schedule::USUAL };
    for wave in FOUR_LEVEL_WAVES.map(on_four_grids) {
        let error = run(&wave, segmental, schedule, 1).after(1);
        assert!(error.l2 < wave.discretisation_error.l2, "{error:?}");
    }
}

#[test]
fn each_grid_adds_one_exchange_and_segmental_refinement_sends_only_the_coarsest() {
    for grids in 2..=4 {
        let wave = on_grids(Equation::Poisson, (1.0, 1.0), grids);
        let traffic = |first_leg| {
            let Traffic { exchanges, finest_cells } =
                run(&wave, first_leg, Schedule::USUAL, 1).traffic;
            (exchanges, finest_cells)
        };
        assert_eq!(traffic(once_per_cycle), (grids - 1, COARSEST_CELLS << (grids - 1)));
        assert_eq!(traffic(segmental), (grids - 1, COARSEST_CELLS));
    }
}
