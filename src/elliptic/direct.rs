//! The direct method for separable problems on a rectangle (section 2 of Brandt et al., 2000).
//!
//! Each vertical mode obeys `∇²u − αu = f`. A sine transform along x leaves one tridiagonal system
//! along y for each wavenumber. That gives `u_A`, which vanishes on the wall. With `u_B`, the
//! stored response to a unit wall value, equations (10) and (11) then meet the constraint:
//!
//! ```text
//! u = u_A + U·u_B,    U = (F − ⟨u_A⟩) / ⟨u_B⟩
//! ```

use super::{Corrector, Wall};
use crate::grid::{Grid, Vertical};
use ndarray::{Array1, Array2, Array3, ArrayView2, ArrayView3, ArrayViewMut2, Axis, aview1, s};
use rayon::prelude::*;
use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftPlanner};
use std::f64::consts::PI;
use std::sync::Arc;

/// A solver of `a∇²u + Zu = f` that is exact to round-off.
pub(crate) struct Direct {
    wall: Wall,
    /// α for each vertical mode.
    decay: Vec<f64>,
    to_modes: Array2<f64>,
    /// `to_modes` with each level divided by its a, for transforming the right-hand side.
    source_to_modes: Array2<f64>,
    from_modes: Array2<f64>,
    helmholtz: Helmholtz,
    /// `u_B` for each mode. `response_mean` holds its area mean.
    response: Array3<f64>,
    response_mean: Vec<f64>,
}

impl Direct {
    /// Sets up the solver. The grid must be a closed rectangle with no land in it.
    pub fn new(grid: &Grid, a: f64, vertical: &Vertical, wall: Wall) -> Self {
        Self::with_a_by_level(grid, &vec![a; vertical.levels()], vertical, wall)
    }

    /// Like [`new`](Self::new), with an a for each level. Dividing a level's equation by its a has
    /// the same effect as making that level a times as thick.
    pub fn with_a_by_level(grid: &Grid, a: &[f64], vertical: &Vertical, wall: Wall) -> Self {
        debug_assert!(grid.is_rectangle());
        let thickness = vertical.thickness.iter().zip(a).map(|(h, a)| h * a).collect();
        let modes = Vertical::uniform(thickness, vertical.coupling.clone()).modes();
        let helmholtz = Helmholtz::new(grid);
        // u_B − 1 vanishes on the wall and has the right-hand side α.
        let shape = (a.len(), grid.rows(), grid.columns());
        let mut response = Array3::from_shape_fn(shape, |(mode, _, _)| modes.eigenvalues[mode]);
        let means = helmholtz.solve_each(&mut response, &modes.eigenvalues);
        response += 1.0;
        Self {
            wall,
            source_to_modes: &modes.to_modes / &aview1(a),
            decay: modes.eigenvalues,
            to_modes: modes.to_modes,
            from_modes: modes.from_modes,
            helmholtz,
            response,
            response_mean: means.iter().map(|mean| 1.0 + mean).collect(),
        }
    }
}

impl Corrector for Direct {
    fn correct(&mut self, residual: ArrayView3<f64>, deficit: &[f64]) -> Array3<f64> {
        let mut u = Array3::zeros(residual.dim());
        each_row(&mut u, |j, row| mix(&self.source_to_modes, residual.slice(s![.., j, ..]), row));
        let means = Array1::from(self.helmholtz.solve_each(&mut u, &self.decay));
        let target = self.to_modes.dot(&aview1(deficit));
        let wall = match self.wall {
            Wall::Constrained => (target - means) / aview1(&self.response_mean),
            Wall::Given => target,
        };
        each_row(&mut u, |j, row| {
            let mut modes = row.to_owned();
            for (mode, mut values) in modes.outer_iter_mut().enumerate() {
                values.scaled_add(wall[mode], &self.response.slice(s![mode, j, ..]));
            }
            mix(&self.from_modes, modes.view(), row);
        });
        u
    }
}

/// Calls `visit` on the vertical section along each row, indexed `[level, i]`, in parallel.
fn each_row(field: &mut Array3<f64>, visit: impl Fn(usize, ArrayViewMut2<f64>) + Sync) {
    let rows: Vec<_> = field.axis_iter_mut(Axis(1)).collect();
    rows.into_par_iter().enumerate().with_min_len(8).for_each(|(j, row)| visit(j, row));
}

/// Sets `output = matrix · input`. Every node is summed in the same order, so values that are equal
/// along the wall stay exactly equal.
fn mix(matrix: &Array2<f64>, input: ArrayView2<f64>, mut output: ArrayViewMut2<f64>) {
    output.fill(0.0);
    for ((to, from), &weight) in matrix.indexed_iter() {
        output.row_mut(to).scaled_add(weight, &input.row(from));
    }
}

