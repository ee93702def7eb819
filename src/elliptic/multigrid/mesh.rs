//! One grid's operator as a graph of wet nodes and coasts. Used in set-up only.

use crate::elliptic::operator::{Node, Operator};
use std::collections::BTreeMap;

/// A coefficient for each of a few coasts.
#[derive(Clone, Debug, Default)]
pub(super) struct Shores(pub Vec<(usize, f64)>);

impl Shores {
    pub fn add(&mut self, coast: usize, value: f64) {
        match self.0.iter_mut().find(|(known, _)| *known == coast) {
            Some((_, sum)) => *sum += value,
            None => self.0.push((coast, value)),
        }
    }

    pub fn add_scaled(&mut self, factor: f64, other: &Self) {
        other.0.iter().for_each(|&(coast, value)| self.add(coast, factor * value));
    }

    pub fn get(&self, coast: usize) -> f64 {
        self.0.iter().find(|(known, _)| *known == coast).map_or(0.0, |&(_, value)| value)
    }

    pub fn sum(&self) -> f64 {
        self.0.iter().map(|(_, value)| value).sum()
    }
}

/// The index of a node itself among its 3 × 3 neighbours, which run from the south-west.
pub(super) const CENTRE: usize = 4;

/// The `side`th of the 3 × 3 nodes round a wet one.
pub(super) fn neighbour((j, i): Node, side: usize) -> Node {
    (j + side / 3 - 1, i + side % 3 - 1)
}

/// A wet node's equation on one level. Its links and shores sum to the diagonal.
#[derive(Clone, Debug, Default)]
pub(super) struct Stencil {
    /// To the wet neighbours; zero at [`CENTRE`].
    pub links: [f64; 9],
    pub shores: Shores,
    /// Its weight in the mean.
    pub area: f64,
    /// What multiplies the coupling to the level below.
    pub g: f64,
}

impl Stencil {
    pub fn diagonal(&self) -> f64 {
        self.links.iter().sum::<f64>() + self.shores.sum()
    }
}

/// A coast's equation on one level, apart from its links to wet nodes.
#[derive(Clone, Debug, Default)]
pub(super) struct CoastStencil {
    pub links: BTreeMap<usize, f64>,
    pub area: f64,
    pub g: f64,
}

/// Which of a grid's nodes are dry, which are as in open water, and what the others store.
pub(super) struct Sparse<T> {
    pub columns: usize,
    planes: usize,
    slots: Vec<u32>,
    stored: Vec<T>,
}

const DRY: u32 = u32::MAX;
const OPEN: u32 = u32::MAX - 1;

impl<T> Sparse<T> {
    /// All dry.
    pub fn new((rows, columns): (usize, usize), planes: usize) -> Self {
        Self { columns, planes, slots: vec![DRY; rows * columns], stored: Vec::new() }
    }

    fn slot(&self, (j, i): Node) -> u32 {
        if i < self.columns {
            self.slots.get(j * self.columns + i).copied().unwrap_or(DRY)
        } else {
            DRY
        }
    }

    pub fn shape(&self) -> (usize, usize) {
        (self.slots.len() / self.columns, self.columns)
    }

    pub fn is_wet(&self, node: Node) -> bool {
        self.slot(node) != DRY
    }

    pub fn is_open(&self, node: Node) -> bool {
        self.slot(node) == OPEN
    }

    /// A value for each plane, unless the node is dry or open.
    pub fn stored(&self, node: Node) -> Option<&[T]> {
        let slot = self.slot(node);
        (slot < OPEN).then(|| &self.stored[slot as usize * self.planes..][..self.planes])
    }

    pub fn set_open(&mut self, (j, i): Node) {
        self.slots[j * self.columns + i] = OPEN;
    }

    pub fn store(&mut self, (j, i): Node, planes: impl IntoIterator<Item = T>) {
        self.slots[j * self.columns + i] = (self.stored.len() / self.planes) as u32;
        self.stored.extend(planes);
    }

