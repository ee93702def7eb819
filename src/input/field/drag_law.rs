//! The stress of a wind: τ = ρₐ·C_d·speed·(u, v).

use crate::input::netcdf::Progress;
use crate::input::time::Timeline;
use crate::input::{Component, Series, values_at};
use crate::{Forcing, Term};
use ndarray::{Array2, Zip};
use std::collections::VecDeque;
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

/// The density of air (kg/m³).
const AIR_DENSITY: f64 = 1.22;

/// A FIELD on the nodes, and how it changes.
pub(crate) struct NodeField {
    pub forcing: Arc<dyn Forcing>,
    timing: Timing,
    /// The same, if it is read from a file.
    series: Option<Arc<Series>>,
}

#[derive(Clone, PartialEq)]
enum Timing {
    Steady,
    Records(Timeline),
    Continuous,
}

impl NodeField {
    pub fn of_formula(forcing: impl Forcing + 'static, is_steady: bool) -> Self {
        Self {
            forcing: Arc::new(forcing),
            timing: if is_steady { Timing::Steady } else { Timing::Continuous },
            series: None,
        }
    }

    pub fn of_array(values: Array2<f64>) -> Self {
        Self { forcing: Arc::new(values), timing: Timing::Steady, series: None }
    }

    pub fn of_file(series: Series) -> Self {
        let timing = series.timeline().cloned().map_or(Timing::Steady, Timing::Records);
        let series = Arc::new(series);
        Self { forcing: series.clone(), timing, series: Some(series) }
    }

    /// The units that its file states, if it has a file.
    pub fn stated_units(&self) -> Option<&str> {
        self.series.as_ref()?.map().units.as_deref()
    }

    /// Each record's weight, if it is the mean of a file's records.
    fn weights(&self) -> Option<&[f64]> {
        self.series.as_ref()?.map().weights()
    }

    pub fn is_mean(&self) -> bool {
        self.weights().is_some()
    }
}

/// The quadratic law that turns a wind into a stress.
///
/// If all the parts of the wind that change come in records at the same times, the stress is
/// computed at each record and interpolated between them, as a file of stresses would be. Any other
/// wind is evaluated at every step.
pub(crate) struct DragLaw {
    /// Eastward and northward (m/s).
    wind: [Remembered; 2],
    speed: Option<Remembered>,
    drag_coefficient: f64,
    timing: Timing,
}

/// A field with a cache of its latest patterns, which both components of the stress need over many
/// steps.
struct Remembered {
    field: NodeField,
    patterns: Mutex<VecDeque<Pattern>>,
}

/// A pattern's number, some rows, and its values on them.
type Pattern = (u64, Range<usize>, Array2<f64>);

struct Stress {
    law: Arc<DragLaw>,
    component: Component,
}

impl DragLaw {
    /// The eastward and the northward stress. Without a scalar `speed`, it is that of the `wind`.
    pub fn stress(
        wind: [NodeField; 2],
        speed: Option<NodeField>,
        drag_coefficient: f64,
    ) -> [Arc<dyn Forcing>; 2] {
        let timings = wind.iter().chain(&speed).map(|field| &field.timing);
        let changing: Vec<&Timing> = timings.filter(|&timing| *timing != Timing::Steady).collect();
        let timing = match changing[..] {
            [] => Timing::Steady,
            [first, ..] if changing.iter().all(|&timing| timing == first) => first.clone(),
            _ => Timing::Continuous,
        };
        let remembered = |field| Remembered { field, patterns: Mutex::default() };
        let law = Arc::new(Self {
            wind: wind.map(remembered),
            speed: speed.map(remembered),
            drag_coefficient,
            timing,
        });
        [Component::East, Component::North].map(|component| {
            Arc::new(Stress { law: Arc::clone(&law), component }) as Arc<dyn Forcing>
        })
    }

