//! One grid's horizontal operator, as a graph of wet nodes and coasts.

use super::node_map::{CoastMap, NodeMap};
use crate::elliptic::multigrid::kernels::OpenWater;
use crate::elliptic::operator::{Faces, NodeIndex, Operator};
use crate::grid::MARGIN;
use std::collections::BTreeMap;

/// A wet node's part of the operator on one plane. Each link between wet nodes is kept once.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Links {
    pub east: f32,
    pub north: f32,
    pub north_east: f32,
    pub north_west: f32,
    /// The sum of the node's links to coasts.
    pub to_coasts: f32,
    /// The node's weight in the area mean.
    pub area: f32,
    /// The factor that multiplies the coupling to the level below.
    pub g: f32,
}

/// A coast's part of the operator on one plane, apart from its links to wet nodes.
#[derive(Clone, Debug, Default)]
pub(super) struct CoastLinks {
    pub to_coasts: BTreeMap<usize, f64>,
    pub area: f64,
    pub g: f64,
}

/// The order of a node's neighbours.
pub(super) mod side {
    pub const WEST: usize = 0;
    pub const EAST: usize = 1;
    pub const SOUTH: usize = 2;
    pub const NORTH: usize = 3;
    pub const SOUTH_WEST: usize = 4;
    pub const SOUTH_EAST: usize = 5;
    pub const NORTH_WEST: usize = 6;
    pub const NORTH_EAST: usize = 7;
}

/// A wet node's equation, on every plane.
pub(super) struct NodeStencil<'a> {
    pub own: &'a [Links],
    /// The neighbours that store the node's other four links: west, south, south-west and
    /// south-east.
    link_holders: [&'a [Links]; 4],
}

impl NodeStencil<'_> {
    /// Returns the link to the wet neighbour on each [`side`].
    #[inline]
    pub fn links(&self, plane: usize) -> [f32; 8] {
        let (own, [west, south, south_west, south_east]) = (&self.own[plane], self.link_holders);
        [
            west[plane].east,
            own.east,
            south[plane].north,
            own.north,
            south_west[plane].north_east,
            south_east[plane].north_west,
            own.north_west,
            own.north_east,
        ]
    }

    /// Returns the sum of all the node's links, including those to coasts.
    #[inline]
    pub fn diagonal(&self, plane: usize) -> f64 {
        let [a, b, c, d, e, f, g, h] = self.links(plane).map(f64::from);
        ((a + b) + (c + d)) + ((e + f) + (g + h)) + f64::from(self.own[plane].to_coasts)
    }
}

/// The horizontal operator `−K`, scaled to order one.
pub(super) struct Mesh {
    /// The wet nodes. They have one plane if every level has the same coefficients, and otherwise a
    /// plane for each level.
    pub nodes: NodeMap<Links>,
    pub coast_links: CoastMap,
    /// Indexed `coast * planes + plane`.
    pub coasts: Vec<CoastLinks>,
    /// The cells' sides in x and y.
    pub spacing: [f64; 2],
    pub is_periodic: bool,
    pub has_diagonals: bool,
    /// The stencil of open water, or `None` if the coefficients vary.
    pub open: Option<OpenWater>,
}

impl Mesh {
    /// Returns the finest grid, with the operator's links divided by `unit`.
    pub fn finest(operator: &Operator, unit: f64) -> Self {
        Self::with_faces(operator, operator.faces.as_ref(), unit)
    }

    /// Returns the finest grid as it would be if the coefficients were constant.
    pub fn uniform(operator: &Operator) -> Self {
        Self::with_faces(operator, None, operator.spacing[0].max(operator.spacing[1]))
    }

    fn with_faces(operator: &Operator, faces: Option<&Faces>, unit: f64) -> Self {
        let (domain, grid) = (&operator.domain, &operator.domain.grid);
        let planes = if faces.is_some() { domain.levels() } else { 1 };
        let coast = |n: usize| CoastLinks {
            to_coasts: BTreeMap::new(),
            area: domain.coast_weights[n / planes],
            g: operator.coast_g(n / planes, n % planes),
        };
        let scales = operator.spacing.map(|link| link / unit);
        let mut mesh = Self {
            nodes: NodeMap::new((grid.rows(), grid.nx()), planes),
            coast_links: CoastMap::new(grid.rows(), planes),
            coasts: (0..grid.coast_count() * planes).map(coast).collect(),
            spacing: [grid.dx(), grid.dy()],
            is_periodic: grid.is_periodic(),
            has_diagonals: false,
            open: faces.is_none().then_some(OpenWater {
                along: scales[0] as f32,
                across: scales[1] as f32,
                oblique: 0.0,
                area: 1.0,
            }),
        };
        let coasts_in_row = |j: usize| {
            let mut coasts = vec![None; grid.columns()];
            for (nodes, coast) in &domain.outline(j).dry {
                coasts[nodes.clone()].fill(Some(*coast));
            }
            coasts
        };
        let ones = vec![1.0; grid.columns()];
        let mut row = coasts_in_row(0);
        for j in 0..grid.ny() {
            let lines = |plane: usize| match faces {
                Some(faces) => [&faces.east, &faces.north, &faces.below]
                    .map(|field| &field.line(plane, j)[MARGIN..]),
                None => [&ones[..]; 3],
            };
            let lines: Vec<_> = (0..planes).map(lines).collect();
            let north = coasts_in_row(j + 1);
            mesh.link_coasts(j, [&row, &north], |along_y, plane, i| {
                scales[along_y] * lines[plane][along_y][i]
            });
            // A row's links depend on the coasts in it and in the rows to either side.
            let is_repeat = |j: usize| domain.outline(j).dry == domain.outline(j - 2).dry;
            if faces.is_none() && j > 2 && (j - 1..=j + 1).all(is_repeat) {
                mesh.nodes.repeat(j);
            } else {
                mesh.link_wet_nodes(j, [&row, &north], scales, &lines);
            }
            row = north;
        }
        mesh
    }

