//! Settles a variable's sign convention, from its metadata.

use super::description::DEPTH_WORDS;
use super::measure::Component;
use super::{Conversion, Description, Sample};
use crate::input::field::reading::{Summary, rounded};
use crate::input::{Measure, Reading};

/// A height that is greater than the depth of any sea and the height of any land (m).
pub(super) const RELIEF: f64 = 12e3;

/// Reverses a variable's sign if the file says that its convention is opposite to the model's.
pub(super) fn settle(
    conversion: &mut Conversion,
    reading: &mut Reading,
    measure: Measure,
    description: &Description,
    sample: Sample,
) -> Result<(), String> {
    let up = description.positive == "up" || description.states(&["upward"]);
    let down = description.positive == "down" || description.states(&["downward"]);
    let is_reversed = conversion.rise(-1.0, 1.0) < 0.0;
    let (way, wanted) = match measure {
        Measure::Topography => return check_topography(conversion, reading, description, sample),
        // A transform that reverses the sign has already done what is needed.
        _ if is_reversed => return Ok(()),
        Measure::Stress if up && !down => ("upward", "the stress on the ocean"),
        Measure::Entrainment if down && !up => ("downward", "the upward flow"),
        Measure::Stress if up || !down && hints_at_upward(description) => {
            let doubt = "looks like an upward flux of momentum, as NCEP's is, which is minus the \
                stress on the ocean";
            warn_of_reversal(reading, doubt);
            return Ok(());
        }
        Measure::Stress | Measure::Wind if points_backwards(description) => {
            warn_of_reversal(reading, "looks like a westward or southward component");
            return Ok(());
        }
        _ => return Ok(()),
    };
    conversion.then("-value");
    reading.remarks.notice(format!("is positive {way}; reversed its sign, for {wanted}"));
    Ok(())
}

/// Atmospheric models, NCEP's among them, give the flux of momentum into the air.
fn hints_at_upward(description: &Description) -> bool {
    let is_flux = description.mentions(&["momentum"]) && description.mentions(&["flux", "fluxes"]);
    let says_down = description.mentions(&["downward", "down", "downwards"]);
    let says_up = description.mentions(&["upward", "up", "upwards", "uflx", "vflx"]);
    let acts_on_air = ["on atmosphere", "on the atmosphere", "on air", "on the air"]
        .iter()
        .any(|phrase| description.long_name.contains(phrase));
    (is_flux || says_up || acts_on_air) && !says_down
}

fn points_backwards(description: &Description) -> bool {
    let says = |words: &[&str]| description.states(words) || description.mentions(words);
    says(&["westward", "southward"]) && !says(&["eastward", "northward"])
}

fn warn_of_reversal(reading: &mut Reading, doubt: &str) {
    let reversed = match reading.options.transform_text() {
        Some("value") => return,
        Some(transform) => format!("-({transform})"),
        None => "-value".into(),
    };
    reading.remarks.warn(format!(
        "{doubt} and would turn the gyres backwards; if so, set transform = \"{reversed}\""
    ));
}

fn check_topography(
    conversion: &Conversion,
    reading: &mut Reading,
    description: &Description,
    sample: Sample,
) -> Result<(), String> {
    let rise = conversion.rise(-RELIEF, RELIEF);
    let named_depth = description.mentions(&DEPTH_WORDS);
    let is_depth = description.is_depth().or(named_depth.then_some(true));
    if is_depth == Some(true) && rise > 0.0 && sample()?.mean() > 0.0 {
        reading.remarks.warn(format!(
            "is a depth, positive down, but topography is a height, positive up, so it has the \
             wrong sign; set {}",
            recipe(reading, true)
        ));
    } else if is_depth == Some(false) && rise < 0.0 && sample()?.mean() < 0.0 {
        reading.remarks.warn(format!(
            "is a height, positive up, and its transform gives it the wrong sign; set {}",
            recipe(reading, false)
        ));
    } else if conversion.formula.is_none() {
        let mean = conversion.apply(sample()?.mean());
        if mean.abs() > reading.thickness.iter().sum::<f64>() / 2.0 {
            let kind = if mean > 0.0 {
                "depths below the sea's surface, positive down, they also have the wrong sign:"
            } else {
                "heights above the sea's surface, positive up,"
            };
            reading.remarks.warn(format!(
                "has a mean of {} m, but topography is measured up from the mean depth; if these \
                 are {kind} set {}",
                rounded(mean),
                recipe(reading, mean > 0.0)
            ));
        }
    }
    Ok(())
}

