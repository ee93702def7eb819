//! Gaussian elimination with partial pivoting, for the coarsest grids.

use ndarray::{Array2, ArrayViewMut2, s};

/// The LU factors of a square matrix.
pub struct Elimination {
    /// L below the diagonal, and U on and above it.
    factors: Array2<f64>,
    /// The row that each one was swapped with, in turn.
    swaps: Vec<usize>,
}

impl Elimination {
    /// Factorises `matrix`, or returns `None` if it is singular.
    pub fn of(matrix: Array2<f64>) -> Option<Self> {
        let (mut factors, mut swaps) = (matrix.as_standard_layout().into_owned(), Vec::new());
        for n in 0..factors.nrows() {
            let size = |row: &usize| factors[[*row, n]].abs();
            let pivot = (n..factors.nrows()).max_by(|a, b| size(a).total_cmp(&size(b)));
            swaps.push(pivot.filter(|row| size(row) > 0.0)?);
            swap_rows(&mut factors.view_mut(), n, swaps[n]);
            let (upper, mut lower) = factors.multi_slice_mut((s![n, n..], s![n + 1.., n..]));
            for mut row in lower.rows_mut().into_iter().filter(|row| row[0] != 0.0) {
                let multiplier = row[0] / upper[0];
                row.scaled_add(-multiplier, &upper);
                row[0] = multiplier;
            }
        }
        Some(Self { factors, swaps })
    }

    /// Replaces each column of right-hand sides by its solution.
    pub fn solve(&self, mut values: ArrayViewMut2<f64>) {
        self.swaps.iter().enumerate().for_each(|(n, &other)| swap_rows(&mut values, n, other));
        for mut column in values.columns_mut() {
            let mut solved = column.to_owned();
            for (n, row) in self.factors.rows().into_iter().enumerate() {
                solved[n] -= row.slice(s![..n]).dot(&solved.slice(s![..n]));
            }
            for (n, row) in self.factors.outer_iter().enumerate().rev() {
                solved[n] =
                    (solved[n] - row.slice(s![n + 1..]).dot(&solved.slice(s![n + 1..]))) / row[n];
            }
            column.assign(&solved);
        }
    }
}

fn swap_rows(matrix: &mut ArrayViewMut2<f64>, one: usize, other: usize) {
    (0..matrix.ncols()).for_each(|column| matrix.swap([one, column], [other, column]));
}
