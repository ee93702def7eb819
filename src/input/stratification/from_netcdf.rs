//! A profile from a NetCDF file: a column of an atlas, or one of the casts of a float or a ship.
//!
//! An atlas has a vertical axis. A file of casts has a variable of pressures or depths beside each
//! variable of values, since every cast has its own.

use super::seawater::depth_at_pressure;
use super::{Origin, Samples};
use crate::input::field::map::mean_of;
use crate::input::field::reading::rounded;
use crate::input::meaning::{Description, words};
use crate::input::netcdf::attributes::text_of;
use crate::input::netcdf::layout::{Dimension, Role, role_of};
use crate::input::netcdf::packing::Packing;
use crate::input::netcdf::{Chosen, Dataset, ragged};
use crate::input::regrid::vertical;
use crate::input::time::TimeAxis;
use crate::input::units::{LENGTH, PRESSURE, Unit};
use crate::input::{Edition, Reading, Rule, quality};
use ndarray::Array2;
use netcdf::types::NcVariableType;
use netcdf::{Extent, Extents, Variable};
use std::cell::Cell;

/// Returns the one profile that the options pick, with NaN where a value is missing or flagged.
///
/// Fails if they leave several, or if the depths cannot be found.
pub(super) fn read(reading: &mut Reading) -> Result<Samples, String> {
    let dataset = reading.dataset.clone();
    let reads_casts = reading.edition.has(Rule::InstrumentProfiles);
    let path = dataset.find(reading.options.variable.as_deref())?;
    let variable = dataset.variable(&path)?;
    let numbers = Numbers { dataset: &dataset, edition: reading.edition, flagged: Cell::new(0) };
    let mut origin = Origin::Cast;
    let (depths, values) = if reads_casts && ragged::holds_casts(&dataset, &path) {
        of_ragged_cast(reading, &numbers, &path)?
    } else {
        let chosen = Chosen::new(&dataset, reading)?;
        let has_depths = |dimension: &Dimension| {
            let depths = vertical::depths(dimension, 0.0, 0.0);
            // An axis that is refused for another reason than its gaps is still the axis.
            dimension.values().is_ok() && !matches!(depths, Ok(None))
        };
        let candidates = vertical_variables(&dataset, &path, &dimension_names(&variable));
        if !reads_casts || candidates.is_empty() || chosen.free.iter().any(has_depths) {
            origin = Origin::Prepared;
            of_atlas(reading, &numbers, &chosen)?
        } else {
            of_cast(reading, &numbers, &chosen, &candidates)?
        }
    };
    if let flagged @ 1.. = numbers.flagged.get() {
        if values.iter().zip(&depths).all(|(value, depth)| (value + depth).is_nan()) {
            return Err("has no value there whose quality flag is good; choose another cast".into());
        }
        reading
            .remarks
            .notice(format!("has {flagged} quality flags that are not good; heeded them"));
    }
    if dataset.variable(&format!("{path}_ADJUSTED")).is_ok() {
        reading.remarks.notice(format!(
            "also has {path}_ADJUSTED, which holds the calibrated values if the float has any"
        ));
    }
    // A short cast is padded to the length of the file's longest.
    let placed = depths.into_iter().zip(values).filter(|sample| !sample.0.is_nan());
    let (depths, values) = placed.unzip();
    let (description, place) = (Description::of(&variable), format!("in its variable {path}"));
    Ok(Samples { depths, values, description, place, origin })
}

/// Depths (m) and the values at them.
type Columns = (Vec<f64>, Vec<f64>);

fn of_atlas(reading: &mut Reading, numbers: &Numbers, chosen: &Chosen) -> Result<Columns, String> {
    let is_averaged =
        |found: &&Dimension| found.role == Some(Role::Time) && reading.options.is_mean();
    let (times, others): (Vec<_>, Vec<_>) = chosen.free.iter().partition(is_averaged);
    let along = match others[..] {
        [only] if matches!(only.role, None | Some(Role::Depth)) && times.len() < 2 => only,
        _ => return Err(must_be_narrowed(reading, &others)),
    };
    let stated = vertical::depths(along, reading.plane.latitude(), reading.thickness.iter().sum())?;
    let depths = match stated.filter(|_| reading.edition.has(Rule::VerticalDirection)) {
        Some(depths) => depths.into_iter().map(|depth| depth.max(0.0)).collect(),
        None => along.metres()?,
    };
    let record = |record: usize| {
        let mut part: Vec<Extent> = chosen.corner.iter().map(|&at| (at..at + 1).into()).collect();
        part[along.position] = (0..along.length).into();
        times.iter().for_each(|time| part[time.position] = (record..record + 1).into());
        let values = numbers.read(&chosen.path, part.into())?;
        Ok(Array2::from_shape_fn((1, values.len()), |(_, level)| values[level]))
    };
    let values = match times.first() {
        Some(time) => mean_of(&TimeAxis::weights(time, reading), &record)?,
        None => reading.options.check_steady(chosen.has_one_record).and_then(|()| record(0))?,
    };
    Ok((depths, values.into_iter().collect()))
}

