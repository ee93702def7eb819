//! One thread's part of a pass: tendency = sources + K·potentials − K_drag·ψ, a line at a time.

use super::any_term::{AnyTerm, Driven, Evaluated, LaterState, Walk};
use super::fluxes::{DragFlux, PotentialFlux};
use super::forces::{Weighing, weighted_jump};
use super::rolling::{Loader, RollingState, RollingSums};
use super::sums::{RowSums, SumsLayout};
use crate::grid::ahead::LaterLine;
use crate::model::equation::{Force, Form, Row};
use crate::model::setup::geometry::REACH;
use crate::parallel::Band;
use std::ops::Range;

/// What a pass does with each line of the tendency.
pub(crate) trait Sink<T> {
    /// q as it was when the pass began, on a row within [`REACH`] of the band.
    fn old_q(&self, k: usize, j: usize) -> &[f64];
    /// Returns the memory to prefetch, which lies `lines_on` lines after this one. `later_psi` is
    /// the part of it that holds ψ.
    fn later_state(
        &self,
        line: (usize, usize),
        later_psi: LaterLine<f64>,
        lines_on: isize,
    ) -> Option<LaterState<T>>;
    /// Whether it adds the Laplacian of [`Line::potential`] itself, on the wet nodes. The pass then
    /// leaves that out of the tendency.
    fn adds_friction(&self) -> bool;
    /// Is shown each source and each potential on the band's rows, as soon as it has been added.
    fn count(&mut self, _: RunningSum<T>) {}
    /// Takes a line of the tendency. It may add to the sums of the fluxes into the row's islands.
    fn take(&mut self, line: Line<T>, island_fluxes: &mut [f64]);
}

/// The sum along one line of the terms of one form, just after a term has been added to it.
pub(crate) struct RunningSum<'a, T> {
    /// That term's place among all the terms.
    pub term: usize,
    pub is_first_term: bool,
    pub form: Form,
    /// The line's level and row.
    pub place: (usize, usize),
    pub line: &'a [T],
    /// The sum of the sources on each of the row's islands.
    pub islands: &'a [f64],
}

