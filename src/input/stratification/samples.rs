//! A profile from a NetCDF file or a table.

use super::{Curve, Profile, Property, Samples, from_netcdf, screening};
use crate::input::field::reading::Summary;
use crate::input::meaning::{Conversion, Description};
use crate::input::quality::may_be_marker;
use crate::input::text::wording::excerpt;
use crate::input::units::{self, Unit};
use crate::input::{Measure, Reading, Rule, limits, table, text};

/// Returns a file's profile of N², which may come as N or as density; or of density, temperature or
/// salinity. It notes what it took the profile to be, and what it left out.
///
/// Fails if the file holds another quantity, or no single profile with two good values or more.
pub(crate) fn read_profile(reading: &mut Reading, measure: Measure) -> Result<Profile, String> {
    let (options, is_screened) = (reading.options, reading.edition.has(Rule::ScreenProfiles));
    if options.fill.is_some() || options.repeat.is_some() || options.start.is_some() {
        return Err("gives one steady profile, so fill, repeat and start have no effect".into());
    }
    let Samples { depths, values, description, place, origin } = match reading.dataset.netcdf {
        Some(_) => from_netcdf::read(reading)?,
        None => from_table(reading, measure)?,
    };
    let is_ordinary = |value: &f64| !(is_screened && may_be_marker(*value));
    let given = Summary::of(values.iter().copied().filter(is_ordinary));
    let meaning = Meaning::of(reading, measure, &description, &given)?;
    let (measure, convert) = (meaning.property.measure(), |value| meaning.convert(value));

    let mut samples = without_gaps(depths.into_iter().zip(values).collect(), reading)?;
    if is_screened {
        screening::remove_markers(&mut samples, (measure, &convert), &given, &mut reading.remarks);
    }
    samples.iter_mut().for_each(|sample| sample.1 = convert(sample.1));
    screening::tidy_cast(&mut samples, origin, &mut reading.remarks);
    let samples = from_the_top(samples)?;
    if is_screened {
        screening::check_values(&samples, measure, reading.thickness, &mut reading.remarks)?;
    }
    meaning.remark(reading, &place, &Summary::of(samples.iter().map(|sample| sample.1)));
    Ok(meaning.profile(Curve::Samples(samples)))
}

/// What a file's values are, and how they are put in the model's units.
pub(super) struct Meaning {
    pub property: Property,
    /// Whether the user or the file states the kind of temperature, salinity or density.
    is_stated: bool,
    conversion: Conversion,
}

impl Meaning {
    /// Fails if the values, of which `given` is a summary, cannot serve as the `wanted` quantity.
    pub fn of(
        reading: &mut Reading,
        wanted: Measure,
        description: &Description,
        given: &Summary,
    ) -> Result<Self, String> {
        let property = property(reading, wanted, description, given)?;
        let (property, is_stated) = settle_kind(reading, property, description)?;
        if reading.edition.has(Rule::ScreenProfiles) && property.measure() == Measure::Salinity {
            refuse_doubtful_salinity(reading, description, given)?;
        }
        let mut description = description.clone();
        // A table seldom states its units, so only a NetCDF file's silence earns a notice.
        if reading.dataset.netcdf.is_none() && description.units.is_none() {
            description.units = Some(own_units(property).into());
        }
        Ok(Self {
            property,
            is_stated,
            conversion: conversion(reading, property, &description, given)?,
        })
    }

    pub fn convert(&self, value: f64) -> f64 {
        let value = self.conversion.apply(value);
        if self.property == Property::Frequency { value.powi(2) } else { value }
    }

    /// Says what the values at a `place` in the file were taken to be, and what was `found` there.
    pub fn remark(&self, reading: &mut Reading, place: &str, found: &Summary) {
        let (property, measure) = (self.property, self.property.measure());
        if reading.dataset.netcdf.is_none() || measure == Measure::Temperature {
            let is_assumed = property == Property::InSituTemperature && !self.is_stated;
            let advice =
                if is_assumed { "; if it is potential, add kind = \"potential\"" } else { "" };
            reading.remarks.notice(format!("is taken to hold {} {place}{advice}", property.name()));
        }
        if property == Property::Frequency {
            reading.remarks.notice("holds the buoyancy frequency N; squared it");
        }
        reading.remarks.warnings.extend(measure.doubt(found));
        reading.remarks.range = Some(found.range(measure.own_units()));
    }

    /// Returns the profile of some converted values.
    pub fn profile(&self, curve: Curve) -> Profile {
        Profile { curve, property: self.property, is_kind_in_doubt: !self.is_stated }
    }
}

/// Returns the kind of temperature, salinity or density that a profile holds, and whether the user
/// or the file states it. Fails if the option `kind` does not suit the quantity.
fn settle_kind(
    reading: &mut Reading,
    found: Property,
    description: &Description,
) -> Result<(Property, bool), String> {
    let measure = found.measure();
    if let Some(kind) = reading.options.kind {
        let stated = Property::of_kind(measure, kind).ok_or_else(|| {
            format!("holds {}, which cannot be of the kind \"{kind}\"", measure.name())
        })?;
        return Ok((stated, true));
    }
    let stated = Property::kinds_stated(measure, description);
    if let Some(other) = stated.iter().find(|&&other| other != stated[0]) {
        reading.remarks.warn(format!(
            "is called both {} and {}; settle which it is with the option kind",
            stated[0].name(),
            other.name()
        ));
    }
    let is_heeded = reading.edition.has(Rule::KindFromAnyName);
    Ok(match stated.first() {
        Some(&kind) if is_heeded || kind == found => (kind, true),
        _ => (found, false),
    })
}

/// With no units, a salinity of 0.035 is likely to be in kg/kg, but may be a lake's.
fn refuse_doubtful_salinity(
    reading: &Reading,
    description: &Description,
    given: &Summary,
) -> Result<(), String> {
    let is_explained = reading.options.transform().is_some()
        || reading.options.units.is_some()
        || description.units.as_deref().is_some_and(|units| units != "1");
    if !is_explained && given.most > 0.0 && given.most < 0.1 {
        return Err(format!(
            "has salinities of {}, with no units; if they are mass fractions, add units = \
             \"kg/kg\", and for fresh water units = \"psu\"",
            given.range("")
        ));
    }
    Ok(())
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
    if !reading.edition.has(Rule::ProfileQuantities) || options.transform().is_some() {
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
        // Its units are all the same to within half a percent, but for percentages and kg/kg.
        Measure::Salinity
            if ["%", "percent"].contains(&units) && reading.edition.has(Rule::ScreenProfiles) =>
        {
            return Ok(Conversion::scaled(reading, 10.0));
        }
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

/// The samples that have values. Fails if a place was chosen that has none.
fn without_gaps(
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
    Ok(samples)
}

/// The samples in order of depth. Fails unless there is one value at each of two depths or more.
fn from_the_top(mut samples: Vec<(f64, f64)>) -> Result<Vec<(f64, f64)>, String> {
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

fn from_table(reading: &mut Reading, measure: Measure) -> Result<Samples, String> {
    let options = reading.options;
    if !options.select.is_empty() || !options.at.is_empty() || options.is_mean() {
        return Err("is a table, so select, at and mean have no effect".into());
    }
    let content = text::read(&reading.dataset.path, limits::TABLE_BYTES)?.content;
    table::read(&content, measure, reading)
}
