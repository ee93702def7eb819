//! Takes out of a measured profile what is no measurement of the sea.

use super::Origin;
use crate::input::field::reading::{Summary, rounded};
use crate::input::quality::may_be_marker;
use crate::input::{Measure, Remarks};

/// Whether any sea has this value, in the model's units. A density may be given as σ.
pub(super) fn is_possible(measure: Measure, value: f64) -> bool {
    match measure {
        Measure::Temperature => (-4.0..=45.0).contains(&value),
        Measure::Salinity => (0.0..=50.0).contains(&value),
        Measure::Density => (-20.0..=f64::MAX).contains(&value),
        _ => true,
    }
}

/// The error for a value that is not [possible](is_possible).
pub(super) fn impossible(measure: Measure, depth: f64, value: f64) -> String {
    let (name, units) = match measure {
        Measure::Temperature => ("temperature", "°C"),
        Measure::Salinity => ("salinity", "g/kg"),
        _ => ("density", "kg/m³"),
    };
    format!(
        "the {name} is {} {units} at a depth of {depth:.0} m, which no sea has; check its units and \
         its missing values",
        rounded(value)
    )
}

/// Takes out the samples whose values, as the file has them, stand for missing data.
///
/// A number such as 9.99 or 999.9 may be real. It is a marker if it is not possible once `convert`
/// has put it in the model's units, or if it lies far from the `ordinary` values.
pub(super) fn remove_markers(
    samples: &mut Vec<(f64, f64)>,
    (measure, convert): (Measure, &dyn Fn(f64) -> f64),
    ordinary: &Summary,
    remarks: &mut Remarks,
) {
    let spread = ordinary.most - ordinary.least;
    let is_stray =
        |value: f64| !(ordinary.least - spread..=ordinary.most + spread).contains(&value);
    // An instrument that is out of the water, or has failed, reads a salinity or a density of zero.
    let zero_is_marker =
        matches!(measure, Measure::Salinity | Measure::Density) && convert(ordinary.mean()) > 5.0;
    let is_marker = |value: f64| match value {
        0.0 => zero_is_marker,
        _ if !may_be_marker(value) => false,
        _ if !is_possible(measure, convert(value)) => true,
        9.0..99.0 => false,
        ..0.0 => ordinary.mean() > 0.0 || is_stray(value),
        _ => is_stray(value),
    };
    let marked = samples.iter().filter(|sample| is_marker(sample.1));
    if let Some(&(depth, marker)) = marked.clone().next() {
        remarks.notice(format!(
            "has a marker of missing data, such as {} at {:.0} m, at {} of its depths; left them out",
            rounded(marker),
            depth.abs(),
            marked.count()
        ));
    }
    samples.retain(|sample| !is_marker(sample.1));
}

/// Leaves one sample for each depth of what an instrument recorded, in the order of recording.
pub(super) fn tidy_cast(samples: &mut Vec<(f64, f64)>, origin: Origin, remarks: &mut Remarks) {
    /// How far above the surface an instrument's offset may put it (m).
    const OFFSET: f64 = 5.0;
    if origin == Origin::Prepared {
        return;
    }
    let count = samples.len();
    let sign = samples.iter().map(|sample| sample.0).sum::<f64>().signum();
    samples.retain(|sample| !(-OFFSET..0.0).contains(&(sign * sample.0)));
    if origin == Origin::Lowering {
        keep_downcast(samples);
    }
    if samples.len() < count {
        remarks.notice(format!(
            "has {} samples from above the surface or not from the way down; left them out",
            count - samples.len()
        ));
    }

    let count = samples.len();
    samples.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mean = |same: &[(f64, f64)]| (same[0].0, Summary::of(same.iter().map(|it| it.1)).mean());
    *samples = samples.chunk_by(|a, b| a.0 == b.0).map(mean).collect();
    if samples.len() < count {
        remarks.notice("has several values at some depths; took their mean");
    }
}

/// Keeps each sample that is deeper than all before it, which drops the upcast and the loops that
/// the ship's heave makes. A file that holds the upcast alone is read from its end.
fn keep_downcast(samples: &mut Vec<(f64, f64)>) {
    if let [first, .., last] = samples[..] {
        let deepest = Summary::of(samples.iter().map(|sample| sample.0)).largest_size();
        if first.0.abs() > deepest / 2.0 && first.0.abs() > last.0.abs() {
            samples.reverse();
        }
    }
    let mut reached = -1.0;
    samples.retain(|sample| {
        let is_deeper = sample.0.abs() > reached;
        reached = sample.0.abs().max(reached);
        is_deeper
    });
}

/// Refuses a value that no sea has between the top and the bottom level's centres, and warns of a
/// temperature of exactly zero that stands out. `samples` are converted, and run from the top.
pub(super) fn check_values(
    samples: &[(f64, f64)],
    measure: Measure,
    thickness: &[f64],
    remarks: &mut Remarks,
) -> Result<(), String> {
    let [top, .., bottom] = *thickness else { return Ok(()) };
    let used = top / 2.0..=thickness.iter().sum::<f64>() - bottom / 2.0;
    let mut samples_used = samples.iter().filter(|sample| used.contains(&sample.0));
    if let Some(&(depth, value)) = samples_used.find(|sample| !is_possible(measure, sample.1)) {
        return Err(format!("has a bad value: {}", impossible(measure, depth, value)));
    }
    let is_spike = |three: &&[(f64, f64)]| three[1].1 == 0.0 && three[0].1.min(three[2].1) > 2.0;
    if let Some(spike) =
        samples.windows(3).find(is_spike).filter(|_| measure == Measure::Temperature)
    {
        remarks.warn(format!(
            "has a temperature of exactly 0 °C at {:.0} m, between much warmer ones; if that stands \
             for a missing value, take it out",
            spike[1].0
        ));
    }
    Ok(())
}
