//! Horizontal grids that are not read, and must not be mistaken for one that is.

use super::attributes::text_of;
use super::layout::{Dimension, Role, role_of};
use crate::input::text::wording::excerpt;
use crate::input::{Edition, Measure, Reading};

const WAY_FORWARD: &str = "regrid it to longitude and latitude first, as with cdo remapbil";

/// Fails on a rotated, projected, curvilinear or unstructured grid, with an error that says which
/// it is.
pub(crate) fn refuse_unread_grid(
    reading: &Reading,
    path: &str,
    dimensions: &[Dimension],
) -> Result<(), String> {
    let dataset = &reading.dataset;
    // CF also allows "crs: x y".
    let mapping = text_of(&dataset.variable(path)?, "grid_mapping").and_then(|names| {
        let mapping = dataset.referred_to(path, names.split([':', ' ']).next()?)?;
        text_of(&mapping, "grid_mapping_name")
    });
    let mapping = mapping.unwrap_or_default().to_lowercase();
    let is_true_angle = |dimension: &Dimension| {
        let name = dimension.attribute("standard_name").unwrap_or_default();
        ["longitude", "latitude"].contains(&name.as_str())
    };
    // Regridding tools often leave the old grid mapping in the file, so it counts only if the
    // coordinates are not true angles.
    let is_mapped_round = mapping.starts_with("rotated") && !dimensions.iter().any(is_true_angle);
    if is_mapped_round || dimensions.iter().any(is_rotated) {
        return Err(format!(
            "is on a rotated-pole grid, whose degrees are not true longitudes and latitudes; \
             {WAY_FORWARD}, and turn any vector to the east and north"
        ));
    }
    let has = |roles: [Role; 2]| {
        dimensions
            .iter()
            .filter(|found| found.role.is_some_and(|role| roles.contains(&role)))
            .count()
    };
    let is_distance = |dimension: &Dimension| {
        matches!(dimension.role, Some(Role::X | Role::Y))
            && dimension
                .attribute("units")
                .is_some_and(|units| Measure::Length.factor(&units).is_ok())
    };
    let on_globe = reading.plane.edges.is_some();
    if has([Role::Lon, Role::Lat]) == 2
        && dimensions.iter().all(|found| found.role.is_some() || found.length == 1)
    {
        return Ok(());
    }
    if !on_globe && dimensions.iter().any(is_distance) {
        return Ok(());
    }
    if has([Role::X, Role::Y]) > 0 && !["", "latitude_longitude"].contains(&mapping.as_str()) {
        return Err(format!("is on a projected grid ({}); {WAY_FORWARD}", excerpt(&mapping)));
    }
    match (
        spanned_by(reading, path, dimensions, Role::Lon),
        spanned_by(reading, path, dimensions, Role::Lat),
    ) {
        (Some(lon), Some(lat)) if lon.len() == 2 && lat.len() == 2 => Err(format!(
            "is on a curvilinear grid, whose longitude and latitude each vary along {} and {}; \
             {WAY_FORWARD}",
            lon[0], lon[1]
        )),
        (Some(lon), Some(lat)) if lon == lat && has([Role::X, Role::Y]) == 0 => Err(format!(
            "is on an unstructured grid, a list of points along {}; {WAY_FORWARD}",
            lon[0]
        )),
        _ => Ok(()),
    }
}

/// Refuses a grid in GMT's old format, which stores a map as one long row with no coordinates.
pub(crate) fn refuse_flat_grid(reading: &Reading) -> Result<(), String> {
    let has = |name| reading.dataset.variable(name).is_ok();
    if ["x_range", "y_range", "dimension"].into_iter().all(has) {
        return Err(
            "is a grid in GMT's old format, which has no coordinates; convert it first, as \
            with gmt grdconvert OLD.grd -GNEW.nc -fg"
                .into(),
        );
    }
    Ok(())
}

fn is_rotated(dimension: &Dimension) -> bool {
    let text = |name| dimension.attribute(name).unwrap_or_default().to_lowercase();
    ["grid_longitude", "grid_latitude"].contains(&text("standard_name").as_str())
        || ["rlon", "rlat"].contains(&dimension.name.as_str())
        || text("long_name").contains("rotated")
}

/// Those of the `dimensions` along which a longitude or a latitude in the file varies.
fn spanned_by(
    reading: &Reading,
    path: &str,
    dimensions: &[Dimension],
    role: Role,
) -> Option<Vec<String>> {
    let is_horizontal = |name: &String| {
        let is_it = |found: &&Dimension| found.name == *name && found.length > 1;
        dimensions
            .iter()
            .find(is_it)
            .is_some_and(|found| !matches!(found.role, Some(Role::Time | Role::Depth)))
    };
    reading.dataset.in_scope(path, None).into_iter().find_map(|other| {
        let variable = reading.dataset.variable(other).ok()?;
        let is_angle = role_of(&variable, Edition::LATEST) == Some(role)
            || other.ends_with(if role == Role::Lon { "nav_lon" } else { "nav_lat" });
        let names = variable.dimensions().iter().map(|dimension| dimension.name());
        Some(names.filter(is_horizontal).collect::<Vec<_>>())
            .filter(|names| is_angle && !names.is_empty())
    })
}
