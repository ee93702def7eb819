//! The eigenvalues and eigenvectors of a symmetric tridiagonal matrix.

use ndarray::{Array1, Array2, Zip, s};

/// Two or three QR steps usually settle an eigenvalue. Only a matrix that is not finite needs more.
const MOST_STEPS_EACH: usize = 30;
/// Up to this size the eigenvectors come from the QR steps' rotations. That is the most accurate
/// way, but its cost grows as the cube of the size.
const MOST_ROWS_ROTATED: usize = 64;

/// Returns the eigenvalues, in no particular order, at a cost that grows as the square of the size.
///
/// `off_diagonal[n]` is the entry between rows `n` and `n + 1`. Scale the matrix so that its
/// largest entry is of order one.
pub(super) fn eigenvalues(diagonal: Vec<f64>, off_diagonal: Vec<f64>) -> Vec<f64> {
    let mut no_vectors = Array2::zeros((diagonal.len(), 0));
    diagonalise(diagonal, off_diagonal, &mut no_vectors)
}

/// Returns the same [`eigenvalues`], and a matrix whose rows are their unit eigenvectors.
pub(super) fn eigen(diagonal: Vec<f64>, off_diagonal: Vec<f64>) -> (Vec<f64>, Array2<f64>) {
    if diagonal.len() <= MOST_ROWS_ROTATED {
        let mut vectors = Array2::eye(diagonal.len());
        return (diagonalise(diagonal, off_diagonal, &mut vectors), vectors);
    }
    let values = eigenvalues(diagonal.clone(), off_diagonal.clone());
    let vectors = by_inverse_iteration(&diagonal, &off_diagonal, &values);
    (values, vectors)
}

/// Returns the eigenvalues, and applies each rotation that finds them to the rows of `vectors`.
fn diagonalise(
    mut diagonal: Vec<f64>,
    mut off_diagonal: Vec<f64>,
    vectors: &mut Array2<f64>,
) -> Vec<f64> {
    for last in (1..diagonal.len()).rev() {
        for _ in 0..MOST_STEPS_EACH {
            let is_joined = |&n: &usize| {
                off_diagonal[n].abs()
                    > 0.5 * f64::EPSILON * (diagonal[n].abs() + diagonal[n + 1].abs())
            };
            let Some(first) = (0..last).rev().take_while(is_joined).last() else { break };
            qr_step(&mut diagonal, &mut off_diagonal, first..last, vectors);
        }
    }
    diagonal
}

/// Returns the unit eigenvector of each of the `values`, as the rows of a matrix.
///
/// Solving with the matrix less an eigenvalue magnifies that value's vector far more than the
/// others. The vectors of values that are close together are then made orthogonal explicitly.
fn by_inverse_iteration(diagonal: &[f64], off_diagonal: &[f64], values: &[f64]) -> Array2<f64> {
    const ITERATIONS: usize = 3;
    let size = diagonal.len();
    let (mut vectors, mut random) = (Array2::zeros((size, size)), fastrand::Rng::with_seed(1));
    for (mode, &value) in values.iter().enumerate() {
        let is_close = |&other: &usize| (values[other] - value).abs() < 1.0 / size as f64;
        let close: Vec<usize> = (0..mode).filter(is_close).collect();
        let mut vector = Array1::from_shape_fn(size, |_| random.f64() - 0.5);
        for _ in 0..ITERATIONS {
            vector = solve_shifted(diagonal, off_diagonal, value, vector.to_vec()).into();
            // The second pass removes what round-off left of the first one's large subtractions.
            for &other in close.iter().chain(&close) {
                let overlap: f64 = vector.dot(&vectors.row(other));
                vector.scaled_add(-overlap, &vectors.row(other));
            }
            vector /= vector.dot(&vector).sqrt();
        }
        vectors.row_mut(mode).assign(&vector);
    }
    vectors
}

/// Solves `(matrix − shift)·x = right` by elimination with row exchanges. The system is meant to be
/// almost singular, so a pivot that is smaller than round-off is raised to that size.
fn solve_shifted(diagonal: &[f64], beside: &[f64], shift: f64, mut right: Vec<f64>) -> Vec<f64> {
    let size = diagonal.len();
    let after = |n: usize| beside.get(n).copied().unwrap_or(0.0);
    let raised = |pivot: f64| pivot.abs().max(f64::EPSILON).copysign(pivot);
    // A row is its three entries from the column that is being eliminated onwards.
    let mut upper: Vec<[f64; 3]> = Vec::with_capacity(size);
    let mut row = [diagonal[0] - shift, after(0), 0.0];
    for n in 1..size {
        let mut next = [beside[n - 1], diagonal[n] - shift, after(n)];
        if next[0].abs() > row[0].abs() {
            std::mem::swap(&mut row, &mut next);
            right.swap(n - 1, n);
        }
        let multiplier = next[0] / raised(row[0]);
        right[n] -= multiplier * right[n - 1];
        upper.push(row);
        row = [next[1] - multiplier * row[1], next[2] - multiplier * row[2], 0.0];
    }
    upper.push(row);
    let mut later = [0.0; 2];
    for (value, [pivot, first, second]) in right.iter_mut().zip(upper).rev() {
        *value = (*value - first * later[0] - second * later[1]) / raised(pivot);
        later = [*value, later[0]];
    }
    right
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
        if vectors.is_empty() {
            continue;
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
