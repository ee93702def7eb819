//! The equations on one grid, as a network that knows nothing of coastlines.
//!
//! Each wet node is a *column* of unknowns, and so is each whole coast. Fields are indexed
//! `[column, level]`, and a column's equation is summed over its area.

use crate::elliptic::{Operator, Wall};
use crate::grid::MAINLAND;
use ndarray::Array2;

/// A value for each column and level.
pub(super) type Values = Array2<f64>;

/// The source s, as a function of u and the level.
pub(super) type SourceFunction<'a> = &'a dyn Fn(f64, usize) -> f64;

/// The coupling from one column to another.
#[derive(Clone)]
pub(super) struct Link {
    pub to: usize,
    /// The link's coefficient on each level.
    pub conductance: Vec<f64>,
}

pub(super) struct Network {
    /// The column that each node belongs to. The coasts come first, in the grid's order.
    pub columns: Array2<usize>,
    pub coasts: usize,
    pub links: Vec<Vec<Link>>,
    /// Each column's area, in cells of the finest grid.
    pub area: Vec<f64>,
    /// The conductance from each level to the next, summed over the column's area.
    pub down: Values,
    pub thickness: Vec<f64>,
    pub wall: Wall,
}

impl Network {
    /// Returns a network with no links or areas yet. `coast` gives the coast of each node, or
    /// `None` if it is wet.
    pub fn unlinked(
        coast: Array2<Option<usize>>,
        coasts: usize,
        thickness: &[f64],
        wall: Wall,
    ) -> Self {
        // Numbered for red-black sweeps, in four colours since coarse grids link diagonally too.
        let mut wet: Vec<_> = coast.indexed_iter().filter(|(_, coast)| coast.is_none()).collect();
        wet.sort_by_key(|&((j, i), _)| ((i + j) % 2, j % 2));
        let mut columns = coast.mapv(Option::unwrap_or_default);
        wet.iter().zip(coasts..).for_each(|(&(node, _), column)| columns[node] = column);
        let count = coasts + wet.len();
        Self {
            columns,
            coasts,
            links: vec![Vec::new(); count],
            area: vec![0.0; count],
            down: Values::zeros((count, thickness.len())),
            thickness: thickness.to_vec(),
            wall,
        }
    }

    /// Returns the network of the finest grid.
    pub fn of(operator: &Operator) -> Self {
        let (grid, thickness) = (&operator.domain.grid, &operator.vertical.thickness);
        let coast = Array2::from_shape_fn(grid.nodes(), |(j, i)| grid.coast(j, i));
        let mut network = Self::unlinked(coast, grid.coast_count(), thickness, operator.wall);
        for (node @ (j, i), &column) in network.columns.clone().indexed_iter() {
            network.area[column] += grid.weight(j, i);
            for k in 0..thickness.len() - 1 {
                network.down[[column, k]] += grid.weight(j, i) * operator.coupling_below(k, node);
            }
            for other in grid.neighbours(j, i).into_iter().flatten() {
                let conductance: Vec<_> =
                    (0..thickness.len()).map(|k| operator.link(k, node, other)).collect();
                network.link(column, network.columns[other], 1.0, &conductance);
            }
        }
        network
    }

    /// Adds a multiple of a conductance to the link from one column to another.
    pub fn link(&mut self, from: usize, to: usize, scale: f64, conductance: &[f64]) {
        if from == to {
            return;
        }
        let links = &mut self.links[from];
        let place = links.binary_search_by_key(&to, |link| link.to).unwrap_or_else(|place| {
            links.insert(place, Link { to, conductance: vec![0.0; conductance.len()] });
            place
        });
        for (sum, value) in links[place].conductance.iter_mut().zip(conductance) {
            *sum += scale * value;
        }
    }

    pub fn len(&self) -> usize {
        self.links.len()
    }

    pub fn levels(&self) -> usize {
        self.thickness.len()
    }

    /// Returns the coefficients of the levels above and below, in the equation of one column and
    /// level.
    pub fn vertical(&self, column: usize, k: usize) -> [f64; 2] {
        let above = if k > 0 { self.down[[column, k - 1]] } else { 0.0 };
        [above, self.down[[column, k]]].map(|conductance| conductance / self.thickness[k])
    }

    /// Returns `∇·(a∇u) + (g·u_z)_z − s(u)`, summed over the area of one column, on one level.
    pub fn equation(&self, u: &Values, source: SourceFunction, column: usize, k: usize) -> f64 {
        let here = u[[column, k]];
        let flux = |link: &Link| link.conductance[k] * (u[[link.to, k]] - here);
        let [above, below] = self.vertical(column, k);
        let [upper, lower] =
            [k.saturating_sub(1), (k + 1).min(self.levels() - 1)].map(|k| u[[column, k]]);
        self.links[column].iter().map(flux).sum::<f64>()
            + above * (upper - here)
            + below * (lower - here)
            - self.area[column] * source(here, k)
    }

    /// Returns minus the derivative of [`equation`](Self::equation) with respect to its own
    /// unknown.
    pub fn diagonal(&self, u: &Values, source: SourceFunction, column: usize, k: usize) -> f64 {
        let horizontal: f64 = self.links[column].iter().map(|link| link.conductance[k]).sum();
        let [above, below] = self.vertical(column, k);
        horizontal + above + below + self.area[column] * slope(source, u[[column, k]], k)
    }

    /// Returns each column's weight in the wall's condition. That condition replaces the mainland's
    /// equation, and fixes either the area mean of u or its value on the wall.
    pub fn condition_weights(&self) -> Vec<f64> {
        let total: f64 = self.area.iter().sum();
        let weight = |(column, area): (usize, &f64)| match self.wall {
            Wall::Constrained => area / total,
            Wall::Given => f64::from(column == MAINLAND),
        };
        self.area.iter().enumerate().map(weight).collect()
    }

    /// Returns the left-hand side of the wall's condition on each level.
    pub fn condition(&self, u: &Values) -> Vec<f64> {
        let weights = self.condition_weights();
        // Measured from the wall, so that a large constant costs no accuracy.
        let rise =
            |k| (0..self.len()).map(|n| weights[n] * (u[[n, k]] - u[[MAINLAND, k]])).sum::<f64>();
        (0..self.levels()).map(|k| u[[MAINLAND, k]] + rise(k)).collect()
    }

    /// Returns the left-hand side of every equation.
    pub fn apply(&self, u: &Values, source: SourceFunction) -> Values {
        let condition = self.condition(u);
        Values::from_shape_fn(u.dim(), |(column, k)| match column {
            MAINLAND => condition[k],
            _ => self.equation(u, source, column, k),
        })
    }
}

/// Returns ds/du by a centred difference, or 0 where that is not finite, as at the edge of the
/// source's domain.
pub(super) fn slope(source: SourceFunction, u: f64, k: usize) -> f64 {
    // Near u = 0 the scale of u is unknown. So start with a tiny step, and lengthen it until the
    // change of s is well above round-off.
    let centred = |step: f64| (source(u + step, k), source(u - step, k), step);
    let is_resolved = |&(high, low, _): &(f64, f64, f64)| (high - low).abs() > 1e-11 * high.abs();
    let steps = std::iter::successors(Some(1e-6 * u.abs().max(1e-24)), |step| Some(1e4 * step));
    let mut differences = steps.take_while(|&step| step <= u.abs().max(1e4)).map(centred);
    let slope = differences.find(is_resolved).map(|(high, low, step)| (high - low) / (2.0 * step));
    slope.filter(|slope| slope.is_finite()).unwrap_or(0.0)
}
