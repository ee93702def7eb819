//! Linear combinations of lines of nodes, which carry fields from one precision to the other.

use crate::parallel::real::{Doubles, Float, Real, Vector};
use crate::parallel::simd::vectorised;
use fearless_simd::{Level, Simd};
use rayon::prelude::*;

/// Fewer values than this are not worth sharing among threads.
const FEWEST_SHARED_VALUES: usize = 20_000;

/// Returns whether work on so many values should be shared among the pool's threads.
pub(super) fn is_worth_sharing(values: usize) -> bool {
    values >= FEWEST_SHARED_VALUES && rayon::current_num_threads() > 1
}

/// Calls `work` with the number and the values of each row of the given width.
pub(super) fn for_each_row<T: Send>(
    values: &mut [T],
    width: usize,
    work: &(dyn Fn(usize, &mut [T]) + Sync),
) {
    if is_worth_sharing(values.len()) {
        let rows = values.par_chunks_exact_mut(width).enumerate().with_min_len(16);
        rows.for_each(|(j, row)| work(j, row));
    } else {
        values.chunks_exact_mut(width).enumerate().for_each(|(j, row)| work(j, row));
    }
}

/// What a linear combination is added to.
#[derive(Clone, Copy)]
pub(super) enum Base {
    Constant(f64),
    /// What the line already holds.
    Itself,
}

/// Sets a line to its `base` plus a multiple of each of some others, in double precision.
pub(super) fn combine<From: Float, To: Float>(
    instructions: Level,
    line: &mut [To],
    base: Base,
    terms: &[(f64, &[From])],
) {
    let done = vectorised!(instructions, simd => combine_vectors(simd, line, base, terms));
    for (i, value) in line.iter_mut().enumerate().skip(done) {
        let base = match base {
            Base::Constant(constant) => constant,
            Base::Itself => (*value).into(),
        };
        *value = To::rounded(terms.iter().fold(base, |sum, (a, x)| sum + a * x[i].into()));
    }
}

/// Does that for as many nodes as fill whole pairs of vectors, and returns their number.
#[inline(always)]
fn combine_vectors<S: Simd, From: Float, To: Float>(
    simd: S,
    line: &mut [To],
    base: Base,
    terms: &[(f64, &[From])],
) -> usize {
    let lanes = <Doubles<S> as Vector<S, f64>>::LEN;
    let mut start = 0;
    while start + 2 * lanes <= line.len() {
        let line = &mut line[start..start + 2 * lanes];
        let [mut west, mut east] = match base {
            Base::Constant(constant) => [Doubles::splat(simd, constant); 2],
            Base::Itself => load_pair(simd, line),
        };
        for &(factor, values) in terms {
            let values = load_pair(simd, &values[start..start + 2 * lanes]);
            west = values[0].scaled_plus(factor, west);
            east = values[1].scaled_plus(factor, east);
        }
        To::Vector::<S>::narrow(west).store(line);
        To::Vector::<S>::narrow(east).store(&mut line[lanes..]);
        start += 2 * lanes;
    }
    start
}

#[inline(always)]
fn load_pair<S: Simd, T: Float>(simd: S, values: &[T]) -> [Doubles<S>; 2] {
    let east = &values[<Doubles<S> as Vector<S, f64>>::LEN..];
    [T::Vector::<S>::load(simd, values).widen(), T::Vector::<S>::load(simd, east).widen()]
}