    /// Adds the edges that touch a coast, among those that run east and north from row `j`. `coasts`
    /// has each node's coast in that row and the next.
    fn link_coasts(
        &mut self,
        j: usize,
        coasts: [&[Option<usize>]; 2],
        link: impl Fn(usize, usize, usize) -> f64,
    ) {
        let planes = self.planes();
        for i in 0..self.nodes.columns {
            if (coasts[0][i], coasts[1][i], coasts[0][self.nodes.beside(i)[1]])
                == (None, None, None)
            {
                continue;
            }
            for (along_y, far) in [(0, self.nodes.beside(i)[1]), (1, i)] {
                let link = |plane| f64::from(link(along_y, plane, i) as f32);
                match (coasts[0][i], coasts[along_y][far]) {
                    (None, Some(coast)) => self.coast_links.add((j, i), coast, link),
                    (Some(coast), None) => self.coast_links.add((j + along_y, far), coast, link),
                    (Some(one), Some(other)) if one != other => {
                        for (from, to) in [(one, other), (other, one)] {
                            for plane in 0..planes {
                                let links = &mut self.coasts[from * planes + plane].to_coasts;
                                *links.entry(to).or_default() += link(plane);
                            }
                        }
                    }
                    _ => (),
                }
            }
        }
    }

    /// Sets the wet nodes of row `j`, given each plane's faces to the east, to the north and below.
    fn link_wet_nodes(
        &mut self,
        j: usize,
        [row, north]: [&[Option<usize>]; 2],
        scales: [f64; 2],
        faces: &[[&[f64]; 3]],
    ) {
        let planes = self.planes();
        let mut links = vec![Links { area: 1.0, ..Links::default() }; planes];
        let to_coasts = self.coast_sums(j);
        for i in (0..self.nodes.columns).filter(|&i| row[i].is_none()) {
            let to_east = if row[self.nodes.beside(i)[1]].is_none() { scales[0] } else { 0.0 };
            let to_north = if north[i].is_none() { scales[1] } else { 0.0 };
            for (plane, (links, [east, north, below])) in links.iter_mut().zip(faces).enumerate() {
                links.east = (to_east * east[i]) as f32;
                links.north = (to_north * north[i]) as f32;
                links.g = below[i] as f32;
                links.to_coasts = to_coasts[i * planes + plane];
            }
            self.nodes.set((j, i), &links);
        }
    }

    /// Returns the sum of the links to coasts for each node of row `j`, indexed
    /// `column * planes + plane`.
    pub fn coast_sums(&self, j: usize) -> Vec<f32> {
        let mut sums = vec![0.0; self.nodes.columns * self.planes()];
        for (i, _, links) in self.coast_links.in_row(j) {
            for (sum, &link) in sums[i * links.len()..].iter_mut().zip(links) {
                *sum += link as f32;
            }
        }
        sums
    }

    #[inline]
    pub fn planes(&self) -> usize {
        self.nodes.planes
    }

    pub fn coast_count(&self) -> usize {
        self.coasts.len() / self.planes()
    }

    /// Returns the neighbour on each [`side`] of a wet node.
    #[inline]
    pub fn neighbours(&self, (j, i): NodeIndex) -> [NodeIndex; 8] {
        let ([west, east], south, north) = (self.nodes.beside(i), j - 1, j + 1);
        [
            (j, west),
            (j, east),
            (south, i),
            (north, i),
            (south, west),
            (south, east),
            (north, west),
            (north, east),
        ]
    }

    #[inline]
    pub fn stencil(&self, (j, i): NodeIndex) -> NodeStencil<'_> {
        let (nodes, [west, east]) = (&self.nodes, self.nodes.beside(i));
        NodeStencil {
            own: nodes.get((j, i)),
            link_holders: [
                nodes.get((j, west)),
                nodes.get((j - 1, i)),
                nodes.get((j - 1, west)),
                nodes.get((j - 1, east)),
            ],
        }
    }
}