    pub fn wet_nodes(&self) -> impl Iterator<Item = Node> {
        let (rows, columns) = self.shape();
        (0..rows)
            .flat_map(move |j| (0..columns).map(move |i| (j, i)))
            .filter(|&node| self.is_wet(node))
    }
}

/// The horizontal operator `−K`, scaled to order one.
pub(super) struct Mesh {
    /// 1 where every level has the same coefficients, else the number of levels.
    pub planes: usize,
    pub nodes: Sparse<Stencil>,
    pub open: Stencil,
    /// Indexed `coast * planes + plane`.
    pub coasts: Vec<CoastStencil>,
    /// The cells' sides in x and y.
    pub spacing: [f64; 2],
    pub has_diagonals: bool,
    /// Whether every wet node has the open stencil, apart from where its links lead.
    pub is_uniform: bool,
}

impl Mesh {
    /// The operator's own grid, with its links divided by `unit`.
    pub fn finest(operator: &Operator, unit: f64) -> Self {
        let (domain, grid) = (&operator.domain, &operator.domain.grid);
        let planes = if operator.faces.is_some() { domain.levels() } else { 1 };
        let [x, y] = operator.spacing.map(|link| link / unit);
        let open = Stencil {
            links: [0.0, y, 0.0, x, 0.0, x, 0.0, y, 0.0],
            area: 1.0,
            g: 1.0,
            ..Stencil::default()
        };
        let mut nodes = Sparse::new(grid.nodes(), planes);
        let mut coasts = vec![CoastStencil::default(); grid.coast_count() * planes];
        for (n, coast) in coasts.iter_mut().enumerate() {
            (coast.area, coast.g) =
                (domain.coast_weights[n / planes], operator.coast_g(n / planes, n % planes));
        }
        for node in (1..grid.ny()).flat_map(|j| (1..grid.nx()).map(move |i| (j, i))) {
            let sides = [1, 3, 5, 7].map(|side| {
                let (j, i) = neighbour(node, side);
                (side, (j, i), grid.coast(j, i))
            });
            let link = |plane, to| operator.link(plane, node, to) / unit;
            if let Some(coast) = grid.coast(node.0, node.1) {
                let others = sides.iter().filter_map(|&(_, to, other)| Some((to, other?)));
                for (to, other) in others.filter(|&(_, other)| other != coast) {
                    for plane in 0..planes {
                        let links = &mut coasts[coast * planes + plane].links;
                        *links.entry(other).or_default() += link(plane, to);
                        // The loop never visits the frame, so it gets its half of the link here.
                        if to.0 % grid.ny() == 0 || to.1 % grid.nx() == 0 {
                            *coasts[other * planes + plane].links.entry(coast).or_default() +=
                                link(plane, to);
                        }
                    }
                }
            } else if operator.faces.is_none() && sides.iter().all(|(_, _, coast)| coast.is_none())
            {
                nodes.set_open(node);
            } else {
                nodes.store(
                    node,
                    (0..planes).map(|plane| {
                        let g = operator
                            .faces
                            .as_ref()
                            .map_or(1.0, |faces| faces.below.at(plane, node.0, node.1));
                        let mut stencil = Stencil { area: 1.0, g, ..Stencil::default() };
                        for (side, to, coast) in sides {
                            match coast {
                                Some(coast) => stencil.shores.add(coast, link(plane, to)),
                                None => stencil.links[side] = link(plane, to),
                            }
                        }
                        stencil
                    }),
                );
            }
        }
        Self {
            planes,
            nodes,
            open,
            coasts,
            spacing: [grid.dx(), grid.dy()],
            has_diagonals: false,
            is_uniform: operator.faces.is_none(),
        }
    }

    /// `None` on dry nodes.
    pub fn stencil(&self, node: Node, plane: usize) -> Option<&Stencil> {
        if self.nodes.is_open(node) {
            Some(&self.open)
        } else {
            Some(&self.nodes.stored(node)?[plane])
        }
    }

    pub fn coast_count(&self) -> usize {
        self.coasts.len() / self.planes
    }

    /// The plane that holds level `k`'s coefficients.
    pub fn plane(&self, k: usize) -> usize {
        k.min(self.planes - 1)
    }
}
