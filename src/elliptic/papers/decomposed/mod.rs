//! The experiments of Brandt and Diskin's "Multigrid solvers on decomposed domains", measured again.

mod first_legs;
mod full_multigrid;
mod processors;
mod published;
mod square;
#[cfg(test)]
mod tests;
mod wave;

use super::Table;
use first_legs::{once_per_cycle, segmental};
use full_multigrid::{Schedule, run};
use processors::Traffic;
use published::{Stages, TwoLevel};
use rayon::prelude::*;
use square::{Equation, SIDE};
use wave::{Norms, Wave};

pub(crate) const PREAMBLE: &str = "\
Brandt and Diskin, Multigrid solvers on decomposed domains.
Errors in u = cos(A·x1 + B·x2) on the square |x1|, |x2| ≤ 4, halved between two processors:
ours, then the published figure in brackets. * marks a difference of more than a factor of two.";

/// A figure is marked if it differs from the published one by more than this factor.
const AGREEMENT: f64 = 2.0;
/// The cells along a side of the coarsest grid, in section 5.
const COARSEST_CELLS: usize = 8;
/// Cycles after which segmental refinement has stopped changing.
const MANY_CYCLES: usize = 10;

/// Measures every table.
pub(crate) fn tables() -> Vec<Table> {
    let [l2, largest] = table_2();
    vec![table_1(), one_cycle_table(), l2, largest, bound_table(), four_level_table()]
}

fn on_grids(equation: Equation, wave: (f64, f64), grids: usize) -> Wave {
    Wave::new(equation, wave, COARSEST_CELLS << (grids - 1), grids)
}

/// Our figures for a row of Table 1.
fn stages(row: &Stages) -> Vec<f64> {
    let wave = on_grids(Equation::Poisson, row.wave, row.grids);
    let stages = run(&wave, once_per_cycle, row.schedule, 2).stages;
    [wave.discretisation_error].iter().chain(&stages).map(|error| error.l2).collect()
}

fn table_1() -> Table {
    let cells = |row: &Stages| {
        let Schedule { first_sweeps, post_sweeps, overlap, cycles, .. } = row.schedule;
        let schedule = format!("{first_sweeps}, {post_sweeps}; {overlap}; {cycles}");
        let case = vec![pair(row.wave), row.grids.to_string(), schedule];
        [case, compared(stages(row), &row.errors)].concat()
    };
    Table {
        caption: "Table 1: the error at six stages of full multigrid with one exchange a cycle"
            .into(),
        headings: vec![
            "A, B",
            "grids",
            "ν0, ν2; J; n",
            "discretisation",
            "1",
            "2",
            "3",
            "4",
            "5",
            "6",
        ],
        rows: published::table_1().par_iter().map(cells).collect(),
    }
}

/// The waves on which one cycle is tried. The nonlinear cycle diverges for much larger A.
const WAVES: [(f64, f64); 4] = [(1.0, 1.0), (2.0, 1.0), (1.0, 6.0), (1.0, 25.0)];

fn one_cycle_table() -> Table {
    let rows = |&numbers: &(f64, f64)| {
        [(Equation::Poisson, "Poisson"), (Equation::Nonlinear, "nonlinear")].map(
            |(equation, name)| {
                let wave = on_grids(equation, numbers, 6);
                let outcome = run(&wave, once_per_cycle, Schedule::USUAL, 2);
                let errors = [wave.discretisation_error, outcome.after(1), outcome.after(2)];
                [vec![pair(numbers), name.into()], errors.map(|error| figure(error.l2)).into()]
                    .concat()
            },
        )
    };
    Table {
        caption: "Section 5.5: the usual schedule with J = 2, on six grids".into(),
        headings: vec!["A, B", "equation", "discretisation", "1 cycle", "2 cycles"],
        rows: WAVES.par_iter().flat_map_iter(rows).collect(),
    }
}

/// Our figures for a row of Table 2.
fn two_level(row: &TwoLevel) -> [Norms; 5] {
    let wave = Wave::new(Equation::Poisson, row.wave, row.cells, 2);
    let outcome = run(&wave, segmental, row.schedule, MANY_CYCLES);
    let [first, second, last] = [1, 2, MANY_CYCLES].map(|cycle| outcome.after(cycle));
    [wave.discretisation_error, outcome.stages[0], first, second, last]
}

