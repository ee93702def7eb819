//! A profile from a NetCDF file or a table.

use super::{Curve, Profile, Property};
use crate::input::field::map::mean_of;
use crate::input::field::reading::{Summary, rounded};
use crate::input::meaning::{Conversion, Description};
use crate::input::netcdf::Chosen;
use crate::input::netcdf::layout::{Dimension, Role};
use crate::input::netcdf::packing::Packing;
use crate::input::regrid::vertical;
use crate::input::text::wording::excerpt;
use crate::input::time::TimeAxis;
use crate::input::units::{self, Unit};
use crate::input::{Measure, Reading, limits, table, text};
use ndarray::Array2;
use netcdf::Extent;

/// A profile as the file has it.
pub(crate) struct Samples {
    /// In metres, of either sign.
    pub depths: Vec<f64>,
    /// NaN where they are missing.
    pub values: Vec<f64>,
    pub description: Description,
}

/// A profile of N², which may come as N or as density; or of density, temperature or salinity.
pub(crate) fn read_profile(reading: &mut Reading, measure: Measure) -> Result<Profile, String> {
    let options = reading.options;
    if options.fill.is_some() || options.repeat.is_some() || options.start.is_some() {
        return Err("gives one steady profile, so fill, repeat and start have no effect".into());
    }
    let Samples { depths, values, mut description } = match reading.dataset.netcdf {
        Some(_) => from_netcdf(reading)?,
        None => from_table(reading, measure)?,
    };
    let given = Summary::of(values.iter().copied());
    let property = property(reading, measure, &description, &given)?;
    // A table seldom states its units, so only a NetCDF file's silence earns a notice.
    if reading.dataset.netcdf.is_none() && description.units.is_none() {
        description.units = Some(own_units(property).into());
    }
    let conversion = conversion(reading, property, &description, &given)?;
    let is_root = property == Property::Frequency;
    let convert =
        |value| if is_root { conversion.apply(value).powi(2) } else { conversion.apply(value) };
    let samples =
        in_order(depths.into_iter().zip(values.into_iter().map(convert)).collect(), reading)?;

    let (found, measure) = (Summary::of(samples.iter().map(|sample| sample.1)), property.measure());
    if is_root {
        reading.remarks.notice("holds the buoyancy frequency N; squared it");
    }
    reading.remarks.warnings.extend(measure.doubt(&found));
    reading.remarks.range = Some(found.range(measure.own_units()));
    Ok(Profile { curve: Curve::Samples(samples), property })
}

fn own_units(property: Property) -> &'static str {
    match property {
        Property::Frequency => "1/s",
        other => other.measure().own_units(),
    }
}

/// What the profile will be once it is converted, or why it is not what is `wanted`.
fn property(
    reading: &mut Reading,
    wanted: Measure,
    description: &Description,
    given: &Summary,
) -> Result<Property, String> {
    let (options, usual) = (reading.options, Property::usual(wanted));
    let named = Property::of(description);
    if reading.edition.is_first() || options.transform().is_some() {
        return Ok(named
            .filter(|named| named.measure() == wanted && wanted != Measure::FrequencySquared)
            .unwrap_or(usual));
    }
    let units = options.units.as_deref().or(description.units.as_deref());
    let by_units = match units
        .and_then(|units| Unit::parse(units, reading.edition))
        .map(|unit| unit.dimension)
    {
        Some(units::FREQUENCY_SQUARED) => Some(Property::FrequencySquared),
        Some(units::FREQUENCY) => Some(Property::Frequency),
        Some(units::DENSITY) => Some(Property::PotentialDensity),
        Some(units::TEMPERATURE) => Some(Property::InSituTemperature),
        _ => None,
    };
    let found = match (named, by_units) {
        (Some(named), Some(other))
            if other.measure() != named.measure() && options.units.is_some() =>
        {
            named
        }
        (Some(named), Some(other))
            if other.measure() == named.measure() && wanted != Measure::FrequencySquared =>
        {
            named
        }
        (Some(Property::InSituDensity), Some(Property::PotentialDensity)) => {
            Property::InSituDensity
        }
        (named, by_units) => match by_units.or(named) {
            Some(found) => found,
            // N is some 5e-3 /s, and N² some 3e-5 /s².
            None if wanted == Measure::FrequencySquared
                && is_unexplained(reading, description)
                && given.most > 1e-3 =>
            {
                return Err(format!(
                    "has the column {}, which is not known, and whose values ({}) are too large for \
                     N²; head it N2, N or density, if it is one of those",
                    excerpt(&description.name),
                    given.range("")
                ));
            }
            None => usual,
        },
    };
    let belongs = match (wanted, found.measure()) {
        _ if found.measure() == wanted => return Ok(found),
        (Measure::FrequencySquared, Measure::Density) => {
            reading.remarks.notice("holds a density; took N² from its gradient");
            return Ok(found);
        }
        (_, Measure::FrequencySquared) => "give it as stratification.n2",
        (_, Measure::Density) => "give it as stratification.density",
        (Measure::Temperature | Measure::Salinity, _) => "name the right one with variable",
        _ => "give stratification.temperature and stratification.salinity in its place",
    };
    Err(format!("holds {}, where {} is needed; {belongs}", found.measure().name(), wanted.name()))
}

/// Whether it is a table's column with a label, but no units.
fn is_unexplained(reading: &Reading, description: &Description) -> bool {
    reading.dataset.netcdf.is_none() && !description.name.is_empty() && description.units.is_none()
}

