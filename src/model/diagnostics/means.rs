//! Time means, by the trapezoidal rule over every step.

use crate::elliptic::{Changes, Nodal};
use crate::grid::ahead::{Ahead, LaterLine};
use crate::grid::vectors::{around_node, cut};
use crate::grid::{AnyField, Domain, Field, Levels, MARGIN};
use crate::model::setup::geometry::Geometry;
use crate::model::{Model, Quantity};
use crate::parallel::bands::for_each_band;
use crate::parallel::real::{Float, Real, Vector};
use crate::parallel::simd::vectorised;
use fearless_simd::{Level, Simd};
use ndarray::{Array2, Zip, s};
use std::borrow::Cow;

/// The time integrals from which means are made. Most means are linear in that of ψ.
///
/// The state holds ψ at its last three times, so the integrals need be updated only every other
/// step.
#[derive(Clone)]
pub(crate) struct Means {
    pub elapsed: f64,
    /// The weights with which ψ now, a step ago and two steps ago have yet to be added to the
    /// integrals (s).
    pub pending: [f64; 3],
    pub psi: Field,
    /// The integral of ψ on the mainland.
    pub wall: Vec<f64>,
    /// The integral of u² + v².
    pub speed_squared: Field,
    /// Of each tracer, apart from its present values.
    pub tracers: Vec<Field>,
    /// The weight with which those present values have yet to be added (s).
    pub tracers_pending: f64,
    /// The time that the tracers' integrals cover. It is less than `elapsed` if the mean was begun
    /// by a version that did not average tracers.
    pub tracers_elapsed: f64,
}

impl Means {
    fn on(domain: &Domain, tracers: usize) -> Self {
        let tracers = (0..tracers).map(|_| domain.field(0)).collect();
        Self { psi: domain.field(1), speed_squared: domain.field(0), tracers, ..Self::off(domain) }
    }

    pub fn off(domain: &Domain) -> Self {
        let [psi, speed_squared] = [(); 2].map(|()| Field::new(0..0, domain.layout));
        Self {
            elapsed: 0.0,
            pending: [0.0; 3],
            psi,
            wall: vec![0.0; domain.levels()],
            speed_squared,
            tracers: Vec::new(),
            tracers_pending: 0.0,
            tracers_elapsed: 0.0,
        }
    }

    pub fn is_on(&self) -> bool {
        !self.psi.rows.range().is_empty()
    }
}

impl Model {
    /// Starts time means afresh. Every step from now on adds to them.
    pub fn start_averaging(&mut self) {
        self.stop_averaging();
        self.state.means = Means::on(&self.geometry.domain, self.state.tracers.len());
    }

    /// Discards the time means, and stops accumulating them.
    pub fn stop_averaging(&mut self) {
        (self.state.means, self.state.eddies) = (Means::off(&self.geometry.domain), None);
    }

    /// Returns the time that the means cover (s).
    pub fn averaged_time(&self) -> f64 {
        self.state.means.elapsed
    }

    /// Returns the time mean of a [`field`](Self::field), or `None` if there is no such level or no
    /// step has been averaged.
    pub fn mean_field(&self, quantity: Quantity, level: usize) -> Option<Array2<f64>> {
        self.check_level(quantity, level).ok()?;
        Some(self.mean_of(self.settled_means()?.as_ref(), quantity, level))
    }

    /// Returns half the variance of the velocity about its time mean (m²/s²), or `None` if there is
    /// no such level or no step has been averaged.
    pub fn eddy_kinetic_energy(&self, level: usize) -> Option<Array2<f64>> {
        self.check_level(Quantity::U, level).ok()?;
        let means = self.settled_means()?;
        let [u, v] =
            [Quantity::U, Quantity::V].map(|quantity| self.mean_of(&means, quantity, level));
        let squares = means.speed_squared.view(self.rows()).slice_move(s![level, .., ..]);
        let eddy = |square: &f64, u: &f64, v: &f64| {
            (square / means.elapsed - u * u - v * v).max(0.0) / 2.0
        };
        Some(Zip::from(squares).and(&u).and(&v).map_collect(eddy))
    }

    /// The time mean of one level of the tracer that has this number, if all of the span counted.
    pub(crate) fn mean_tracer(&self, number: usize, level: usize) -> Option<Array2<f64>> {
        let means = &self.state.means;
        let mut sum = means.tracers.get(number)?.level(level, self.rows());
        sum.scaled_add(
            means.tracers_pending,
            &self.state.tracers[number].level(level, self.rows()),
        );
        (means.tracers_elapsed == means.elapsed).then(|| sum / means.elapsed)
    }