/// The transform that turns a depth or an elevation into topography that suits the levels.
fn recipe(reading: &Reading, is_depth: bool) -> String {
    let depth = rounded(reading.thickness.iter().sum());
    let limit = rounded(0.15 * reading.thickness.last().unwrap_or(&0.0));
    let height = if is_depth { format!("{depth} - value") } else { format!("value + {depth}") };
    format!("transform = \"clip({height}, -{limit}, {limit})\"")
}

/// The warning for a transform that turns the varied values `given` into one `result`.
pub(crate) fn constant_result(
    reading: &Reading,
    measure: Measure,
    conversion: &Conversion,
    given: &Summary,
    result: f64,
) -> String {
    let size = conversion.unit.size;
    let rises = conversion.rise(-RELIEF, RELIEF) > 0.0;
    let are_depths = given.least >= 0.0 && given.mean() * size > 100.0;
    let advice = match measure {
        Measure::Topography if are_depths && rises => {
            format!(
                "; if they are depths, positive down, the sign is wrong: set {}",
                recipe(reading, true)
            )
        }
        Measure::Topography if given.mean() < 0.0 && !rises => {
            format!(
                "; if they are heights, positive up, the sign is wrong: set {}",
                recipe(reading, false)
            )
        }
        _ => "; check its sign and its constants, which are in SI units".into(),
    };
    format!(
        "has values from {} to {}, but its transform leaves the constant {} everywhere{advice}",
        rounded(given.least * size),
        rounded(given.most * size),
        rounded(result)
    )
}

/// Warns of a vector's other component, or of its size in place of a component.
pub(super) fn check_component(
    reading: &mut Reading,
    measure: Measure,
    wanted: Option<Component>,
    description: &Description,
) {
    let found = match component_of(reading, description) {
        None if !description.states(&["speed", "magnitude"]) => return,
        found => found,
    };
    let name = |component| match component {
        Some(Component::East) => "an eastward component",
        Some(Component::North) => "a northward component",
        None => "a magnitude",
    };
    if found != wanted && (wanted.is_some() || measure == Measure::WindSpeed) {
        let (found, wanted) = (name(found), name(wanted));
        reading.remarks.warn(format!("calls this variable {found}, where {wanted} is needed"));
    }
}

/// The component that a variable is, by the first of its standard name, long name and name to tell.
fn component_of(reading: &Reading, description: &Description) -> Option<Component> {
    const WORDS: [&[&str]; 2] =
        [&["eastward", "zonal", "x", "u"], &["northward", "meridional", "y", "v"]];
    #[rustfmt::skip]
    const NAMES: [&[&str]; 2] = [
        &["u", "x", "zonal", "eastward", "uwnd", "uwind", "ua", "uas", "ugrd", "uflx", "ustr", "utau",
          "taux", "tauu", "tauuo", "sustr", "ewss", "iews", "metss", "windx", "wndewd"],
        &["v", "y", "meridional", "northward", "vwnd", "vwind", "va", "vas", "vgrd", "vflx", "vstr", "vtau",
          "tauy", "tauv", "tauvo", "svstr", "nsss", "inss", "mntss", "windy", "wndnwd"],
    ];
    let told_by = |text: &str, lists: [&[&str]; 2]| {
        let words = || text.split(|letter: char| !letter.is_alphabetic());
        match lists.map(|list| words().any(|word| list.contains(&word))) {
            [true, false] => Some(Component::East),
            [false, true] => Some(Component::North),
            _ => None,
        }
    };
    let Description { standard_name, long_name, name, .. } = description;
    if description.states(&["speed", "magnitude"]) {
        return told_by(standard_name, WORDS);
    }
    // A lone v may stand for "variable" or "value".
    let has_u = ["u", "U"].iter().any(|other| reading.dataset.variable(other).is_ok());
    let by_name = || told_by(name, NAMES).filter(|_| name != "v" || has_u);
    told_by(standard_name, WORDS).or_else(|| told_by(long_name, WORDS)).or_else(by_name)
}
