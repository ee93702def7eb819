//! What a step does with each line of the tendency: it advances q, guesses the new ψ, and measures
//! that guess's defect while all three are in cache.

use crate::elliptic::{Changes, DefectRows, Inverter, guessed_change};
use crate::grid::ahead::LaterLine;
use crate::grid::vectors::around_node;
use crate::grid::{AnyField, Field, MARGIN, Precision};
use crate::model::equation::pass::{
    self, Evaluated, LaterState, Loader, Pass, Sink, Sums, with_next_level,
};
use crate::model::setup::geometry::REACH;
use crate::model::state::clock::Weights;
use crate::parallel::real::{Float, Real, Vector};
use crate::parallel::simd::vectorised;
use crate::parallel::{Band, Rows};
use std::ops::Range;
use std::sync::Mutex;

/// The rows of the first guess that a defect reads.
const GUESS_ROWS: usize = 3;

/// Memory that is kept from step to step, and holds nothing that the next step needs.
#[derive(Default)]
pub(crate) struct Workspace {
    pub pass: pass::Workspace,
    bands: Vec<Mutex<BandScratch>>,
}

/// The spare rows of one thread.
struct BandScratch {
    guess: Rows<f64>,
    neighbours: Rows<f64>,
}

/// What a step changes in its pass, and the past that it draws on.
pub(super) struct Advance<'a> {
    pub weights: Weights,
    pub q: &'a mut Field,
    /// The last two tendencies, newest first. The new tendency replaces the oldest.
    pub tendencies: &'a mut [AnyField; 2],
    pub changes: &'a Changes,
    /// The inverter is given the defect of the first guess.
    pub inverter: &'a mut Inverter,
}

impl Advance<'_> {
    /// Steps q on the wet nodes, and records the defect of the first guess of ψ.
    pub fn run(self, pass: &Pass, workspace: &mut Workspace) -> Sums {
        match pass.precision {
            Precision::Single => self.run_in::<f32>(pass, workspace),
            Precision::Double => self.run_in::<f64>(pass, workspace),
        }
    }

    fn run_in<T: Evaluated>(self, pass: &Pass, workspace: &mut Workspace) -> Sums {
        let Self { weights, q, tendencies: [previous, oldest], changes, inverter } = self;
        let domain = &pass.geometry.domain;
        let (edges, width) = (domain.workload.thread_edges(), domain.layout.width());
        workspace.bands.resize_with(edges.len() - 1, || {
            let (guess, neighbours) =
                (Rows::new(0..GUESS_ROWS, width), Rows::new(0..2 * REACH, width));
            Mutex::new(BandScratch { guess, neighbours })
        });
        for (scratch, band) in workspace.bands.iter_mut().zip(edges.windows(2)) {
            let copies = &mut scratch.get_mut().expect("no band has panicked").neighbours;
            copy_neighbours(q, band[0]..band[1], domain.own.clone(), copies);
        }
        let mut coasts = changes.guess_on_coasts(weights.changes);
        coasts.iter_mut().zip(&pass.psi.coasts).for_each(|(guess, psi)| *guess += psi);
        let changes = changes.fields.each_ref().map(AnyField::typed);
        let past = Past { weights, tendency: previous.typed::<T>(), changes, coasts: &coasts };

        let outputs = ((q.band(), oldest.typed_mut().band()), inverter.defect_rows());
        pass.on_bands(&edges, &mut workspace.pass, outputs, &|rows, outputs, evaluate| {
            let ((q, tendency), defect) = outputs;
            let scratch = &workspace.bands[edges.partition_point(|&edge| edge < rows.start)];
            let BandScratch { guess, neighbours } =
                &mut *scratch.lock().expect("no band has panicked");
            let loader = pass.loader();
            evaluate(&mut Stepping { loader, past, rows, q, neighbours, tendency, guess, defect });
        })
    }
}

/// What every band of a step reads.
#[derive(Clone, Copy)]
struct Past<'a, T> {
    pub weights: Weights,
    pub tendency: &'a Field<T>,
    /// Of ψ, newest first.
    pub changes: [&'a Field<T>; 2],
    /// The first guess on the coasts.
    pub coasts: &'a [f64],
}

/// One band's part of a step.
struct Stepping<'a, T> {
    pub loader: Loader<'a>,
    pub past: Past<'a, T>,
    pub rows: Range<usize>,
    pub q: Band<'a, f64>,
    /// The rows of q that other threads step, as they were before; see [`copy_neighbours`].
    pub neighbours: &'a Rows<f64>,
    /// The oldest tendency, which becomes the newest.
    pub tendency: Band<'a, T>,
    pub guess: &'a mut Rows<f64>,
    pub defect: DefectRows<'a>,
}

/// Where a row within reach of a band, but outside it, is kept among its neighbours.
fn neighbour_slot(band: &Range<usize>, j: usize) -> usize {
    if j < band.start { band.start - j - 1 } else { REACH + j - band.end }
}

