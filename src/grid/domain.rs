//! One rank's share of the basin, indexed for fast loops.

use super::field::{GROUP, Layout, MARGIN};
use super::stencils::Spacing;
use super::vectors::Stretch;
use super::{Field, Grid};
use crate::parallel::Ranks;
use crate::parallel::bands::Workload;
use crate::parallel::real::Float;
use std::ops::Range;
use std::sync::Arc;

/// The fewest rows that a rank may own.
pub(crate) const ROWS_PER_RANK: usize = 9;
/// How many rows a rank holds on each side of its own. Biharmonic friction reads ψ this far away.
pub(crate) const HALO: usize = 3;

/// Where one row of nodes meets land.
#[derive(Default, PartialEq)]
pub(crate) struct RowOutline {
    /// One word for each group of nodes, with a bit set for each node that is wet.
    pub wet: Vec<u32>,
    /// The ranges of consecutive groups that each hold a wet node.
    wet_groups: Vec<Range<u32>>,
    /// The ranges of consecutive nodes that are not wet, each with the number of its coast.
    pub dry: Vec<(Range<usize>, usize)>,
    /// The ranges of consecutive wet nodes.
    wet_runs: Vec<Range<usize>>,
}

/// The grid as one rank sees it: which rows it owns, how fields are laid out, and where each row
/// meets land.
pub(crate) struct Domain {
    pub grid: Grid,
    pub ranks: Ranks,
    pub layout: Layout,
    /// Where each rank's rows begin, and where the last one's end.
    pub rank_edges: Vec<usize>,
    /// The rows that this rank owns.
    pub own: Range<usize>,
    pub workload: Workload,
    pub spacing: Spacing,
    /// The area of water that belongs to each coast's nodes, in units of one cell.
    pub coast_weights: Vec<f64>,
    outlines: Vec<Arc<RowOutline>>,
}

impl Domain {
    /// Returns the domain of a single process, which owns every row.
    pub fn whole(grid: Grid, levels: usize) -> Self {
        Self::new(grid, levels, Ranks::default())
    }

    /// Returns the most ranks that can share the grid.
    pub fn most_ranks(grid: &Grid) -> usize {
        (grid.rows() / ROWS_PER_RANK).max(1)
    }

    pub fn new(grid: Grid, levels: usize, ranks: Ranks) -> Self {
        let layout = Layout::new(&grid, levels);
        let all = 0..grid.rows();
        let outlines = sharing_repeats(all.clone().map(|j| outline(&grid, layout, j)));
        let mut coast_weights = vec![0.0; grid.coast_count()];
        for (j, outline) in outlines.iter().enumerate() {
            for (nodes, coast) in &outline.dry {
                coast_weights[*coast] += nodes.clone().map(|i| grid.weight(j, i)).sum::<f64>();
            }
        }
        // To balance the ranks' work, a group of land counts as a quarter of a group of water.
        let points = |j: usize| {
            let wet = outlines[j].wet.iter().filter(|&&group| group != 0).count();
            (3 * wet + layout.groups) * GROUP / 4 * levels
        };
        let rank_edges = Workload::new(all, points).divide(ranks.count(), ROWS_PER_RANK);
        let own = rank_edges[ranks.rank()]..rank_edges[ranks.rank() + 1];
        let workload = Workload::new(own.clone(), points);
        Self {
            spacing: Spacing::of(&grid),
            grid,
            ranks,
            layout,
            rank_edges,
            own,
            workload,
            coast_weights,
            outlines,
        }
    }

    pub fn levels(&self) -> usize {
        self.layout.levels
    }

    #[inline]
    pub fn outline(&self, j: usize) -> &RowOutline {
        &self.outlines[j]
    }

    /// Returns whether two rows, and all rows between them, meet land at the same nodes.
    #[inline]
    pub fn shares_outline(&self, j: usize, other: usize) -> bool {
        Arc::ptr_eq(&self.outlines[j], &self.outlines[other])
    }