    /// Returns the mean over time of the eastward and the northward stress, on so many `rows`.
    ///
    /// Storms make much of the stress, so this may be several times the stress of the mean wind. It
    /// is `None` unless each part of the wind is steady or is a mean, and all the means are of the
    /// same records. Fails if a file cannot be read.
    pub fn mean_stress(
        (wind, speed): (&[NodeField; 2], Option<&NodeField>),
        drag_coefficient: f64,
        rows: usize,
        progress: Progress,
    ) -> Result<Option<[Array2<f64>; 2]>, String> {
        let parts: Vec<&NodeField> = wind.iter().chain(speed).collect();
        let Some(weights) = parts.iter().find_map(|part| part.weights()) else { return Ok(None) };
        let suits = |part: &&NodeField| {
            part.timing == Timing::Steady && part.weights().is_none_or(|own| own == weights)
        };
        if !parts.iter().all(suits) {
            return Ok(None);
        }
        let means = parts.iter().map(|part| values_at(&*part.forcing, 0.0, 0..rows));
        let means = means.collect::<Result<Vec<_>, _>>()?;
        let stress_of = |parts: &[Array2<f64>], node: (usize, usize)| {
            let (u, v) = (parts[0][node], parts[1][node]);
            let speed = parts.get(2).map_or((u * u + v * v).sqrt(), |speed| speed[node]);
            [u, v].map(|wind| AIR_DENSITY * drag_coefficient * speed * wind)
        };
        // The weighted sums of the two stresses at each node, and the sum of the weights.
        let mut sums = Array2::from_elem(means[0].dim(), ([0.0; 2], 0.0));
        let mut present = means.clone();
        for (record, weight) in weights.iter().enumerate() {
            progress(record, weights.len());
            for (values, part) in present.iter_mut().zip(&parts) {
                if let Some(series) = part.series.as_ref().filter(|_| part.is_mean()) {
                    *values = series.map().record_of_mean(record)?;
                }
            }
            for (node, (sum, total)) in sums.indexed_iter_mut() {
                let [east, north] = stress_of(&present, node);
                if (east + north).is_finite() {
                    *sum = [sum[0] + weight * east, sum[1] + weight * north];
                    *total += weight;
                }
            }
        }
        // A node that no single record covers, such as one on land, takes the mean wind's stress.
        let mean = |axis: usize, node| match sums[node] {
            (_, 0.0) => stress_of(&means, node)[axis],
            (sum, total) => sum[axis] / total,
        };
        Ok(Some([0, 1].map(|axis| Array2::from_shape_fn(sums.dim(), |node| mean(axis, node)))))
    }

    fn fields(&self) -> impl Iterator<Item = &NodeField> {
        self.wind.iter().chain(&self.speed).map(|part| &part.field)
    }

    /// One part of the wind in the record, or at the time, that `pattern` names.
    fn values(
        &self,
        part: &Remembered,
        pattern: u64,
        rows: &Range<usize>,
    ) -> Result<Array2<f64>, String> {
        let terms = match (&self.timing, &part.field.timing) {
            (_, Timing::Steady) => part.field.forcing.terms(0.0),
            (Timing::Records(_), _) => vec![Term { pattern, weight: 1.0 }],
            _ => part.field.forcing.terms(f64::from_bits(pattern)),
        };
        part.sum_of(&terms, rows)
    }
}

impl Remembered {
    fn sum_of(&self, terms: &[Term], rows: &Range<usize>) -> Result<Array2<f64>, String> {
        let mut patterns = self.patterns.lock().unwrap_or_else(PoisonError::into_inner);
        let mut sum: Option<Array2<f64>> = None;
        for term in terms {
            let known =
                patterns.iter().position(|known| known.0 == term.pattern && known.1 == *rows);
            let entry = match known.and_then(|place| patterns.remove(place)) {
                Some(entry) => entry,
                None => (
                    term.pattern,
                    rows.clone(),
                    self.field.forcing.pattern(term.pattern, rows.clone())?,
                ),
            };
            match &mut sum {
                Some(sum) => sum.scaled_add(term.weight, &entry.2),
                None => sum = Some(&entry.2 * term.weight),
            }
            patterns.push_front(entry);
        }
        patterns.truncate(terms.len().max(2));
        sum.ok_or_else(|| "the wind has no terms".into())
    }
}

impl Forcing for Stress {
    fn terms(&self, time: f64) -> Vec<Term> {
        let changing = self.law.fields().find(|field| field.timing != Timing::Steady);
        match (&self.law.timing, changing) {
            (Timing::Records(_), Some(field)) => field.forcing.terms(time),
            (Timing::Continuous, _) => vec![Term { pattern: time.to_bits(), weight: 1.0 }],
            _ => vec![Term { pattern: 0, weight: 1.0 }],
        }
    }

    fn pattern(&self, pattern: u64, rows: Range<usize>) -> Result<Array2<f64>, String> {
        let law = &self.law;
        let (u, v) =
            (law.values(&law.wind[0], pattern, &rows)?, law.values(&law.wind[1], pattern, &rows)?);
        let speed = match &law.speed {
            Some(speed) => law.values(speed, pattern, &rows)?,
            None => Zip::from(&u).and(&v).map_collect(|u, v| (u * u + v * v).sqrt()),
        };
        let wind = if self.component == Component::East { u } else { v };
        Ok(speed * wind * (AIR_DENSITY * law.drag_coefficient))
    }

    fn last_time(&self) -> f64 {
        self.law.fields().map(|field| field.forcing.last_time()).fold(f64::INFINITY, f64::min)
    }

    fn time_scale(&self) -> f64 {
        self.law.fields().map(|field| field.forcing.time_scale()).fold(f64::INFINITY, f64::min)
    }

    fn longest_step(&self, time: f64) -> f64 {
        self.law
            .fields()
            .map(|field| field.forcing.longest_step(time))
            .fold(f64::INFINITY, f64::min)
    }
}
