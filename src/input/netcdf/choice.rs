//! The options `select` and `at`, which pick one place along some of a variable's dimensions.

use super::layout::{self, Dimension, Role, role_by_name};
use super::packing::Packing;
use crate::input::field::file::Coordinate;
use crate::input::field::reading::rounded;
use crate::input::regrid::vertical;
use crate::input::text::wording::excerpt;
use crate::input::time::TimeAxis;
use crate::input::{Edition, Reading};

/// A variable in which one index has been chosen along some of the dimensions.
pub(crate) struct Chosen<'a> {
    pub path: String,
    /// The index along each dimension, which is 0 along the free ones.
    pub corner: Vec<usize>,
    /// The dimensions that still have several values.
    pub free: Vec<Dimension<'a>>,
    /// Whether it has one record, and so is its own mean.
    pub has_one_record: bool,
}

impl<'a> Chosen<'a> {
    pub fn new(dataset: &'a super::Dataset, reading: &mut Reading) -> Result<Self, String> {
        let options = reading.options;
        let path = dataset.find(options.variable.as_deref())?;
        let dimensions = layout::dimensions(dataset, &path, reading.edition)?;
        if Packing::in_edition(&dataset.variable(&path)?, reading.edition).has_ignored_range {
            reading
                .remarks
                .notice("has its valid range in °C and its values in K; ignored the range");
        }
        let mut chosen: Vec<Option<usize>> = vec![None; dimensions.len()];
        let mut choose =
            |dimension: &Dimension, index| match chosen[dimension.position].replace(index) {
                Some(_) => Err(format!("has its dimension {} chosen twice", dimension.name)),
                None => Ok(()),
            };
        for (name, index) in &options.select {
            let dimension = named(&dimensions, name)?;
            choose(dimension, within(dimension, *index)?)?;
        }
        for (name, wanted) in &options.at {
            let dimension = named(&dimensions, name)?;
            choose(dimension, nearest(reading, dimension, name, wanted)?)?;
        }
        let is_lone_time = |found: &Dimension| found.role == Some(Role::Time) && found.length == 1;
        let has_one_record = dimensions.iter().any(is_lone_time);
        let is_free = |found: &Dimension| found.length > 1 && chosen[found.position].is_none();
        let free = dimensions.into_iter().filter(is_free).collect();
        Ok(Self {
            path,
            corner: chosen.iter().map(|index| index.unwrap_or(0)).collect(),
            free,
            has_one_record,
        })
    }
}

impl Dimension<'_> {
    /// The error for a dimension that the field cannot have.
    pub fn must_be_chosen(&self) -> String {
        let Self { name, length, .. } = self;
        let key = crate::input::field::file::key(name);
        let by_coordinate = match (self.role, self.values()) {
            (Some(Role::Time), _) => ", or take their mean with mean = true".into(),
            (Some(Role::Depth), _)
                if vertical::depths(self, 0.0, 0.0).is_ok_and(|found| found.is_some()) =>
            {
                ", or the nearest to a depth with at = { depth = … }".into()
            }
            (_, Ok(values)) => {
                format!(", or by its coordinate, as with at = {{ {key} = {} }}", values[0])
            }
            _ => String::new(),
        };
        format!(
            "has {length} values along {name}, which is no axis that this field can have; pick one, \
             counted from 0, as with select = {{ {key} = 0 }}{by_coordinate}"
        )
    }
}

/// The dimension with this name, or with a coordinate of this name, or in the role that it means.
fn named<'a, 'b>(dimensions: &'b [Dimension<'a>], name: &str) -> Result<&'b Dimension<'a>, String> {
    let has_name = |found: &&Dimension| {
        let coordinate = found.coordinate.as_ref().map(|coordinate| coordinate.name());
        [Some(found.name.clone()), coordinate]
            .iter()
            .flatten()
            .any(|own| own.eq_ignore_ascii_case(name))
    };
    let role =
        role_by_name(name, Edition::LATEST).filter(|_| name.chars().all(char::is_alphabetic));
    let exact = dimensions.iter().find(|found| found.name == name);
    let by_role = || dimensions.iter().find(|found| role.is_some() && found.role == role);
    exact.or_else(|| dimensions.iter().find(has_name)).or_else(by_role).ok_or_else(|| {
        let names: Vec<&str> = dimensions.iter().map(|found| found.name.as_str()).collect();
        format!(
            "has no dimension {} in this variable, but only [{}]",
            excerpt(name),
            names.join(", ")
        )
    })
}