/// From a variable such as Argo's `TEMP(N_PROF, N_LEVELS)`, and the first of the `candidates` for
/// its vertical coordinate that has values in this cast.
fn of_cast(
    reading: &mut Reading,
    numbers: &Numbers,
    chosen: &Chosen,
    candidates: &[Vertical],
) -> Result<Columns, String> {
    let named_depth = chosen.free.iter().find(|found| found.role == Some(Role::Depth));
    let levels = named_depth.or(chosen.free.last()).ok_or("needs values at two depths or more")?;
    for casts in chosen.free.iter().filter(|found| found.position != levels.position) {
        if !is_one_ascent(numbers, casts) {
            return Err(ragged::pick_a_cast(&casts.name, casts.length));
        }
        reading.remarks.notice("holds one ascent, sampled in several ways; took the primary one");
    }
    reading.options.check_steady(false)?;
    let variable = numbers.dataset.variable(&chosen.path)?;
    let part_of = |other: &Variable| -> Extents {
        let extent = |dimension: &netcdf::Dimension| -> Extent {
            let own = variable.dimensions().iter().position(|own| own.name() == dimension.name());
            let at = own.map_or(0, |position| chosen.corner[position]);
            (if own == Some(levels.position) { 0..levels.length } else { at..at + 1 }).into()
        };
        other.dimensions().iter().map(extent).collect::<Vec<_>>().into()
    };
    let values = numbers.read(&chosen.path, part_of(&variable))?;
    for candidate in candidates {
        let part = part_of(&numbers.dataset.variable(&candidate.path)?);
        let positions = numbers.read(&candidate.path, part)?;
        if positions.len() == values.len() && positions.iter().any(|it| it.is_finite()) {
            return Ok((candidate.depths(positions, reading), values));
        }
    }
    Err(format!("has no usable pressures or depths along {} in this cast", levels.name))
}

/// Argo's file of one cycle lists its primary profile first, and then those of other sensors.
fn is_one_ascent(numbers: &Numbers, casts: &Dimension) -> bool {
    ["CYCLE_NUMBER", "LATITUDE"].into_iter().all(|name| {
        let values = numbers.read(name, Extents::All).unwrap_or_default();
        values.len() == casts.length && values.iter().all(|&value| value == values[0])
    })
}

/// From a file that stores its casts end to end, as the World Ocean Database's do.
fn of_ragged_cast(reading: &mut Reading, numbers: &Numbers, path: &str) -> Result<Columns, String> {
    let dataset = numbers.dataset;
    reading.options.check_steady(false)?;
    let of_cast = |path: &str, reading: &Reading| -> Result<Vec<f64>, String> {
        let indices = ragged::samples_of_cast(dataset, path, reading.options)?;
        let (Some(&first), Some(&last)) = (indices.first(), indices.last()) else {
            return Ok(Vec::new());
        };
        let values = numbers.read(path, (first..last + 1).into())?;
        Ok(indices.into_iter().map(|index| values[index - first]).collect())
    };
    let values = of_cast(path, reading)?;
    for candidate in vertical_variables(dataset, path, &ragged::sample_dimensions(dataset, path)) {
        let positions = of_cast(&candidate.path, reading)?;
        if positions.len() == values.len() && positions.iter().any(|it| it.is_finite()) {
            return Ok((candidate.depths(positions, reading), values));
        }
    }
    Err("has no values with pressures or depths in this cast; choose another".into())
}

/// A variable of pressures or depths.
struct Vertical {
    path: String,
    unit: Unit,
}

impl Vertical {
    /// The depths (m) at some of its values.
    fn depths(&self, mut positions: Vec<f64>, reading: &mut Reading) -> Vec<f64> {
        reading.remarks.notice(format!("is read against its {}", self.path));
        quality::blank_marked_positions(&mut positions);
        let depth = |position: f64| match self.unit.dimension {
            PRESSURE => depth_at_pressure(position * self.unit.size, reading.plane.latitude()),
            _ => position * self.unit.size,
        };
        positions.into_iter().map(depth).collect()
    }
}

