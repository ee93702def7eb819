//! The driver: one pass over memory that evaluates every term, on as many threads as are worth it.
//!
//! Vector instructions, prefetching and bands of rows stay in here, so that a term needs none.

mod any_term;
mod band;
mod fluxes;
mod forces;
mod rolling;
mod stepping;
mod sums;

pub(crate) use any_term::{AnyTerm, term};
pub(crate) use sums::Sums;

use crate::elliptic::{Changes, Inverter, Nodal};
use crate::grid::ahead::LaterLine;
use crate::grid::{AnyField, Domain, Field, MARGIN, Precision};
use crate::model::setup::geometry::{Geometry, REACH};
use crate::model::state::clock::Weights;
use crate::parallel::bands::{for_each_band, keep_threads_awake};
use crate::parallel::{Band, Rows};
use any_term::{Evaluated, LaterState};
use band::{BandPass, LevelTerms, Sink};
use fearless_simd::Level;
use rolling::{Loader, rolling_length, rolling_rows};
use std::ops::Range;
use std::sync::{Arc, Mutex};
use stepping::{GUESS_ROWS, Past, Stepping, copy_neighbours};
use sums::SumsLayout;

/// The rolling rows of the levels that are taken together should fit in so many bytes of cache.
const ROLLING_BYTES: usize = 320 << 10;
/// What one node of one level takes of those, in single precision.
const ROLLING_BYTES_PER_NODE: usize = 88;
/// A model with fewer points than this stays in cache from step to step.
const CACHED_POINTS: usize = 50_000;

/// One thread's memory.
struct Scratch {
    rolling: Rows<f64>,
    guess: Rows<f64>,
    neighbours: Rows<f64>,
}

/// Memory that is kept from pass to pass, and holds nothing that the next one needs.
#[derive(Default)]
pub(crate) struct Workspace {
    bands: Vec<Mutex<Scratch>>,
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

/// What a step changes in its pass, and the past that it draws on.
pub(crate) struct Advance<'a> {
    pub weights: Weights,
    pub q: &'a mut Field,
    /// Newest first. The new tendency replaces the oldest.
    pub tendencies: &'a mut [AnyField; 2],
    pub changes: &'a Changes,
    /// Takes the defect of the first guess.
    pub inverter: &'a mut Inverter,
}

impl Pass<'_> {
    /// Steps q on the wet nodes, and records the defect of the first guess of ψ.
    pub fn advance(&self, advance: Advance, workspace: &mut Workspace) -> Sums {
        match self.precision {
            Precision::Single => self.advance_in::<f32>(advance, workspace),
            Precision::Double => self.advance_in::<f64>(advance, workspace),
        }
    }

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

    fn advance_in<T: Evaluated>(&self, advance: Advance, workspace: &mut Workspace) -> Sums {
        let Advance { weights, q, tendencies: [previous, oldest], changes, inverter } = advance;
        let (domain, edges) = (&self.geometry.domain, self.prepare(workspace));
        for (scratch, band) in workspace.bands.iter_mut().zip(edges.windows(2)) {
            let copies = &mut scratch.get_mut().expect("no band has panicked").neighbours;
            copy_neighbours(q, band[0]..band[1], domain.own.clone(), copies);
        }
        let mut coasts = changes.guess_on_coasts(weights.changes);
        coasts.iter_mut().zip(&self.psi.coasts).for_each(|(guess, psi)| *guess += psi);
        let changes = changes.fields.each_ref().map(AnyField::typed);
        let past = Past { weights, tendency: previous.typed::<T>(), changes, coasts: &coasts };

        let outputs = ((q.band(), oldest.typed_mut().band()), inverter.defect_rows());
        self.on_bands(
            &edges,
            workspace,
            outputs,
            &|rows, ((q, tendency), defect), scratch, evaluate| {
                let (loader, (guess, neighbours)) = (self.loader(), scratch);
                evaluate(&mut Stepping {
                    loader,
                    past,
                    rows,
                    q,
                    neighbours,
                    tendency,
                    guess,
                    defect,
                });
            },
        )
    }

    fn tendency_in<T: Evaluated>(
        &self,
        q: &Field,
        tendency: &mut Field<T>,
        workspace: &mut Workspace,
    ) -> Sums {
        let edges = self.prepare(workspace);
        self.on_bands(&edges, workspace, tendency.band(), &|_, tendency, _, evaluate| {
            evaluate(&mut Keeping { domain: &self.geometry.domain, q, tendency });
        })
    }

    fn loader(&self) -> Loader<'_> {
        Loader { geometry: self.geometry, instructions: self.instructions, psi: self.psi }
    }

    /// Gives each band its memory, and returns the bands' edges.
    fn prepare(&self, workspace: &mut Workspace) -> Vec<usize> {
        let domain = &self.geometry.domain;
        let (edges, layout) = (domain.workload.thread_edges(), domain.layout);
        if edges.len() > 2 {
            keep_threads_awake();
        }
        workspace.bands.resize_with(edges.len() - 1, || {
            Mutex::new(Scratch {
                rolling: Rows::new(0..1, rolling_length(layout)),
                guess: Rows::new(0..GUESS_ROWS, layout.width()),
                neighbours: Rows::new(0..2 * REACH, layout.width()),
            })
        });
        edges
    }

    /// Has `with_sink` make each band's sink from its share of the `outputs`, and evaluates the
    /// terms into it.
    fn on_bands<T: Evaluated, Outputs: crate::parallel::bands::Split>(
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
        let prefetches = domain.own.len() * layout.width() > CACHED_POINTS;

        for_each_band(edges, (sums.band(), outputs), &|rows, (mut sums, outputs)| {
            let scratch = &workspace.bands[edges.partition_point(|&edge| edge < rows.start)];
            let Scratch { rolling, guess, neighbours } =
                &mut *scratch.lock().expect("no band has panicked");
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
            with_sink(rows, outputs, (guess, neighbours), &mut |sink| {
                level_groups(layout.levels, layout.stride)
                    .for_each(|levels| pass.run(levels, sink));
            });
        });
        sums_layout.total(self.geometry, sums)
    }
}

/// Given a band's rows, outputs and spare rows, it makes a sink and hands it to the evaluator.
type WithSink<'a, T, Outputs> = dyn Fn(Range<usize>, Outputs, (&mut Rows<f64>, &Rows<f64>), &mut dyn FnMut(&mut dyn Sink<T>))
    + Sync
    + 'a;

/// The levels to take together. Each group reloads the level above and below it, so none is tiny.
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

    fn take(
        &mut self,
        (k, j): (usize, usize),
        _: Range<usize>,
        tendency: &[T],
        _: &mut [f64],
        _: Option<[isize; 2]>,
    ) {
        let kept = self.domain.layout.line_mut(self.tendency.row_mut(j), k);
        for run in self.domain.wet_runs(j).map(|run| MARGIN + run.start..MARGIN + run.end) {
            kept[run.clone()].copy_from_slice(&tendency[run]);
        }
    }
}
