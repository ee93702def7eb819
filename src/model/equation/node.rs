//! The values that a term's formula can read at a node. One formula serves both open water and the
//! coast.
//!
//! In the comments here, w is the share of a node's cell that is water, and K is the Laplacian with
//! no flux through the coast, times w. In open water w = 1 and K = ∇².

use crate::grid::stencils::{Around, Spacing};
use crate::grid::vectors::{VectorIndex, around_node, cut};
use crate::grid::{CoastalNode, MARGIN, Map};
use crate::parallel::Prefetch;
use crate::parallel::real::{Float, Real};
use fearless_simd::Simd;

/// A node of one level: a vector of wet nodes, or one node on a coast.
#[allow(dead_code, reason = "a new term should find its words here, used or not")]
pub(crate) trait Node: Copy {
    type Real: Real;

    /// Counted from 0 at the top.
    fn level(self) -> usize;
    fn constant(self, value: f64) -> Self::Real;
    /// A map's value at the node.
    fn value(self, map: &Map) -> Self::Real;
    /// A map's values at the node and its neighbours. The map must cover the whole grid.
    fn around(self, map: &Map) -> Around<Self::Real>;

    /// ψ, less its value on the mainland.
    fn psi(self) -> Around<Self::Real>;
    /// q without βy and topography, less a constant on each level. On a coast it is ζ + Zψ.
    fn q(self) -> Around<Self::Real>;
    fn zeta(self) -> Around<Self::Real>;
    /// The sum of all the terms of the form `Potential`. Only a term of the form `Source` may call
    /// this.
    fn potential(self) -> Around<Self::Real>;
    /// The sum of all the terms of the form `Drag`. Only a term of the form `Source` may call this.
    fn drag(self) -> Around<Self::Real>;

    /// √(u² + v²).
    fn speed(self) -> Self::Real;
    /// The CFL rate, |u|/dx + |v|/dy. It is zero on a coast, which no water crosses.
    fn cfl_rate(self) -> Self::Real;
    /// The strain rate |D|. Along a coast the flow is a pure shear, whose strain rate is |ζ|.
    fn strain_rate(self) -> Self::Real;

    /// ∇²f. On a coast it includes the wall's slip condition.
    fn laplacian(self, f: Around<Self::Real>) -> Self::Real;
    /// Kf/w: ∇²f with no flux through the coast.
    fn diffusion(self, f: Around<Self::Real>) -> Self::Real;
    /// The sum of the fluxes into the node along its four edges, per unit of water area. The
    /// `rises` are those of [`Around::rises`], each of which may have been multiplied by a
    /// coefficient.
    fn divergence(self, rises: [Self::Real; 4]) -> Self::Real;
    /// Kψ/w, which in open water is ζ.
    fn circulation(self) -> Self::Real;
    /// Arakawa's J(ψ, f), for each unit of water area.
    fn jacobian(self, f: Around<Self::Real>) -> Self::Real;
    /// `factor` times Arakawa's J(ψ, y), which is v, for each unit of water area.
    fn jacobian_with_y(self, factor: f64) -> Self::Real;

    /// −K_c ψ/w, which is −∇·(c∇ψ), with the rate c averaged from the nodes onto each edge.
    #[inline(always)]
    fn drag_at_rate(self, c: Around<Self::Real>) -> Self::Real {
        let [west, east, south, north] = self.psi().rises();
        let fluxes = [
            (c.here + c.w) * west,
            (c.here + c.e) * east,
            (c.here + c.s) * south,
            (c.here + c.n) * north,
        ];
        self.divergence(fluxes) * -0.5
    }
}

