//! The seven-point operator on a box, and the transfers between two boxes.

use super::Prolongation;
use crate::elliptic::Operator;
use ndarray::{Array3, s};

/// One grid of the hierarchy. Fields are indexed `[j, i, k]`, so that a column is contiguous.
///
/// Each equation is multiplied by its level's thickness, which makes the operator symmetric.
pub(super) struct Mesh {
    /// The conductance from each node to its neighbour in the east, in the north and below.
    east: Array3<f64>,
    north: Array3<f64>,
    pub down: Array3<f64>,
}

/// The values of a contiguous field.
pub(super) fn flat(field: &Array3<f64>) -> &[f64] {
    field.as_slice().expect("fields are allocated in row order")
}

/// The values of a contiguous field, to change.
pub(super) fn flat_mut(field: &mut Array3<f64>) -> &mut [f64] {
    field.as_slice_mut().expect("fields are allocated in row order")
}

impl Mesh {
    /// Returns the finest mesh. The basin must be a rectangle with no land in it.
    pub fn of(operator: &Operator) -> Self {
        let (grid, vertical) = (&operator.domain.grid, &operator.vertical);
        let shape = (grid.ny() + 1, grid.nx() + 1, vertical.levels());
        let across = |dj: usize, di: usize| {
            let link =
                |(j, i, k)| vertical.thickness[k] * operator.link(k, (j, i), (j + dj, i + di));
            Array3::from_shape_fn(shape, link)
        };
        let down = Array3::from_shape_fn(shape, |(j, i, k)| operator.coupling_below(k, (j, i)));
        Self { east: across(0, 1), north: across(1, 0), down }
    }

    /// Returns the numbers of cells along y and x, and the number of levels.
    pub fn size(&self) -> (usize, usize, usize) {
        let (rows, columns, nz) = self.east.dim();
        (rows - 1, columns - 1, nz)
    }

    pub fn zeros(&self) -> Array3<f64> {
        Array3::zeros(self.east.dim())
    }

    /// The `(j, i)` of every column off the wall.
    pub fn interior(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        let (ny, nx, _) = self.size();
        (1..ny).flat_map(move |j| (1..nx).map(move |i| (j, i)))
    }

    /// The `(j, i)` of every column on the wall.
    pub fn wall(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        let (ny, nx, _) = self.size();
        let rows = (0..=nx).flat_map(move |i| [(0, i), (ny, i)]);
        rows.chain((1..ny).flat_map(move |j| [(j, 0), (j, nx)]))
    }

    /// Where a column starts in a flat field.
    pub fn top(&self, (j, i): (usize, usize)) -> usize {
        let (_, nx, nz) = self.size();
        (j * (nx + 1) + i) * nz
    }

    /// Where each node off the wall lies in a flat field.
    pub fn interior_nodes(&self) -> impl Iterator<Item = usize> {
        self.interior().map(|column| self.top(column)).flat_map(|top| top..top + self.size().2)
    }

    /// Returns the conductances along x, y and z, each with the distance between neighbours in a
    /// flat field. The conductance below a column's last level is zero, so its ends need no special
    /// case.
    pub fn faces(&self) -> [(&[f64], usize); 3] {
        let (_, nx, nz) = self.size();
        [(flat(&self.east), nz), (flat(&self.north), (nx + 1) * nz), (flat(&self.down), 1)]
    }

    /// Returns `f − Lu`, with 0 on the wall.
    pub fn residual(&self, u: &Array3<f64>, f: &Array3<f64>) -> Array3<f64> {
        let mut residual = self.zeros();
        let (faces, nz) = (self.faces(), self.size().2);
        let (values, u, f) = (flat_mut(&mut residual), flat(u), flat(f));
        for top in self.interior().map(|column| self.top(column)) {
            column_residual(&faces, u, f, top, &mut values[top..top + nz]);
        }
        residual
    }

    /// The wall's share of the area, by the trapezoidal rule.
    pub fn wall_share(&self) -> f64 {
        let (ny, nx, _) = self.size();
        (nx + ny - 1) as f64 / (nx * ny) as f64
    }

    /// Returns `target − ⟨u⟩` for each level.
    pub fn deficit(&self, u: &Array3<f64>, target: &[f64]) -> Vec<f64> {
        let ((ny, nx, nz), u) = (self.size(), flat(u));
        let mut sums = vec![0.0; nz];
        for top in self.interior().map(|column| self.top(column)) {
            sums.iter_mut().zip(&u[top..]).for_each(|(sum, value)| *sum += value);
        }
        (0..nz).map(|k| target[k] - sums[k] / (nx * ny) as f64 - self.wall_share() * u[k]).collect()
    }

