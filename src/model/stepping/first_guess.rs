//! The first guess of ψ at a step's end, and its defect. Both are found during the pass, a few rows
//! at a time, so the guess itself never goes to memory.

use crate::elliptic::{DefectRows, RoundedLine, guessed_change};
use crate::grid::ahead::Ahead;
use crate::grid::vectors::around_node;
use crate::grid::{Field, Layout, MARGIN};
use crate::model::equation::pass::{Loader, with_next_level};
use crate::parallel::Rows;
use crate::parallel::real::{Float, Singles, Total, Vector};
use crate::parallel::simd::vectorised;

/// A defect reads the guess on so many rows.
const ROWS: usize = 3;

/// The parabola through the last three values of ψ.
#[derive(Clone, Copy)]
pub(super) struct Parabola<'a, T> {
    pub psi: &'a Field,
    /// The last two changes of ψ, newest first, and their weights at the step's end.
    pub changes: [&'a Field<T>; 2],
    pub weights: [f64; 2],
    /// Its values on the coasts at the step's end, indexed `coast * levels + level`.
    pub coasts: &'a [f64],
}

/// One thread's memory for the guess on its last few rows.
pub(super) struct GuessRows {
    exact: Rows<f64>,
    /// The guess less its value on the mainland, for a defect in single precision.
    rounded: Rows<f32>,
    /// The sum of the guess over the wet nodes of each of those lines, before it was rounded.
    sums: Rows<f64>,
}

impl GuessRows {
    pub fn new(layout: Layout) -> Self {
        Self {
            exact: Rows::new(0..ROWS, layout.width()),
            rounded: Rows::new(0..ROWS, layout.width()),
            sums: Rows::exact(0..ROWS, layout.levels),
        }
    }
}

/// The first guess in one band of rows.
pub(super) struct FirstGuess<'a, T> {
    loader: Loader<'a>,
    parabola: Parabola<'a, T>,
    is_rounded: bool,
    rows: &'a mut GuessRows,
    defect: DefectRows<'a>,
}

impl<'a, T: Float> FirstGuess<'a, T> {
    pub fn new(
        loader: Loader<'a>,
        parabola: Parabola<'a, T>,
        is_rounded: bool,
        (rows, defect): (&'a mut GuessRows, DefectRows<'a>),
    ) -> Self {
        Self { loader, parabola, is_rounded, rows, defect }
    }

    /// Guesses ψ on whichever lines the defect on level `k` of row `j` needs, and the lines before
    /// it did not.
    pub fn extend(&mut self, (k, j): (usize, usize), is_first_row: bool, is_first_level: bool) {
        let domain = &self.loader.geometry.domain;
        let [south, _, north] = domain.rows_around(j);
        for row in if is_first_row { south } else { j + 1 }..north + 1 {
            for level in with_next_level(k, is_first_level, domain.levels()) {
                if self.is_rounded {
                    self.guess_rounded((level, row))
                } else {
                    self.guess((level, row))
                }
            }
        }
    }

    /// Records the guess's defect on an inner line, given the new `q` there.
    pub fn record_defect(&mut self, (k, j): (usize, usize), q: &[f64], ahead: Option<impl Ahead>) {
        if self.is_rounded {
            let line = RoundedLine {
                rows: rows_around(&self.rows.rounded, [j - 1, j, j + 1]),
                of_constants: self.loader.geometry.vertical.apply(k, |k| self.parabola.coasts[k]),
                sum: self.rows.sums.row(j % ROWS)[k],
            };
            self.defect.record_rounded((k, j), line, q, ahead);
        } else {
            self.defect.record((k, j), rows_around(&self.rows.exact, [j - 1, j, j + 1]), q, ahead);
        }
    }

    /// Adds K of the guess, on a line's coastal nodes, to the `fluxes` into the row's islands.
    pub fn add_island_fluxes(&self, line: (usize, usize), fluxes: &mut [f64]) {
        if self.is_rounded {
            self.add_fluxes_of(&self.rows.rounded, line, fluxes);
        } else {
            self.add_fluxes_of(&self.rows.exact, line, fluxes);
        }
    }

