//! Which of a variable's values are water.

use super::description::{DEPTH_WORDS, WATER_WORDS};
use super::sign::RELIEF;
use super::{Conversion, Description, Sample, words};
use crate::input::field::reading::rounded;
use crate::input::units::{LENGTH, NUMBER, Unit};
use crate::input::{Reading, Rule};

/// The usual names of a mask that is 1 on land, even if it is described as a "land-sea mask".
const LAND_MASKS: [&str; 4] = ["land", "landmask", "land_mask", "lsm"];
/// The usual names of a fraction of land.
const LAND_FRACTIONS: [&str; 5] = ["sftlf", "landfrac", "frland", "fr_land", "land_fraction"];

/// What a file states that a variable is.
#[derive(Clone, Copy, PartialEq)]
enum Stated {
    Land,
    Water,
    Depth,
    Height,
}

/// Returns the conversion from the variable to the share of water, from 0 to 1.
pub(super) fn conversion(
    reading: &mut Reading,
    description: &Description,
    sample: Sample,
) -> Result<Conversion, String> {
    let units = reading.options.units.as_deref().or(description.units.as_deref());
    let unit = units.and_then(|units| Unit::parse(units, reading.edition));
    // A transform sees lengths in metres, and all else as the file has it.
    let length = unit.filter(|unit| unit.dimension == LENGTH);
    let formula = reading.options.transform().cloned();
    let mut conversion = Conversion { unit: length.unwrap_or(Unit::new(1.0, NUMBER)), formula };
    if !reading.edition.has(Rule::MaskMeanings) {
        return Ok(conversion);
    }
    let stated = stated(description);
    if conversion.formula.is_some() {
        check_transform(&conversion, reading, stated, sample)?;
        return Ok(conversion);
    }
    let is_percent = unit == Some(Unit::new(0.01, NUMBER));
    if let Some((what, water)) =
        test_for_water(&conversion, description, stated, is_percent, sample)?
    {
        conversion.then(&water);
        reading.remarks.notice(format!("is {what}; took the water as {water}"));
    } else if stated.is_none() && !names_depth(description) && sample()?.most > 1.5 {
        reading.remarks.warn(format!(
            "has values from {}, and not the 0 and 1 of a mask; took those above 0.5 as water, as \
             transform = \"value > 0.5\" confirms. If they are heights of land, set transform = \
             \"value <= 0\"",
            sample()?.range("")
        ));
    } else if stated.is_none() && mentions_land(description) {
        reading.remarks.warn(
            "does not say which of its values are land; took those above 0.5 as water. If they are \
             the land, add transform = \"value < 0.5\"",
        );
    }
    Ok(conversion)
}

fn stated(description: &Description) -> Option<Stated> {
    let is_share = description.states(&["fraction", "mask"]);
    let named_share = description.mentions(&["fraction", "percentage", "proportion"]);
    let (land, water) = (description.mentions(&["land"]), description.mentions(&WATER_WORDS));
    match description.is_depth() {
        _ if is_share && description.standard_name.starts_with("land_") => Some(Stated::Land),
        _ if is_share && description.states(&WATER_WORDS) => Some(Stated::Water),
        Some(true) => Some(Stated::Depth),
        Some(false) => Some(Stated::Height),
        None if LAND_FRACTIONS.contains(&description.name.as_str()) => Some(Stated::Land),
        None if named_share && land != water => {
            Some(if land { Stated::Land } else { Stated::Water })
        }
        None => None,
    }
}

fn mentions_land(description: &Description) -> bool {
    description.mentions(&["land", "lsm", "lsmask", "continent", "continents"])
        || description.name.starts_with("land")
}

fn names_depth(description: &Description) -> bool {
    description.mentions(&DEPTH_WORDS)
}

