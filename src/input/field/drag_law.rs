//! The stress of a wind: τ = ρₐ·C_d·speed·(u, v).

use crate::input::time::Timeline;
use crate::input::{Component, Series};
use crate::{Forcing, Term};
use ndarray::{Array2, Zip};
use std::collections::VecDeque;
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

/// kg/m³.
const AIR_DENSITY: f64 = 1.22;

/// A FIELD on the nodes, and how it changes.
pub(crate) struct NodeField {
    pub forcing: Arc<dyn Forcing>,
    timing: Timing,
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
        }
    }

    pub fn of_array(values: Array2<f64>) -> Self {
        Self { forcing: Arc::new(values), timing: Timing::Steady }
    }

    pub fn of_file(series: Series) -> Self {
        let timing = series.timeline().cloned().map_or(Timing::Steady, Timing::Records);
        Self { forcing: Arc::new(series), timing }
    }
}

/// Where all that changes comes in records at the same times, the stress is worked out at each
/// record and interpolated between them, as a file of stresses would be. Any other wind is evaluated
/// at every step.
pub(crate) struct DragLaw {
    /// Eastward and northward (m/s).
    wind: [Remembered; 2],
    speed: Option<Remembered>,
    drag_coefficient: f64,
    timing: Timing,
}

/// A field with its latest patterns, which both components of the stress and many steps need.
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