    /// Counts the tracers as they are before they cross a step of this `length`.
    pub(crate) fn accumulate_tracer_means(&mut self, length: f64) {
        let (means, tracers) = (&mut self.state.means, &self.state.tracers);
        let weight = std::mem::replace(&mut means.tracers_pending, length / 2.0) + length / 2.0;
        means.tracers_elapsed += length;
        for (sums, tracer) in means.tracers.iter_mut().zip(tracers.iter()) {
            let edges = self.geometry.domain.workload.thread_edges();
            for_each_band(&edges, sums.band(), &|rows, mut sums| {
                for (sum, value) in
                    sums.rows_mut(rows.clone()).iter_mut().zip(tracer.rows.rows(rows))
                {
                    *sum += weight * value;
                }
            });
        }
    }

    fn mean_of(&self, means: &Means, quantity: Quantity, level: usize) -> Array2<f64> {
        let window = &self.window();
        let mut values =
            self.linear_in_psi((&means.psi, &means.wall), quantity, level, window) / means.elapsed;
        if quantity == Quantity::Q {
            self.add_background_pv(&mut values, level, window);
        }
        values
    }

    /// Returns the integrals with all pending values added, or `None` if they cover no time.
    fn settled_means(&self) -> Option<Cow<'_, Means>> {
        let mut means = Cow::Borrowed(&self.state.means);
        if means.pending != [0.0; 3] {
            settle(
                means.to_mut(),
                (&self.state.psi, &self.state.psi_changes),
                &self.geometry,
                self.inverter.instructions.level,
            );
        }
        Some(means).filter(|means| means.elapsed > 0.0)
    }

    /// Adds the step just taken to the means. If it `has_landed` on a target time, output may
    /// follow, so nothing is left pending.
    pub(crate) fn accumulate_means(&mut self, has_landed: bool) {
        let (length, means) = (self.state.clock.lengths[0], &mut self.state.means);
        if means.is_on() {
            means.elapsed += length;
            means.pending = [length / 2.0, means.pending[0] + length / 2.0, means.pending[1]];
            if has_landed || means.pending[2] > 0.0 {
                self.settle_means();
            }
        }
    }

    pub(crate) fn settle_means(&mut self) {
        if self.state.means.pending != [0.0; 3] {
            let flow = (&self.state.psi, &self.state.psi_changes);
            settle(&mut self.state.means, flow, &self.geometry, self.inverter.instructions.level);
        }
    }
}

/// Adds the pending values of ψ to the integrals.
fn settle(
    means: &mut Means,
    (psi, changes): (&Nodal, &Changes),
    geometry: &Geometry,
    instructions: Level,
) {
    match changes.fields[0] {
        AnyField::Single(_) => {
            Samples::<f32>::new(means, psi, changes, geometry).add_to(means, instructions)
        }
        AnyField::Double(_) => {
            Samples::<f64>::new(means, psi, changes, geometry).add_to(means, instructions)
        }
    }
}

/// ψ at its last three times, each with its weight.
struct Samples<'a, T> {
    geometry: &'a Geometry,
    psi: &'a Field,
    /// The last two changes of ψ, newest first.
    changes: [&'a Field<T>; 2],
    weights: [f64; 3],
    /// What these samples add to the integral on the mainland.
    on_wall: Vec<f64>,
}

/// The weighted sum of a value at three times, given the newest and its last two changes.
#[inline(always)]
fn weighted_sum([now, before, oldest]: [f64; 3], value: f64, [last, earlier]: [f64; 2]) -> f64 {
    (now + before + oldest) * value - ((before + oldest) * last + oldest * earlier)
}

/// Returns the weighted sum of a value's square at three times, minus what it would be if the value
/// had always been the newest. Eddy energy is a small difference between two large sums, so the
/// caller adds that large part in double precision.
#[inline(always)]
fn beyond_newest_square<R: Real>(
    [_, before, oldest]: [f64; 3],
    now: R,
    [last, earlier]: [R; 2],
) -> R {
    let (twice, both) = (now + now, last + earlier);
    (last * (last - twice)).scaled_plus(before, both * (both - twice) * oldest)
}

