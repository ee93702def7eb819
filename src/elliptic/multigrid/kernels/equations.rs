//! Relaxation and the residual on the wet nodes.

use super::packing::LANES;
use super::runs::{ByHalfRow, Run};
use super::stencils::{Around, FIVE_POINT, NINE_POINT, Stencil, Stencils};
use super::tile::{Colour, Tile, load};
use crate::parallel::simd::{Lanes, vectorised};
use crate::parallel::{Band, Prefetch, Rows};
use fearless_simd::{Level, f32x16, prelude::*};
use std::ops::Range;

/// One grid's equations, with the correction on its coasts.
#[derive(Clone, Copy)]
pub struct Equations<'a> {
    pub instructions: Level,
    pub stencils: &'a Stencils,
    pub rhs: &'a Rows<Lanes>,
    /// Empty if it is zero on every coast.
    pub coasts: &'a [f32],
    /// How many rows ahead to prefetch.
    pub look_ahead: usize,
}

/// One of the [passes](Stencils::passes) of a sweep, on some rows.
pub struct Relaxation<'a> {
    pub runs: &'a ByHalfRow<Run>,
    pub rows: Range<usize>,
    pub colours: &'a [Colour],
    pub factor: f32,
    /// Whether the horizontal neighbours are all still zero, and need not be read.
    pub is_first: bool,
}

/// Evaluates `$body` with `$stencil` as a function from a level to the run's [`Stencil`] there.
macro_rules! with_stencil {
    ($stencils:expr, $run:expr, $stencil:ident => $body:expr) => {
        if $run.entry == Run::OPEN {
            let $stencil = |k| $stencils.open::<LENGTH>(k);
            $body
        } else {
            let $stencil = |k| $stencils.stored::<LENGTH>(k, $run);
            $body
        }
    };
}