    /// Returns the mesh with half as many cells along x and y, in which each level replaces
    /// `merged` (1 or 2) of these. A coarse face takes the mean of the fine faces that it spans.
    pub fn coarsened(&self, merged: usize) -> Self {
        let (ny, nx, nz) = self.size();
        let shape = (ny / 2 + 1, nx / 2 + 1, nz / merged);
        let across = |fine: &Array3<f64>, (dj, di): (usize, usize)| {
            Array3::from_shape_fn(shape, |(j, i, k)| {
                let levels = merged * k..merged * (k + 1);
                let face = |j: usize, i: usize| {
                    fine.slice(s![j.min(ny), i.min(nx), levels.clone()]).sum() / 4.0
                };
                (face(2 * j, 2 * i) + face(2 * j + dj, 2 * i + di)) / 2.0
            })
        };
        Self {
            east: across(&self.east, (0, 1)),
            north: across(&self.north, (1, 0)),
            down: Array3::from_shape_fn(shape, |(j, i, k)| {
                self.down[[2 * j, 2 * i, merged * (k + 1) - 1]] / merged as f64
            }),
        }
    }

    /// Restricts a fine residual to this mesh, by full weighting in the horizontal. The residuals
    /// of merged levels are added, as their thicknesses are.
    pub fn restrict_from(&self, fine: &Self, residual: &Array3<f64>) -> Array3<f64> {
        let mut coarse = self.zeros();
        let (nz, merged) = (self.size().2, fine.size().2 / self.size().2);
        let (values, residual) = (flat_mut(&mut coarse), flat(residual));
        for (j, i) in self.interior() {
            let column = &mut values[self.top((j, i))..][..nz];
            for (dj, di) in (0..3).flat_map(|dj| (0..3).map(move |di| (dj, di))) {
                let weight = [0.25, 0.5, 0.25][dj] * [0.25, 0.5, 0.25][di];
                let source = residual[fine.top((2 * j + dj - 1, 2 * i + di - 1))..].chunks(merged);
                for (value, levels) in column.iter_mut().zip(source) {
                    *value += weight * levels.iter().sum::<f64>();
                }
            }
        }
        coarse
    }

    /// Adds a coarse correction to `u`, wall included. It is bilinear in the horizontal.
    pub fn prolong_into(&self, u: &mut Array3<f64>, coarse: &Array3<f64>, how: Prolongation) {
        let ((ny, nx, nz), (rows, columns, coarse_nz)) = (self.size(), coarse.dim());
        let tall = Array3::from_shape_fn((rows, columns, nz), |(j, i, k)| {
            let nearest = k * coarse_nz / nz;
            let other = match (how, k % 2) {
                _ if coarse_nz == nz => nearest,
                (Prolongation::Nearest, _) => nearest,
                (Prolongation::Linear, 0) => nearest.saturating_sub(1),
                (Prolongation::Linear, _) => (nearest + 1).min(coarse_nz - 1),
            };
            0.75 * coarse[[j, i, nearest]] + 0.25 * coarse[[j, i, other]]
        });
        let column = |j: usize, i: usize| &flat(&tall)[(j * columns + i) * nz..][..nz];
        let nodes = (0..=ny).flat_map(|j| (0..=nx).map(move |i| (j, i)));
        for ((j, i), values) in nodes.zip(flat_mut(u).chunks_mut(nz)) {
            let [sw, se] = [i / 2, i.div_ceil(2)].map(|i| column(j / 2, i));
            let [nw, ne] = [i / 2, i.div_ceil(2)].map(|i| column(j.div_ceil(2), i));
            for (k, value) in values.iter_mut().enumerate() {
                *value += ((sw[k] + se[k]) + (nw[k] + ne[k])) / 4.0;
            }
        }
    }
}

/// Sets `residual` to `f − Lu` in the column that starts at the index `top`.
pub(super) fn column_residual(
    faces: &[(&[f64], usize); 3],
    u: &[f64],
    f: &[f64],
    top: usize,
    residual: &mut [f64],
) {
    let nz = residual.len();
    residual.copy_from_slice(&f[top..top + nz]);
    for &(face, step) in faces {
        let (behind, here, ahead) =
            (&u[top - step..][..nz], &u[top..][..nz], &u[top + step..][..nz]);
        let (back, front) = (&face[top - step..][..nz], &face[top..][..nz]);
        for k in 0..nz {
            residual[k] -= front[k] * (ahead[k] - here[k]) + back[k] * (behind[k] - here[k]);
        }
    }
}