/// Copies the rows of q beside a band that other threads are about to step.
fn copy_neighbours(q: &Field, band: Range<usize>, stepped: Range<usize>, copies: &mut Rows<f64>) {
    for j in (band.start.saturating_sub(REACH)..band.start).chain(band.end..band.end + REACH) {
        if stepped.contains(&j) {
            copies.row_mut(neighbour_slot(&band, j)).copy_from_slice(q.rows.row(j));
        }
    }
}

impl<T: Float> Sink<T> for Stepping<'_, T> {
    fn old_q(&self, k: usize, j: usize) -> &[f64] {
        let domain = &self.loader.geometry.domain;
        let is_anothers = domain.own.contains(&j) && !self.rows.contains(&j);
        let row = if is_anothers {
            self.neighbours.row(neighbour_slot(&self.rows, j))
        } else {
            self.q.row(j)
        };
        domain.layout.line(row, k)
    }

    fn later_state(
        &self,
        (k, j): (usize, usize),
        psi: LaterLine<f64>,
        lines_on: isize,
    ) -> Option<LaterState<T>> {
        let layout = self.loader.geometry.domain.layout;
        let q = LaterLine::new(
            layout.line(self.q.row(j), k),
            lines_on + (REACH * layout.levels) as isize,
        );
        Some(([psi, q], LaterLine::new(self.past.tendency.line(k, j), lines_on)))
    }

    fn take(
        &mut self,
        (k, j): (usize, usize),
        levels: Range<usize>,
        tendency: &[T],
        island_fluxes: &mut [f64],
        lines_on: Option<[isize; 2]>,
    ) {
        let (geometry, domain) = (self.loader.geometry, &self.loader.geometry.domain);
        self.advance_q((k, j), tendency);
        let around = domain.rows_around(j);
        let fresh_rows = if j == self.rows.start { around[0] } else { j + 1 }..around[2] + 1;
        for row in fresh_rows {
            for level in with_next_level(k, k == levels.start, domain.levels()) {
                self.guess_psi((level, row));
            }
        }
        let row = |j: usize| self.guess.row(j % GUESS_ROWS);
        let guess = [row(around[0]), row(j), row(around[2])];
        if domain.is_inner(j) {
            let ahead = lines_on.map(|[next, after_next]| {
                let [last, earlier] = self.past.changes;
                [
                    LaterLine::new(domain.layout.line(self.tendency.row(j), k), next),
                    LaterLine::new(last.line(k, j + 1), after_next),
                    LaterLine::new(earlier.line(k, j + 1), after_next),
                ]
            });
            self.defect.record((k, j), guess, domain.layout.line(self.q.row(j), k), ahead);
        }
        for node in &geometry.coastline.row(j).nodes {
            if let Some(slot) = node.island_slot {
                let line = |n: usize| domain.layout.line(guess[n], k);
                let lines = [line(0), line(1), line(2)];
                island_fluxes[slot] += node.flux(around_node(lines, node.column));
            }
        }
    }
}

impl<T: Float> Stepping<'_, T> {
    /// Adams-Bashforth: q gains the new tendency and the two before it, each with its weight.
    fn advance_q(&mut self, (k, j): (usize, usize), tendency: &[T]) {
        let domain = &self.loader.geometry.domain;
        let (layout, weights) = (domain.layout, self.past.weights.tendencies);
        let (q, oldest) =
            (layout.line_mut(self.q.row_mut(j), k), layout.line_mut(self.tendency.row_mut(j), k));
        let previous = self.past.tendency.line(k, j);
        vectorised!(self.loader.instructions, simd => {
            let (length, [of_new, of_previous, of_oldest]) = (layout.stride, weights);
            let (tendency, previous) = (&tendency[..length], &previous[..length]);
            let (q, oldest) = (&mut q[..length], &mut oldest[..length]);
            domain.stretch(j).for_each(simd, #[inline(always)] |at, _| {
                let new = at.load(tendency);
                let from_past = at.load(previous).scaled_plus(of_previous, at.load(oldest) * of_oldest);
                at.store(q, at.load(q) + new.scaled_plus(of_new, from_past).widen());
                at.store(oldest, new);
            });
        });
    }

    /// ψ at the step's end, from the parabola through its last three values. Inland it is not set.
    fn guess_psi(&mut self, (k, j): (usize, usize)) {
        let (geometry, domain) = (self.loader.geometry, &self.loader.geometry.domain);
        let (layout, weights) = (domain.layout, self.past.weights.changes);
        let guess = layout.line_mut(self.guess.row_mut(j % GUESS_ROWS), k);
        let [last, earlier] = self.past.changes;
        let (psi, last, earlier) =
            (self.loader.psi.field.line(k, j), last.line(k, j), earlier.line(k, j));
        vectorised!(self.loader.instructions, simd => {
            let (length, weights) = (layout.stride, weights);
            let (psi, last, earlier, guess) = (&psi[..length], &last[..length], &earlier[..length], &mut guess[..length]);
            domain.stretch(j).for_each(simd, #[inline(always)] |at, _| {
                let change = guessed_change(at.load(last), at.load(earlier), weights);
                at.store(guess, at.load(psi) + change.widen());
            });
        });
        for node in &geometry.coastline.row(j).nodes {
            guess[MARGIN + node.column] = self.past.coasts[node.coast * layout.levels + k];
        }
        layout.wrap(guess);
    }
}
