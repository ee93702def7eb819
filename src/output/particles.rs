//! `particles.nc`: each particle's position against time, as CF trajectories that share their
//! times.

use super::file::axes;
use super::file::layout::{Layout, TIME, Variable};
use super::file::series::Series;
use super::{Contents, FileError};
use crate::model::{Model, Parameters, Particle};

pub(crate) const NAME: &str = "particles.nc";
const PARTICLE: &str = "particle";

pub(crate) fn layout(parameters: &Parameters, contents: &Contents) -> Layout {
    let (particles, grid) = (&parameters.particles, &parameters.grid);
    let mut layout = Layout::new(contents, Vec::new());
    layout.attribute("featureType", "trajectory");
    let by_particle = |name, long_name| Variable::new(name, &[PARTICLE], long_name);
    let numbers = (1..=particles.len()).map(|number| number as f64);
    let numbered = by_particle(PARTICLE, "particle number, in the order of release");
    layout.axis(numbered.with("cf_role", "trajectory_id").integer().holding(numbers));
    let levels = particles.iter().map(|particle| particle.level as f64 + 1.0);
    layout.add(by_particle("level", "level, from 1 at the top").integer().holding(levels));
    let depths = parameters.layers.mid_depths();
    let depth = by_particle("z", "depth at mid-level").with("standard_name", "depth").units("m");
    let depths = particles.iter().map(|particle| depths[particle.level]);
    layout.add(depth.with("positive", "down").holding(depths));

    let by_record = |name, long_name| Variable::new(name, &[TIME, PARTICLE], long_name);
    let coordinates = if contents.geography.is_some() { "time lat lon z" } else { "time z" };
    for (name, long_name) in [("x", "distance east"), ("y", "distance north")] {
        let variable = by_record(name, long_name).units("m").with("coordinates", coordinates);
        let variable = variable.with("standard_name", format!("projection_{name}_coordinate"));
        let wraps = name == "x" && grid.is_periodic();
        layout.add(if wraps { variable.with(axes::PERIOD, grid.lx()) } else { variable });
    }
    if contents.geography.is_some() {
        let dimensions = vec![TIME.to_owned(), PARTICLE.to_owned()];
        let angles =
            [axes::longitude("lon", TIME, "longitude"), axes::latitude("lat", TIME, "latitude")];
        angles
            .into_iter()
            .for_each(|angle| layout.add(Variable { dimensions: dimensions.clone(), ..angle }));
    }
    if grid.is_periodic() {
        let laps = by_record("laps", "net eastward crossings of the channel's seam");
        layout.add(laps.units("1").with("coordinates", coordinates).integer());
    }
    layout.add(axes::time(&[TIME]));
    layout
}

/// Adds a record for the model's present time.
pub(crate) fn write(
    series: &mut Series,
    model: &Model,
    contents: &Contents,
) -> Result<(), FileError> {
    let (particles, grid) = (model.particles(), &model.parameters().grid);
    let mut put = |name, value: &dyn Fn(&Particle) -> f64| {
        series.put(name, &particles.iter().map(value).collect::<Vec<_>>());
    };
    put("x", &|particle| particle.x);
    put("y", &|particle| particle.y);
    if let Some((lon, lat)) = &contents.geography {
        put("lon", &|particle| axes::between_nodes(lon, particle.x / grid.dx()));
        put("lat", &|particle| axes::between_nodes(lat, particle.y / grid.dy()));
    }
    if grid.is_periodic() {
        put("laps", &|particle| particle.laps as f64);
    }
    series.commit(model.time())
}