/// Returns what the variable is, and the formula that finds its water. Returns `None` if it already
/// is the share of water.
fn test_for_water(
    conversion: &Conversion,
    description: &Description,
    stated: Option<Stated>,
    is_percent: bool,
    sample: Sample,
) -> Result<Option<(&'static str, String)>, String> {
    if let Some(test) = flagged_water(description) {
        return Ok(Some(("a field of flags", test)));
    }
    let found = sample()?;
    let share = if is_percent || found.most > 1.5 { "value / 100" } else { "value" };
    let range = format!("{} to {}", rounded(found.least), rounded(found.most));
    let names_water = description.mentions(&WATER_WORDS)
        || ["sea", "ocean"].iter().any(|word| description.name.contains(word));
    let named_depth = names_depth(description);
    let named_height = !named_depth
        && description.mentions(&["orog", "orography", "terrain", "elevation", "altitude", "hgt"]);
    Ok(match stated {
        Some(Stated::Land) => Some(("the share of land", format!("1 - {share}"))),
        Some(Stated::Water) if share == "value" => None,
        Some(Stated::Water) => Some(("the share of sea", share.into())),
        Some(Stated::Depth) if found.most > 0.0 => Some(("a depth", "value > 0".into())),
        // An atmospheric model's orography is about zero over the sea.
        Some(Stated::Height) if conversion.apply(found.least) < -100.0 => {
            Some(("an elevation", "value < 0".into()))
        }
        None if named_depth && found.least >= 0.0 => None,
        _ if stated.is_some() || conversion.is_length() || found.least < -1.5 => {
            let (likely, other) = match found.least < 0.0 {
                true if found.most < -3.0 * found.least || !named_depth => {
                    (("heights, positive up", "value < 0"), "depths, positive down, value > 0")
                }
                false if stated == Some(Stated::Height) || named_height => {
                    (("heights of land", "value <= 0"), "depths, positive down, value > 0")
                }
                _ => (("depths, positive down", "value > 0"), "heights, positive up, value <= 0"),
            };
            return Err(format!(
                "has values from {range}, which are no mask; if they are {}, add transform = \"{}\" \
                 (for {other})",
                likely.0, likely.1
            ));
        }
        None if LAND_MASKS.contains(&description.name.as_str())
            || mentions_land(description)
                && !names_water
                && !description.name.starts_with("ls") =>
        {
            let half = if share == "value" { "0.5" } else { "50" };
            return Err(format!(
                "seems to mark the land, where the water is needed; add transform = \"value < {half}\" \
                 (or value > {half}, if it does mark the water)"
            ));
        }
        _ => is_percent.then(|| ("a percentage", share.into())),
    })
}

/// The test for the values that `flag_meanings` call sea.
fn flagged_water(description: &Description) -> Option<String> {
    let means = |meaning: &str, wanted: &[&str]| words(meaning).any(|word| wanted.contains(&word));
    let flags = || description.flags.iter().filter(|(_, value)| value.is_finite());
    let is_sea = |meaning: &str| {
        means(meaning, &WATER_WORDS)
            && !means(meaning, &["land", "inland", "not", "no", "non", "lake"])
    };
    let sea = flags().filter(|(meaning, _)| is_sea(meaning)).take(20);
    let test = |(_, code): &(String, f64)| match description.are_flags_bits {
        true => format!("mod(floor(value / {code}), 2) == 1"),
        false => format!("value == {code:e}").replace("e0", ""),
    };
    let tests: Vec<String> = sea.map(test).collect();
    let has_land = flags().any(|(meaning, _)| means(meaning, &["land"]));
    (has_land && !tests.is_empty()).then(|| tests.join(" or "))
}

/// Warns of a transform that keeps what the file calls land.
fn check_transform(
    conversion: &Conversion,
    reading: &mut Reading,
    stated: Option<Stated>,
    sample: Sample,
) -> Result<(), String> {
    let (what, water) = match stated {
        Some(Stated::Land) if conversion.rise(0.0, 100.0) > 0.0 => ("the share of land", "less"),
        Some(Stated::Water) if conversion.rise(0.0, 100.0) < 0.0 => ("the share of sea", "more"),
        Some(Stated::Depth) if conversion.rise(-RELIEF, RELIEF) < 0.0 && sample()?.mean() > 0.0 => {
            ("a depth, positive down", "more")
        }
        Some(Stated::Height) if conversion.rise(-RELIEF, RELIEF) > 0.0 => {
            ("a height, positive up", "less")
        }
        _ => return Ok(()),
    };
    reading.remarks.warn(format!(
        "is {what}, so the sea is where it is {water}, but its transform keeps the other side; \
         check the transform's sign"
    ));
    Ok(())
}
