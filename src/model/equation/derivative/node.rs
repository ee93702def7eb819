//! A node that records a formula in a graph, where the other kinds of node evaluate it.

use super::dual::Dual;
use super::graph::{Expression, Graph, Name, Place, Variable};
use crate::grid::stencils::{Around, Spacing};
use crate::grid::{CoastalNode, Map};
use crate::model::equation::Node;
use crate::parallel::real::Real;
use std::cell::RefCell;

/// The numbers that set one coastal node's stencils apart from another's. With them as variables,
/// one record of a formula serves every node of every coast.
pub(crate) struct CoastalCoefficients(pub [f64; 18]);

impl CoastalCoefficients {
    const WEIGHT: usize = 0;
    const INVERSE_WEIGHT: usize = 1;
    // Each of these stencils has four coefficients, for the rises to the west, east, south and north.
    const DIVERGENCE: usize = 2;
    const LAPLACIAN: usize = 6;
    const U: usize = 10;
    const V: usize = 14;

    /// The stencils are linear, so each coefficient is the stencil's response to one unit rise.
    pub fn of(node: &CoastalNode) -> Self {
        let mut all = [0.0; 18];
        all[Self::WEIGHT] = node.weight;
        all[Self::INVERSE_WEIGHT] = node.weight.recip();
        for (edge, neighbour) in [(1, 0), (1, 2), (0, 1), (2, 1)].into_iter().enumerate() {
            let rise = Around::new(|row, column| f64::from((row, column) == neighbour));
            all[Self::DIVERGENCE + edge] = node.over_edges(rise.rises()) / node.weight;
            all[Self::LAPLACIAN + edge] = node.laplacian(rise);
            [all[Self::U + edge], all[Self::V + edge]] = node.velocity(rise);
        }
        Self(all)
    }
}

/// Stands for every wet node of one level, or for every coastal node of it.
#[derive(Clone, Copy)]
pub(crate) struct TracedNode<'a> {
    pub graph: &'a Graph,
    /// The maps that formulas have read so far, in the order of [`Variable::Map`].
    pub maps: &'a RefCell<Vec<Map>>,
    /// The variables whose change may be other than zero.
    pub changing: &'a [Variable],
    pub level: usize,
    pub spacing: Spacing,
    pub is_coastal: bool,
}