impl Equations<'_> {
    /// Solves the runs' columns, given their horizontal neighbours. `gains` receives what that adds to the row's area integral on each level.
    pub fn relax(
        &self,
        pass: &Relaxation,
        correction: &mut Band<Lanes>,
        gains: &mut Band<f64>,
        scratch: &mut Vec<Lanes>,
    ) {
        let packing = self.stencils.packing;
        for &colour in pass.colours {
            let Some(tile) = Tile::new(pass.runs, pass.rows.clone(), colour, packing.groups) else {
                continue;
            };
            // The tile's right-hand sides on each level, and then its solution.
            let room = packing.levels * tile.span(packing.groups);
            scratch.resize(room.max(scratch.len()), Lanes::default());
            let (columns, gains) = (&mut scratch[..room], gains.rows_mut(tile.rows()));
            let rows = correction.rows_mut(tile.first_row - 1..tile.last_row + 2);
            let neighbours = (!pass.is_first).then_some(&*rows);
            if self.stencils.has_diagonals {
                vectorised!(self.instructions, simd => self.eliminate::<_, NINE_POINT>(simd, tile, neighbours, columns));
                vectorised!(self.instructions, simd => self.substitute::<_, NINE_POINT>(simd, tile, pass.factor, rows, columns, gains));
            } else {
                vectorised!(self.instructions, simd => self.eliminate::<_, FIVE_POINT>(simd, tile, neighbours, columns));
                vectorised!(self.instructions, simd => self.substitute::<_, FIVE_POINT>(simd, tile, pass.factor, rows, columns, gains));
            }
            if packing.is_periodic {
                tile.rows().step_by(2).for_each(|j| packing.wrap(correction.row_mut(j)));
            }
        }
    }

    /// The downward half of Thomas's algorithm. `rows` begins with the one south of the tile, unless
    /// all the neighbours are zero.
    #[inline(always)]
    fn eliminate<S: Simd, const LENGTH: usize>(
        &self,
        simd: S,
        tile: Tile,
        rows: Option<&[Lanes]>,
        columns: &mut [Lanes],
    ) {
        let stencils @ &Stencils { packing, ref coupling, ref coast_links, .. } = self.stencils;
        let (rhs, coast_terms) = (self.rhs.rows(tile.rows()), (tile, coast_links.within(tile)));
        let (stride, span) = (2 * packing.row_length(), tile.span(packing.groups));
        let ahead = self.look_ahead * packing.row_length();
        for (k, &[above, _]) in coupling.iter().enumerate() {
            let sources = tile.view(rhs, packing.start(k, tile.half) * LANES, stride);
            let (done, rest) = columns.split_at_mut(k * span);
            // The top level takes nothing from above, so any values will do.
            let (upper_level, above) =
                if k == 0 { (rhs, 0.0) } else { (&done[done.len() - span..], above) };
            let (upper_level, level) = (&upper_level[..span], &mut rest[..span]);
            let Some(rows) = rows else {
                for &(row, run) in tile.runs {
                    let (sources, packed) = (
                        &sources[tile.places((row, run), stride)],
                        tile.places((row, run), packing.groups),
                    );
                    let (upper_sums, sums) = (&upper_level[packed.clone()], &mut level[packed]);
                    let upcoming = Prefetch::after(sources, 0).skip(ahead);
                    with_stencil!(stencils, run, stencil => {
                        let upper = stencil(k.saturating_sub(1));
                        for n in 0..run.length as usize {
                            upcoming.skip(n).fetch();
                            let multiplier = upper.g(simd, n) * above * upper.inverse_pivot(simd, n);
                            sums[n].store(upper_sums[n].load(simd).mul_add(multiplier, load(simd, sources, n)));
                        }
                    });
                }
                continue;
            };
            let around = Around::new(rows, packing, tile, k, LENGTH == NINE_POINT);
            for &(row, run) in tile.runs {
                let (places, packed) =
                    (tile.places((row, run), stride), tile.places((row, run), packing.groups));
                let (around, sources) = (around.part(places.clone()), &sources[places]);
                let (upper_sums, sums) = (&upper_level[packed.clone()], &mut level[packed]);
                let upcoming = Prefetch::after(sources, 0).skip(ahead);
                with_stencil!(stencils, run, stencil => {
                    let (upper, own) = (stencil(k.saturating_sub(1)), stencil(k));
                    for n in 0..run.length as usize {
                        upcoming.skip(n).fetch();
                        let sum = own.off_diagonal_sum(n, &around, load(simd, sources, n));
                        let multiplier = upper.g(simd, n) * above * upper.inverse_pivot(simd, n);
                        sums[n].store(upper_sums[n].load(simd).mul_add(multiplier, sum));
                    }
                });
            }
            coast_links.add_to(simd, coast_terms, (k, self.coasts), (level, packing.groups));
        }
    }

    /// The upward half, which moves each node towards its solution by the relaxation factor.
    #[inline(always)]
    fn substitute<S: Simd, const LENGTH: usize>(
        &self,
        simd: S,
        tile: Tile,
        factor: f32,
        rows: &mut [Lanes],
        columns: &mut [Lanes],
        gains: &mut [f64],
    ) {
        let stencils @ &Stencils { packing, ref coupling, .. } = self.stencils;
        let (width, span, masks) =
            (packing.row_length(), tile.span(packing.groups), &stencils.masks[..]);
        let (rhs, ahead) = (self.rhs.rows(tile.rows()), self.look_ahead * width);
        for (k, &[_, below]) in coupling.iter().enumerate().rev() {
            let (level, done) = columns[k * span..].split_at_mut(span);
            // The bottom level takes nothing from below, so any values will do.
            let (lower_level, below) = if done.is_empty() { (rhs, 0.0) } else { (&*done, below) };
            let lower_level = &lower_level[..span];
            let correction = &mut rows[width + packing.start(k, tile.half)..];
            for &(row, run) in tile.runs {
                let packed = tile.places((row, run), packing.groups);
                let (column, lower) = (&mut level[packed.clone()], &lower_level[packed]);
                let values = &mut correction[tile.places((row, run), 2 * width)];
                let (masks, upcoming) =
                    (run.take(masks, run.mask), Prefetch::after(values, 0).skip(ahead));
                let mut gain = f32x16::splat(simd, 0.0);
                with_stencil!(stencils, run, stencil => {
                    let own = stencil(k);
                    for n in 0..run.length as usize {
                        upcoming.skip(n).fetch();
                        let sum = lower[n].load(simd).mul_add(own.g(simd, n) * below, column[n].load(simd));
                        let solved = sum * own.inverse_pivot(simd, n);
                        column[n].store(solved);
                        let old = values[n].load(simd);
                        let change = (solved - old) * masks[n].load(simd);
                        values[n].store(change.mul_add(factor, old));
                        gain = change.mul_add(own.area(simd, n), gain);
                    }
                });
                let place = (row as usize - tile.first_row) * packing.levels + k;
                gains[place] += f64::from(factor * gain.reduce_sum());
            }
        }
    }

    /// Finds the residuals of some colours on some rows. `residual` begins with the first of those rows,
    /// and `correction` gives any range of rows. Dry nodes get a value too, which means nothing.
    pub fn residual<'r>(
        &self,
        runs: &ByHalfRow<Run>,
        (rows, colours): (Range<usize>, &[Colour]),
        correction: &dyn Fn(Range<usize>) -> &'r [Lanes],
        residual: &mut [Lanes],
    ) {
        let (packing, width) = (self.stencils.packing, self.stencils.packing.row_length());
        for &colour in colours {
            let Some(tile) = Tile::new(runs, rows.clone(), colour, packing.groups) else {
                continue;
            };
            let around = correction(tile.first_row - 1..tile.last_row + 2);
            let residual = &mut residual[(tile.first_row - rows.start) * width..];
            if self.stencils.has_diagonals {
                vectorised!(self.instructions, simd => self.residual_of::<_, NINE_POINT>(simd, tile, around, residual));
            } else {
                vectorised!(self.instructions, simd => self.residual_of::<_, FIVE_POINT>(simd, tile, around, residual));
            }
        }
        if packing.is_periodic {
            residual.chunks_exact_mut(width).take(rows.len()).for_each(|row| packing.wrap(row));
        }
    }

    /// `rows` begins with the one south of the tile, and `residual` with its first.
    #[inline(always)]
    fn residual_of<S: Simd, const LENGTH: usize>(
        &self,
        simd: S,
        tile: Tile,
        rows: &[Lanes],
        residual: &mut [Lanes],
    ) {
        let stencils @ &Stencils { packing, ref coupling, ref coast_links, .. } = self.stencils;
        let (rhs, coast_terms) = (self.rhs.rows(tile.rows()), (tile, coast_links.within(tile)));
        let (width, stride) = (packing.row_length(), 2 * packing.row_length());
        let start = |k: usize| packing.start(k, tile.half);
        for (k, &[above, below]) in coupling.iter().enumerate() {
            // Beyond the top and the bottom the correction is zero.
            let (has_upper, has_lower) = (k > 0, k + 1 < coupling.len());
            let (k_upper, k_lower) = (k - usize::from(has_upper), k + usize::from(has_lower));
            let upper_level = tile.view(rows, (width + start(k_upper)) * LANES, stride);
            let lower_level = tile.view(rows, (width + start(k_lower)) * LANES, stride);
            let around = Around::new(rows, packing, tile, k, LENGTH == NINE_POINT);
            let sources = tile.view(rhs, start(k) * LANES, stride);
            let level = &mut residual[start(k)..][..tile.span(stride)];
            for &(row, run) in tile.runs {
                let at = tile.places((row, run), stride);
                let (around, sources) = (around.part(at.clone()), &sources[at.clone()]);
                let (upper_values, lower_values) =
                    (&upper_level[at.clone()], &lower_level[at.clone()]);
                let residuals = &mut level[at];
                with_stencil!(stencils, run, stencil => {
                    let (upper, own) = (stencil(k_upper), stencil(k));
                    for n in 0..run.length as usize {
                        let here = load(simd, around.middle[1], n);
                        let sum = own.off_diagonal_sum(n, &around, load(simd, sources, n));
                        let up = load(simd, upper_values, n).mul_sub(f32::from(has_upper), here);
                        let down = load(simd, lower_values, n).mul_sub(f32::from(has_lower), here);
                        let horizontal = here.mul_add(-own.diagonal(simd, n), sum);
                        let with_lower = down.mul_add(own.g(simd, n) * below, horizontal);
                        residuals[n].store(up.mul_add(upper.g(simd, n) * above, with_lower));
                    }
                });
            }
            coast_links.add_to(simd, coast_terms, (k, self.coasts), (level, stride));
        }
    }
}
