//! A sparse matrix between the wet nodes and the coasts.
//!
//! Dry nodes hold zero, so this is how a coast's value enters the equations and the interpolation.

use super::packing::{EVEN, ODD, Packing};
use super::runs::{ByHalfRow, Table};
use super::tile::Tile;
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

pub struct CoastTerms {
    pub packing: Packing,
    pub terms: ByHalfRow<CoastTerm>,
    pub table: Table,
}

impl CoastTerms {
    /// The terms of a tile's colour on its rows.
    #[inline(always)]
    pub(super) fn within(&self, tile: Tile) -> &[(u32, CoastTerm)] {
        self.terms.among(tile.rows(), (tile.first_row % 2, tile.half))
    }

    /// Adds the coasts' part on level `k` to a tile's span of an array with the given stride.
    #[inline(always)]
    pub(super) fn add_to<S: Simd>(
        &self,
        simd: S,
        (tile, terms): (Tile, &[(u32, CoastTerm)]),
        (k, coasts): (usize, &[f32]),
        (sums, stride): (&mut [Lanes], usize),
    ) {
        if coasts.is_empty() {
            return;
        }
        let (table, nz) = (self.table.level(k), self.packing.levels);
        for &(row, term) in terms {
            let (weights, value) =
                (&table[term.entry as usize], coasts[term.coast as usize * nz + k]);
            let sum = &mut sums[tile.place(row, term.group, stride)];
            sum.store(weights.load(simd).mul_add(value, sum.load(simd)));
        }
    }

    /// Those of `rows` that have a term for any coast from `first_coast` on.
    pub fn rows_reaching(&self, rows: Range<usize>, first_coast: usize) -> Vec<usize> {
        let terms = |j| self.terms.get(j, EVEN).chain(self.terms.get(j, ODD));
        rows.filter(|&j| terms(j).any(|term| term.coast as usize >= first_coast)).collect()
    }

    /// The transpose: adds row `j`'s part to `sums`, which has a value for each coast and level.
    pub fn collect(
        &self,
        instructions: Level,
        (j, row): (usize, &[Lanes]),
        first_coast: usize,
        sums: &mut [f64],
    ) {
        let nz = self.packing.levels;
        vectorised!(instructions, simd => for half in [EVEN, ODD] {
            for (_, term) in self.terms.among(j..j + 1, (j % 2, half)) {
                if (term.coast as usize) < first_coast {
                    continue;
                }
                for (k, sum) in sums[term.coast as usize * nz..][..nz].iter_mut().enumerate() {
                    let weights = self.table.level(k)[term.entry as usize].load(simd);
                    let values = row[self.packing.start(k, half) + term.group as usize].load(simd);
                    *sum += f64::from((weights * values).reduce_sum());
                }
            }
        });
    }
}
