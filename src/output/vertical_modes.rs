//! The vertical modes of the stratification, in `fields.nc`.

use super::Precision;
use super::file::layout::{FILL, Layout, Variable};
use crate::model::Parameters;

/// Adds each mode's shape and deformation radius, from the gravest mode down.
pub(super) fn add(layout: &mut Layout, parameters: &Parameters) {
    let layers = &parameters.layers;
    let modes = layers.vertical(parameters.f0).modes();
    let depth: f64 = layers.thickness.iter().sum();
    let mut shapes = Vec::new();
    for shape in modes.from_modes.columns() {
        let squares =
            shape.iter().zip(&layers.thickness).map(|(value, height)| height * value * value);
        let factor = (depth / squares.sum::<f64>()).sqrt().copysign(shape[0]);
        shapes.extend(shape.iter().map(|value| factor * value));
    }
    // The barotropic mode under a rigid lid has no finite radius.
    let radius = |&value: &f64| if value > 0.0 { value.sqrt().recip() } else { FILL };

    let mode = Variable::new("mode", &["mode"], "vertical mode, by its number of sign changes");
    let shape = "vertical mode, positive at the top and with a depth-mean square of 1";
    let shape = Variable::new("vertical_mode", &["mode", "z"], shape).units("1");
    let radii = Variable::new("deformation_radius", &["mode"], "deformation radius").units("m");
    let is_added = layout.add_unless_taken(vec![
        mode.integer().holding((0..layers.count()).map(|mode| mode as f64)),
        shape.holding(shapes),
        radii.masked(Precision::Double).holding(modes.eigenvalues.iter().map(radius)),
    ]);
    if is_added {
        layout.dimension("mode", layers.count());
    }
}