/// The padded lines of one level on a row, and on the rows to its south and north.
#[derive(Clone, Copy)]
pub(crate) struct Row<'a, T> {
    pub level: usize,
    pub spacing: Spacing,
    /// Where the three rows begin in a [`Map`].
    pub offsets: [usize; 3],
    pub psi: [&'a [T]; 3],
    pub q: [&'a [T]; 3],
    pub zeta: [&'a [T]; 3],
    pub potential: [&'a [T]; 3],
    pub drag: [&'a [T]; 3],
}

impl<T> Row<'_, T> {
    /// Returns the row with every line cut to one length, so that a loop checks its bounds only
    /// once.
    #[inline(always)]
    pub fn cut(&self, length: usize) -> Self {
        Self {
            psi: cut(self.psi, length),
            q: cut(self.q, length),
            zeta: cut(self.zeta, length),
            potential: cut(self.potential, length),
            drag: cut(self.drag, length),
            ..*self
        }
    }
}

/// Where a vector of nodes lies in memory.
pub(crate) trait Position<S: Simd>: Copy {
    /// Its place in a line of a [`Map`].
    fn in_maps(self) -> VectorIndex<S>;
    /// The values round it, in three of a [`Row`]'s lines.
    fn read<T: Float>(self, lines: [&[T]; 3]) -> Around<T::Vector<S>>;
}

impl<S: Simd> Position<S> for VectorIndex<S> {
    #[inline(always)]
    fn in_maps(self) -> Self {
        self
    }

    #[inline(always)]
    fn read<T: Float>(self, lines: [&[T]; 3]) -> Around<T::Vector<S>> {
        self.around(lines)
    }
}

/// A vector of nodes in open water.
#[derive(Clone, Copy)]
pub(crate) struct WetNodes<'a, S, T, P = VectorIndex<S>> {
    row: &'a Row<'a, T>,
    index: VectorIndex<S>,
    position: P,
}

/// One node on a coast. Its formulas are evaluated in double precision.
#[derive(Clone, Copy)]
pub(crate) struct CoastNode<'a, T> {
    pub row: &'a Row<'a, T>,
    pub node: &'a CoastalNode,
}

/// Defines the methods that read a row's lines. Each kind of node supplies its own `read` for them.
macro_rules! readers {
    ($($field:ident),+) => {
        $(#[inline(always)]
        fn $field(self) -> Around<Self::Real> {
            self.read(self.row.$field)
        })+

        #[inline(always)]
        fn level(self) -> usize {
            self.row.level
        }

        #[inline(always)]
        fn around(self, map: &Map) -> Around<Self::Real> {
            let [south, middle, north] = self.row.offsets;
            self.read_map([map.from(south), map.from(middle), map.from(north)])
        }
    };
}

impl<'a, S: Simd, T: Float, P: Position<S>> WetNodes<'a, S, T, P> {
    #[inline(always)]
    pub fn at(row: &'a Row<'a, T>, position: P) -> Self {
        Self { row, index: position.in_maps(), position }
    }

    #[inline(always)]
    fn read(self, lines: [&[T]; 3]) -> Around<T::Vector<S>> {
        self.position.read(lines)
    }

    #[inline(always)]
    fn read_map(self, lines: [&[T]; 3]) -> Around<T::Vector<S>> {
        self.index.around(lines)
    }
}

impl<S: Simd, T: Float, P: Position<S>> Node for WetNodes<'_, S, T, P> {
    type Real = T::Vector<S>;

    readers!(psi, q, zeta, potential, drag);

    #[inline(always)]
    fn constant(self, value: f64) -> Self::Real {
        self.index.constant::<T>(value)
    }

    #[inline(always)]
    fn value(self, map: &Map) -> Self::Real {
        let ([_, here, north], column) = (self.row.offsets, self.index.columns().start);
        let line = map.from::<T>(here);
        // Prefetch the map's next row. Each row is read too briefly for the processor to predict
        // the next.
        Prefetch::at(line, north - here + MARGIN + column).fetch();
        self.index.load(line)
    }

    #[inline(always)]
    fn speed(self) -> Self::Real {
        let [u, v] = self.psi().velocity(self.row.spacing);
        u.length_with(v)
    }

    #[inline(always)]
    fn cfl_rate(self) -> Self::Real {
        self.psi().cfl_rate(self.row.spacing)
    }

    #[inline(always)]
    fn strain_rate(self) -> Self::Real {
        self.psi().strain_rate(self.row.spacing)
    }

    #[inline(always)]
    fn laplacian(self, f: Around<Self::Real>) -> Self::Real {
        f.laplacian(self.row.spacing)
    }

    #[inline(always)]
    fn diffusion(self, f: Around<Self::Real>) -> Self::Real {
        f.laplacian(self.row.spacing)
    }

    #[inline(always)]
    fn divergence(self, [west, east, south, north]: [Self::Real; 4]) -> Self::Real {
        let [per_dx2, per_dy2] = self.row.spacing.inverse_squares;
        (west + east).scaled_plus(per_dx2, (south + north) * per_dy2)
    }

    #[inline(always)]
    fn circulation(self) -> Self::Real {
        self.zeta().here
    }

    #[inline(always)]
    fn jacobian(self, f: Around<Self::Real>) -> Self::Real {
        self.psi().jacobian(f, self.row.spacing)
    }

    #[inline(always)]
    fn jacobian_with_y(self, factor: f64) -> Self::Real {
        self.psi().jacobian_with_y(factor, self.row.spacing)
    }
}

impl<T: Float> CoastNode<'_, T> {
    #[inline(always)]
    fn read(self, lines: [&[T]; 3]) -> Around<f64> {
        around_node(lines, self.node.column)
    }

    #[inline(always)]
    fn read_map(self, lines: [&[T]; 3]) -> Around<f64> {
        self.read(lines)
    }
}

impl<T: Float> Node for CoastNode<'_, T> {
    type Real = f64;

    readers!(psi, q, zeta, potential, drag);

    #[inline(always)]
    fn constant(self, value: f64) -> f64 {
        value
    }

    #[inline(always)]
    fn value(self, map: &Map) -> f64 {
        map.from::<T>(self.row.offsets[1])[MARGIN + self.node.column].into()
    }

    #[inline(always)]
    fn speed(self) -> f64 {
        let [u, v] = self.node.velocity(self.psi());
        u.length_with(v)
    }

    #[inline(always)]
    fn cfl_rate(self) -> f64 {
        0.0
    }

    #[inline(always)]
    fn strain_rate(self) -> f64 {
        self.zeta().here.abs()
    }

    #[inline(always)]
    fn laplacian(self, f: Around<f64>) -> f64 {
        self.node.laplacian(f)
    }

    #[inline(always)]
    fn diffusion(self, f: Around<f64>) -> f64 {
        self.divergence(f.rises())
    }

    #[inline(always)]
    fn divergence(self, rises: [f64; 4]) -> f64 {
        self.node.over_edges(rises) / self.node.weight
    }

    #[inline(always)]
    fn circulation(self) -> f64 {
        self.diffusion(self.psi())
    }

    #[inline(always)]
    fn jacobian(self, f: Around<f64>) -> f64 {
        self.psi().jacobian(f, self.row.spacing) / self.node.weight
    }

    #[inline(always)]
    fn jacobian_with_y(self, factor: f64) -> f64 {
        self.psi().jacobian_with_y(factor, self.row.spacing) / self.node.weight
    }
}