    /// Returns the groups that a vector loop must visit in row `j`.
    #[inline(always)]
    pub fn stretch(&self, j: usize) -> Stretch<'_> {
        Stretch { groups: &self.outlines[j].wet_groups, ahead: () }
    }

    /// Returns this rank's rows and `depth` more on each side, as far as the grid goes.
    pub fn with_halo(&self, depth: usize) -> Range<usize> {
        self.own.start.saturating_sub(depth)..(self.own.end + depth).min(self.grid.rows())
    }

    /// Returns the number of the northern wall's row.
    #[inline]
    pub fn last_row(&self) -> usize {
        self.outlines.len() - 1
    }

    /// Returns the row numbers `j − 1`, `j` and `j + 1`. A row outside the grid is replaced by `j`,
    /// which is harmless because the stencils give it no weight.
    #[inline(always)]
    pub fn rows_around(&self, j: usize) -> [usize; 3] {
        [j.saturating_sub(1), j, (j + 1).min(self.last_row())]
    }

    /// Returns the lines of level `k` of a field on [the rows around](Self::rows_around) row `j`.
    #[inline(always)]
    pub fn lines_around<'a, T: Float>(
        &self,
        field: &'a Field<T>,
        k: usize,
        j: usize,
    ) -> [&'a [T]; 3] {
        let [south, _, north] = self.rows_around(j);
        [field.line(k, south), field.line(k, j), field.line(k, north)]
    }

    /// Returns whether row `j` lies strictly between the southern and northern walls.
    #[inline]
    pub fn is_inner(&self, j: usize) -> bool {
        0 < j && j < self.last_row()
    }

    /// Returns a field of zeros on this rank's rows and `halo` more on each side.
    pub fn field(&self, halo: usize) -> Field {
        Field::new(self.with_halo(halo), self.layout)
    }

    /// Sets each node of a line that is not wet to `value(coast)`, and fills the halo in x.
    #[inline(always)]
    pub fn fill_coasts<T: Copy>(&self, j: usize, line: &mut [T], value: impl Fn(usize) -> T) {
        for (nodes, coast) in &self.outlines[j].dry {
            match &mut line[MARGIN + nodes.start..MARGIN + nodes.end] {
                // A wall is one node wide, and a call to `fill` would cost more than setting it.
                [node] => *node = value(*coast),
                nodes => nodes.fill(value(*coast)),
            }
        }
        self.layout.wrap(line);
    }

    /// Returns the ranges of consecutive wet nodes in row `j`.
    pub fn wet_runs(&self, j: usize) -> impl Iterator<Item = Range<usize>> {
        self.outlines[j].wet_runs.iter().cloned()
    }

    /// Returns the column and the coast of each node in row `j` that touches both water and land.
    pub fn coastal_nodes(&self, j: usize) -> impl Iterator<Item = (usize, usize)> {
        let dry = self.outlines[j].dry.iter();
        dry.flat_map(|(nodes, coast)| nodes.clone().map(|i| (i, *coast)))
            .filter(move |&(i, _)| self.grid.weight(j, i) > 0.0)
    }
}

/// Collects a record for each row. Equal neighbouring rows share one record, which then stays in
/// cache.
pub(super) fn sharing_repeats<T: PartialEq>(rows: impl Iterator<Item = T>) -> Vec<Arc<T>> {
    let mut shared: Vec<Arc<T>> = Vec::new();
    for row in rows {
        let repeated = shared.last().filter(|last| ***last == row).cloned();
        shared.push(repeated.unwrap_or_else(|| Arc::new(row)));
    }
    shared
}

fn outline(grid: &Grid, layout: Layout, j: usize) -> RowOutline {
    let mut outline = RowOutline { wet: vec![0; layout.groups], ..RowOutline::default() };
    for i in 0..layout.nodes {
        match (grid.coast(j, i), outline.dry.last_mut()) {
            (None, _) => {
                outline.wet[i / GROUP] |= 1 << (i % GROUP);
                extend_runs(&mut outline.wet_runs, i);
            }
            (Some(coast), Some((run, last))) if run.end == i && *last == coast => run.end += 1,
            (Some(coast), _) => outline.dry.push((i..i + 1, coast)),
        }
    }
    let mut groups = Vec::new();
    for group in (0..layout.groups).filter(|&group| outline.wet[group] != 0) {
        extend_runs(&mut groups, group);
    }
    outline.wet_groups = groups.iter().map(|run| run.start as u32..run.end as u32).collect();
    outline
}

/// Extends the last range if it ends just before `place`, and otherwise starts a new range there.
fn extend_runs(runs: &mut Vec<Range<usize>>, place: usize) {
    match runs.last_mut() {
        Some(run) if run.end == place => run.end += 1,
        _ => runs.push(place..place + 1),
    }
}