    fn add_fluxes_of<G: Float>(&self, guess: &Rows<G>, (k, j): (usize, usize), fluxes: &mut [f64]) {
        let (geometry, domain) = (self.loader.geometry, &self.loader.geometry.domain);
        for node in &geometry.coastline.row(j).nodes {
            if let Some(slot) = node.island_slot {
                let rows = rows_around(guess, domain.rows_around(j));
                let line = |n: usize| domain.layout.line(rows[n], k);
                fluxes[slot] += node.flux(around_node([line(0), line(1), line(2)], node.column));
            }
        }
    }

    /// Sets one line of the guess, apart from its nodes inland.
    fn guess(&mut self, (k, j): (usize, usize)) {
        let (geometry, domain) = (self.loader.geometry, &self.loader.geometry.domain);
        let (layout, Parabola { psi, changes, weights, coasts }) = (domain.layout, self.parabola);
        let guess = layout.line_mut(self.rows.exact.row_mut(j % ROWS), k);
        let (psi, last, earlier) = (psi.line(k, j), changes[0].line(k, j), changes[1].line(k, j));
        vectorised!(self.loader.instructions, simd => {
            let (length, weights) = (layout.stride, weights);
            let (psi, guess) = (&psi[..length], &mut guess[..length]);
            let (last, earlier) = (&last[..length], &earlier[..length]);
            domain.stretch(j).for_each(simd, #[inline(always)] |at, _| {
                let change = guessed_change(at.load(last), at.load(earlier), weights);
                at.store(guess, at.load(psi) + change.widen());
            });
        });
        for node in &geometry.coastline.row(j).nodes {
            guess[MARGIN + node.column] = coasts[node.coast * layout.levels + k];
        }
        layout.wrap(guess);
    }

    /// Sets one line of the rounded guess, apart from its nodes inland, and finds its exact sum.
    fn guess_rounded(&mut self, (k, j): (usize, usize)) {
        let (geometry, domain) = (self.loader.geometry, &self.loader.geometry.domain);
        let (layout, Parabola { psi, changes, weights, coasts }) = (domain.layout, self.parabola);
        let guess = layout.line_mut(self.rows.rounded.row_mut(j % ROWS), k);
        let (psi, last, earlier) = (psi.line(k, j), changes[0].line(k, j), changes[1].line(k, j));
        self.rows.sums.row_mut(j % ROWS)[k] = vectorised!(self.loader.instructions, simd => {
            let (length, weights, wall) = (layout.stride, weights, coasts[k]);
            let (psi, guess) = (&psi[..length], &mut guess[..length]);
            let (last, earlier) = (&last[..length], &earlier[..length]);
            let (wet, mut sum) = (&domain.outline(j).wet[..layout.groups], Total::zero(simd));
            domain.stretch(j).for_each_wet_pair((simd, wet), #[inline(always)] |west, wet| {
                west.and_next(#[inline(always)] |at, _| {
                    let change = guessed_change(at.load(last), at.load(earlier), weights);
                    let exact = at.load(psi) + change.widen();
                    sum.add(wet.keep(at, exact));
                    at.store::<f32>(guess, Singles::narrow(exact - at.constant::<f64>(wall)));
                });
            });
            sum.sum()
        });
        for node in &geometry.coastline.row(j).nodes {
            guess[MARGIN + node.column] =
                (coasts[node.coast * layout.levels + k] - coasts[k]) as f32;
        }
        layout.wrap(guess);
    }
}

#[inline(always)]
fn rows_around<G: Float>(guess: &Rows<G>, [south, middle, north]: [usize; 3]) -> [&[G]; 3] {
    [guess.row(south % ROWS), guess.row(middle % ROWS), guess.row(north % ROWS)]
}