/// Negative indices count from the end.
fn within(dimension: &Dimension, index: i64) -> Result<usize, String> {
    let length = dimension.length as i64;
    if (-length..length).contains(&index) {
        return Ok(index.rem_euclid(length) as usize);
    }
    Err(format!("has the indices 0 to {} along {}, and not {index}", length - 1, dimension.name))
}

/// The index of the coordinate that is nearest to the wanted one.
fn nearest(
    reading: &mut Reading,
    dimension: &Dimension,
    key: &str,
    wanted: &Coordinate,
) -> Result<usize, String> {
    let name = &dimension.name;
    let wanted = match wanted {
        Coordinate::Number(number) => *number,
        Coordinate::Date(date) if dimension.role == Some(Role::Time) => {
            let axis = TimeAxis::read(dimension, reading)?;
            let shown = |seconds| axis.calendar.date(seconds).to_string();
            let offsets = axis.offsets_from(*date);
            return pick(reading, name, &offsets, &|index| shown(axis.seconds[index]));
        }
        Coordinate::Date(_) => return Err(format!("has no dates along {name}; give a number")),
    };
    let bottom = reading.thickness.iter().sum();
    let is_pressure = vertical::is_pressure(dimension) && !["depth", "z"].contains(&key);
    let depths = match dimension.role {
        Some(Role::Depth) if !is_pressure => {
            vertical::depths(dimension, reading.plane.latitude(), bottom).ok().flatten()
        }
        _ => None,
    };
    let (values, wanted) = match (depths, dimension.role) {
        (Some(depths), _) => (depths, wanted.abs()),
        (_, Some(Role::X | Role::Y)) => (dimension.metres()?, wanted),
        (_, Some(Role::Lon | Role::Lat)) => (dimension.degrees()?, wanted),
        _ => (dimension.values().map_err(|why| why + "; use select in place of at")?, wanted),
    };
    let offset = |value: &f64| match dimension.role {
        Some(Role::Lon) => (value - wanted + 180.0).rem_euclid(360.0) - 180.0,
        _ => value - wanted,
    };
    let offsets: Vec<f64> = values.iter().map(offset).collect();
    pick(reading, name, &offsets, &|index| rounded(wanted + offsets[index]))
}

/// Returns the index with the least of the `offsets` from the wanted place. Fails if that place
/// lies well beyond the axis.
fn pick(
    reading: &mut Reading,
    name: &str,
    offsets: &[f64],
    shown: &dyn Fn(usize) -> String,
) -> Result<usize, String> {
    let distance = |index: usize| offsets[index].abs();
    let index =
        (0..offsets.len()).min_by(|&a, &b| distance(a).total_cmp(&distance(b))).unwrap_or(0);
    let others = (0..offsets.len()).filter(|&other| other != index);
    let spacing =
        others.map(|other| (offsets[other] - offsets[index]).abs()).fold(f64::INFINITY, f64::min);
    let is_surrounded = offsets
        .iter()
        .any(|&offset| offset * offsets[index] < 0.0 && offset.abs() < 10.0 * distance(index));
    if distance(index) > spacing && !is_surrounded {
        return Err(format!(
            "does not reach the place that at asks for: its nearest {name} is {}",
            shown(index)
        ));
    }
    if distance(index) > 0.0 {
        reading.remarks.notice(format!("is read at its nearest {name}, {}", shown(index)));
    }
    Ok(index)
}