/// The variables along these dimensions that may be the vertical coordinate of the one at `path`,
/// from the likeliest. Adjusted values go with adjusted pressures.
fn vertical_variables(dataset: &Dataset, path: &str, dimensions: &[String]) -> Vec<Vertical> {
    let listed = dataset.variable(path).ok().and_then(|it| text_of(&it, "coordinates"));
    let listed = listed.unwrap_or_default();
    let as_vertical = |other: &str| {
        let variable = dataset.variable(other).ok().filter(|_| other != path)?;
        let unit = Unit::parse(&text_of(&variable, "units")?, Edition::LATEST)?;
        let name = variable.name().to_lowercase();
        let is_vertical = role_of(&variable, Edition::LATEST) == Some(Role::Depth)
            || matches!(words(&name).next(), Some("deph" | "ctdprs"));
        let is_ancillary = quality::names_ancillary(&name)
            || text_of(&variable, "standard_name").is_some_and(|it| quality::names_ancillary(&it));
        let is_alongside = variable.len() > 1
            && variable.dimensions().iter().all(|own| dimensions.contains(&own.name()));
        let suits = is_vertical && is_alongside && [LENGTH, PRESSURE].contains(&unit.dimension);
        (suits && !is_ancillary).then(|| Vertical { path: other.to_owned(), unit })
    };
    let mut found: Vec<_> =
        dataset.in_scope(path, None).into_iter().filter_map(as_vertical).collect();
    found.sort_by_key(|vertical| {
        let is_listed = listed.split_whitespace().any(|name| name == vertical.path);
        (quality::names_adjusted(&vertical.path) != quality::names_adjusted(path), !is_listed)
    });
    found
}

/// Reads a profile's variables, and counts the values that their quality flags condemn.
struct Numbers<'a> {
    dataset: &'a Dataset,
    edition: Edition,
    flagged: Cell<usize>,
}

impl Numbers<'_> {
    /// Part of a variable, with NaN where it is missing or its flag is not good.
    fn read(&self, path: &str, part: Extents) -> Result<Vec<f64>, String> {
        let variable = self.dataset.variable(path)?;
        let packing = || Packing::in_edition(&variable, self.edition);
        let mut values = packing().read(&variable, part.clone())?;
        if !self.edition.has(Rule::ScreenProfiles) {
            return Ok(values);
        }
        if values.iter().all(|value| value.is_nan())
            && let Ok(unbounded) = packing().without_range().read(&variable, part.clone())
            && let Some(value) =
                unbounded.iter().find(|it| it.is_finite() && !quality::may_be_marker(**it))
        {
            return Err(format!(
                "has only values such as {} there, which are outside the valid range that {path} \
                 states; if that range is in other units, remove it, as with ncatted",
                rounded(*value)
            ));
        }
        for flag in self.flags_of(path, &variable) {
            let flags = read_flags(&flag, part.clone())?;
            let condemned = quality::condemned(&flags, &Description::of(&flag).flags);
            for (value, _) in values.iter_mut().zip(condemned).filter(|it| it.1 && !it.0.is_nan()) {
                *value = f64::NAN;
                self.flagged.set(self.flagged.get() + 1);
            }
        }
        Ok(values)
    }

    /// The variables that hold a quality flag for each value: those that `ancillary_variables` lists,
    /// and those named like `TEMP_QC`.
    fn flags_of(&self, path: &str, variable: &Variable) -> Vec<Variable<'_>> {
        let listed = text_of(variable, "ancillary_variables").unwrap_or_default();
        let is_its_flag = |other: &Variable| {
            let name = other.name();
            let ending = name.strip_prefix(&format!("{}_", variable.name()));
            let is_named =
                ending.is_some_and(|it| quality::names_flag(it) && !quality::names_adjusted(it));
            let standard_name = text_of(other, "standard_name").unwrap_or_default();
            let is_listed = listed.split([' ', ',']).any(|listed| listed == name)
                && quality::names_flag(&format!("{name} {standard_name}"));
            (is_named || is_listed) && dimension_names(other) == dimension_names(variable)
        };
        let others = self.dataset.in_scope(path, None).into_iter();
        others.filter_map(|other| self.dataset.variable(other).ok()).filter(is_its_flag).collect()
    }
}

fn dimension_names(variable: &Variable) -> Vec<String> {
    variable.dimensions().iter().map(|dimension| dimension.name()).collect()
}

/// Flags as numbers, with NaN where there is none. Argo stores each as the character of a digit.
fn read_flags(variable: &Variable, part: Extents) -> Result<Vec<f64>, String> {
    match variable.vartype() {
        NcVariableType::Char => {
            let bytes = variable.get_raw_values(part);
            let bytes = bytes.map_err(|why| format!("cannot give {}: {why}", variable.name()))?;
            let digit = |byte: u8| char::from(byte).to_digit(10).map_or(f64::NAN, f64::from);
            Ok(bytes.into_iter().map(digit).collect())
        }
        NcVariableType::Int(_) | NcVariableType::Float(_) => {
            Packing::of(variable).without_range().read(variable, part)
        }
        _ => Err(format!("has quality flags in {} that are not digits", variable.name())),
    }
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
