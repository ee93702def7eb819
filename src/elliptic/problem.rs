//! The statement of a problem, and its discretisation.

use super::operator::{Faces, Operator};
use super::{Error, Wall};
use crate::grid::{Domain, Field, Grid, MARGIN, Vertical};
use crate::parallel::can_allocate;
use ndarray::{Array3, ArrayView3, Axis, s};
use std::sync::Arc;

/// The operator of `∇·(a∇u) + (g·u_z)_z = f`, with no flux through the top and bottom.
///
/// u is constant along each coast. An island's value is unknown, and satisfies the equation summed
/// over its nodes.
#[derive(Clone, Debug)]
pub struct Problem {
    pub(super) grid: Grid,
    pub(super) thickness: Vec<f64>,
    pub(super) a: Array3<f64>,
    pub(super) g: Array3<f64>,
    pub(super) wall: Wall,
}

impl Problem {
    /// Returns a problem with a = g = 1 and a [constrained](Wall::Constrained) wall, on levels of
    /// the given thickness. It is checked when a solver is made for it.
    pub fn new(grid: Grid, thickness: &[f64]) -> Self {
        let one = Array3::ones((1, 1, 1));
        Self {
            grid,
            thickness: thickness.to_vec(),
            a: one.clone(),
            g: one,
            wall: Wall::Constrained,
        }
    }

    /// Returns the problem with a given on the nodes, indexed `[level, j, i]`. An axis of length 1
    /// is broadcast. Each face between two nodes takes the harmonic mean of their values. Nodes
    /// that touch no water are ignored.
    pub fn with_a(self, a: Array3<f64>) -> Self {
        Self { a, ..self }
    }

    /// Returns the problem with g given on the nodes, in the same form as for
    /// [`with_a`](Self::with_a).
    pub fn with_g(self, g: Array3<f64>) -> Self {
        Self { g, ..self }
    }

    /// Returns the problem with another condition on the mainland's wall.
    pub fn with_wall(self, wall: Wall) -> Self {
        Self { wall, ..self }
    }

    /// Returns the shape of f and u: the numbers of levels, rows and columns.
    pub fn shape(&self) -> (usize, usize, usize) {
        (self.thickness.len(), self.grid.rows(), self.grid.columns())
    }

    /// Returns whether the shapes of the coefficients allow more than a constant a and a g that
    /// depends on z alone.
    pub(super) fn may_vary(&self) -> bool {
        self.a.len() > 1 || self.g.len() > self.g.dim().0
    }

    /// Fails unless the system would grant this many bytes for each unknown. A failed allocation
    /// would abort the process.
    pub(super) fn check_memory(&self, bytes_per_unknown: f64) -> Result<(), Error> {
        let (levels, rows, columns) = self.shape();
        let bytes = bytes_per_unknown * levels as f64 * rows as f64 * columns as f64;
        if can_allocate(bytes) { Ok(()) } else { Err(Error::Memory { bytes }) }
    }

    /// Fails if the right-hand side, the target or the guess has the wrong shape, or a value that
    /// is not finite.
    pub(super) fn check_inputs(
        &self,
        f: ArrayView3<f64>,
        target: &[f64],
        guess: Option<ArrayView3<f64>>,
    ) -> Result<(), Error> {
        self.check("f", f, false)?;
        guess.map(|guess| self.check("guess", guess, false)).transpose()?;
        let variable = if self.wall == Wall::Given { "wall" } else { "F" };
        if target.len() != f.dim().0 {
            return Err(Error::Shape {
                variable,
                found: vec![target.len()],
                expected: vec![f.dim().0],
            });
        }
        match target.iter().position(|value| !value.is_finite()) {
            Some(k) => {
                Err(Error::Value { variable, place: vec![k], value: target[k], positive: false })
            }
            None => Ok(()),
        }
    }

    /// Checks the shape of an array, and its values wherever there is water.
    fn check(
        &self,
        variable: &'static str,
        values: ArrayView3<f64>,
        positive: bool,
    ) -> Result<(), Error> {
        if values.dim() != self.shape() {
            return Err(self.wrong_shape(variable, values));
        }
        if are_all_good(values, positive) {
            return Ok(());
        }
        match values
            .indexed_iter()
            .find(|&((_, j, i), &value)| !is_good(value, positive) && self.grid.weight(j, i) > 0.0)
        {
            Some(((k, j, i), &value)) => {
                Err(Error::Value { variable, place: vec![k, j, i], value, positive })
            }
            None => Ok(()),
        }
    }

    fn wrong_shape(&self, variable: &'static str, values: ArrayView3<f64>) -> Error {
        let (nz, ny, nx) = self.shape();
        Error::Shape { variable, found: values.shape().to_vec(), expected: vec![nz, ny, nx] }
    }

