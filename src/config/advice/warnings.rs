//! Settings that are valid, but unlikely to give what the user wants.

use super::lengths::{boundary_layers, format_length};
use super::{flow_estimate, likely_mistakes};
use crate::config::{Config, format_duration};
use crate::model::STABLE_CFL;
use crate::{Advection, Forcing, Friction, Parameters, TimeStep};
use std::sync::Arc;

/// Returns the warnings about a configuration. `initial_psi` is empty unless the run starts from ψ.
pub(crate) fn of_settings(
    config: &Config,
    parameters: &Parameters,
    initial_psi: &[Arc<dyn Forcing>],
) -> Vec<String> {
    let mut warnings = likely_mistakes::in_scales(config, parameters);
    // These checks depend on the scales. If a scale is wrong, they would only blame the wrong
    // setting.
    if warnings.is_empty() {
        let checks = [boundary_layer, deformation_radius, topography];
        warnings.extend(checks.iter().filter_map(|check| check(parameters)));
        warnings.extend(fixed_step(parameters, initial_psi));
    }
    warnings.extend(likely_mistakes::in_terms(config, parameters));
    warnings.extend(likely_mistakes::in_times(config));
    warnings.extend(forcing(parameters).filter(|_| config.is_ocean()));
    warnings.extend(equator(config));
    warnings
}

/// Warns if the grid does not resolve the widest boundary layer, which carries the boundary
/// current.
fn boundary_layer(parameters: &Parameters) -> Option<String> {
    // Smagorinsky's viscosity adjusts itself so that the grid resolves the layer.
    if flow_estimate::is_open_channel(&parameters.grid) || parameters.friction.smagorinsky > 0.0 {
        return None;
    }
    let widest = boundary_layers(parameters).into_iter().max_by(|a, b| a.1.total_cmp(&b.1));
    let dx = parameters.grid.dx();
    let Some((name, width)) = widest else {
        let driven = parameters.tau_x.is_some() || parameters.tau_y.is_some();
        let slip_length = parameters.friction.slip_length;
        let is_free = parameters.friction == Friction { slip_length, ..Friction::default() };
        return (driven && is_free && parameters.beta != 0.0).then(|| {
            "without friction the western boundary layer thins until the grid cannot resolve it; \
             set friction.viscosity, friction.biharmonic or friction.bottom_drag"
                .into()
        });
    };
    if width > parameters.grid.lx() {
        return Some(format!(
            "the {name} boundary layer is {} wide, more than the basin: such friction stops \
             the flow and needs very short steps; check the values and units in [friction]",
            format_length(width)
        ));
    }
    (width < dx).then(|| {
        format!(
            "the grid does not resolve the {name} boundary layer: it is {} wide, and a cell \
             {}; raise basin.nx or the friction",
            format_length(width),
            format_length(dx)
        )
    })
}

/// Warns if the grid does not resolve the first baroclinic radius, which sets the size of the
/// eddies.
fn deformation_radius(parameters: &Parameters) -> Option<String> {
    let (grid, layers) = (&parameters.grid, &parameters.layers);
    let radius = *layers.deformation_radii(parameters.f0).get(usize::from(layers.free_surface))?;
    let cell = grid.dx().max(grid.dy());
    let loss = if parameters.advection == Advection::None { "short waves" } else { "eddies" };
    (radius < cell).then(|| {
        format!(
            "the grid does not resolve the first deformation radius: it is {}, and a cell \
             {}, so {loss} will be wrong; raise basin.nx and basin.ny",
            format_length(radius),
            format_length(cell)
        )
    })
}

fn fixed_step(parameters: &Parameters, initial_psi: &[Arc<dyn Forcing>]) -> Option<String> {
    let TimeStep::Fixed(step) = parameters.step else { return None };
    let limits = parameters.step_limits();
    let cell = parameters.grid.dx().min(parameters.grid.dy());
    let advection = |cause: &str, speed: f64| {
        let limit = match parameters.advection {
            Advection::None => f64::INFINITY,
            _ => STABLE_CFL * cell / speed,
        };
        (limit, format!("{cause} currents of {speed:.1} m/s, which are unstable past"))
    };
    let bounds = [
        (limits.unstable_beyond(), "friction or Rossby waves are unstable past".into()),
        advection("initial.psi has", flow_estimate::initial_speed(initial_psi, &parameters.grid)),
        advection("the wind is likely to drive", flow_estimate::wind_driven_speed(parameters)),
    ];
    let (limit, cause) = bounds.into_iter().find(|bound| step > bound.0)?;
    Some(format!(
        "time.step is beyond stability: it is {}, and {cause} {}; shorten it, or use \"auto\"",
        format_duration(step),
        format_duration(limit)
    ))
}

fn topography(parameters: &Parameters) -> Option<String> {
    let heights = parameters.topography.as_ref()?.indexed_iter();
    let in_water = heights.filter(|&((j, i), _)| parameters.grid.area(j, i) > 0.0);
    let tallest = in_water.fold(0.0_f64, |tallest, (_, height)| tallest.max(height.abs()));
    let bottom = *parameters.layers.thickness.last()?;
    (tallest > 0.3 * bottom).then(|| {
        format!(
            "basin.topography is too tall for quasigeostrophy: it reaches {tallest:.0} m from the \
             mean depth, over 30% of the bottom level's {bottom:.0} m; scale or clip it"
        )
    })
}

/// Warns if the forcing changes quickly throughout the run. A single switch or pulse shortens only
/// the steps around it, and gets no warning.
fn forcing(parameters: &Parameters) -> Option<String> {
    let all = parameters.tau_x.iter().chain(&parameters.tau_y).chain(&parameters.entrainment);
    let relaxations = parameters.restoring.iter().chain(&parameters.sponge).flatten();
    let targets = relaxations.flat_map(|relaxation| &relaxation.target);
    let all = all.chain(parameters.source.iter().flatten()).chain(targets);
    let scale = all.map(|forcing| forcing.time_scale()).fold(f64::INFINITY, f64::min);
    let consequence = match parameters.step {
        _ if scale < 600.0 => {
            "which needs very short steps; in formulas t is in seconds, so write t / day or t / year".into()
        }
        TimeStep::Fixed(step) if step > 3.0 * scale => {
            format!("so a time.step of {} passes over it; shorten that, or use \"auto\"", format_duration(step))
        }
        TimeStep::Auto | TimeStep::Long | TimeStep::Short if scale < 5400.0 => format!(
            "which holds the automatic step to {}; a fixed time.step may be longer",
            format_duration(scale / 10.0)
        ),
        _ => return None,
    };
    Some(format!("the forcing changes within {} throughout, {consequence}", format_duration(scale)))
}

fn equator(config: &Config) -> Option<String> {
    let [_, [south, north]] = config.plane.edges?;
    (south * north < 0.0)
        .then(|| "basin.lat crosses the equator, where quasigeostrophy does not hold".into())
}