/// Table 2, in each norm.
fn table_2() -> [Table; 2] {
    let mut tables = ["L2", "the maximum norm"].map(|norm| Table {
        caption: format!("Table 2: the error of segmental refinement on two grids, in {norm}"),
        headings: vec!["A, B", "h", "ν, ν′", "J", "discretisation", "0 cycles", "1", "2", "∞"],
        rows: Vec::new(),
    });
    let rows = published::table_2();
    let measured: Vec<_> = rows.par_iter().map(two_level).collect();
    for (row, ours) in rows.iter().zip(measured) {
        let Schedule { first_sweeps, post_sweeps, overlap, .. } = row.schedule;
        let spacing = SIDE / row.cells as f64;
        let case = vec![
            pair(row.wave),
            spacing.to_string(),
            pair((first_sweeps, post_sweeps)),
            overlap.to_string(),
        ];
        tables[0].rows.push([case.clone(), compared(ours.map(|e| e.l2), &row.l2)].concat());
        tables[1].rows.push([case, compared(ours.map(|e| e.largest), &row.largest)].concat());
    }
    tables
}

/// Equation (6.12) for a scheme of second order, relative to the discretisation error.
fn bound(overlap: usize) -> f64 {
    4f64.powi(1 - overlap as i32)
}

/// The waves and the overlaps on which the bound is tried, with h = 0.25.
const BOUND_WAVES: [(f64, f64); 5] = [(1.0, 1.0), (6.0, 1.0), (1.0, 6.0), (6.0, 6.0), (1.0, 12.0)];
const BOUND_OVERLAPS: [usize; 5] = [2, 4, 6, 8, 10];

/// Returns the error that remains after any number of cycles, relative to the discretisation error.
fn decomposition_error(wave: (f64, f64), overlap: usize) -> f64 {
    let wave = Wave::new(Equation::Poisson, wave, 32, 2);
    let outcome = run(&wave, segmental, Schedule { overlap, ..Schedule::USUAL }, MANY_CYCLES);
    outcome.after(MANY_CYCLES).l2 / wave.discretisation_error.l2
}

fn bound_table() -> Table {
    let cells = |overlap: usize| {
        let errors = BOUND_WAVES.map(|wave| decomposition_error(wave, overlap));
        let figures = [bound(overlap)].into_iter().chain(errors).map(figure);
        [overlap.to_string()].into_iter().chain(figures).collect()
    };
    Table {
        caption: "Bound (6.12): the decomposition's error over the discretisation's, with h = 0.25"
            .into(),
        headings: vec!["J", "bound", "A, B = 1, 1", "6, 1", "1, 6", "6, 6", "1, 12"],
        rows: BOUND_OVERLAPS.map(cells).into(),
    }
}

/// Pairs of the overlap J on the finest of four grids and its growth on each coarser grid. The
/// first is less than equation (6.13) asks for, the second a little more, and the third much more.
const FOUR_LEVEL_OVERLAPS: [(usize, usize); 3] = [(2, 0), (2, 2), (4, 2)];
const FOUR_LEVEL_WAVES: [(f64, f64); 4] = [(1.0, 1.0), (6.0, 1.0), (1.0, 6.0), (6.0, 6.0)];

fn on_four_grids(wave: (f64, f64)) -> Wave {
    Wave::new(Equation::Poisson, wave, 128, 4)
}

fn four_level_table() -> Table {
    let rows = |&numbers: &(f64, f64)| {
        let wave = on_four_grids(numbers);
        FOUR_LEVEL_OVERLAPS.map(|(overlap, widening)| {
            let schedule = Schedule { overlap, widening, ..Schedule::USUAL };
            let outcome = run(&wave, segmental, schedule, 2);
            let overlaps = [2, 1, 0].map(|depth| (overlap + depth * widening).to_string());
            let errors = [wave.discretisation_error, outcome.after(1), outcome.after(2)];
            let Traffic { exchanges, finest_cells } = outcome.traffic;
            let case = vec![pair(numbers), overlaps.join(", ")];
            let traffic = vec![format!("{exchanges}, on {finest_cells}² cells")];
            [case, errors.map(|error| figure(error.l2)).into(), traffic].concat()
        })
    };
    Table {
        caption: "Section 6.5: segmental refinement on four grids, of 16² to 128² cells".into(),
        headings: vec![
            "A, B",
            "J(2), J(3), J(4)",
            "discretisation",
            "1 cycle",
            "2 cycles",
            "exchanges",
        ],
        rows: FOUR_LEVEL_WAVES.par_iter().flat_map_iter(rows).collect(),
    }
}

fn pair<T: std::fmt::Display>((first, second): (T, T)) -> String {
    format!("{first}, {second}")
}

fn figure(error: f64) -> String {
    format!("{error:.2e}")
}

fn agrees(ours: f64, published: f64) -> bool {
    (1.0 / AGREEMENT..=AGREEMENT).contains(&(ours / published))
}

fn compared(ours: impl IntoIterator<Item = f64>, published: &[f64]) -> Vec<String> {
    let cell = |(ours, &published)| {
        let mark = if agrees(ours, published) { "" } else { " *" };
        format!("{} ({}){mark}", figure(ours), figure(published))
    };
    ours.into_iter().zip(published).map(cell).collect()
}
