//! The eigenvalues and eigenvectors of a symmetric tridiagonal matrix.

use ndarray::{Array2, Zip, s};

/// Two or three QR steps usually settle an eigenvalue. Only a matrix that is not finite needs more.
const MOST_STEPS_EACH: usize = 30;

/// Returns the eigenvalues, in no particular order, and a matrix whose rows are their unit
/// eigenvectors.
///
/// `off_diagonal[n]` is the entry between rows `n` and `n + 1`. Scale the matrix so that its
/// largest entry is of order one.
pub(super) fn eigen(mut diagonal: Vec<f64>, mut off_diagonal: Vec<f64>) -> (Vec<f64>, Array2<f64>) {
    let mut vectors = Array2::eye(diagonal.len());
    for last in (1..diagonal.len()).rev() {
        for _ in 0..MOST_STEPS_EACH {
            let is_joined = |&n: &usize| {
                off_diagonal[n].abs()
                    > 0.5 * f64::EPSILON * (diagonal[n].abs() + diagonal[n + 1].abs())
            };
            let Some(first) = (0..last).rev().take_while(is_joined).last() else { break };
            qr_step(&mut diagonal, &mut off_diagonal, first..last, &mut vectors);
        }
    }
    (diagonal, vectors)
}

/// Takes one implicit QR step with Wilkinson's shift, on the block whose off-diagonal entries have
/// the indices `joins`.
fn qr_step(
    diagonal: &mut [f64],
    off_diagonal: &mut [f64],
    joins: std::ops::Range<usize>,
    vectors: &mut Array2<f64>,
) {
    let (first, last) = (joins.start, joins.end);
    let (half_gap, join) = ((diagonal[last - 1] - diagonal[last]) / 2.0, off_diagonal[last - 1]);
    let shift =
        diagonal[last] - join * (join / (half_gap + half_gap.hypot(join).copysign(half_gap)));
    // Each rotation removes the bulge that the last one left outside the three diagonals.
    let (mut kept, mut bulge) = (diagonal[first] - shift, off_diagonal[first]);
    for n in joins {
        let length = kept.hypot(bulge);
        let (cos, sin) = if length == 0.0 { (1.0, 0.0) } else { (kept / length, bulge / length) };
        if n > first {
            off_diagonal[n - 1] = length;
        }
        let turn = sin * (diagonal[n + 1] - diagonal[n]) + 2.0 * cos * off_diagonal[n];
        diagonal[n] += sin * turn;
        diagonal[n + 1] -= sin * turn;
        off_diagonal[n] = cos * turn - off_diagonal[n];
        if n + 1 < last {
            (kept, bulge) = (off_diagonal[n], sin * off_diagonal[n + 1]);
            off_diagonal[n + 1] *= cos;
        }
        let (one, next) = vectors.multi_slice_mut((s![n, ..], s![n + 1, ..]));
        Zip::from(one)
            .and(next)
            .for_each(|a, b| (*a, *b) = (cos * *a + sin * *b, cos * *b - sin * *a));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use ndarray::aview1;

    #[test]
    fn orthonormal_eigenvectors_rebuild_matrices_whose_entries_span_twelve_decades() {
        for seed in 0..200 {
            let mut random = fastrand::Rng::with_seed(seed);
            let (size, decades) = (random.usize(1..40), random.i32(0..=12));
            let mut draw = |count| -> Vec<f64> {
                let entry = |_| f64::from(random.i8(-2..=2)) / 10f64.powi(random.i32(0..=decades));
                (0..count).map(entry).collect()
            };
            let (diagonal, off_diagonal) = (draw(size), draw(size - 1));
            let matrix = Array2::from_shape_fn((size, size), |(j, i)| match j.abs_diff(i) {
                0 => diagonal[j],
                1 => off_diagonal[j.min(i)],
                _ => 0.0,
            });
            let (values, vectors) = eigen(diagonal, off_diagonal);
            let rebuilt = (&vectors.t() * &aview1(&values)).dot(&vectors);
            for error in [rebuilt - matrix, vectors.dot(&vectors.t()) - Array2::<f64>::eye(size)] {
                assert!(error.iter().all(|error| error.abs() < 1e-13), "seed {seed}");
            }
        }
    }
}
