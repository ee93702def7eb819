//! The parts of a tracer's equation that involve no neighbours: its initial values, its source and
//! its decay.

use super::lines::Strips;
use super::{Context, REACH, Tracer, clear_land};
use crate::grid::{Domain, Field, Layout, MARGIN};
use crate::model::state::initial::read_field;
use crate::model::{Forcing, ModelError, Term};
use crate::parallel::bands::for_each_band;
use crate::parallel::simd::vectorised;
use fearless_simd::prelude::*;
use std::ops::Range;
use std::sync::Arc;

/// A forcing that changes quickly is sampled at most this many times in one step.
const MOST_SAMPLES: f64 = 1000.0;

/// The mean of a forcing over one step, as a weighted sum of fixed patterns.
#[derive(Clone, Default)]
struct MeanForcing(Vec<(Term, Arc<Pattern>)>);

/// One of a forcing's patterns, which is zero on land.
struct Pattern {
    values: Field,
    /// The pattern is zero outside these rows. A sponge or a patch of restoring covers few rows,
    /// and the rest can be skipped.
    rows: Range<usize>,
}

impl Pattern {
    fn new(values: Field) -> Self {
        let is_used = |&j: &usize| values.line(0, j).iter().any(|&value| value != 0.0);
        let (first, last) = (values.rows.range().find(is_used), values.rows.range().rfind(is_used));
        let rows = first.zip(last).map_or(0..0, |(first, last)| first..last + 1);
        Self { values, rows }
    }
}

impl MeanForcing {
    /// Returns the mean of `forcing` over `span`. Patterns that `self` already holds are reused,
    /// and not read again. Fails if a pattern cannot be read, has the wrong shape or is not finite.
    /// Collective.
    fn over(
        &self,
        (forcing, name): (&dyn Forcing, &str),
        domain: &Domain,
        span: Range<f64>,
    ) -> Result<Self, ModelError> {
        let load = |term: Term| {
            if !term.weight.is_finite() {
                let day = span.start / 86_400.0;
                return Err(ModelError::Input(format!("{name} is not finite on day {day:.2}")));
            }
            if let Some((_, known)) = self.0.iter().find(|(known, _)| known.pattern == term.pattern)
            {
                return Ok((term, known.clone()));
            }
            let mut pattern = Field::new(domain.with_halo(REACH), Layout::new(&domain.grid, 1));
            read_field(domain, &mut pattern, name, &mut |_, rows| {
                forcing.pattern(term.pattern, rows)
            })?;
            clear_land(&mut pattern, domain);
            Ok((term, Arc::new(Pattern::new(pattern))))
        };
        let nodes = domain.grid.nodes();
        if let Some(shape) = forcing.shape().filter(|&shape| shape != nodes) {
            let message = format!("{name} has shape {shape:?} where the nodes need {nodes:?}");
            return Err(ModelError::Invalid(message));
        }
        mean_terms(forcing, span.clone()).into_iter().map(load).collect::<Result<_, _>>().map(Self)
    }

    /// Sets a padded line to `base` plus the forcing on row `j`.
    #[inline(always)]
    fn write<S: Simd>(&self, simd: S, strips: Strips, (j, base): (usize, f64), line: &mut [f64]) {
        strips.here_mut(line).fill(base);
        self.add_to(simd, strips, (j, 1.0), line);
    }

    /// Adds `factor` times the forcing on row `j` to a padded line.
    #[inline(always)]
    fn add_to<S: Simd>(
        &self,
        simd: S,
        strips: Strips,
        (j, factor): (usize, f64),
        line: &mut [f64],
    ) {
        let sums = strips.here_mut(line);
        for (term, pattern) in &self.0 {
            let (pattern, weight) = (strips.here(pattern.values.line(0, j)), factor * term.weight);
            strips.for_each(
                simd,
                #[inline(always)]
                |at| at.store(sums, at.load(pattern).mul_add(at.constant(weight), at.load(sums))),
            );
        }
    }

    /// Returns false if the forcing is known to be zero on all of row `j`.
    fn reaches(&self, j: usize) -> bool {
        self.0.iter().any(|(_, pattern)| pattern.rows.contains(&j))
    }

    /// Returns whether the forcing is negative anywhere on any rank. Collective.
    fn is_negative(&self, domain: &Domain) -> bool {
        let is_negative = |(j, i)| {
            self.0
                .iter()
                .map(|(term, pattern)| term.weight * pattern.values.at(0, j, i))
                .sum::<f64>()
                < 0.0
        };
        let mut nodes =
            domain.own.clone().flat_map(|j| (0..domain.layout.nodes).map(move |i| (j, i)));
        let mut found = [f64::from(nodes.any(is_negative))];
        domain.ranks.sum(&mut found);
        found[0] > 0.0
    }

    fn terms(&self) -> impl Iterator<Item = Term> {
        self.0.iter().map(|&(term, _)| term)
    }
}

/// Returns the weights of a forcing's patterns, averaged over a span of time. It uses the midpoint
/// rule, on pieces that are short enough to resolve the forcing.
///
/// Shortening the flow's step would resolve it too, but a passive tracer must not change the flow.
fn mean_terms(forcing: &dyn Forcing, Range { start, end }: Range<f64>) -> Vec<Term> {
    if end <= start {
        return forcing.terms(start);
    }
    let (mut mean, mut time) = (Vec::<Term>::new(), start);
    while time < end {
        let longest = forcing.longest_step(time).max((end - start) / MOST_SAMPLES);
        let next = (time + longest).max(time.next_up()).min(end);
        for Term { pattern, weight } in forcing.terms(time.midpoint(next)) {
            let weight = weight * ((next - time) / (end - start));
            match mean.iter_mut().find(|term| term.pattern == pattern) {
                Some(term) => term.weight += weight,
                None => mean.push(Term { pattern, weight }),
            }
        }
        time = next;
    }
    mean
}

