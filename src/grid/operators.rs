//! The model's horizontal differences, applied to any field.
//!
//! The model's derived fields and the pictures of a stored run both come from here, so they agree
//! on coasts as they do in open water.

use super::stencils::Around;
use super::vectors::around_node;
use super::{CoastalNode, Coastline, Domain, Field, Grid, Levels};
use ndarray::{Array2, ArrayView2};
use std::ops::Range;

/// A rectangle of nodes.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Window {
    pub rows: Range<usize>,
    pub columns: Range<usize>,
}

impl Window {
    /// The nodes that this rank owns.
    pub fn owned(domain: &Domain) -> Self {
        Self { rows: domain.own.clone(), columns: 0..domain.layout.nodes }
    }

    /// The part that lies on the given rows. It may have none.
    pub fn on_rows(&self, rows: Range<usize>) -> Self {
        let clamped = |row: usize| row.clamp(rows.start, rows.end);
        Self { rows: clamped(self.rows.start)..clamped(self.rows.end), ..self.clone() }
    }

    pub fn shape(&self) -> (usize, usize) {
        (self.rows.len(), self.columns.len())
    }
}

/// One level of a field, which must hold the rows on either side of those that are asked for.
pub(crate) type Level<'a> = (&'a Field, usize);

/// The stencils of one basin. Each method returns zero on the nodes that touch no water.
#[derive(Clone, Copy)]
pub(crate) struct Operators<'a> {
    pub domain: &'a Domain,
    pub coastline: &'a Coastline,
}

impl Operators<'_> {
    /// The five-point Laplacian, which on a coast obeys the wall's slip condition.
    pub fn laplacian(self, field: Level, window: &Window) -> Array2<f64> {
        let spacing = self.domain.spacing;
        self.apply([field], window, |[f]| f.laplacian(spacing), |_, node, [f]| node.laplacian(f))
    }

    /// The Laplacian with no flux through the coast. For ψ, that counts the slip along a coast as a
    /// sheet of vorticity there.
    pub fn laplacian_with_slip(self, field: Level, window: &Window) -> Array2<f64> {
        let spacing = self.domain.spacing;
        let on_coast = |_, node: &CoastalNode, [f]: [_; 1]| node.flux(f) / node.weight;
        self.apply([field], window, |[f]| f.laplacian(spacing), on_coast)
    }

    /// The eastward (`component` 0) or northward (1) velocity of a streamfunction.
    pub fn velocity(self, psi: Level, component: usize, window: &Window) -> Array2<f64> {
        let spacing = self.domain.spacing;
        let on_coast = |_, node: &CoastalNode, [psi]: [_; 1]| node.velocity(psi)[component];
        self.apply([psi], window, |[psi]| psi.velocity(spacing)[component], on_coast)
    }

    /// Arakawa's J(a, b), for each unit of a node's water area.
    pub fn jacobian(self, a: Level, b: Level, window: &Window) -> Array2<f64> {
        let in_open_water = |[a, b]: [Around<f64>; 2]| a.jacobian(b, self.domain.spacing);
        let on_coast =
            |j, node: &CoastalNode, [a, b]: [_; 2]| self.jacobian_on_coast((j, node), a, b);
        self.apply([a, b], window, in_open_water, on_coast)
    }

    /// Arakawa's Jacobian is a sum over the four cells round a node, and this takes the cells that
    /// are water. The step takes all four, which is the same for a ψ that is constant along the
    /// coast, because a cell of land then adds nothing.
    pub fn jacobian_on_coast(
        self,
        (j, node): (usize, &CoastalNode),
        a: Around<f64>,
        b: Around<f64>,
    ) -> f64 {
        // The weighted differences across each cell, from the node outwards along x and along y.
        let differences = |f: Around<f64>| {
            let cells = [[f.w, f.s, f.sw], [f.e, f.s, f.se], [f.w, f.n, f.nw], [f.e, f.n, f.ne]];
            cells.map(|[beside, across, opposite]| {
                [
                    2.0 * (beside - f.here) + (opposite - across),
                    2.0 * (across - f.here) + (opposite - beside),
                ]
            })
        };
        // Outwards is westward or southward in some cells, which reverses their sign.
        const ORIENTATIONS: [f64; 4] = [1.0, -1.0, -1.0, 1.0];
        let (a, b) = (differences(a), differences(b));
        let water = self.domain.grid.cells_around(j, node.column);
        let in_cell = |n: usize| ORIENTATIONS[n] * (a[n][0] * b[n][1] - a[n][1] * b[n][0]);
        let sum: f64 = (0..4).filter(|&n| water[n] > 0.0).map(in_cell).sum();
        sum * self.domain.spacing.inverse_area / (36.0 * node.weight)
    }

    /// Evaluates one stencil in open water, and another on the coast, which is also told the row.
    fn apply<const N: usize>(
        self,
        fields: [Level; N],
        window: &Window,
        in_open_water: impl Fn([Around<f64>; N]) -> f64,
        on_coast: impl Fn(usize, &CoastalNode, [Around<f64>; N]) -> f64,
    ) -> Array2<f64> {
        let (mut values, columns) = (Array2::zeros(window.shape()), &window.columns);
        for (j, mut row) in window.rows.clone().zip(values.rows_mut()) {
            let row = row.as_slice_mut().expect("a new array's rows are contiguous");
            let lines = fields.map(|(field, k)| self.domain.lines_around(field, k, j));
            for run in self.domain.wet_runs(j) {
                for i in run.start.max(columns.start)..run.end.min(columns.end) {
                    row[i - columns.start] = in_open_water(around_each(&lines, i));
                }
            }
            let nodes = self.coastline.row(j).nodes.iter();
            for node in nodes.filter(|node| columns.contains(&node.column)) {
                let around = around_each(&lines, node.column);
                row[node.column - columns.start] = on_coast(j, node, around);
            }
        }
        values
    }
}

