//! The eddy statistics in `means.nc`.

use super::Contents;
use super::file::axes::{self, INTERFACE};
use super::file::layout::{Layout, TIME, Variable};
use super::file::series::Series;
use crate::model::{Model, Parameters, Statistic};

/// What the names of a term's variables begin with: its map in the PV budget, its power on the mean
/// flow and on the eddies, and its mean flow through the interfaces if it moves mass.
pub(crate) const TERM: &str = "dqdt_";
pub(crate) const MEAN_POWER: &str = "mean_power_";
pub(crate) const EDDY_POWER: &str = "eddy_power_";
pub(crate) const UPWELLING: &str = "upwelling_";
pub(crate) const DENSITY: &str = "rho0";

/// A variable's name, its vertical dimension if it has one, its units and its long name.
type Row = (&'static str, Option<&'static str>, &'static str, &'static str);

const BY_LEVEL: Option<&str> = Some("z");
const BY_INTERFACE: Option<&str> = Some(INTERFACE);

#[rustfmt::skip]
const MAPS: [Row; 14] = [
    ("uu", BY_LEVEL, "m2 s-2", "variance of the eastward velocity"),
    ("uv", BY_LEVEL, "m2 s-2", "covariance of the eastward and northward velocities"),
    ("vv", BY_LEVEL, "m2 s-2", "variance of the northward velocity"),
    ("uq", BY_LEVEL, "m s-2", "eastward eddy flux of potential vorticity"),
    ("vq", BY_LEVEL, "m s-2", "northward eddy flux of potential vorticity"),
    ("u_eta", BY_INTERFACE, "m2 s-1", "eastward eddy flux of the interface's height"),
    ("v_eta", BY_INTERFACE, "m2 s-1", "northward eddy flux of the interface's height"),
    ("eta_variance", BY_INTERFACE, "m2", "variance of the interface's height"),
    ("ssh_variance", None, "m2", "variance of the sea surface height"),
    ("eddy_jacobian", BY_INTERFACE, "m2 s-2", "Jacobian of the eddy streamfunctions above and below the interface"),
    ("dpsidt", BY_LEVEL, "m2 s-2", "change of the streamfunction over the span, divided by its length"),
    ("dqdt", BY_LEVEL, "s-2", "change of potential vorticity over the span, divided by its length"),
    ("dqdt_mean_advection", BY_LEVEL, "s-2", "tendency of potential vorticity from advection by the mean flow"),
    ("dqdt_eddy_advection", BY_LEVEL, "s-2", "tendency of potential vorticity from advection by the eddies"),
];

#[rustfmt::skip]
const TOTALS: [Row; 12] = [
    ("mke", BY_LEVEL, "J", "kinetic energy of the mean flow"),
    ("eke", BY_LEVEL, "J", "kinetic energy of the eddies"),
    ("mpe", BY_INTERFACE, "J", "available potential energy of the mean flow"),
    ("epe", BY_INTERFACE, "J", "available potential energy of the eddies"),
    ("mke_to_eke", BY_LEVEL, "W", "conversion of mean kinetic to eddy kinetic energy"),
    ("mpe_to_epe", BY_INTERFACE, "W", "conversion of mean potential to eddy potential energy"),
    ("mpe_to_mke", BY_INTERFACE, "W", "conversion of mean potential to mean kinetic energy"),
    ("epe_to_eke", BY_INTERFACE, "W", "conversion of eddy potential to eddy kinetic energy"),
    ("mke_tendency", BY_LEVEL, "W", "mean flow's part of the rate of change of kinetic energy"),
    ("eke_tendency", BY_LEVEL, "W", "eddies' part of the rate of change of kinetic energy"),
    ("mpe_tendency", BY_INTERFACE, "W", "mean flow's part of the rate of change of potential energy"),
    ("epe_tendency", BY_INTERFACE, "W", "eddies' part of the rate of change of potential energy"),
];

/// Adds the variables. `finish` adds to the attributes of those in each record.
pub(super) fn add(
    layout: &mut Layout,
    parameters: &Parameters,
    contents: &Contents,
    finish: impl Fn(Variable) -> Variable,
) {
    let has_interfaces = !parameters.layers.interfaces().is_empty();
    if has_interfaces && layout.length(INTERFACE) == 0 {
        layout.add_interfaces(parameters);
    }
    let density = Variable::new(DENSITY, &[], "reference density").units("kg m-3");
    layout.add(density.holding([parameters.rho0]));

    let mut add =
        |is_map: bool, name: &str, vertical: Option<&str>, units: &str, long_name: &str| {
            let dimensions: Vec<&str> = [TIME].into_iter().chain(vertical).collect();
            let variable = match is_map {
                true => {
                    axes::map(contents, name, &dimensions, long_name).masked(contents.precision)
                }
                false => Variable::new(name, &dimensions, long_name),
            };
            if has_interfaces || vertical != BY_INTERFACE {
                layout.add(finish(variable.units(units)));
            }
        };
    for (rows, is_map) in [(&MAPS[..], true), (&TOTALS[..], false)] {
        for &(name, vertical, units, long_name) in rows {
            add(is_map, name, vertical, units, long_name);
        }
    }
    for (term, moves_mass) in parameters.budget_terms() {
        let long_name = format!("tendency of potential vorticity from the term {term}");
        add(true, &format!("{TERM}{term}"), BY_LEVEL, "s-2", &long_name);
        for (start, part) in [(MEAN_POWER, "the mean flow"), (EDDY_POWER, "the eddies")] {
            let long_name = format!("power of the term {term} on {part}");
            add(false, &format!("{start}{term}"), None, "W", &long_name);
        }
        if moves_mass {
            let long_name = format!("area mean of the upward flow of the term {term}");
            add(false, &format!("{UPWELLING}{term}"), BY_INTERFACE, "m s-1", &long_name);
        }
    }
}

/// Writes the statistics of the span that ends now, if the model has been taking them.
pub(super) fn write(series: &mut Series, model: &mut Model) {
    model.take_eddy_statistics(&mut |name, statistic| match statistic {
        Statistic::Map(level, map) => series.put_map(name, level.as_slice(), map),
        Statistic::Totals(totals) => series.put(name, &totals),
    });
}