pub(super) fn initial_values(tracer: &Tracer, domain: &Domain) -> Result<Field, ModelError> {
    let (mut values, name) = (domain.field(REACH), format!("the initial {}", tracer.name));
    for (k, initial) in tracer.initial.iter().enumerate() {
        let Some(initial) = initial else { continue };
        for (term, pattern) in MeanForcing::default().over((&**initial, &name), domain, 0.0..0.0)?.0
        {
            for j in domain.with_halo(REACH) {
                let nodes = values.line_mut(k, j).iter_mut().zip(pattern.values.line(0, j));
                nodes.skip(MARGIN - 1).for_each(|(sum, value)| *sum += term.weight * value);
            }
        }
    }
    Ok(values)
}

/// A tracer's source and rate of decay during one step, by level.
#[derive(Clone, Default)]
pub(super) struct Sources {
    source: Vec<MeanForcing>,
    decay_rate: Vec<MeanForcing>,
}

impl Sources {
    /// Returns the source and the rate of decay for the step over `span`, reusing the patterns of
    /// `self`. Fails if either cannot be read, or if the rate is negative. Collective.
    pub fn over_step(
        &self,
        tracer: &Tracer,
        domain: &Domain,
        span: Range<f64>,
    ) -> Result<Self, ModelError> {
        let none = MeanForcing::default();
        let means = |part: &str, forcings: &[Option<Arc<dyn Forcing>>], known: &[MeanForcing]| {
            let name = format!("the {part} of {}", tracer.name);
            let mean = |k: usize| match forcings.get(k) {
                Some(Some(forcing)) => {
                    known.get(k).unwrap_or(&none).over((&**forcing, &name), domain, span.clone())
                }
                _ => Ok(MeanForcing::default()),
            };
            (0..domain.levels()).map(mean).collect::<Result<Vec<_>, _>>()
        };
        let source = means("source", &tracer.source, &self.source)?;
        let decay_rate = means("decay_rate", &tracer.decay_rate, &self.decay_rate)?;
        for (k, rate) in decay_rate.iter().enumerate() {
            let is_known = self.decay_rate.get(k).unwrap_or(&none).terms().eq(rate.terms());
            if !is_known && rate.is_negative(domain) {
                let message = format!("the decay_rate of {} must not be negative", tracer.name);
                return Err(ModelError::Input(message));
            }
        }
        Ok(Self { source, decay_rate })
    }

    /// Integrates dc/dt = S − r·c through the step.
    pub fn step(&self, context: Context, values: &mut Field, tracer: &Tracer, length: f64) {
        let (layout, uniform_rate) = (context.domain.layout, tracer.decay_time.recip());
        let decays = |k: usize| uniform_rate > 0.0 || !self.decay_rate[k].0.is_empty();
        let levels: Vec<usize> =
            (0..layout.levels).filter(|&k| decays(k) || !self.source[k].0.is_empty()).collect();
        if levels.is_empty() {
            return;
        }
        let strips = Strips::new(layout);
        for_each_band(&context.domain.workload.thread_edges(), values.band(), &|rows, mut band| {
            let (mut source, mut rate) = (strips.line(), strips.line());
            for (j, &k) in rows.flat_map(|j| levels.iter().map(move |k| (j, k))) {
                let line = layout.line_mut(band.row_mut(j), k);
                let row_decays = uniform_rate > 0.0 || self.decay_rate[k].reaches(j);
                vectorised!(context.instructions, simd => if row_decays {
                    self.source[k].write(simd, strips, (j, 0.0), &mut source);
                    self.decay_rate[k].write(simd, strips, (j, uniform_rate), &mut rate);
                    integrate(simd, strips, [&source, &rate], length, line);
                } else if self.source[k].reaches(j) {
                    self.source[k].add_to(simd, strips, (j, length), line);
                    strips.finish(line);
                });
            }
        });
    }
}

/// Integrates dc/dt = S − r·c along one line, with S and r held constant for `length` seconds.
///
/// The exact answer is (c + S·dt·φ)/(1 + z·φ), with z = r·dt and φ = (eᶻ − 1)/z. This takes four
/// terms of the series for φ. However large z is, that gives the right steady state S/r, and never
/// makes a positive tracer negative.
#[inline(always)]
fn integrate<S: Simd>(
    simd: S,
    strips: Strips,
    [source, rate]: [&[f64]; 2],
    length: f64,
    line: &mut [f64],
) {
    /// z is capped at this value in the series, so that φ cannot overflow. Nothing is left of c by
    /// then.
    const COMPLETE_DECAY: f64 = 1e10;
    let (source, rate, values) = (strips.here(source), strips.here(rate), strips.here_mut(line));
    strips.for_each(
        simd,
        #[inline(always)]
        |at| {
            let decay = at.load(rate) * length;
            let z = decay.min(at.constant(COMPLETE_DECAY));
            let series = z.mul_add(at.constant(1.0 / 24.0), at.constant(1.0 / 6.0));
            let series = series.mul_add(z, at.constant(0.5)).mul_add(z, at.constant(1.0));
            let gained = (at.load(source) * length).mul_add(series, at.load(values));
            at.store(values, gained / decay.mul_add(series, at.constant(1.0)));
        },
    );
    strips.finish(line);
}