/// One line of the tendency, with what else a [`Sink`] may need while it is in cache.
pub(crate) struct Line<'a, T> {
    /// Its level and row.
    pub place: (usize, usize),
    /// The levels that the pass is taking together, row by row.
    pub levels: Range<usize>,
    /// It is set in the groups of nodes that hold water, and is zero there off the wet nodes.
    pub tendency: &'a [T],
    /// ψ − U on the line, and on those to its south and north.
    pub psi: [&'a [T]; 3],
    /// The sum of the terms of the form [`Form::Potential`], on the same three lines.
    pub potential: [&'a [T]; 3],
    /// 1 on the wet nodes, and 0 on the rest.
    pub wet: &'a [T],
    /// The largest value that the first source monitored here. In the whole equation that term is
    /// advection, and the value is the CFL rate.
    pub cfl_rate: f64,
    /// How many lines on in memory the next two lie, if it pays to prefetch them.
    pub lines_on: Option<[isize; 2]>,
}

/// The terms that act on one level, by form, each with its place among all the terms.
#[derive(Default)]
pub(super) struct LevelTerms<'a> {
    sources: Vec<(usize, &'a dyn AnyTerm)>,
    potentials: Vec<(usize, &'a dyn AnyTerm)>,
    drags: Vec<(usize, &'a dyn AnyTerm)>,
}

impl<'a> LevelTerms<'a> {
    pub fn new(terms: impl Iterator<Item = &'a dyn AnyTerm>, level: usize) -> Self {
        let mut acting = Self::default();
        for (place, term) in terms.enumerate().filter(|(_, term)| term.acts_on(level)) {
            match term.form() {
                Form::Source => acting.sources.push((place, term)),
                Form::Potential => acting.potentials.push((place, term)),
                Form::Drag => acting.drags.push((place, term)),
            }
        }
        acting
    }
}

pub(super) struct BandPass<'a, T> {
    pub loader: Loader<'a>,
    pub terms: &'a [LevelTerms<'a>],
    pub rows: Range<usize>,
    /// Whether the fields are too large for the cache, so that prefetching them pays.
    pub prefetches: bool,
    pub state: RollingState<'a, T>,
    pub lines: RollingSums<'a, T>,
    pub sums: (Band<'a, f64>, SumsLayout),
}

impl<T: Evaluated> BandPass<'_, T> {
    /// Evaluates some levels on all the band's rows. Three stages move north together, each a row
    /// behind the last: loading the state, summing the fluxes' terms, and summing the tendency.
    pub fn run(&mut self, levels: Range<usize>, sink: &mut dyn Sink<T>) {
        let domain = &self.loader.geometry.domain;
        let within = |reach: usize| {
            self.rows.start.saturating_sub(reach)
                ..(self.rows.end + reach).min(domain.last_row() + 1)
        };
        let [loaded, with_fluxes, own] = [REACH, 1, 0].map(within);
        for front in loaded.start..own.end + REACH {
            for k in levels.clone() {
                if loaded.contains(&front) {
                    self.load((k, front), k == levels.start, sink);
                }
                if with_fluxes.contains(&front.wrapping_sub(1)) {
                    self.sum_fluxes((k, front - 1), sink);
                }
                if own.contains(&front.wrapping_sub(REACH)) {
                    self.sum_tendency((k, front - REACH), levels.clone(), sink);
                }
            }
        }
    }

    fn load(&mut self, (k, j): (usize, usize), is_first_level: bool, sink: &dyn Sink<T>) {
        let levels = self.loader.geometry.domain.levels();
        if is_first_level {
            self.loader.load_wet(&mut self.state, j, self.rows.start.saturating_sub(REACH));
        }
        for k in with_next_level(k, is_first_level, levels) {
            self.loader.load_psi(&mut self.state, (k, j));
        }
        self.loader.load_vorticity(&mut self.state, (k, j), sink.old_q(k, j));
    }

    fn sum_fluxes(&mut self, (k, j): (usize, usize), sink: &mut dyn Sink<T>) {
        let (geometry, terms) = (self.loader.geometry, &self.terms[k]);
        if terms.potentials.is_empty() && terms.drags.is_empty() {
            return;
        }
        let mut walk = walk(self.loader, &self.state, (k, j));
        // The rows beyond the band are counted by the thread that owns them.
        let mut sums =
            self.rows.contains(&j).then(|| self.sums.1.on_level(self.sums.0.row_mut(j), k));
        let mut weighing = sums.as_ref().and_then(|_| Weighing::of_row(geometry, j));
        for (terms, ring) in
            [(&terms.potentials, &mut self.lines.potential), (&terms.drags, &mut self.lines.drag)]
        {
            if terms.is_empty() {
                continue;
            }
            let line = ring.line_mut(k, j);
            walk.is_first_term = true;
            for &(place, term) in terms {
                let totals = T::add(term, &walk, line, &mut []);
                let (is_first_term, form) = (std::mem::take(&mut walk.is_first_term), term.form());
                if let Some(sums) = &mut sums {
                    if form == Form::Potential {
                        sink.count(RunningSum {
                            term: place,
                            is_first_term,
                            form,
                            place: (k, j),
                            line,
                            islands: &[],
                        });
                    }
                    sums.count(place, geometry.vertical.thickness[k], totals);
                    if let Some(weighing) = &mut weighing
                        && form == Form::Potential
                    {
                        sums.forces[term.force() as usize] += weighing.of_potential(&walk, line);
                    }
                }
            }
            geometry.domain.layout.wrap(line);
        }
    }

    fn sum_tendency(
        &mut self,
        (k, j): (usize, usize),
        levels: Range<usize>,
        sink: &mut dyn Sink<T>,
    ) {
        let (geometry, terms) = (self.loader.geometry, &self.terms[k]);
        let all = geometry.domain.levels();
        let prefetches = self.prefetches && j + REACH < geometry.domain.last_row();
        let later = |lead: usize| lines_to_later_stage(k, lead, levels.clone(), all);
        let lines_on = prefetches.then(|| [later(1), later(2)]);

        let (mut walk, around) =
            (walk(self.loader, &self.state, (k, j)), geometry.domain.rows_around(j));
        let (mut sums, tendency) =
            (self.sums.1.on_level(self.sums.0.row_mut(j), k), &mut *self.lines.tendency);
        let mut weighing = Weighing::of_row(geometry, j);
        if let Some(weighing) = weighing.as_mut().filter(|_| k + 1 < geometry.domain.levels()) {
            let mut below = self.state.psi.lines(k + 1, around);
            let jumps = geometry.vertical.variation.as_ref().map(|variation| {
                let at_wall = self.loader.psi.coasts[k + 1] - self.loader.psi.coasts[k];
                let factors = around.map(|j| variation.line(k + 1, j));
                [0, 1, 2].map(|n| weighted_jump([walk.row.psi[n], below[n]], at_wall, factors[n]))
            });
            if let Some([south, middle, north]) = &jumps {
                below = [south, middle, north];
            }
            sums.forces[Force::Interface as usize] +=
                weighing.of_interface((&walk, below), tendency, sums.island_tendencies);
        }
        let mut weigh = |force: Force, walk: &Walk<T>, tendency: &[T], sums: &mut RowSums| {
            if let Some(weighing) = &mut weighing {
                sums.forces[force as usize] +=
                    weighing.of_source(walk, tendency, sums.island_tendencies);
            }
        };

        // Prefetch during the Jacobian, which comes first and is long enough to hide the latency.
        walk.stretch.ahead = lines_on.and_then(|[next, _]| {
            // A coast's vorticity reads ψ a row before the rest of that row is loaded.
            let psi = LaterLine::new(self.loader.psi.field.line(k, j + REACH), next + all as isize);
            sink.later_state((k, j), psi, next)
        });
        let mut cfl_rate = None;
        for &(place, term) in &terms.sources {
            let totals = T::add(term, &walk, tendency, sums.island_tendencies);
            cfl_rate.get_or_insert(totals.largest);
            sums.count(place, geometry.vertical.thickness[k], totals);
            weigh(term.force(), &walk, tendency, &mut sums);
            sink.count(RunningSum {
                term: place,
                is_first_term: walk.is_first_term,
                form: Form::Source,
                place: (k, j),
                line: tendency,
                islands: sums.island_tendencies,
            });
            (walk.stretch.ahead, walk.is_first_term) = (None, false);
        }
        if terms.sources.is_empty() {
            // No term has written over what the last line left here.
            tendency.fill(T::rounded(0.0));
            walk.is_first_term = false;
        }
        if !terms.drags.is_empty() {
            walk.row.drag = self.lines.drag.lines(k, around);
            Driven(DragFlux).add(&walk, tendency, sums.island_tendencies);
            weigh(Force::Drag, &walk, tendency, &mut sums);
        }
        if !terms.potentials.is_empty() {
            walk.row.potential = self.lines.potential.lines(k, around);
            if sink.adds_friction() {
                walk.stretch.groups = &[];
            }
            if !sink.adds_friction() || geometry.most_islands_in_a_row > 0 {
                Driven(PotentialFlux).add(&walk, tendency, sums.island_tendencies);
            }
        }
        let (Row { psi, potential, .. }, cfl_rate) = (walk.row, cfl_rate.unwrap_or(0.0));
        let line = Line {
            place: (k, j),
            levels,
            tendency,
            psi,
            potential,
            wet: walk.wet,
            cfl_rate,
            lines_on,
        };
        sink.take(line, sums.island_fluxes);
    }
}

/// Returns the levels that must be computed before level `k` can be, since it reads those above and
/// below it.
pub(crate) fn with_next_level(k: usize, is_first_level: bool, levels: usize) -> Range<usize> {
    (if is_first_level { k.saturating_sub(1) } else { k + 1 })..levels.min(k + 2)
}

/// Returns the distance in memory, in lines, from level `k` of this row to the line that is
/// processed `lead` lines later. Only some `levels` of `all` are processed together.
fn lines_to_later_stage(k: usize, lead: usize, levels: Range<usize>, all: usize) -> isize {
    if levels.len() == all {
        return lead as isize;
    }
    let turn = k - levels.start + lead;
    let (rows_on, level) = (turn / levels.len(), levels.start + turn % levels.len());
    (rows_on * all + level) as isize - k as isize
}

/// Returns a row of the rolling state, before its potential and drag are known.
#[inline(always)]
fn walk<'a, T: Evaluated>(
    loader: Loader<'a>,
    state: &'a RollingState<T>,
    (k, j): (usize, usize),
) -> Walk<'a, T> {
    let domain = &loader.geometry.domain;
    let (around, stride) = (domain.rows_around(j), domain.layout.stride);
    Walk {
        instructions: loader.instructions,
        row: Row {
            level: k,
            spacing: domain.spacing,
            offsets: [around[0] * stride, j * stride, around[2] * stride],
            psi: state.psi.lines(k, around),
            q: state.q.lines(k, around),
            zeta: state.zeta.lines(k, around),
            potential: [state.zeros; 3],
            drag: [state.zeros; 3],
        },
        stretch: domain.stretch(j).fetching(None),
        is_first_term: true,
        wet: state.wet.line(0, j),
        coastal_nodes: &loader.geometry.coastline.row(j).nodes,
    }
}
