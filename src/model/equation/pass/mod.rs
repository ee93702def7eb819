//! The driver: one pass over memory that evaluates every term, on as many threads as are worth it.
//!
//! Vector instructions, prefetching and bands of rows stay in here, so that a term needs none.

mod any_term;
mod band;
mod fluxes;
mod forces;
mod rolling;
mod scattered;
mod sums;

pub(crate) use any_term::{AnyTerm, Evaluated, LaterState, term};
pub(crate) use band::{Line, RunningSum, Sink, with_next_level};
pub(crate) use fluxes::{DragFlux, PotentialFlux};
pub(crate) use rolling::Loader;
pub(crate) use scattered::{CoastalPlace, Place, Places, Scattered};
pub(crate) use sums::Sums;

use crate::elliptic::Nodal;
use crate::grid::ahead::LaterLine;
use crate::grid::{AnyField, Domain, Field, MARGIN, Precision};
use crate::model::setup::geometry::Geometry;
use crate::parallel::bands::{for_each_band, keep_threads_awake};
use crate::parallel::{Band, Rows};
use band::{BandPass, LevelTerms};
use fearless_simd::Level;
use rolling::{rolling_length, rolling_rows};
use std::ops::Range;
use std::sync::{Arc, Mutex};
use sums::SumsLayout;

/// The ring buffers of the levels that are processed together should fit in this many bytes of
/// cache.
const ROLLING_BYTES: usize = 320 << 10;
/// The bytes that one node of one level takes in the ring buffers, in single precision.
const ROLLING_BYTES_PER_NODE: usize = 88;
/// A model with fewer points than this stays in cache from step to step.
const CACHED_POINTS: usize = 50_000;

/// Memory that is kept from pass to pass, and holds nothing that the next one needs.
#[derive(Default)]
pub(crate) struct Workspace {
    /// The rolling rows of each thread.
    bands: Vec<Mutex<Rows<f64>>>,
    sums: Option<Rows<f64>>,
}

/// The terms, and the flow in which they are evaluated.
pub(crate) struct Pass<'a> {
    pub geometry: &'a Geometry,
    pub instructions: Level,
    pub precision: Precision,
    pub terms: &'a [Arc<dyn AnyTerm>],
    pub psi: &'a Nodal,
}

impl Pass<'_> {
    /// The tendency on this rank's wet nodes, given `q`. Nothing is stepped.
    pub fn tendency(&self, q: &Field, workspace: &mut Workspace) -> (AnyField, Sums) {
        let domain = &self.geometry.domain;
        let mut tendency = AnyField::new(domain.own.clone(), domain.layout, self.precision);
        let sums = match self.precision {
            Precision::Single => self.tendency_in::<f32>(q, tendency.typed_mut(), workspace),
            Precision::Double => self.tendency_in::<f64>(q, tendency.typed_mut(), workspace),
        };
        (tendency, sums)
    }

    fn tendency_in<T: Evaluated>(
        &self,
        q: &Field,
        tendency: &mut Field<T>,
        workspace: &mut Workspace,
    ) -> Sums {
        let domain = &self.geometry.domain;
        let edges = domain.workload.thread_edges();
        self.on_bands(&edges, workspace, tendency.band(), &|_, tendency, evaluate| {
            evaluate(&mut Keeping { domain, q, tendency });
        })
    }

    pub fn loader(&self) -> Loader<'_> {
        Loader { geometry: self.geometry, instructions: self.instructions, psi: self.psi }
    }

    /// Evaluates the terms on each band of rows between the `edges`, in parallel. For each band,
    /// `with_sink` makes the [`Sink`] that takes the tendency, from the band's share of `outputs`.
    pub fn on_bands<T: Evaluated, Outputs: crate::parallel::bands::Split>(
        &self,
        edges: &[usize],
        workspace: &mut Workspace,
        outputs: Outputs,
        with_sink: &WithSink<T, Outputs>,
    ) -> Sums {
        let domain = &self.geometry.domain;
        let (layout, sums_layout) =
            (domain.layout, SumsLayout::new(self.geometry, self.terms.len()));
        let terms: Vec<_> = (0..layout.levels)
            .map(|k| LevelTerms::new(self.terms.iter().map(Arc::as_ref), k))
            .collect();
        let kept = workspace
            .sums
            .take()
            .filter(|sums| sums.row(domain.own.start).len() == sums_layout.width());
        let sums = workspace
            .sums
            .insert(kept.unwrap_or_else(|| Rows::new(domain.own.clone(), sums_layout.width())));
        let rolling = || Mutex::new(Rows::new(0..1, rolling_length(layout)));
        workspace.bands.resize_with(edges.len() - 1, rolling);
        if edges.len() > 2 {
            keep_threads_awake();
        }
        let prefetches = domain.own.len() * layout.width() > CACHED_POINTS;

        for_each_band(edges, (sums.band(), outputs), &|rows, (mut sums, outputs)| {
            let scratch = &workspace.bands[edges.partition_point(|&edge| edge < rows.start)];
            let rolling = &mut *scratch.lock().expect("no band has panicked");
            let (state, lines) = rolling_rows(bytemuck::cast_slice_mut(rolling.row_mut(0)), layout);
            sums.rows_mut(rows.clone()).fill(0.0);
            let (loader, sums) = (self.loader(), (sums, sums_layout));
            let mut pass = BandPass {
                loader,
                terms: &terms,
                rows: rows.clone(),
                prefetches,
                state,
                lines,
                sums,
            };
            with_sink(rows, outputs, &mut |sink| {
                level_groups(layout.levels, layout.stride)
                    .for_each(|levels| pass.run(levels, sink));
            });
        });
        sums_layout.total(self.geometry, sums)
    }
}

/// A function that makes a sink from a band's rows and outputs, and hands it to the evaluator.
type WithSink<'a, T, Outputs> =
    dyn Fn(Range<usize>, Outputs, &mut dyn FnMut(&mut dyn Sink<T>)) + Sync + 'a;

/// Returns the groups of levels to process together. Each group must also load the levels above and
/// below it, so no group is made very small.
fn level_groups(levels: usize, stride: usize) -> impl Iterator<Item = Range<usize>> {
    let most = (ROLLING_BYTES / (ROLLING_BYTES_PER_NODE * stride)).max(6);
    let size = levels.div_ceil(levels.div_ceil(most));
    (0..levels).step_by(size).map(move |first| first..levels.min(first + size))
}

/// A sink that just keeps the tendency.
struct Keeping<'a, T> {
    domain: &'a Domain,
    q: &'a Field,
    tendency: Band<'a, T>,
}

impl<T: Evaluated> Sink<T> for Keeping<'_, T> {
    fn old_q(&self, k: usize, j: usize) -> &[f64] {
        self.q.line(k, j)
    }

    fn later_state(&self, _: (usize, usize), _: LaterLine<f64>, _: isize) -> Option<LaterState<T>> {
        None
    }

    fn adds_friction(&self) -> bool {
        false
    }

    fn take(&mut self, line: Line<T>, _: &mut [f64]) {
        let (k, j) = line.place;
        let kept = self.domain.layout.line_mut(self.tendency.row_mut(j), k);
        for run in self.domain.wet_runs(j).map(|run| MARGIN + run.start..MARGIN + run.end) {
            kept[run.clone()].copy_from_slice(&line.tendency[run]);
        }
    }
}
