//! Advice for when a file's variable is a different quantity from the one that is wanted.

use super::{Description, Sample};
use crate::input::field::reading::rounded;
use crate::input::text::duration::{DAY, format_duration};
use crate::input::text::wording::excerpt;
use crate::input::units::{self, Unit};
use crate::input::{Edition, Measure, Reading};

/// The root mean square of the stress on an ordinary ocean (N/m²).
const USUAL_STRESS: f64 = 0.08;

/// Says what the variable is, and where it belongs or what turns it into the `wanted` quantity.
pub(super) fn explain(
    reading: &Reading,
    wanted: Measure,
    (units, unit): (&str, Unit),
    sample: Sample,
) -> Result<String, String> {
    let size = || sample().map(|found| found.root_mean_square() * unit.size);
    let advice = match (wanted, unit.dimension) {
        (Measure::Stress, units::SPEED) => {
            "a wind belongs in wind.u and wind.v, which apply a drag law".into()
        }
        (Measure::Stress, units::ACCUMULATED_STRESS) => accumulated(size()?),
        // A pseudo-stress, which is the wind's speed times its velocity, is about 50 m²/s².
        (Measure::Stress, units::SPEED_SQUARED) if size()? > 1.0 => {
            "if it is a pseudo-stress, as its size suggests, add transform = \"1.22 * 1.3e-3 * value\""
                .into()
        }
        (Measure::Stress, units::SPEED_SQUARED) if size()? > 3e-3 => {
            "if it is a stress over the density of air, as its size suggests, add transform = \
             \"1.22 * value\""
                .into()
        }
        (Measure::Stress, units::SPEED_SQUARED) => {
            "if it is a stress over the density of water, as its size suggests, add transform = \
             \"1025 * value\""
                .into()
        }
        (Measure::Wind, units::PRESSURE) => "a stress belongs in wind.tau_x and wind.tau_y".into(),
        (Measure::Topography, units::SPEED_SQUARED) => {
            "if it is a geopotential, divide it by 9.81 in a transform".into()
        }
        (Measure::Streamfunction, units::LENGTH) => format!(
            "if it is the height of the sea's surface, add transform = \"9.81 * value / {}\", which \
             is g·η/f0",
            rounded(reading.plane.f0)
        ),
        (Measure::Streamfunction, units::TRANSPORT) => format!(
            "to spread it over the whole depth, add transform = \"value / {}\"",
            reading.thickness.iter().sum::<f64>()
        ),
        _ => format!("choose another variable, or add a transform that gives {}", wanted.own_units()),
    };
    let (kind, wanted) = (unit.kind(), wanted.name());
    Ok(format!("is {kind}, in \"{}\", where {wanted} is needed; {advice}", excerpt(units)))
}

/// Returns advice for a stress that is accumulated over time, guessing the period from its `size`.
///
/// A file seldom states that period, and the spacing of its records does not show it. ERA5's
/// records are sums over an hour however they are thinned, and sums over a day in its monthly
/// means.
fn accumulated(size: f64) -> String {
    let period = if size / USUAL_STRESS < (3600.0 * DAY).sqrt() { 3600.0 } else { DAY };
    format!(
        "if each record is a sum over {}, as its size suggests, add transform = \"value / {period}\"; \
         otherwise divide by the seconds that the data's documentation gives",
        format_duration(period)
    )
}

/// Warns if the option `units` relabels a variable as a different quantity without converting it.
pub(super) fn check_relabelling(
    reading: &mut Reading,
    wanted: Measure,
    given: Unit,
    description: &Description,
) {
    let Some(stated) = description.units.as_deref() else { return };
    let Some(unit) = Unit::parse(stated, Edition::LATEST) else { return };
    let is_converted = reading.options.transform().is_some();
    if unit.dimension == given.dimension || unit.dimension == units::NUMBER || is_converted {
        return;
    }
    let advice = match (wanted, unit.dimension) {
        (Measure::Stress, units::SPEED) => "take it out, and give the wind as wind.u and wind.v",
        _ => "take it out, unless the file is wrong",
    };
    reading.remarks.warn(format!(
        "is {}, in \"{}\", and the option units relabels it as {} without converting it; {advice}",
        unit.kind(),
        excerpt(stated),
        wanted.name()
    ));
}
