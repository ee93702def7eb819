//! The maps of a stratification that varies from place to place.

use super::file::axes::{self, INTERFACE};
use super::file::layout::{FILL, Layout};
use super::{Contents, Precision};
use crate::model::Parameters;

/// The map of g′ on each interface, which a file has only if that varies.
pub(crate) const REDUCED_GRAVITY: &str = "reduced_gravity";
/// The map of the first deformation radius, which `fields.nc` has only if that varies.
pub(crate) const FIRST_RADIUS: &str = "first_deformation_radius";
/// The variable of `diagnostics.nc` that takes the place of `mean_psi` in the check of mass.
pub(crate) const EQUIVALENT_PSI: &str = "equivalent_psi";

/// Adds the reduced gravities, if they vary. A reader needs them to find the interfaces' heights, so
/// they are in double precision.
pub(super) fn add_reduced_gravity(
    layout: &mut Layout,
    parameters: &Parameters,
    contents: &Contents,
) {
    let Parameters { layers, grid, .. } = parameters;
    if !layers.vary() {
        return;
    }
    layout.add_interfaces(parameters);
    let shape = (layers.interfaces().len(), grid.rows(), grid.columns());
    let in_water =
        |(k, j, i)| if grid.area(j, i) > 0.0 { layers.gravity_at(k, (j, i)) } else { FILL };
    let variable = axes::map(contents, REDUCED_GRAVITY, &[INTERFACE], "reduced gravity");
    let values = ndarray::indices(shape).into_iter().map(in_water);
    layout.add(variable.units("m s-2").masked(Precision::Double).holding(values));
}

/// Adds the map of the first deformation radius, if that varies.
pub(super) fn add_first_radius(layout: &mut Layout, parameters: &Parameters, contents: &Contents) {
    let Parameters { layers, grid, f0, .. } = parameters;
    if !layers.vary() {
        return;
    }
    let radii = layers.first_radii(*f0, grid);
    let in_water = |((j, i), &radius)| if grid.area(j, i) > 0.0 { radius } else { FILL };
    let variable = axes::map(contents, FIRST_RADIUS, &[], "first baroclinic deformation radius");
    let values = radii.indexed_iter().map(in_water);
    layout.add(variable.units("m").masked(contents.precision).holding(values));
}

/// Returns whether a name is that of one of these variables, which no tracer may then have.
pub(crate) fn is_its_variable(name: &str) -> bool {
    [REDUCED_GRAVITY, FIRST_RADIUS].contains(&name)
}
