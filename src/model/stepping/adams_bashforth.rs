//! What a step does with each line of the tendency: it advances q, guesses the new ψ, and measures
//! that guess's defect while all three are in cache.

use super::fast_water::Marker;
use super::first_guess::{FirstGuess, GuessRows, Parabola};
use crate::elliptic::{Changes, Inverter};
use crate::grid::ahead::LaterLine;
use crate::grid::vectors::cut;
use crate::grid::{AnyField, Field, Precision};
use crate::model::diagnostics::eddies::{BudgetTally, PvBudget};
use crate::model::equation::pass::{
    self, Evaluated, LaterState, Line, Loader, Pass, RunningSum, Sink, Sums,
};
use crate::model::setup::geometry::REACH;
use crate::model::state::clock::Weights;
use crate::parallel::real::{Float, Real, Vector};
use crate::parallel::simd::vectorised;
use crate::parallel::{Band, Rows};
use std::ops::Range;
use std::sync::Mutex;

/// Each thread's working rows, which are reused so that a step need not allocate them.
#[derive(Default)]
pub(crate) struct Scratch(Vec<Mutex<BandScratch>>);

/// The spare rows of one thread.
struct BandScratch {
    guess: GuessRows,
    neighbours: Rows<f64>,
    spare: Rows<f64>,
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
    /// The share of the friction that is stepped forward, and so is left out of a stored tendency:
    /// in this step, and in the last two.
    pub forward_shares: [f64; 3],
    /// Whether the defect may be taken in single precision.
    pub rounds_defect: bool,
    /// What finds the fast nodes.
    pub marker: Marker<'a>,
    /// Where what q gains is kept, if the fast water is to take the step again.
    pub gain_of_q: Option<&'a mut AnyField>,
    /// The mean budget of q, if one is being taken.
    pub budget: Option<&'a mut PvBudget>,
}

impl Advance<'_> {
    /// Steps q on the wet nodes, and records the defect of the first guess of ψ.
    pub fn run(self, pass: &Pass, memory: (&mut pass::Workspace, &mut Scratch)) -> Sums {
        match pass.precision {
            Precision::Single => self.run_in::<f32>(pass, memory),
            Precision::Double => self.run_in::<f64>(pass, memory),
        }
    }

    fn run_in<T: Evaluated>(
        self,
        pass: &Pass,
        memory: (&mut pass::Workspace, &mut Scratch),
    ) -> Sums {
        let Self {
            weights,
            q,
            tendencies: [previous, oldest],
            changes,
            inverter,
            forward_shares,
            rounds_defect,
            marker,
            gain_of_q,
            budget,
        } = self;
        let (workspace, Scratch(bands)) = memory;
        let domain = &pass.geometry.domain;
        let (edges, width) = (domain.workload.thread_edges(), domain.layout.width());
        bands.resize_with(edges.len() - 1, || {
            let (guess, neighbours) =
                (GuessRows::new(domain.layout), Rows::new(0..2 * REACH, width));
            Mutex::new(BandScratch {
                guess,
                neighbours,
                spare: Rows::exact(0..1, domain.layout.stride),
            })
        });
        for (scratch, band) in bands.iter_mut().zip(edges.windows(2)) {
            let copies = &mut scratch.get_mut().expect("no band has panicked").neighbours;
            copy_neighbours(q, band[0]..band[1], domain.own.clone(), copies);
        }
        let mut coasts = changes.guess_on_coasts(weights.changes);
        coasts.iter_mut().zip(&pass.psi.coasts).for_each(|(guess, psi)| *guess += psi);
        let (tendency, changes) =
            (previous.typed::<T>(), changes.fields.each_ref().map(AnyField::typed));
        let past = Past { weights, forward_shares, tendency, changes };
        let parabola =
            Parabola { psi: &pass.psi.field, changes, weights: weights.changes, coasts: &coasts };

        let gain_of_q = gain_of_q.map(|field| field.typed_mut().band());
        let outputs =
            ((q.band(), oldest.typed_mut().band()), (inverter.defect_rows(), (marker, gain_of_q)));
        let outputs = (outputs, budget.map(PvBudget::tally));
        pass.on_bands(&edges, workspace, outputs, &|rows, (outputs, budget), evaluate| {
            let ((q, tendency), (defect, (marker, gain_of_q))) = outputs;
            let scratch = &bands[edges.partition_point(|&edge| edge < rows.start)];
            let BandScratch { guess, neighbours, spare } =
                &mut *scratch.lock().expect("no band has panicked");
            let (loader, unused_gains) =
                (pass.loader(), bytemuck::cast_slice_mut(spare.row_mut(0)));
            let guess = FirstGuess::new(loader, parabola, rounds_defect, (guess, defect));
            evaluate(&mut Stepping {
                loader,
                past,
                rows,
                q,
                neighbours,
                tendency,
                guess,
                marker,
                gain_of_q,
                unused_gains,
                budget,
            });
        })
    }
}