#[inline(always)]
fn around_each<const N: usize>(lines: &[[&[f64]; 3]; N], column: usize) -> [Around<f64>; N] {
    let mut around = [around_node(lines[0], column); N];
    for n in 1..N {
        around[n] = around_node(lines[n], column);
    }
    around
}

/// Returns some rows of a map with zero for any value inland that is not finite. The stencils of a
/// coast multiply such values by zero.
pub(crate) fn zero_on_land(grid: &Grid, first_row: usize, values: ArrayView2<f64>) -> Array2<f64> {
    Array2::from_shape_fn(values.dim(), |(j, i)| match values[[j, i]] {
        value if !value.is_finite() && grid.weight(first_row + j, i) == 0.0 => 0.0,
        value => value,
    })
}

/// A field that follows from the differences of one level's streamfunction.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Derivative {
    U,
    V,
    Zeta,
    /// ζ that counts the slip along a coast as a sheet of vorticity there.
    ZetaWithSlip,
}

/// The operators of a basin that has no model, such as one that a file describes. Maps are on all
/// its nodes, and may be NaN on land.
pub(crate) struct BasinOperators {
    domain: Domain,
    coastline: Coastline,
}

impl BasinOperators {
    /// `slip_length` gives the wall's slip length at each row and column (m).
    pub fn new(grid: Grid, slip_length: &dyn Fn(usize, usize) -> f64) -> Self {
        let domain = Domain::whole(grid, 1);
        Self { coastline: Coastline::new(&domain, domain.own.clone(), slip_length), domain }
    }

    pub fn derivative(&self, derivative: Derivative, psi: ArrayView2<f64>) -> Array2<f64> {
        let (operators, psi) = (self.operators(), (&self.operand(psi), 0));
        let window = &Window::owned(&self.domain);
        match derivative {
            Derivative::U => operators.velocity(psi, 0, window),
            Derivative::V => operators.velocity(psi, 1, window),
            Derivative::Zeta => operators.laplacian(psi, window),
            Derivative::ZetaWithSlip => operators.laplacian_with_slip(psi, window),
        }
    }

    pub fn jacobian(&self, a: ArrayView2<f64>, b: ArrayView2<f64>) -> Array2<f64> {
        let (a, b) = (self.operand(a), self.operand(b));
        self.operators().jacobian((&a, 0), (&b, 0), &Window::owned(&self.domain))
    }

    fn operators(&self) -> Operators<'_> {
        Operators { domain: &self.domain, coastline: &self.coastline }
    }

    fn operand(&self, values: ArrayView2<f64>) -> Field {
        let mut field = self.domain.field(0);
        field.set_level(0, zero_on_land(&self.domain.grid, 0, values).view());
        field
    }
}
