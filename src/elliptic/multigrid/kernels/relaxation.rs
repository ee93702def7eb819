//! Relaxing the wet nodes, a whole column at a time, by Thomas's algorithm.

use super::coast_terms::{CoastTerm, Terms, take_terms};
use super::equations::Equations;
use super::runs::{ByHalfRow, Run};
use super::section::{Blocks, Colour, Section, load};
use super::stencils::{FIVE_POINT, NINE_POINT, Neighbours, Stencil, with_column_stencil};
use crate::parallel::simd::{Lanes, vectorised};
use crate::parallel::{Band, Prefetch};
use fearless_simd::{f32x16, prelude::*};
use std::ops::Range;

/// Along a ragged coast, the coefficients are prefetched this many runs ahead.
const RUNS_AHEAD: usize = 2;

/// One of the [passes](super::Stencils::passes) of a sweep, on some rows.
pub struct Relaxation<'a> {
    pub runs: &'a ByHalfRow<Run>,
    pub rows: Range<usize>,
    pub colours: &'a [Colour],
    pub factor: f32,
    /// Whether the horizontal neighbours are all still zero, and need not be read.
    pub is_first: bool,
    /// Whether the nodes' own values are to be taken as zero, whatever is stored.
    pub overwrites: bool,
}

impl Equations<'_> {
    /// Solves the equations of each column in the pass, with its horizontal neighbours held fixed.
    /// The change in each row's area integral, on each level, is added to `gains`. `columns` is
    /// scratch space.
    pub fn relax(
        &self,
        pass: &Relaxation,
        correction: &mut Band<Lanes>,
        gains: &mut Band<f64>,
        columns: &mut Vec<Lanes>,
    ) {
        let packing = self.stencils.packing;
        // `columns` holds a section's right-hand sides on each level, with a level of zeros above
        // and below.
        columns.resize((packing.levels + 2) * packing.groups, Lanes::default());
        for &colour in pass.colours {
            if self.stencils.has_diagonals {
                vectorised!(self.instructions, simd => self.relax_colour::<_, NINE_POINT>(simd, (pass, colour), correction, gains, columns));
            } else {
                vectorised!(self.instructions, simd => self.relax_colour::<_, FIVE_POINT>(simd, (pass, colour), correction, gains, columns));
            }
            if packing.is_periodic {
                let rows = pass.rows.clone().filter(|j| j % 2 == colour.0);
                rows.for_each(|j| packing.wrap(correction.row_mut(j)));
            }
        }
    }

    #[inline(always)]
    fn relax_colour<S: Simd, const LENGTH: usize>(
        &self,
        simd: S,
        (pass, colour): (&Relaxation, Colour),
        correction: &mut Band<Lanes>,
        gains: &mut Band<f64>,
        columns: &mut [Lanes],
    ) {
        let (stencils, packing) = (self.stencils, self.stencils.packing);
        let mut terms = stencils.coast_links.among(pass.rows.clone(), colour, self.coasts);
        let add_term = stencils.coast_links.adder(simd, self.coasts);
        let (rhs, width) = (self.rhs.rows(pass.rows.clone()), packing.row_length());
        let is_ragged = self.look_ahead > 0 && stencils.has_ragged_coasts();
        let mut upcoming =
            pass.runs.among(pass.rows.start..usize::MAX, colour).iter().skip(RUNS_AHEAD);
        let mut upcoming_terms =
            stencils.coast_links.terms.among(pass.rows.start..usize::MAX, colour);
        for &(row, run) in pass.runs.among(pass.rows.clone(), colour) {
            if is_ragged && let Some(&(row, run)) = upcoming.next() {
                stencils.fetch_tables::<LENGTH>(run);
                let section = Section { packing, row: row as usize, half: colour.1, run };
                for (_, term) in take_terms(&mut upcoming_terms, section) {
                    stencils.coast_links.table.fetch(0, term.entry as usize, 1);
                }
            }
            let section = Section { packing, row: row as usize, half: colour.1, run };
            let rows = correction.rows_mut(section.row - 1..section.row + 2);
            let sources = section.of(&rhs[(section.row - pass.rows.start) * width..]);
            let (terms, gains) = (take_terms(&mut terms, section), gains.row_mut(section.row));
            with_column_stencil!(stencils, section, stencil => {
                let around = Neighbours::new(rows, section, LENGTH == NINE_POINT);
                let known = (sources, around, (terms, add_term));
                self.eliminate(simd, (section, stencil), known, pass.is_first, columns);
                let values = section.of_mut(&mut rows[width..]);
                let overwrites = pass.overwrites && LENGTH == FIVE_POINT;
                self.substitute(simd, (section, stencil), (pass.factor, overwrites), values, columns, gains);
            });
        }
    }

    /// The downward half of Thomas's algorithm. It leaves each level's eliminated right-hand side
    /// in `columns`.
    #[inline(always)]
    fn eliminate<S: Simd, Form: Stencil>(
        &self,
        simd: S,
        (section, stencil): (Section, impl Fn(usize) -> Form),
        (sources, around, (terms, add_term)): (
            Blocks,
            Neighbours,
            (Terms, impl Fn(CoastTerm, usize, &mut Lanes)),
        ),
        is_first: bool,
        columns: &mut [Lanes],
    ) {
        let (stencils, packing, length) = (self.stencils, section.packing, section.length());
        let ahead = self.look_ahead * packing.row_length();
        let (upper_level, mut lower_levels) = columns.split_at_mut(packing.groups);
        let (mut upper_sums, mut upper) = (&upper_level[..length], stencil(0));
        for (k, &[above, _]) in stencils.coupling.iter().enumerate() {
            let (own, sources) = (stencil(k), &sources[section.level(k)]);
            let (sums, rest) = lower_levels.split_at_mut(packing.groups);
            let (sums, upper_level) = (&mut sums[..length], &upper_sums[..length]);
            let upcoming = Prefetch::after(sources, 0).skip(ahead);
            let coefficients = Form::upcoming(stencils, (k, section.run), self.look_ahead);
            let around = around.part(section.level(k));
            for n in 0..length {
                upcoming.skip(n).fetch();
                Form::fetch(coefficients, n);
                own.fetch_column(n, self.look_ahead);
                let source = load(simd, sources, n);
                let sum = if is_first { source } else { own.off_diagonal_sum(n, &around, source) };
                let multiplier = upper.g(simd, n) * above * upper.inverse_pivot(simd, n);
                sums[n].store(upper_level[n].load(simd).mul_add(multiplier, sum));
            }
            for &(_, term) in terms {
                add_term(term, k, &mut sums[(term.group - section.run.first) as usize]);
            }
            (upper_sums, upper, lower_levels) = (sums, own, rest);
        }
    }

    /// The upward half of Thomas's algorithm. Each node moves towards its solved value, by the
    /// relaxation factor times the difference.
    #[inline(always)]
    fn substitute<S: Simd, Form: Stencil>(
        &self,
        simd: S,
        (section, stencil): (Section, impl Fn(usize) -> Form),
        (factor, overwrites): (f32, bool),
        values: &mut [Lanes],
        columns: &mut [Lanes],
        gains: &mut [f64],
    ) {
        let (stencils, packing, length) = (self.stencils, section.packing, section.length());
        let (ahead, zero) = (self.look_ahead * packing.row_length(), f32x16::splat(simd, 0.0));
        let masks = section.run.take(&stencils.masks, section.run.mask);
        let (mut upper_levels, beneath) = columns.split_at_mut(columns.len() - packing.groups);
        let mut lower_level = &*beneath;
        for (k, &[_, below]) in stencils.coupling.iter().enumerate().rev() {
            let (rest, level) = upper_levels.split_at_mut(upper_levels.len() - packing.groups);
            let (level, lower) = (&mut level[..length], &lower_level[..length]);
            let (own, values) = (stencil(k), &mut values[section.level(k)]);
            let (upcoming, mut gain) = (Prefetch::after(values, 0).skip(ahead), zero);
            for n in 0..length {
                upcoming.skip(n).fetch();
                let sum = lower[n].load(simd).mul_add(own.g(simd, n) * below, level[n].load(simd));
                let solved = sum * own.inverse_pivot(simd, n);
                level[n].store(solved);
                let old = if overwrites { zero } else { values[n].load(simd) };
                let change = (solved - old) * masks[n].load(simd);
                values[n].store(change.mul_add(factor, old));
                gain = change.mul_add(own.area(simd, n), gain);
            }
            gains[k] += f64::from(factor * gain.reduce_sum());
            (lower_level, upper_levels) = (level, rest);
        }
    }
}
