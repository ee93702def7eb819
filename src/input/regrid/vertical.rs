//! A file's vertical axis, as depths or as an order of levels.

use super::{Axis, Between};
use crate::input::Rule;
use crate::input::netcdf::layout::Dimension;
use crate::input::stratification::seawater::depth_at_pressure;
use crate::input::units::{LENGTH, PRESSURE, Unit};

/// Which level or interface a field is wanted on.
#[derive(Clone, Copy)]
pub(crate) struct Level {
    pub index: usize,
    pub count: usize,
    pub depth: f64,
}

impl Level {
    /// Locates this level on a file's vertical axis. It goes by depth if the file gives depths, and
    /// by number if the file only counts its levels.
    pub(crate) fn within(
        self,
        dimension: &Dimension,
        latitude: f64,
        bottom: f64,
    ) -> Result<Between, String> {
        let Dimension { name, length, .. } = dimension;
        if let Some(depths) = depths(dimension, latitude, bottom)? {
            let found = Axis::new(&depths)?.neighbours(self.depth);
            return found.ok_or_else(|| format!("does not cover the depth of {} m", self.depth));
        }
        if *length != self.count {
            return Err(format!(
                "has {length} values along {name}, with no depths in m, but {} are needed; give \
                 each level a FIELD of its own, with select",
                self.count
            ));
        }
        let mut from_top: Vec<usize> = (0..*length).collect();
        if let (Some(is_up), Ok(values)) = (points_up(dimension), dimension.values()) {
            from_top.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
            if is_up {
                from_top.reverse();
            }
        }
        Ok(Between::only(from_top[self.index]))
    }
}

fn unit(dimension: &Dimension) -> Option<Unit> {
    Unit::parse(&dimension.attribute("units")?, dimension.edition)
}

pub(crate) fn is_pressure(dimension: &Dimension) -> bool {
    unit(dimension).is_some_and(|unit| unit.dimension == PRESSURE)
        && dimension.edition.has(Rule::PressureAsDepth)
}

/// Whether the coordinate grows upward, if the file says or its values show.
fn points_up(dimension: &Dimension) -> Option<bool> {
    let text = |name| dimension.attribute(name).unwrap_or_default().to_lowercase();
    let standard_name = text("standard_name");
    match text("positive").as_str() {
        _ if !dimension.edition.has(Rule::VerticalDirection) => None,
        "up" => Some(true),
        "down" => Some(false),
        _ if standard_name.starts_with("height") || standard_name == "altitude" => Some(true),
        _ if standard_name == "depth" || dimension.name.eq_ignore_ascii_case("depth") => {
            Some(dimension.values().ok()?.iter().all(|&value| value <= 0.0))
        }
        _ => dimension.values().ok()?.iter().all(|&value| value < 0.0).then_some(true),
    }
}

/// The depths (m) along an axis in units of length or of pressure. `bottom` is the model's depth.
pub(crate) fn depths(
    dimension: &Dimension,
    latitude: f64,
    bottom: f64,
) -> Result<Option<Vec<f64>>, String> {
    let Some(unit) = unit(dimension) else { return Ok(None) };
    let in_si =
        || dimension.values().map(|values| values.into_iter().map(|value| value * unit.size));
    if is_pressure(dimension) {
        return Ok(Some(in_si()?.map(|pascals| depth_at_pressure(pascals, latitude)).collect()));
    } else if unit.dimension != LENGTH {
        return Ok(None);
    }
    let metres: Vec<f64> = in_si()?.collect();
    let is_stated_up =
        dimension.attribute("positive").is_some_and(|way| way.eq_ignore_ascii_case("up"));
    let is_from_floor =
        dimension.attribute("standard_name").is_some_and(|name| name.ends_with("above_sea_floor"));
    let depths = match metres.iter().all(|&height| height >= 0.0) {
        _ if !dimension.edition.has(Rule::VerticalDirection) => {
            metres.into_iter().map(f64::abs).collect()
        }
        _ if is_from_floor => metres.into_iter().map(|height| bottom - height).collect(),
        true if is_stated_up => {
            return Err(format!(
                "has heights above zero along {}, positive up, and does not say what they are \
                 measured from; pick each level with select",
                dimension.name
            ));
        }
        _ => {
            // A free surface may lift the top value past zero.
            let sign = metres.iter().sum::<f64>().signum();
            metres.into_iter().map(|value| sign * value + 0.0).collect()
        }
    };
    Ok(Some(depths))
}
