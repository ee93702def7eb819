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
/// The rows held beyond a rank's own: the reach of biharmonic friction.
pub(crate) const HALO: usize = 3;

/// Where one row of nodes meets land.
#[derive(Default, PartialEq)]
pub(crate) struct RowOutline {
    /// A bit for each wet node, a group at a time.
    pub wet: Vec<u32>,
    /// The runs of groups that hold a wet node.
    wet_groups: Vec<Range<u32>>,
    /// The runs of nodes that are not wet, each with its coast.
    pub dry: Vec<(Range<usize>, usize)>,
    wet_runs: Vec<Range<usize>>,
}

/// The rows that this rank owns, and their coasts.
pub(crate) struct Domain {
    pub grid: Grid,
    pub ranks: Ranks,
    pub layout: Layout,
    /// Where each rank's rows begin, and where the last one's end.
    pub rank_edges: Vec<usize>,
    pub own: Range<usize>,
    pub workload: Workload,
    pub spacing: Spacing,
    /// Each coast's water area, in cells.
    pub coast_weights: Vec<f64>,
    outlines: Vec<Arc<RowOutline>>,
}

impl Domain {
    pub fn whole(grid: Grid, levels: usize) -> Self {
        Self::new(grid, levels, Ranks::default())
    }

    /// The most ranks that can share the grid.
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
        // Land is cheaper than water, but not free.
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

    /// Whether two rows lie in one span of rows whose outlines are all alike.
    #[inline]
    pub fn shares_outline(&self, j: usize, other: usize) -> bool {
        Arc::ptr_eq(&self.outlines[j], &self.outlines[other])
    }

    /// What a vector loop must visit in row `j`.
    #[inline(always)]
    pub fn stretch(&self, j: usize) -> Stretch<'_> {
        Stretch { groups: &self.outlines[j].wet_groups, ahead: () }
    }

    /// This rank's rows and `depth` more on each side, where the grid has them.
    pub fn with_halo(&self, depth: usize) -> Range<usize> {
        self.own.start.saturating_sub(depth)..(self.own.end + depth).min(self.grid.rows())
    }

    /// The northern wall's row.
    #[inline]
    pub fn last_row(&self) -> usize {
        self.outlines.len() - 1
    }

    /// Rows `j − 1` to `j + 1`. Beyond the frame, where nothing is linked, row `j` stands in.
    #[inline(always)]
    pub fn rows_around(&self, j: usize) -> [usize; 3] {
        [j.saturating_sub(1), j, (j + 1).min(self.last_row())]
    }

    /// One level of a field on [those rows](Self::rows_around).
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

    /// Whether row `j` lies between the southern and northern walls.
    #[inline]
    pub fn is_inner(&self, j: usize) -> bool {
        0 < j && j < self.last_row()
    }

    pub fn field(&self, halo: usize) -> Field {
        Field::new(self.with_halo(halo), self.layout)
    }

    /// Gives each node of a line that is not wet its coast's value, and fills the halo in x.
    #[inline(always)]
    pub fn fill_coasts<T: Copy>(&self, j: usize, line: &mut [T], value: impl Fn(usize) -> T) {
        for (nodes, coast) in &self.outlines[j].dry {
            match &mut line[MARGIN + nodes.start..MARGIN + nodes.end] {
                // A wall is one node wide, which is not worth a call.
                [node] => *node = value(*coast),
                nodes => nodes.fill(value(*coast)),
            }
        }
        self.layout.wrap(line);
    }

    /// The runs of wet nodes in row `j`.
    pub fn wet_runs(&self, j: usize) -> impl Iterator<Item = Range<usize>> {
        self.outlines[j].wet_runs.iter().cloned()
    }

    /// The nodes of row `j` that touch both water and land, each with its coast.
    pub fn coastal_nodes(&self, j: usize) -> impl Iterator<Item = (usize, usize)> {
        let dry = self.outlines[j].dry.iter();
        dry.flat_map(|(nodes, coast)| nodes.clone().map(|i| (i, *coast)))
            .filter(move |&(i, _)| self.grid.weight(j, i) > 0.0)
    }
}

/// Rows that repeat the one before share its record, which then stays in cache.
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

/// Adds `place` to the last run if it follows on, and otherwise starts a run with it.
fn extend_runs(runs: &mut Vec<Range<usize>>, place: usize) {
    match runs.last_mut() {
        Some(run) if run.end == place => run.end += 1,
        _ => runs.push(place..place + 1),
    }
}