/// Solves `∇²u − αu = f` on one plane, with u = 0 on the wall.
struct Helmholtz {
    fft: Arc<dyn Fft<f64>>,
    dy: f64,
    /// The eigenvalue of −∂²/∂x² for each wavenumber from 1.
    stiffness: Vec<f64>,
}

impl Helmholtz {
    fn new(grid: &Grid) -> Self {
        let nx = grid.nx();
        let half_angle = |wave: usize| PI * wave as f64 / (2 * nx) as f64;
        Self {
            fft: FftPlanner::new().plan_fft_forward(2 * nx),
            dy: grid.dy(),
            stiffness: (1..nx).map(|n| (2.0 * half_angle(n).sin() / grid.dx()).powi(2)).collect(),
        }
    }

    /// Replaces f by u on each mode's plane, and returns the area means of u.
    fn solve_each(&self, planes: &mut Array3<f64>, decay: &[f64]) -> Vec<f64> {
        let (_, rows, columns) = planes.dim();
        let cells = ((rows - 1) * (columns - 1)) as f64;
        let values = planes.as_slice_mut().expect("planes are allocated in row order");
        let solve = |(plane, &decay): (&mut [f64], &f64)| {
            let (south, rest) = plane.split_at_mut(columns);
            let (inner, north) = rest.split_at_mut((rows - 2) * columns);
            south.fill(0.0);
            north.fill(0.0);
            self.sine_transform(inner);
            self.eliminate(inner, decay);
            self.sine_transform(inner);
            inner.chunks(columns).map(|row| aview1(row).sum()).sum::<f64>() / cells
        };
        values.par_chunks_mut(rows * columns).zip(decay).map(solve).collect()
    }

    /// Replaces each row by its orthonormal sine transform, and sets its two ends to zero. The
    /// transform is its own inverse.
    ///
    /// The FFT of an odd real sequence is imaginary, so one complex FFT serves two rows.
    fn sine_transform(&self, rows: &mut [f64]) {
        let nx = self.fft.len() / 2;
        let scale = (0.5 / nx as f64).sqrt();
        let buffers =
            || [2 * nx, self.fft.get_inplace_scratch_len()].map(|n| vec![Complex64::ZERO; n]);
        let pairs = rows.par_chunks_mut(2 * (nx + 1)).with_min_len(16);
        pairs.for_each_init(buffers, |[line, scratch], pair| {
            let (first, second) = pair.split_at_mut(nx + 1);
            (line[0], line[nx]) = (Complex64::ZERO, Complex64::ZERO);
            for i in 1..nx {
                line[i] = Complex64::new(first[i], second.get(i).copied().unwrap_or(0.0));
                line[2 * nx - i] = -line[i];
            }
            self.fft.process_with_scratch(line, scratch);
            (line[0], line[nx]) = (Complex64::ZERO, Complex64::ZERO);
            first.iter_mut().zip(&*line).for_each(|(value, wave)| *value = -scale * wave.im);
            second.iter_mut().zip(&*line).for_each(|(value, wave)| *value = scale * wave.re);
        });
    }

    /// Solves the tridiagonal system along y by Thomas's algorithm, for all wavenumbers side by
    /// side.
    fn eliminate(&self, rows: &mut [f64], decay: f64) {
        let waves = self.stiffness.len();
        let dy2 = self.dy * self.dy;
        let diagonal: Vec<f64> = self.stiffness.iter().map(|k| 2.0 + (k + decay) * dy2).collect();
        let mut rows: Vec<_> = rows.chunks_mut(waves + 2).map(|row| &mut row[1..=waves]).collect();
        let mut pivots = Vec::with_capacity(rows.len() * waves);
        let wall = vec![0.0; waves];
        let (mut previous, mut pivot) = (&wall[..], wall.clone());
        for row in &mut rows {
            for (n, value) in row.iter_mut().enumerate() {
                pivot[n] = 1.0 / (diagonal[n] - pivot[n]);
                *value = (previous[n] - dy2 * *value) * pivot[n];
            }
            pivots.extend_from_slice(&pivot);
            previous = row;
        }
        let mut next = &wall[..];
        for (row, pivot) in rows.iter_mut().zip(pivots.chunks(waves)).rev() {
            for (n, value) in row.iter_mut().enumerate() {
                *value += pivot[n] * next[n];
            }
            next = row;
        }
    }
}