impl<'a> TracedNode<'a> {
    fn read(self, variable: Variable, offset: [isize; 2]) -> Dual<'a> {
        let read_if = |is_needed: bool, name: Name| match is_needed {
            true => self.graph.read(Place { name, offset }),
            false => Expression::ZERO,
        };
        Dual {
            graph: self.graph,
            value: read_if(!matches!(variable, Variable::Addition(..)), Name::Value(variable)),
            change: read_if(self.changing.contains(&variable), Name::Change(variable)),
        }
    }

    /// Returns a variable at this node.
    pub fn here(self, variable: Variable) -> Dual<'a> {
        self.read(variable, [0, 0])
    }

    /// Returns a variable at this node and its eight neighbours.
    pub fn near(self, variable: Variable) -> Around<Dual<'a>> {
        Around::new(|row, column| self.read(variable, [row as isize - 1, column as isize - 1]))
    }

    /// Returns ψ itself at this node on any level, with its value on the mainland.
    pub fn whole_psi(self, level: usize) -> Dual<'a> {
        self.here(Variable::Psi(level)) + self.here(Variable::Wall(level))
    }

    /// Returns the node's water area, in cells.
    pub fn weight(self) -> Dual<'a> {
        self.on_a_coast(CoastalCoefficients::WEIGHT)
    }

    /// Returns one of the coastal coefficients on a coast, and 1 in open water.
    fn on_a_coast(self, coefficient: usize) -> Dual<'a> {
        if self.is_coastal { self.here(Variable::Coastal(coefficient)) } else { self.constant(1.0) }
    }

    /// Applies the coastal stencil whose four coefficients begin at `first`.
    fn coastal_stencil(self, first: usize, rises: [Dual<'a>; 4]) -> Dual<'a> {
        let along = |edge: usize| self.here(Variable::Coastal(first + edge)) * rises[edge];
        along(0) + along(1) + along(2) + along(3)
    }

    fn variable_for(self, map: &Map) -> Variable {
        let mut maps = self.maps.borrow_mut();
        let is_same = |known: &Map| std::ptr::eq(known.from::<f32>(0), map.from::<f32>(0));
        Variable::Map(maps.iter().position(is_same).unwrap_or_else(|| {
            maps.push(map.clone());
            maps.len() - 1
        }))
    }
}

impl<'a> Node for TracedNode<'a> {
    type Real = Dual<'a>;

    fn level(self) -> usize {
        self.level
    }

    fn constant(self, value: f64) -> Dual<'a> {
        Dual { graph: self.graph, value: Expression::constant(value), change: Expression::ZERO }
    }

    fn value(self, map: &Map) -> Dual<'a> {
        self.here(self.variable_for(map))
    }

    fn around(self, map: &Map) -> Around<Dual<'a>> {
        self.near(self.variable_for(map))
    }

    fn psi(self) -> Around<Dual<'a>> {
        self.near(Variable::Psi(self.level))
    }

    fn q(self) -> Around<Dual<'a>> {
        self.near(Variable::Q)
    }

    fn zeta(self) -> Around<Dual<'a>> {
        self.near(Variable::Zeta)
    }

    fn potential(self) -> Around<Dual<'a>> {
        self.near(Variable::Potential)
    }

    fn drag(self) -> Around<Dual<'a>> {
        self.near(Variable::Drag)
    }

    fn speed(self) -> Dual<'a> {
        let [u, v] = if self.is_coastal {
            [CoastalCoefficients::U, CoastalCoefficients::V]
                .map(|stencil| self.coastal_stencil(stencil, self.psi().rises()))
        } else {
            self.psi().velocity(self.spacing)
        };
        u.length_with(v)
    }

    fn cfl_rate(self) -> Dual<'a> {
        if self.is_coastal { self.constant(0.0) } else { self.psi().cfl_rate(self.spacing) }
    }

    fn strain_rate(self) -> Dual<'a> {
        if self.is_coastal { self.zeta().here.abs() } else { self.psi().strain_rate(self.spacing) }
    }

    fn laplacian(self, f: Around<Dual<'a>>) -> Dual<'a> {
        if self.is_coastal {
            self.coastal_stencil(CoastalCoefficients::LAPLACIAN, f.rises())
        } else {
            f.laplacian(self.spacing)
        }
    }

    fn diffusion(self, f: Around<Dual<'a>>) -> Dual<'a> {
        if self.is_coastal { self.divergence(f.rises()) } else { f.laplacian(self.spacing) }
    }

    fn divergence(self, rises: [Dual<'a>; 4]) -> Dual<'a> {
        if self.is_coastal {
            return self.coastal_stencil(CoastalCoefficients::DIVERGENCE, rises);
        }
        let ([west, east, south, north], [per_dx2, per_dy2]) =
            (rises, self.spacing.inverse_squares);
        (west + east) * per_dx2 + (south + north) * per_dy2
    }

    fn circulation(self) -> Dual<'a> {
        self.diffusion(self.psi())
    }

    fn jacobian(self, f: Around<Dual<'a>>) -> Dual<'a> {
        self.psi().jacobian(f, self.spacing) * self.on_a_coast(CoastalCoefficients::INVERSE_WEIGHT)
    }

    fn jacobian_with_y(self, factor: f64) -> Dual<'a> {
        self.psi().jacobian_with_y(factor, self.spacing)
            * self.on_a_coast(CoastalCoefficients::INVERSE_WEIGHT)
    }
}
