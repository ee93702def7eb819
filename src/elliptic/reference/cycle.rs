//! Algorithm 2: a V-cycle that relaxes the wall's value on every grid.

use super::Prolongation;
use super::mesh::{Mesh, flat, flat_mut};
use super::relax::{Relaxation, Unit, add_to_wall, relax_wall};
use crate::elliptic::elimination::Elimination;
use crate::elliptic::{Corrector, Wall};
use ndarray::{Array1, Array2, Array3, ArrayView3, Axis, aview_mut1, aview1};

/// The coarsest grid is solved by dense elimination, which is quick up to this many unknowns.
const COARSEST_LIMIT: usize = 1200;

/// The choices that Algorithm 2 leaves open.
#[derive(Clone, Copy)]
pub(super) struct Scheme {
    /// What is relaxed at once. Single points go with coarsening in x, y and z, and columns with
    /// coarsening in x and y only.
    pub unit: Unit,
    pub prolongation: Prolongation,
    pub wall: Wall,
    pub pre_sweeps: usize,
    pub post_sweeps: usize,
    pub wall_sweeps: usize,
    pub strip_width: usize,
}

pub(super) struct Cycle {
    scheme: Scheme,
    thickness: Array1<f64>,
    /// Finest first.
    meshes: Vec<(Mesh, Relaxation)>,
    coarsest: Elimination,
}

impl Cycle {
    /// Builds the coarser meshes. Fails, with the reason, if halving the mesh does not lead to a
    /// small one.
    pub fn new(finest: Mesh, thickness: &[f64], scheme: Scheme) -> Result<Self, String> {
        let merged = if scheme.unit == Unit::Column { 1 } else { 2 };
        let halves = |cells: usize| cells >= 4 && cells.is_multiple_of(2);
        let mut meshes = vec![finest];
        let coarsest = loop {
            let mesh = &meshes[meshes.len() - 1];
            let (ny, nx, nz) = mesh.size();
            if halves(nx) && halves(ny) && nz.is_multiple_of(merged) {
                meshes.push(mesh.coarsened(merged));
            } else if unknown_count(mesh) <= COARSEST_LIMIT {
                let factors = Elimination::of(dense_matrix(mesh, scheme.wall));
                break factors.ok_or("its coarsest grid's equations are singular")?;
            } else {
                let axes = if merged == 2 { "x, y and z" } else { "x and y" };
                return Err(format!(
                    "it halves {axes} together, and is left with {nx} × {ny} cells and {nz} \
                     levels: {} unknowns, where it can solve {COARSEST_LIMIT} directly",
                    unknown_count(mesh)
                ));
            }
        };
        let with_relaxation = |mesh| {
            let relaxation = Relaxation::new(&mesh, scheme.unit);
            (mesh, relaxation)
        };
        let meshes = meshes.into_iter().map(with_relaxation).collect();
        Ok(Self { scheme, thickness: thickness.iter().copied().collect(), meshes, coarsest })
    }

    /// Returns the result of one cycle from zero on `Lu = f`. `target` is the mean of u, or the
    /// wall's value if that is given.
    fn v_cycle(&self, depth: usize, f: &Array3<f64>, target: &[f64]) -> Array3<f64> {
        let mesh = &self.meshes[depth].0;
        let Some((coarse, _)) = self.meshes.get(depth + 1) else {
            return self.solve_coarsest(mesh, f, target);
        };
        let mut u = mesh.zeros();
        if self.scheme.wall == Wall::Given {
            add_to_wall(mesh, &mut u, target);
        }
        self.smooth(depth, self.scheme.pre_sweeps, &mut u, f, target);
        // With the constraint met here, the coarse grid's target is zero.
        self.meet_constraint(mesh, &mut u, target);
        let residual = coarse.restrict_from(mesh, &mesh.residual(&u, f));
        let correction = self.v_cycle(depth + 1, &residual, &vec![0.0; coarse.size().2]);
        mesh.prolong_into(&mut u, &correction, self.scheme.prolongation);
        self.smooth(depth, self.scheme.post_sweeps, &mut u, f, target);
        u
    }

    fn smooth(
        &self,
        depth: usize,
        sweeps: usize,
        u: &mut Array3<f64>,
        f: &Array3<f64>,
        target: &[f64],
    ) {
        let (mesh, relaxation) = &self.meshes[depth];
        for _ in 0..sweeps {
            relaxation.sweep(mesh, u, f, usize::MAX);
            for _ in 0..self.scheme.wall_sweeps {
                self.meet_constraint(mesh, u, target);
                relaxation.sweep(mesh, u, f, self.scheme.strip_width);
            }
        }
    }

    fn meet_constraint(&self, mesh: &Mesh, u: &mut Array3<f64>, target: &[f64]) {
        if self.scheme.wall == Wall::Constrained {
            relax_wall(mesh, u, target);
        }
    }

    fn solve_coarsest(&self, mesh: &Mesh, f: &Array3<f64>, target: &[f64]) -> Array3<f64> {
        let mut values = equations(mesh, f, target);
        self.coarsest.solve(aview_mut1(&mut values).insert_axis(Axis(1)));
        field_of(mesh, &values)
    }
}

impl Corrector for Cycle {
    fn correct(&mut self, residual: ArrayView3<f64>, deficit: &[f64]) -> Array3<f64> {
        let mut f = self.meshes[0].0.zeros();
        f.assign(&residual.permuted_axes([1, 2, 0]));
        f *= &self.thickness;
        let mut u = self.v_cycle(0, &f, deficit);
        // Our iteration ends each cycle by shifting the levels to their means, which the paper's
        // does not. Meeting the constraint here makes that shift zero.
        self.meet_constraint(&self.meshes[0].0, &mut u, deficit);
        u.permuted_axes([2, 0, 1]).as_standard_layout().into_owned()
    }
}

fn unknown_count(mesh: &Mesh) -> usize {
    let (ny, nx, nz) = mesh.size();
    ((nx - 1) * (ny - 1) + 1) * nz
}

/// Returns one value for each equation: first the interior's, and then the wall's.
fn equations(mesh: &Mesh, interior: &Array3<f64>, wall: &[f64]) -> Vec<f64> {
    mesh.interior_nodes().map(|n| flat(interior)[n]).chain(wall.iter().copied()).collect()
}

/// Returns the field that has these unknowns, which are in the order of [`equations`].
fn field_of(mesh: &Mesh, unknowns: &[f64]) -> Array3<f64> {
    let mut u = mesh.zeros();
    mesh.interior_nodes().zip(unknowns).for_each(|(n, &value)| flat_mut(&mut u)[n] = value);
    add_to_wall(mesh, &mut u, &unknowns[unknowns.len() - mesh.size().2..]);
    u
}

fn dense_matrix(mesh: &Mesh, wall: Wall) -> Array2<f64> {
    let (count, nz) = (unknown_count(mesh), mesh.size().2);
    let column = |unknown: usize| {
        let mut unit = vec![0.0; count];
        unit[unknown] = -1.0;
        let negated = field_of(mesh, &unit);
        let on_wall = match wall {
            Wall::Constrained => mesh.deficit(&negated, &vec![0.0; nz]),
            Wall::Given => flat(&negated)[..nz].iter().map(|value| -value).collect(),
        };
        equations(mesh, &mesh.residual(&negated, &mesh.zeros()), &on_wall)
    };
    let mut matrix = Array2::zeros((count, count));
    (0..count).for_each(|unknown| matrix.column_mut(unknown).assign(&aview1(&column(unknown))));
    matrix
}