impl<'a, T: Float> Samples<'a, T> {
    fn new(means: &Means, psi: &'a Nodal, changes: &'a Changes, geometry: &'a Geometry) -> Self {
        // Round the changes as they were rounded on the mainland's nodes, so that the mean
        // transport is exactly zero there.
        let wall_changes =
            |k: usize| changes.coasts.each_ref().map(|coasts| T::rounded(coasts[k]).into());
        let on_wall = psi
            .wall()
            .iter()
            .enumerate()
            .map(|(k, &wall)| weighted_sum(means.pending, wall, wall_changes(k)))
            .collect();
        Self {
            geometry,
            psi: &psi.field,
            changes: changes.fields.each_ref().map(AnyField::typed),
            weights: means.pending,
            on_wall,
        }
    }

    fn add_to(&self, means: &mut Means, instructions: Level) {
        let (domain, layout) = (&self.geometry.domain, self.geometry.domain.layout);
        means.pending = [0.0; 3];
        means.wall.iter_mut().zip(&self.on_wall).for_each(|(sum, added)| *sum += added);
        for j in domain.with_halo(1).filter(|j| !domain.own.contains(j)) {
            (0..layout.levels).for_each(|k| self.add_psi((k, j), means.psi.line_mut(k, j)));
        }
        let bands = (means.psi.band(), means.speed_squared.band());
        for_each_band(&domain.workload.thread_edges(), bands, &|rows, (mut psi, mut squares)| {
            for (j, k) in rows.flat_map(|j| (0..layout.levels).map(move |k| (j, k))) {
                let (psi, squares) =
                    (layout.line_mut(psi.row_mut(j), k), layout.line_mut(squares.row_mut(j), k));
                let next = 1 + layout.levels as isize;
                let ahead = (
                    [
                        LaterLine::new(psi, 1),
                        LaterLine::new(squares, 1),
                        LaterLine::new(self.psi.line(k, j), next),
                    ],
                    [
                        LaterLine::new(self.changes[0].line(k, j), next),
                        LaterLine::new(self.changes[1].line(k, j), next),
                    ],
                );
                vectorised!(instructions, simd => {
                    self.add_speed_squared(simd, (k, j), squares, ahead);
                    self.add_psi((k, j), psi);
                });
            }
        });
    }

    #[inline(always)]
    fn add_psi(&self, (k, j): (usize, usize), sums: &mut [f64]) {
        let (weights, length) = (self.weights, sums.len());
        let psi = &self.psi.line(k, j)[..length];
        let last = &self.changes[0].line(k, j)[..length];
        let earlier = &self.changes[1].line(k, j)[..length];
        for i in 0..length {
            sums[i] += weighted_sum(weights, psi[i], [last[i].into(), earlier[i].into()]);
        }
    }

    #[inline(always)]
    fn add_speed_squared<S: Simd>(
        &self,
        simd: S,
        (k, j): (usize, usize),
        sums: &mut [f64],
        ahead: impl Ahead,
    ) {
        let (domain, weights) = (&self.geometry.domain, self.weights);
        let (spacing, wet, length) = (domain.spacing, &domain.outline(j).wet[..], sums.len());
        let duration: f64 = weights.iter().sum();
        let psi = cut(domain.lines_around(self.psi, k, j), length);
        let last = cut(domain.lines_around(self.changes[0], k, j), length);
        let earlier = cut(domain.lines_around(self.changes[1], k, j), length);
        domain.stretch(j).fetching(ahead).for_each_wet_pair(
            (simd, wet),
            #[inline(always)]
            |west, wet| {
                west.and_next(
                    #[inline(always)]
                    |at, _| {
                        let [u, v] = at.around(psi).velocity(spacing);
                        let (last, earlier) = (
                            at.around(last).velocity(spacing),
                            at.around(earlier).velocity(spacing),
                        );
                        let beyond =
                            beyond_newest_square(weights, Vector::narrow(u), [last[0], earlier[0]])
                                + beyond_newest_square(
                                    weights,
                                    Vector::narrow(v),
                                    [last[1], earlier[1]],
                                );
                        let squares = u.times_plus(u, v * v).scaled_plus(duration, beyond.widen());
                        at.store(sums, at.load(sums) + wet.keep(at, squares));
                    },
                )
            },
        );
        for node in &self.geometry.coastline.row(j).nodes {
            let now = node.velocity(around_node(psi, node.column));
            let last = node.velocity(around_node(last, node.column));
            let earlier = node.velocity(around_node(earlier, node.column));
            let square = |part: usize| {
                duration * now[part] * now[part]
                    + beyond_newest_square(weights, now[part], [last[part], earlier[part]])
            };
            sums[MARGIN + node.column] += square(0) + square(1);
        }
    }
}