    fn coefficient<'a>(
        &self,
        variable: &'static str,
        values: &'a Array3<f64>,
    ) -> Result<ArrayView3<'a, f64>, Error> {
        let whole = values
            .broadcast(self.shape())
            .ok_or_else(|| self.wrong_shape(variable, values.view()))?;
        if !are_all_good(values.view(), true) {
            self.check(variable, whole, true)?;
        }
        Ok(whole)
    }

    /// Returns a coefficient's value on each level, or `None` if it varies over the water of any
    /// level.
    fn profile(&self, values: ArrayView3<f64>) -> Option<Vec<f64>> {
        let uniform = |level: ndarray::ArrayView2<f64>| {
            let mut wet = level.indexed_iter().filter(|&((j, i), _)| self.grid.weight(j, i) > 0.0);
            let first = *wet.next()?.1;
            (level.strides() == [0, 0] || wet.all(|(_, &value)| value == first)).then_some(first)
        };
        values.axis_iter(Axis(0)).map(uniform).collect()
    }

    /// Checks the coefficients, and returns the discrete operator. It stores coefficients on faces
    /// only if a varies, or g varies horizontally.
    pub(super) fn discretise(&self) -> Result<Operator, Error> {
        let (h, nz) = (&self.thickness, self.thickness.len());
        if nz == 0 {
            return Err(Error::Shape { variable: "thickness", found: vec![0], expected: vec![1] });
        }
        if let Some(k) = h.iter().position(|h| !(h.is_finite() && *h > 0.0)) {
            return Err(Error::Value {
                variable: "thickness",
                place: vec![k],
                value: h[k],
                positive: true,
            });
        }
        let (a, g) = (self.coefficient("a", &self.a)?, self.coefficient("g", &self.g)?);
        let domain = Arc::new(Domain::whole(self.grid.clone(), nz));
        let between = |k: usize, upper: f64, lower: f64| {
            upper * ((h[k] + h[k + 1]) * lower / (h[k] * lower + h[k + 1] * upper))
        };
        let vertical = |g: &dyn Fn(usize) -> f64| {
            let inner = (0..nz - 1).map(|k| g(k) / h[k].midpoint(h[k + 1]));
            Vertical::uniform(h.clone(), [0.0].into_iter().chain(inner).chain([0.0]).collect())
        };
        if let (Some(a), Some(g)) =
            (self.profile(a).filter(|a| a.iter().all(|&at| at == a[0])), self.profile(g))
        {
            return Ok(Operator::new(
                domain,
                a[0],
                vertical(&|k| between(k, g[k], g[k + 1])),
                None,
                self.wall,
            ));
        }
        // The faces hold g relative to a typical value, so that they are of order one.
        let (j, i) = (0..=self.grid.ny())
            .find_map(|j| Some((j, domain.coastal_nodes(j).next()?.0)))
            .unwrap_or_default();
        let typical = g[[0, j, i]];
        let harmonic = |a: f64, b: f64| a * (2.0 * b / (a + b));
        let faces = Faces {
            east: Self::faces(&domain, a, [0, 0, 1], |_, west, east| harmonic(west, east)),
            north: Self::faces(&domain, a, [0, 1, 0], |_, south, north| harmonic(south, north)),
            below: Self::faces(&domain, g, [1, 0, 0], |k, upper, lower| {
                between(k, upper, lower) / typical
            }),
        };
        Ok(Operator::new(domain, 1.0, vertical(&|_| typical), Some(faces), self.wall))
    }

    /// Returns a coefficient on the faces between each node and its neighbour at the given offset:
    /// the `mean` of their two values if both touch water, and otherwise zero.
    fn faces(
        domain: &Domain,
        values: ArrayView3<f64>,
        [down, north, east]: [usize; 3],
        mean: impl Fn(usize, f64, f64) -> f64,
    ) -> Field {
        let (nz, rows, columns) = values.dim();
        let mut field = Field::whole(&domain.grid, nz);
        // Reads one line of values, with NaN on inland nodes and one more value beyond the eastern
        // end.
        let read = |k: usize, j: usize, inland: &[usize], line: &mut Vec<f64>| {
            line.clear();
            match values.slice(s![k, j, ..]).to_slice() {
                Some(contiguous) => line.extend_from_slice(contiguous),
                None => line.extend(values.slice(s![k, j, ..])),
            }
            inland.iter().for_each(|&i| line[i] = f64::NAN);
            line.push(if domain.grid.is_periodic() { line[0] } else { f64::NAN });
        };
        let inland = |j: usize| -> Vec<usize> {
            let dry = domain.outline(j).dry.iter().flat_map(|(nodes, _)| nodes.clone());
            dry.filter(|&i| domain.grid.weight(j, i) == 0.0).collect()
        };
        let (mut near, mut far) = (Vec::new(), Vec::new());
        for j in 0..rows - north {
            let inland = [inland(j), inland(j + north)];
            for k in 0..nz - down {
                read(k, j, &inland[0], &mut near);
                read(k + down, j + north, &inland[1], &mut far);
                let line = domain.layout.line_mut(field.rows.row_mut(j), k);
                let pairs = near.iter().zip(&far[east..]);
                for (face, (&near, &far)) in line[MARGIN..][..columns].iter_mut().zip(pairs) {
                    let mean = mean(k, near, far);
                    *face = if mean.is_nan() { 0.0 } else { mean };
                }
                domain.layout.wrap(line);
            }
        }
        field
    }
}

fn is_good(value: f64, positive: bool) -> bool {
    let lowest = if positive { 0.0 } else { f64::NEG_INFINITY };
    lowest < value && value < f64::INFINITY
}

fn are_all_good(values: ArrayView3<f64>, positive: bool) -> bool {
    // A count is vectorised by the compiler, whereas a search that stops early is not.
    values.fold(0, |bad, &value| bad + usize::from(!is_good(value, positive))) == 0
}
