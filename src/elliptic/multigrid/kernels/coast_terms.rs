//! A sparse matrix between the wet nodes and the coasts.
//!
//! The arrays hold zero on nodes that are not wet. So a coast's value reaches its neighbours'
//! equations, and the interpolation, only through this matrix.

use super::packing::{EVEN, ODD, Packing};
use super::runs::{ByHalfRow, Table};
use super::section::{Colour, Section};
use crate::parallel::simd::{Lanes, vectorised};
use fearless_simd::{Level, prelude::*};
use std::ops::Range;

/// The coefficients between one block and one coast.
#[derive(Clone, Copy, PartialEq)]
pub struct CoastTerm {
    pub group: u32,
    pub coast: u32,
    pub entry: u32,
}

/// A list of terms, each with the number of its row.
pub(super) type Terms<'a> = &'a [(u32, CoastTerm)];

pub struct CoastTerms {
    pub packing: Packing,
    pub terms: ByHalfRow<CoastTerm>,
    pub table: Table,
}

/// Returns the terms that lie in `section`, and removes them and all earlier ones from the front of
/// `terms`.
#[inline(always)]
pub(super) fn take_terms<'a>(terms: &mut Terms<'a>, section: Section) -> Terms<'a> {
    let mut take_before = |group: u32| {
        let is_before =
            |(row, term): &&(u32, CoastTerm)| (*row, term.group) < (section.row as u32, group);
        let taken;
        (taken, *terms) = terms.split_at(terms.iter().take_while(is_before).count());
        taken
    };
    take_before(section.run.first);
    take_before(section.run.first + section.run.length)
}

impl CoastTerms {
    /// Returns the terms of one colour on some rows. An empty `coasts` means that every coast's
    /// value is zero, and then there are no terms to add.
    #[inline(always)]
    pub(super) fn among(&self, rows: Range<usize>, colour: Colour, coasts: &[f32]) -> Terms<'_> {
        if coasts.is_empty() { &[] } else { self.terms.among(rows, colour) }
    }

    /// Returns a function that adds one term, on one level, to a block. `coasts` holds the values
    /// on the coasts.
    #[inline(always)]
    pub(super) fn adder<S: Simd>(
        &self,
        simd: S,
        coasts: &[f32],
    ) -> impl Fn(CoastTerm, usize, &mut Lanes) + Copy {
        let (table, levels) = (self.table.levels(), self.packing.levels);
        #[inline(always)]
        move |term, k, sum| {
            let weights = table(k)[term.entry as usize].load(simd);
            sum.store(weights.mul_add(coasts[term.coast as usize * levels + k], sum.load(simd)));
        }
    }

    /// Adds the terms of one colour on some rows. `sums` begins with the first of those rows.
    #[inline(always)]
    pub(super) fn add_to<S: Simd>(
        &self,
        simd: S,
        (rows, colour): (Range<usize>, Colour),
        coasts: &[f32],
        sums: &mut [Lanes],
    ) {
        let (packing, add) = (self.packing, self.adder(simd, coasts));
        for &(row, term) in self.among(rows.clone(), colour, coasts) {
            let start = (row as usize - rows.start) * packing.row_length() + term.group as usize;
            for k in 0..packing.levels {
                add(term, k, &mut sums[start + packing.start(k, colour.1)]);
            }
        }
    }

    /// Returns those of `rows` that have a term for a coast whose number is at least `first_coast`.
    pub fn rows_reaching(&self, rows: Range<usize>, first_coast: usize) -> Vec<usize> {
        let terms = |j| self.terms.get(j, EVEN).chain(self.terms.get(j, ODD));
        rows.filter(|&j| terms(j).any(|term| term.coast as usize >= first_coast)).collect()
    }

    /// Multiplies row `j` by the transposed matrix, and adds the result to `sums`, which has a
    /// value for each coast and level. Coasts before `first_coast` are left out.
    pub fn collect(
        &self,
        instructions: Level,
        (j, row): (usize, &[Lanes]),
        first_coast: usize,
        sums: &mut [f64],
    ) {
        let (nz, table) = (self.packing.levels, self.table.levels());
        vectorised!(instructions, simd => for half in [EVEN, ODD] {
            for (_, term) in self.terms.among(j..j + 1, (j % 2, half)) {
                if (term.coast as usize) < first_coast {
                    continue;
                }
                for (k, sum) in sums[term.coast as usize * nz..][..nz].iter_mut().enumerate() {
                    let weights = table(k)[term.entry as usize].load(simd);
                    let values = row[self.packing.start(k, half) + term.group as usize].load(simd);
                    *sum += f64::from((weights * values).reduce_sum());
                }
            }
        });
    }
}