fn conversion(
    reading: &mut Reading,
    property: Property,
    description: &Description,
    given: &Summary,
) -> Result<Conversion, String> {
    let units =
        reading.options.units.as_deref().or(description.units.as_deref()).unwrap_or_default();
    let measure = match property.measure() {
        // All its units are the same to within a half of a percent, but for kg/kg.
        Measure::Salinity
            if reading.options.transform().is_none()
                && units.contains("kg")
                && given.most < 0.1 =>
        {
            return Ok(Conversion::scaled(reading, 1e3));
        }
        Measure::Salinity => return Ok(Conversion::scaled(reading, 1.0)),
        _ if property == Property::Frequency => Measure::Frequency,
        other => other,
    };
    Conversion::of_units(reading, measure, description, &|| Ok(*given))
}

/// From the top down, without those that are missing.
fn in_order(
    mut samples: Vec<(f64, f64)>,
    reading: &mut Reading,
) -> Result<Vec<(f64, f64)>, String> {
    let count = samples.len();
    samples.retain(|sample| !sample.1.is_nan());
    if samples.is_empty() && !reading.options.at.is_empty() {
        return Err(
            "has no values at that place, which may be on land; move at into the sea".into()
        );
    } else if samples.len() < count {
        let missing = count - samples.len();
        reading.remarks.notice(format!("has no value at {missing} of its depths; left them out"));
    }
    if samples.iter().any(|sample| sample.0 < 0.0) && samples.iter().any(|sample| sample.0 > 0.0) {
        return Err("has depths of both signs".into());
    }
    samples.iter_mut().for_each(|sample| sample.0 = sample.0.abs());
    samples.sort_by(|a, b| a.0.total_cmp(&b.0));
    samples.dedup();
    match samples.windows(2).find(|pair| pair[0].0 == pair[1].0) {
        Some(pair) => Err(format!("has two values at a depth of {} m", pair[0].0)),
        None if samples.len() < 2 => Err("needs values at two depths or more".into()),
        None => Ok(samples),
    }
}

fn from_table(reading: &Reading, measure: Measure) -> Result<Samples, String> {
    let options = reading.options;
    if !options.select.is_empty() || !options.at.is_empty() || options.is_mean() {
        return Err("is a table, so select, at and mean have no effect".into());
    }
    let content = text::read(&reading.dataset.path, limits::TABLE_BYTES)?.content;
    table::read(&content, measure, reading)
}

fn from_netcdf(reading: &mut Reading) -> Result<Samples, String> {
    let dataset = reading.dataset.clone();
    let chosen = Chosen::new(&dataset, reading)?;
    let is_averaged =
        |found: &&Dimension| found.role == Some(Role::Time) && reading.options.is_mean();
    let (times, others): (Vec<_>, Vec<_>) = chosen.free.iter().partition(is_averaged);
    let along = match others[..] {
        [only] if matches!(only.role, None | Some(Role::Depth)) && times.len() < 2 => only,
        _ => return Err(must_be_narrowed(reading, &others)),
    };
    let stated = vertical::depths(along, reading.plane.latitude(), reading.thickness.iter().sum())?;
    let depths = match stated.filter(|_| !reading.edition.is_first()) {
        Some(depths) => depths.into_iter().map(|depth| depth.max(0.0)).collect(),
        None => along.metres()?,
    };
    let variable = dataset.variable(&chosen.path)?;
    let packing = Packing::in_edition(&variable, reading.edition);
    let record = |record: usize| {
        let mut part: Vec<Extent> = chosen.corner.iter().map(|&at| (at..at + 1).into()).collect();
        part[along.position] = (0..along.length).into();
        times.iter().for_each(|time| part[time.position] = (record..record + 1).into());
        let values = packing.read(&variable, part.into())?;
        Ok(Array2::from_shape_fn((1, values.len()), |(_, level)| values[level]))
    };
    let values = match times.first() {
        Some(time) => mean_of(&TimeAxis::weights(time, reading), &record)?,
        None => reading.options.check_steady(chosen.has_one_record).and_then(|()| record(0))?,
    };
    Ok(Samples {
        depths,
        values: values.into_iter().collect(),
        description: Description::of(&variable),
    })
}

/// The error for a variable that varies along these dimensions.
fn must_be_narrowed(reading: &Reading, dimensions: &[&Dimension]) -> String {
    let has = |role| dimensions.iter().any(|found| found.role == Some(role));
    let names: Vec<&str> = dimensions.iter().map(|found| found.name.as_str()).collect();
    let fault = format!("must vary with depth alone, not along [{}]", names.join(", "));
    let middle = |side: usize| {
        reading
            .plane
            .edges
            .map_or("…".into(), |edges| rounded((edges[side][0] + edges[side][1]) / 2.0))
    };
    let places =
        [(Role::Lon, format!("lon = {}", middle(0))), (Role::Lat, format!("lat = {}", middle(1)))];
    let place: Vec<String> =
        places.into_iter().filter(|(role, _)| has(*role)).map(|(_, text)| text).collect();
    let stray = dimensions.iter().find(|found| found.role != Some(Role::Depth));
    match stray {
        _ if !place.is_empty() => {
            format!("{fault}; pick a place in the sea, as with at = {{ {} }}", place.join(", "))
        }
        Some(stray) => format!("{fault}: it {}", stray.must_be_chosen()),
        None => fault,
    }
}