/// What every band of a step reads.
#[derive(Clone, Copy)]
struct Past<'a, T> {
    pub weights: Weights,
    pub forward_shares: [f64; 3],
    pub tendency: &'a Field<T>,
    /// Of ψ, newest first.
    pub changes: [&'a Field<T>; 2],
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
    pub guess: FirstGuess<'a, T>,
    pub marker: Marker<'a>,
    pub gain_of_q: Option<Band<'a, T>>,
    /// A line that takes the gains of q when they are not kept, which spares the loop a decision.
    pub unused_gains: &'a mut [T],
    pub budget: Option<BudgetTally<'a, T>>,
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

    fn adds_friction(&self) -> bool {
        true
    }

    fn count(&mut self, sum: RunningSum<T>) {
        if let Some(budget) = &mut self.budget {
            budget.count(self.loader, sum);
        }
    }

    fn take(&mut self, line: Line<T>, island_fluxes: &mut [f64]) {
        self.marker.mark(self.loader.instructions, line.place, line.psi, line.cfl_rate);
        self.advance_q(&line);

        let (layout, (k, j)) = (self.loader.geometry.domain.layout, line.place);
        self.guess.extend((k, j), j == self.rows.start, k == line.levels.start);
        let is_inner = self.loader.geometry.domain.is_inner(j);
        if is_inner {
            let ahead = line.lines_on.map(|[next, after_next]| {
                let [last, earlier] = self.past.changes;
                [
                    LaterLine::new(layout.line(self.tendency.row(j), k), next),
                    LaterLine::new(last.line(k, j + 1), after_next),
                    LaterLine::new(earlier.line(k, j + 1), after_next),
                ]
            });
            self.guess.record_defect((k, j), layout.line(self.q.row(j), k), ahead);
        }
        self.guess.add_island_fluxes((k, j), island_fluxes);
    }
}

impl<T: Float> Stepping<'_, T> {
    /// Adams-Bashforth: q gains the new tendency and the two before it, each with its weight, and
    /// the share of the friction that is stepped forward.
    fn advance_q(&mut self, line: &Line<T>) {
        let (domain, (k, j)) = (&self.loader.geometry.domain, line.place);
        let (layout, weights) = (domain.layout, self.past.weights.tendencies);
        let (q, oldest) =
            (layout.line_mut(self.q.row_mut(j), k), layout.line_mut(self.tendency.row_mut(j), k));
        let previous = self.past.tendency.line(k, j);
        let gains = match &mut self.gain_of_q {
            Some(band) => layout.line_mut(band.row_mut(j), k),
            None => &mut *self.unused_gains,
        };
        // The present friction stands in for whatever each of the three tendencies leaves out. So a
        // steady flow stays steady even when the share changes.
        let shares = self.past.forward_shares;
        let forward = shares[0] * weights[0] + shares[1] * weights[1] + shares[2] * weights[2];
        let in_history = 1.0 - shares[0];
        vectorised!(self.loader.instructions, simd => {
            let (length, spacing, [of_new, of_previous, of_oldest]) = (layout.stride, domain.spacing, weights);
            let (tendency, previous) = (&line.tendency[..length], &previous[..length]);
            let (potential, wet) = (cut(line.potential, length), &line.wet[..length]);
            let (q, oldest, gains) = (&mut q[..length], &mut oldest[..length], &mut gains[..length]);
            let (in_history, forward) = (in_history, forward);
            domain.stretch(j).for_each(simd, #[inline(always)] |at, _| {
                let friction = at.around(potential).laplacian(spacing) * at.load(wet);
                let new = friction.scaled_plus(in_history, at.load(tendency));
                let from_past = at.load(previous).scaled_plus(of_previous, at.load(oldest) * of_oldest);
                let gain = friction.scaled_plus(forward, new.scaled_plus(of_new, from_past));
                at.store(q, at.load(q) + gain.widen());
                at.store(oldest, new);
                at.store(gains, gain);
            });
        });
        if let Some(budget) = &mut self.budget {
            budget.count_correction(self.loader, line, gains);
        }
    }
}
